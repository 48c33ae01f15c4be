"""The plans that may be chosen: bounded variables under linear constraints."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats, Ints, Mask
from optimize.errors import ProblemError, suggestion
from optimize.problem.constraints import Constraint as Constraint
from optimize.problem.constraints import read_constraints
from optimize.problem.variables import Variable as Variable

TOLERANCE = 1e-7  # of a constraint's size, if that is below 1
ROUNDING = 1e-12  # of its terms, which matters only where they are huge
MOST_LISTED = 2_000_000  # values, in trying every plan


@dataclass(frozen=True, init=False)
class Space:
    """The plans that may be chosen. A plan is a float array with a value for each variable.

    - `variables` are what to decide, in the order of a plan's values.
    - `constraints` are linear. Each is a `Constraint`, or text such as "doctors + nurses <= 12".
    - `canonical` maps a batch of plans (plans, variables) to one representative for all plans that
      mean the same, so that those are simulated only once.
    - `example` is a plan that may prove that the constraints can be met. A `Problem` sets it to
      today's plan.
    """

    variables: Sequence[Variable]
    constraints: Sequence[Constraint] = ()
    canonical: Callable[[Floats], Floats] = np.copy
    example: Floats | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __init__(
        self,
        variables: Sequence[Variable],
        constraints: Sequence[Constraint | str] = (),
        canonical: Callable[[Floats], Floats] = np.copy,
        *,
        example: Floats | None = None,
    ) -> None:
        vars(self).update(
            variables=variables, constraints=constraints, canonical=canonical, example=example
        )
        self.__post_init__()

    def __post_init__(self) -> None:
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise ProblemError(f"Two variables are called '{twice}'. Rename one.")
        object.__setattr__(self, "constraints", read_constraints(self.constraints, self.names))
        for constraint in self.constraints:
            self.require_numbers(constraint.coefficients)

    def __len__(self) -> int:
        return len(self.variables)

    @cached_property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def choices(self) -> dict[str, tuple[Any, ...]]:
        """The choices of each variable that has them."""
        return {each.name: tuple(each.choices) for each in self.variables if each.choices}

    @cached_property
    def low(self) -> Floats:
        return np.array([variable.low for variable in self.variables], dtype=float)

    @cached_property
    def high(self) -> Floats:
        return np.array([variable.high for variable in self.variables], dtype=float)

    @cached_property
    def width(self) -> Floats:
        """Each variable's range, or 1 for a fixed variable, so that it is safe to divide by."""
        return np.where(self.high > self.low, self.high - self.low, 1.0)

    @cached_property
    def integer(self) -> Mask:
        return np.array([variable.integer for variable in self.variables], dtype=bool)

    @cached_property
    def log(self) -> Mask:
        return np.array([variable.log for variable in self.variables], dtype=bool)

    @cached_property
    def step(self) -> Floats:
        """From one value to the next: 1 for a plain integer, and 0 for a real number."""
        return np.array([each.step or each.integer for each in self.variables], dtype=float)

    @cached_property
    def unit(self) -> Floats:
        """What a variable's distances are counted in: its step, or else its range."""
        return np.where(self.step > 0, self.step, self.width)

    @cached_property
    def matrix(self) -> Floats:
        """The constraints' coefficients, a row for each."""
        rows = [[c.coefficients.get(name, 0.0) for name in self.names] for c in self.constraints]
        return np.array(rows, dtype=float).reshape(len(self.constraints), len(self))

    @cached_property
    def floors(self) -> Floats:
        """Each constraint's lower bound."""
        return np.array([constraint.low for constraint in self.constraints], dtype=float)

    @cached_property
    def ceilings(self) -> Floats:
        """Each constraint's upper bound."""
        return np.array([constraint.high for constraint in self.constraints], dtype=float)

    @cached_property
    def or_zero(self) -> Mask:
        return np.array([constraint.or_zero for constraint in self.constraints], dtype=bool)

    @cached_property
    def relaxed_floors(self) -> Floats:
        """The floors of the convex hull, in which an `or_zero` gap is filled."""
        return np.where(self.or_zero, 0.0, self.floors)

    @cached_property
    def reach(self) -> Floats:
        """The greatest size that each constraint's terms can add up to."""
        return np.asarray(np.abs(self.matrix) @ np.maximum(np.abs(self.low), np.abs(self.high)))

    @cached_property
    def sizes(self) -> Floats:
        """The size of the numbers that each constraint is about, in whatever units it has."""
        usual = np.where(self.log, self.low, np.maximum(np.abs(self.low), np.abs(self.high)))
        terms, bounds = np.abs(self.matrix) @ usual, np.abs([self.floors, self.ceilings])
        # A bound that is zero but for rounding, as in "a + 0.1 + 0.2 <= 0.3", says nothing.
        least = np.where(bounds > 1e-14 * terms, bounds, inf).min(axis=0)
        return np.where(least < inf, least, np.where(terms > 0, terms, 1.0))

    @cached_property
    def tolerances(self) -> Floats:
        """By how much a plan may miss each constraint, and still meet it."""
        return np.asarray(TOLERANCE * self.sizes.clip(max=1))

    @cached_property
    def listing(self) -> Floats | None:
        """Every feasible plan, if all variables move in steps and there are few enough to try."""
        counts = np.rint((self.high - self.low) / self.unit) + 1
        size = prod(counts.tolist()) * (len(self) + len(self.constraints))
        if size > MOST_LISTED or ((self.step == 0) & (self.high > self.low)).any():
            return None
        places = np.arange(prod(map(int, counts)))[:, None] // (np.cumprod(counts) / counts)
        plans = self.round(self.low + places % counts * self.step)
        return np.asarray(plans[self.feasible(plans)])

    def index(self, name: str) -> int:
        """The position of the variable with this name."""
        if name not in self._places:
            raise ProblemError(f"There is no variable '{name}'. {suggestion(name, self.names)}")
        return self._places[name]

    def require_numbers(self, names: Iterable[str]) -> None:
        """Refuse a name that cannot stand in arithmetic."""
        for name in names:
            if self.variables[self.index(name)].choices is not None:
                raise ProblemError(
                    f"'{name}' is a choice, and has no value to calculate with. Make it a number, "
                    "or let the simulator return what it costs, as an objective or a limit."
                )

    def violations(self, plans: Floats) -> Floats:
        """How far each plan is from meeting each constraint: (..., constraints)."""
        gaps = self.gaps(plans @ self.matrix.T)
        if (ROUNDING * self.reach > self.tolerances).any():
            gaps[gaps <= ROUNDING * (np.abs(plans) @ np.abs(self.matrix.T))] = 0.0
        return gaps

    def gaps(self, sums: Floats, rules: Ints | slice = slice(None)) -> Floats:
        """`violations` from the constraints' `sums`: of all, or of those numbered in `rules`."""
        gaps = np.maximum(self.floors[rules] - sums, sums - self.ceilings[rules])
        gaps = np.where(self.or_zero[rules], np.minimum(gaps, np.abs(sums)), gaps)
        return np.where(gaps > self.tolerances[rules], gaps, 0.0)

    def feasible(self, plans: Floats) -> Mask:
        """Which plans are within the bounds, on the variables' steps, and meet every constraint."""
        valid = (plans >= self.low) & (plans <= self.high) & (plans == self.round(plans))
        return np.asarray(valid.all(axis=-1) & ~self.violations(plans).any(axis=-1))

    def round(self, points: Floats) -> Floats:
        """The points with each integer or stepped variable at its nearest step."""
        rounded = np.where(self.integer, np.rint(points), points)
        for n, variable in self._stepped:
            steps = np.rint((np.asarray(points)[..., n] - variable.low) / self.step[n])
            values = np.round(variable.low + steps * self.step[n], variable.decimals)
            rounded[..., n] = np.where(steps == 0, variable.low, values)
        return rounded

    def batch(self, plans: ArrayLike) -> Floats:
        """One plan or many as a batch, with -0.0 as 0.0 so that equal plans have equal bytes."""
        return np.asarray(np.atleast_2d(np.asarray(plans, dtype=float)) + 0.0)

    def distinct(self, plans: Floats) -> Floats:
        """The plans in their order without repeats, in canonical form where that is feasible."""
        canonical = self.batch(self.canonical(plans))
        first_rows: dict[bytes, int] = {}
        for row, plan in enumerate(canonical):
            first_rows.setdefault(plan.tobytes(), row)
        chosen = np.where(self.feasible(canonical)[:, None], canonical, plans)
        return np.asarray(chosen[list(first_rows.values())])

    def decision(self, plan: Floats) -> dict[str, Any]:
        """A plan by variable name, with integers as `int`, and choices as themselves."""
        pairs = zip(self.variables, plan, strict=True)
        return {variable.name: variable.value(number) for variable, number in pairs}

    def plan(self, decision: Mapping[str, Any]) -> Floats:
        """The plan for a `decision`, which gives each variable's value by its name."""
        return np.array([each.number(decision[each.name]) for each in self.variables], dtype=float)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    @cached_property
    def _stepped(self) -> list[tuple[int, Variable]]:
        return [(n, each) for n, each in enumerate(self.variables) if each.step is not None]
