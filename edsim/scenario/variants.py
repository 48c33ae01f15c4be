"""A scenario's named variants, such as a flu surge, and the robust problem over them.

Each variant is read as a system of its own. The robust problem minimises the worst of the variants'
expected results, and keeps every limit in each. One replication runs a plan once under every
variant, on the same seed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from edsim.errors import InputError
from edsim.findings import MeasuredPlan
from edsim.scenario.changes import bare, is_unaltered, read_each, rebuilt, require_same_question
from edsim.scenario.editing import applied
from edsim.scenario.schema import MistakeError, Name, Section, require_known
from edsim.scenario.system import Engine, System
from optimize.arrays import Floats
from optimize.problem import Limit, Objective, Problem, Seed, Simulator
from optimize.problem.space import Space

NORMAL, NORMAL_LABEL = "normal", "Normal"
PROBES = 20
Goal = TypeVar("Goal", bound=Objective | Limit)


class VariantSpec(Section):
    """The keys of [variants.NAME] that are its own. Every other is a change to the scenario."""

    label: Name | None = None
    fewer: dict[str, Annotated[int, Field(ge=1, le=1000)]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Variant:
    name: str
    label: str
    system: System
    changes: dict[str, Any]  # by dotted key
    fewer: Floats  # by variable: what is out of service, whatever the plan

    def moved_to(self, system: System) -> "Variant":
        """The same variant of a changed scenario, which may have other variables."""
        was, now = (each.problem("compiled").space.names for each in (self.system, system))
        fewer = dict(zip(was, self.fewer, strict=True))
        if lost := [name for name in was if fewer[name] and name not in now]:
            raise InputError(
                f"{system.source}: The variant '{self.name}' takes places from {lost[0]}, which "
                "this change removes. Keep that variable, or make the change in the scenario's "
                "file."
            )
        return replace(self, system=system, fewer=np.array([fewer.get(n, 0.0) for n in now]))


def reduced(plans: Floats, fewer: Floats) -> Floats:
    """The plans as they work out with some of their rooms or ambulances out of service."""
    return np.where(fewer > 0, np.maximum(plans - fewer, 0), plans)


def read_variants(system: System) -> list[Variant]:
    """The scenario as written and then each variant, or nothing if it lists none."""
    if not system.spec.variants:
        return []
    variants = read_each(system, "variants", VariantSpec, partial(_read, system))
    return [Variant(NORMAL, NORMAL_LABEL, system, {}, np.zeros_like(variants[0].fewer)), *variants]


def _read(system: System, name: str, spec: VariantSpec, changes: dict[str, Any]) -> Variant:
    if name == NORMAL:
        raise MistakeError("", "This name stands for the scenario as written. Choose another.")
    require_same_question(changes, "variant")
    source = f"{system.source}: variants.{name}"
    changed = rebuilt(system, applied(bare(system.table), changes, source), source)
    _require_same_plans(system, changed)
    fewer = _fewer(system.problem("compiled").space, spec.fewer)
    if is_unaltered(system, changed) and not fewer.any():
        raise MistakeError(
            "", "This variant changes nothing. Give it a new value, such as `arrivals.scale = 1.2`."
        )
    return Variant(name, spec.label or name, changed, changes, fewer)


def _fewer(space: Space, counts: Mapping[str, int]) -> Floats:
    fewer = np.zeros(len(space))
    for name, count in counts.items():
        require_known(f"fewer.{name}", name, space.names, "variable")
        if not space.integer[space.index(name)]:
            raise MistakeError(f"fewer.{name}", "This is no count. Name rooms or ambulances.")
        fewer[space.index(name)] = count
    return fewer


def narrowed(space: Space, other: Space) -> list[str]:
    """The integer variables whose range is narrower in another space of the same variables."""
    is_narrower = (other.low > space.low) | (other.high < space.high)
    return [space.names[column] for column in np.flatnonzero(space.integer & is_narrower)]


def _require_same_plans(system: System, variant: System) -> None:
    """A plan must mean the same in both, and must not undo what the variant changes."""
    space, own = (each.problem("compiled").space for each in (system, variant))
    moved = [name for name, now in system.today.items() if variant.today.get(name, now) != now]
    if not moved and space.names == own.names:
        moved = system.overridden(variant)
    if moved:
        raise MistakeError(
            "",
            f"This changes what the plan decides ({moved[0]}), so every plan would undo it. To "
            "put rooms or ambulances out of service whatever the plan, write "
            "`fewer = { VARIABLE = 1 }` instead. Otherwise take it out of [decisions].",
        )
    if space.names != own.names or narrowed(space, own):
        raise MistakeError(
            "",
            "This changes which plans there are, and every variant needs the same variables. "
            "Leave the bases that may gain or lose ambulances enough to do so.",
        )
    cube = np.random.default_rng(0).random((PROBES, len(space)))
    plans = space.round(space.low + cube * (space.high - space.low))
    if (own.canonical(space.canonical(plans)) != own.canonical(plans)).any():
        raise MistakeError(
            "",
            "This tells apart bases that the plan treats as interchangeable. Change them all "
            "alike, or leave this one out of `relocate`.",
        )


@dataclass(frozen=True)
class Worst(Objective):
    """The worst of an objective over the variants. `each` has it in each, the normal one first."""

    each: Sequence[Objective] = ()


@dataclass(frozen=True)
class SideBySide:
    """Runs several simulators on the same plans and seeds, each with `fewer` out of service.

    Its outputs are the first of every simulator, then the second of every one, and so on.
    """

    simulators: Sequence[Simulator]
    fewer: Sequence[Floats]

    @property
    def batch_size(self) -> int:
        return max(min(each.batch_size for each in self.simulators) // len(self.simulators), 1)

    @property
    def releases_gil(self) -> bool:
        return all(each.releases_gil for each in self.simulators)

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        pairs = zip(self.simulators, self.fewer, strict=True)
        values = [simulator(reduced(plans, fewer), seeds) for simulator, fewer in pairs]
        return np.stack(values, axis=-1).reshape(len(plans), len(seeds), -1)


def under(goal: Goal, variant: Variant) -> Goal:
    """The goal in one variant, such as `wait_flu`."""
    label = f"{goal.label or goal.name} in '{variant.label}'"
    return replace(goal, name=f"{goal.name}_{variant.name}", label=label)


def across(normal: Problem, variants: Sequence[Variant], engine: Engine) -> Problem:
    """The robust problem. Closed-form costs are those of the plan as it is made, in any variant."""
    if not variants:
        return normal
    simulators = [variant.system.problem(engine).simulator for variant in variants]
    return replace(
        normal,
        simulator=SideBySide(simulators, [variant.fewer for variant in variants]),
        objectives=[goal if goal.formula else _worst(goal, variants) for goal in normal.objectives],
        limits=[under(limit, variant) for limit in normal.limits for variant in variants],
    )


def _worst(goal: Objective, variants: Sequence[Variant]) -> Worst:
    each = [under(goal, variant) for variant in variants]
    label = f"{goal.label or goal.name} in the worst variant"
    parts = [part.name for part in each]
    return Worst(goal.name, None, goal.maximize, label, goal.unit, parts, each=each)


def parts_of(goal: Objective | Limit) -> Sequence[Objective]:
    return goal.each if isinstance(goal, Worst) else ()


def worst_part(goal: Objective, plan: MeasuredPlan) -> str:
    """The name of the part that is worst under a plan."""
    means = np.array([[plan.parts[part].mean for part in goal.parts]], dtype=float)
    return goal.parts[int(goal.combined(means)[1].argmax())]


class _FirstPart(Objective):
    def combined(self, means: Floats) -> tuple[Floats, Floats]:
        return means[:, 0], np.eye(means.shape[1])[np.zeros(len(means), int)]


def heeding_normal_only(problem: Problem, variants: int) -> Problem:
    """The normal question with the outputs of all variants, so that their surrogate serves it."""
    return replace(
        problem,
        objectives=[
            _FirstPart(goal.name, goal.formula, goal.maximize, parts=goal.parts)
            for goal in problem.objectives
        ],
        limits=[
            replace(limit, low=-inf, high=inf) if number % variants else limit
            for number, limit in enumerate(problem.limits)
        ],
    )


def priced_in(problem: Problem) -> int:
    """The objective in which the price of robustness is given: a simulated one, or else a cost."""
    return (problem.simulated or problem.closed_form)[0]
