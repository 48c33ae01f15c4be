"""What defines a problem: a space, a simulator, objectives and limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, Literal, Protocol

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError, suggestion
from optimize.problem.formulas import own_formula
from optimize.problem.seeds import Seed
from optimize.problem.space import Space
from surrogate.features import FeatureMap
from surrogate.features.cycle import Cycle

Formula = Callable[[Floats], Floats]
"""From a batch of plans (plans, variables) to a value for each."""


class Simulator(Protocol):
    @property
    def batch_size(self) -> int:
        """Replications worth sending to a worker at once: a fraction of a second's work, or 1."""

    @property
    def releases_gil(self) -> bool:
        """Whether threads can run it side by side. If not, it is sent to other processes."""

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        """Run every plan on every seed: (plans, seeds, outputs), as in `Problem.outputs`."""


@dataclass(frozen=True)
class Objective:
    """Something to optimize: the expected value of a simulator's output, or a closed-form cost.

    - `name` is that of the output, unless there is a `formula` or there are `parts`.
    - `formula` gives a cost without simulation. It is text such as "3 * doctors + 2 * nurses", or a
      function from a batch of plans (plans, variables) to a value for each.
    - `maximize` is true if more is better.
    - `label` and `unit` are for reports.
    - `parts` names several outputs whose expected values make up the objective. By `combine`, it is
      the "worst" of them, the sum of their "squares", or the sum of their "absolute" values.
    - `known` is a closed-form term that the simulator's output includes, given as a formula is.
      `unsimulated` names the variables that affect the outputs through that term or the formula
      alone. These two only save some methods samples.
    """

    name: str
    formula: Formula | str | None = None
    maximize: bool = False
    label: str = ""
    unit: str = ""
    parts: Sequence[str] = ()
    combine: Literal["worst", "squares", "absolute"] = "worst"
    known: Formula | str | None = None
    unsimulated: Sequence[str] = ()

    def __post_init__(self) -> None:
        ways = ("worst", "squares", "absolute")
        if self.combine not in ways:
            cure = suggestion(str(self.combine), ways)
            raise ProblemError(f"'{self.name}' cannot combine parts as {self.combine!r}. {cure}")
        if self.known is not None and (self.formula is not None or self.parts):
            raise ProblemError(
                f"'{self.name}' has a formula or parts, and `known` is a term of one simulated "
                "output. Remove one."
            )
        if self.unsimulated and self.known is None and self.formula is None:
            raise ProblemError(
                f"'{self.name}' has `unsimulated` variables. Give the term they are in as `known`."
            )

    @property
    def outputs(self) -> list[str]:
        """The names of the simulator's outputs that the objective is made from."""
        return [] if self.formula is not None else list(self.parts or [self.name])

    def over(self, space: Space) -> "Objective":
        """This objective, with any text read as a function of the variables of `space`."""
        formulas: dict[str, Any] = {"formula": self.formula, "known": self.known}
        for key, given in formulas.items():
            if isinstance(given, str):
                formulas[key] = own_formula(space, given)
            elif given is not None and not callable(given):
                raise ProblemError(
                    f"The `{key}` of '{self.name}' is {given!r:.80}. Give text, such as "
                    "'3 * a + b', or a function of an array with a row for each plan."
                )
        return replace(self, **formulas)

    @property
    def closed_form_term(self) -> Formula | None:
        """The formula, or else the known term, of an objective that `over` has returned."""
        term = self.known if self.formula is None else self.formula
        assert not isinstance(term, str)
        return term

    def combined(self, means: Floats) -> tuple[Floats, Floats]:
        """The objective's values, and their gradients in its outputs' `means` (plans, outputs)."""
        if self.parts and self.combine == "squares":
            return (means**2).sum(axis=1), 2 * means
        if self.parts and self.combine == "absolute":
            return np.abs(means).sum(axis=1), np.where(means < 0, -1.0, 1.0)
        worst = means.argmin(axis=1) if self.maximize else means.argmax(axis=1)
        return means[np.arange(len(means)), worst], np.eye(means.shape[1])[worst]


