"""Make one change in a scenario, in each of its variants and in each of its fits."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

from edsim.scenario.changes import NOT_INHERITED, bare, rebuilt
from edsim.scenario.editing import Table, applied
from edsim.scenario.scenario import Scenario
from edsim.scenario.system import System


def carrying(system: System, changes: Mapping[str, Any], source: str) -> Callable[[System], Table]:
    """A function that makes the changes in a system, or in one of its variants or fits.

    The function returns a table. Where a variant or a fit has changed the same quantity, such as
    the demand, the two factors multiply.
    """
    base = bare(system.table)
    ours = applied(base, changes, source)
    if changes:
        rebuilt(system, ours, source)  # a mistake is named before it is carried anywhere
    return lambda other: other.carried(base, ours, bare(other.table))


def with_each(scenario: Scenario, change: Callable[[System], Table]) -> Scenario:
    """A copy in which the scenario, each variant and each fit have the table given for it."""
    kept = {key: value for key, value in scenario.system.table.items() if key in NOT_INHERITED}
    changed = copy(scenario)
    changed.system = normal = rebuilt(
        scenario.system, kept | change(scenario.system), scenario.source
    )
    changed.text, changed.spec = normal.text, normal.spec

    def each(systems: Iterable[System]) -> list[System]:
        return [rebuilt(system, bare(change(system)), system.source) for system in systems]

    systems = [normal, *each(variant.system for variant in scenario.variants[1:])]
    changed.variants = [
        variant.moved_to(system)
        for variant, system in zip(scenario.variants, systems, strict=False)
    ]
    changed.fits = [replace(fit, systems=each(fit.systems)) for fit in scenario.fits]
    changed.watch_losses(scenario.system.watches_losses)
    return changed
