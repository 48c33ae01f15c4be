"""Alternative fits: other models that a log supports as well as it supports the scenario.

A variant is a different month, and a plan must hold in the worst. A fit is a different explanation
of today. The search ignores it, and it only widens the range that is given for a plan's effect.
Each fit is read as a system of its own, with the scenario's variables, so every plan runs under it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from edsim.errors import InputError
from edsim.scenario.changes import (
    bare,
    by_dotted_key,
    is_unaltered,
    read_each,
    rebuilt,
    require_same_question,
)
from edsim.scenario.durations import Duration
from edsim.scenario.editing import Table, applied, key_parts, value_at
from edsim.scenario.merging import times
from edsim.scenario.original import Original, Packable
from edsim.scenario.schema import MistakeError, Name, Positive, Section, checked_at, checker
from edsim.scenario.system import Engine, System
from edsim.scenario.variants import SideBySide, Variant, narrowed
from optimize.problem import Problem

WRITTEN, WRITTEN_LABEL = "written", "As written"
DEMAND = "arrivals.scale"  # the key that a planner is likeliest to edit

_factor = checker(Positive)


class FitSpec(Section):
    """The keys of [fits.NAME] that are its own. Every other is a value that it states outright."""

    label: Name | None = None
    packed: bool = False
    times: dict[str, Any] = Field(default_factory=dict)
    without: list[str] = Field(default_factory=list)
    follows: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class AlternativeFit:
    name: str
    label: str
    systems: list[System]  # one for each variant, the normal one first

    @property
    def text(self) -> str:
        """The fit as a scenario of its own."""
        return self.systems[0].text

    @property
    def has_other_roster(self) -> bool:
        return self.systems[0].has_other_roster

    def problem(self, asked: Problem, variants: Sequence[Variant], engine: Engine) -> Problem:
        """The scenario's own question, plans and costs, with this fit as the simulator."""
        each = [system.problem(engine).simulator for system in self.systems]
        fewer = [variant.fewer for variant in variants] or [np.zeros(len(asked.space))]
        return replace(asked, simulator=SideBySide(each, fewer))


def packable(fits: Sequence[AlternativeFit]) -> dict[str, Packable]:
    return {fit.name: Packable(fit.label, fit.systems[0].table) for fit in fits}


def read_fits(system: System, variants: Sequence[Variant]) -> list[AlternativeFit]:
    """The scenario's alternative fits. The scenario as written is not among them."""
    if not system.spec.fits:
        return []
    read = partial(_read, system, variants, Original.of(system.spec))
    return read_each(system, "fits", FitSpec, read)


def _read(
    system: System,
    variants: Sequence[Variant],
    original: Original,
    name: str,
    spec: FitSpec,
    stated: dict[str, Any],
) -> AlternativeFit:
    if name == WRITTEN:
        raise MistakeError("", "This name stands for the scenario as written. Choose another.")
    base, source = bare(system.table), f"{system.source}: fits.{name}"
    table = _unpacked(system, original, name) if spec.packed else base
    table = applied(table, _changes(system, table, spec, stated), source)
    try:
        normal = rebuilt(system, system.restated(table, spec.follows, source), source)
    except InputError as error:
        if not spec.packed:
            raise
        raise InputError(
            f"{error} That is so under this fit alone, with your edits carried to it. Delete its "
            "line from [fits], or calibrate again."
        ) from None
    if not spec.packed and is_unaltered(system, normal):
        raise MistakeError("", "This fit changes nothing. Give it a new value, or remove it.")
    _require_same_plans(system, normal)
    others = [
        rebuilt(
            system,
            system.carried(base, variant.system.table, normal.table),
            f"{variant.system.source}: fits.{name}",
        )
        for variant in variants[1:]
    ]
    return AlternativeFit(name, spec.label or name, [normal, *others])


def _unpacked(system: System, original: Original, name: str) -> Table:
    """A packed fit's table, with the edits that have been made to the scenario since."""
    if name not in original.fits:
        raise MistakeError(
            "packed",
            "[original] holds no fit of this name. Copy [fits] and [original] together from an "
            "earlier copy of the scenario, or delete this fit's line.",
        )
    made_for, fit = original.tables_of(name, f"{system.source}: original")
    return system.carried(made_for, bare(system.table), fit)


def _changes(system: System, table: Table, spec: FitSpec, stated: dict[str, Any]) -> dict[str, Any]:
    """A fit's changes by dotted key: its factors applied, and the values that it states."""
    given = by_dotted_key(system.spec, spec.times)
    factors = {key: _factor(f"times.{key}", factor) for key, factor in given.items()}
    stated = by_dotted_key(system.spec, dict.fromkeys(spec.without)) | stated
    require_same_question([*stated, *factors], "fit", free=["decisions"])
    if DEMAND in stated:
        raise MistakeError(
            DEMAND, f"This would hide any change in demand. Write a factor, as `times.{DEMAND}`."
        )
    outright = [key_parts(key) for key in stated]
    for key, parts in zip(factors, map(key_parts, factors), strict=True):
        if any(parts[: len(own)] == own[: len(parts)] for own in outright):
            raise MistakeError(
                f"times.{key}", "The fit also states this outright. Drop one of them."
            )
    return _multiplied(system, table, factors) | stated


def _multiplied(system: System, table: Table, factors: Mapping[str, float]) -> dict[str, Any]:
    changes = {}
    for key, factor in factors.items():
        value = value_at(table, key)
        parent, _, part = key.rpartition(".")
        if value is None and isinstance(checked_at(system.spec, key_parts(key)[:-1]), Duration):
            # The duration was given another distribution, which is scaled as its mean would be.
            if part == "mean":
                changes[parent] = times(value_at(table, parent), factor)
            if part in ("mean", "sd", "shape"):
                continue
        if value is None and isinstance(usual := checked_at(system.spec, key_parts(key)), float):
            value = usual
        if value is None or isinstance(value, str | bool):
            raise MistakeError(
                f"times.{key}",
                "The scenario has no number, duration or week here. If you renamed or removed "
                "the key, do so in this fit too.",
            )
        changes[key] = times(value, factor)
    return changes


def _require_same_plans(system: System, fit: System) -> None:
    space, own = (each.problem("compiled").space for each in (system, fit))
    if space.names != own.names:
        unshared = set(space.names) ^ set(own.names)
        moved = [name for name in space.names + own.names if name in unshared]
    else:
        today, own_today = system.today, fit.today
        moved = [name for name in today if own_today.get(name) != today[name]]
        moved += narrowed(space, own)
    if space.names != own.names or moved:
        raise MistakeError(
            "",
            f"This changes today's value or the range of {(moved or own.names)[0]}, so a plan "
            "would mean something else here. A fit may differ in today's counts of rooms or "
            "staff, and in no other variable.",
        )