@dataclass(frozen=True)
class Limit:
    """A stochastic constraint: the expected value of the output `name` must be within bounds.

    The bounds are `low` and `high`, and either may be left out. `label` and `unit` are for reports.
    """

    name: str
    low: float = -inf
    high: float = inf
    label: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Periods:
    """A simulator's results period by period, which teach a network far more than their totals.

    `simulator` returns the outputs of the `plain` one, and then the `cycle`'s sums in the order
    (period, sum). A problem that is given another simulator than `plain` loses its periods.
    """

    plain: Simulator
    simulator: Simulator
    cycle: Cycle

    @property
    def width(self) -> int:
        """How many numbers a replication gives."""
        return len(self.cycle.ratios) + self.cycle.periods * len(self.cycle.sums)


@dataclass(frozen=True)
class Problem:
    """A simulation optimization problem. `function_problem` makes one from a plain function.

    - `space` holds the plans that may be chosen.
    - `simulator(plans, seeds)` runs each plan on each `Seed`, and returns an array (plans, seeds,
      outputs) in the order of `outputs`. It has a `batch_size`, which is the number of replications
      worth sending to a worker at once, and says whether it `releases_gil`.
    - `objectives` are what to optimize, and `limits` bound other outputs.
    - `baseline` is today's plan, with which every recommendation is compared.
    - `replications` is the number that make one evaluation of a plan.
    - `features` are feature maps for a surrogate to see.
    - `budget` is the number of replications to search with, when `solve` is given none.
    - `periods` offers the results period by period, from which the default method learns faster.
    - `trials` is about how many people a share counts in one replication. It bounds the interval of
      a share that was never seen above 0, or below 1.
    """

    space: Space
    simulator: Simulator
    objectives: Sequence[Objective]
    limits: Sequence[Limit] = ()
    baseline: Floats | None = None
    replications: int = 30
    features: Sequence[FeatureMap] = ()
    budget: int | None = None
    periods: Periods | None = None
    trials: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "objectives", [goal.over(self.space) for goal in self.objectives])
        names = [*self.space.names, *(goal.name for goal in self.goals)]
        names += [part for objective in self.objectives for part in objective.parts]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ProblemError(
                f"The name '{twice[0]}' is used twice among the variables, objectives and "
                "limits. Rename one."
            )
        for name in (name for objective in self.objectives for name in objective.unsimulated):
            self.space.index(name)
        if self.replications < 1:
            raise ProblemError("An evaluation needs at least one replication.")
        if self.periods is not None and self.periods.plain is not self.simulator:
            object.__setattr__(self, "periods", None)
        if self.space.constraints and self.space.example is not self.baseline:
            object.__setattr__(self, "space", replace(self.space, example=self.baseline))

    @property
    def goals(self) -> list[Objective | Limit]:
        """The objectives, and then the limits."""
        return [*self.objectives, *self.limits]

    @cached_property
    def simulated(self) -> list[int]:
        """The positions of the simulated objectives among all objectives."""
        return [i for i, objective in enumerate(self.objectives) if objective.formula is None]

    @cached_property
    def closed_form(self) -> list[int]:
        """The positions of the objectives that have a formula."""
        return [i for i in range(len(self.objectives)) if i not in self.simulated]

    @cached_property
    def outputs(self) -> list[str]:
        """What the simulator returns: the simulated objectives, then the limited measures."""
        objectives = [name for objective in self.objectives for name in objective.outputs]
        return objectives + [limit.name for limit in self.limits]

    @cached_property
    def limited(self) -> slice:
        """The positions of the limited measures among the outputs."""
        return slice(len(self.outputs) - len(self.limits), None)

    @cached_property
    def limit_bounds(self) -> Floats:
        """The limits' lower bounds, and their upper bounds: (2, limits)."""
        return np.reshape([(limit.low, limit.high) for limit in self.limits], (-1, 2)).T

    def is_simulated(self, goal: Objective | Limit) -> bool:
        """Whether this objective or limit needs the simulator."""
        return isinstance(goal, Limit) or goal.formula is None

    @cached_property
    def signs(self) -> Floats:
        """For each objective, the factor that makes it a cost: -1 if it is maximised, or else 1."""
        return np.array([-1.0 if objective.maximize else 1.0 for objective in self.objectives])

    def costs(self, plans: Floats, means: Floats) -> Floats:
        """All objectives, signed so that less is better: (plans, objectives).

        `means` holds the outputs' estimates. A failed or infinite one costs infinity.
        """
        values = np.empty((len(plans), len(self.objectives)))
        values[:, self.simulated] = self.combined(means)[0]
        values[:, self.closed_form] = self.formulas(plans)
        return np.where(np.isfinite(means).all(axis=1, keepdims=True), values * self.signs, inf)

    def combined(self, means: Floats) -> tuple[Floats, Floats]:
        """The simulated objectives, unsigned (plans, simulated), and their Jacobian in `means`."""
        values = np.empty((len(means), len(self.simulated)))
        jacobian, start = np.zeros((*values.shape, len(self.outputs))), 0
        for n, objective in enumerate(self.objectives[i] for i in self.simulated):
            own = slice(start, start + len(objective.outputs))
            values[:, n], jacobian[:, n, own] = objective.combined(means[:, own])
            start = own.stop
        return values, jacobian

    def by_replication(self, values: Floats) -> Floats:
        """From (plans, replications, outputs) to the simulated objectives in each replication.

        An objective with parts is linearised at their means (the delta method), so that these
        numbers have its value as their mean, and its sampling error as theirs.
        """
        if not any(objective.parts for objective in self.objectives):
            return values[..., : len(self.simulated)]
        means = np.ma.masked_invalid(values).mean(axis=1).filled(np.nan)
        combined, jacobian = self.combined(means)
        infinite = np.isinf(values)
        deviations = np.where(infinite, 0.0, values - means[:, None])
        linear = np.empty((*values.shape[:2], len(self.simulated)))
        for n, objective in enumerate(self.objectives[i] for i in self.simulated):
            own = np.isin(self.outputs, objective.outputs)
            moves = (deviations[..., own] * jacobian[:, None, n, own]).sum(axis=2)
            linear[..., n] = combined[:, None, n] + moves
            linear[infinite[..., own].any(axis=2), n] = -inf if objective.maximize else inf
        return linear

    def formulas(self, plans: Floats) -> Floats:
        """The closed-form objectives alone, unsigned: (plans, closed-form objectives)."""
        columns = [each.formula(plans) for each in self.objectives if callable(each.formula)]
        return np.array(columns, dtype=float).reshape(len(columns), len(plans)).T

    def formula_gradients(self, plans: Floats) -> Floats:
        """Gradients of `formulas` by central differences: (plans, objectives, variables)."""
        count, size = plans.shape
        steps = 1e-4 * self.space.width
        around = plans[:, None, None] + np.stack([np.diag(steps), -np.diag(steps)])
        values = self.formulas(around.reshape(-1, size))
        values = values.reshape(count, 2, size, len(self.closed_form))
        return np.asarray((values[:, 0] - values[:, 1]).transpose(0, 2, 1) / (2 * steps))

    def violation(self, means: Floats) -> Floats:
        """Each plan's constraint violation, from its outputs' `means`; zero within all limits.

        It is the sum of the distances beyond the limits, each relative to its limit's size.
        """
        total = np.zeros(len(means))
        for limit, values in zip(self.limits, means.T[self.limited], strict=True):
            size = max((abs(b) for b in (limit.low, limit.high) if abs(b) < inf), default=0) or 1
            total += np.maximum(np.maximum(limit.low - values, values - limit.high), 0) / size
        return np.where(np.isfinite(means).all(axis=1), total, inf)

    # The released names of two methods.
    excess = violation
    formula_slopes = formula_gradients
