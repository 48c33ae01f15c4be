"""The question across all variants: the worst of their expected results, and every limit in each.

One replication runs a plan once under every variant, on the same seed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import TypeVar

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.scenario.system import Engine
from edsim.scenario.variants import Variant, reduced
from optimize.arrays import Floats
from optimize.problem import Limit, Objective, Problem, Seed, Simulator

Goal = TypeVar("Goal", bound=Objective | Limit)


@dataclass(frozen=True)
class Worst(Objective):
    """`each` holds its parts as objectives of their own, the normal one first."""

    each: Sequence[Objective] = ()


@dataclass(frozen=True)
class SideBySide:
    """The first output of every simulator, then the second of every one, and so on."""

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
    """Closed-form costs stay those of the plan as it is made."""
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
    """The objective in which protection is paid for: a result, or else a cost."""
    return (problem.simulated or problem.closed_form)[0]
