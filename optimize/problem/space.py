"""The plans that may be chosen: bounded variables under linear constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats, Mask
from optimize.errors import ProblemError, suggestion

TOLERANCE = 1e-7


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    integer: bool = False

    def __post_init__(self) -> None:
        if not (isfinite(self.low) and isfinite(self.high) and self.low <= self.high):
            raise ProblemError(
                f"Variable '{self.name}' runs from {self.low} to {self.high}. "
                "Give finite bounds, the lower one first."
            )
        if self.integer and (self.low % 1 or self.high % 1):
            raise ProblemError(f"Variable '{self.name}' is an integer. Give it whole bounds.")


@dataclass(frozen=True)
class Constraint:
    """`low <= sum(coefficient * variable) <= high`; with `or_zero`, a sum of zero will also do.

    `or_zero` says "closed, or open at least four hours", and needs a positive `low`.
    """

    name: str
    coefficients: Mapping[str, float]
    low: float = -inf
    high: float = inf
    or_zero: bool = False


@dataclass(frozen=True)
class Space:
    """A plan is a float array with a value per variable; a batch of plans has a row for each.

    `canonical` maps a batch to one representative for all plans that mean the same.
    """

    variables: Sequence[Variable]
    constraints: Sequence[Constraint] = ()
    canonical: Callable[[Floats], Floats] = np.copy

    def __post_init__(self) -> None:
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise ProblemError(f"Two variables are called '{twice}'. Rename one.")
        for constraint in self.constraints:
            for name in constraint.coefficients:
                self.index(name)

    def __len__(self) -> int:
        return len(self.variables)

    @cached_property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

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
    def matrix(self) -> Floats:
        """The constraints' coefficients, a row for each."""
        rows = [[c.coefficients.get(name, 0.0) for name in self.names] for c in self.constraints]
        return np.array(rows, dtype=float).reshape(len(self.constraints), len(self))

    @cached_property
    def floors(self) -> Floats:
        return np.array([constraint.low for constraint in self.constraints], dtype=float)

    @cached_property
    def ceilings(self) -> Floats:
        return np.array([constraint.high for constraint in self.constraints], dtype=float)

    @cached_property
    def or_zero(self) -> Mask:
        return np.array([constraint.or_zero for constraint in self.constraints], dtype=bool)

    @cached_property
    def relaxed_floors(self) -> Floats:
        """The floors of the convex hull, in which an `or_zero` gap is filled."""
        return np.where(self.or_zero, 0.0, self.floors)

    def index(self, name: str) -> int:
        if name not in self.names:
            raise ProblemError(f"There is no variable '{name}'. {suggestion(name, self.names)}")
        return self.names.index(name)

    def violations(self, plans: Floats) -> Floats:
        """How far each plan is from meeting each constraint: (..., constraints)."""
        sums = plans @ self.matrix.T
        gaps = np.maximum(np.maximum(self.floors - sums, sums - self.ceilings), 0.0)
        gaps = np.where(self.or_zero, np.minimum(gaps, np.abs(sums)), gaps)
        return np.where(gaps > TOLERANCE, gaps, 0.0)

    def feasible(self, plans: Floats) -> Mask:
        valid = (plans >= self.low) & (plans <= self.high) & (plans == self.round(plans))
        return np.asarray(valid.all(axis=-1) & ~self.violations(plans).any(axis=-1))

    def round(self, points: Floats) -> Floats:
        return np.where(self.integer, np.rint(points), points)

    def batch(self, plans: ArrayLike) -> Floats:
        """One plan or many, as a batch. Adding zero turns -0.0 into 0.0, so equal means same."""
        return np.asarray(np.atleast_2d(np.asarray(plans, dtype=float)) + 0.0)

    def distinct(self, plans: Floats) -> Floats:
        """The plans in their order without repeats, in canonical form where that is feasible."""
        canonical = self.batch(self.canonical(plans))
        first = sorted({plan.tobytes(): i for i, plan in list(enumerate(canonical))[::-1]}.values())
        return np.asarray(np.where(self.feasible(canonical)[:, None], canonical, plans)[first])

    def decision(self, plan: Floats) -> dict[str, float]:
        """A plan by variable name, with integers as `int`."""
        return {
            variable.name: int(value) if variable.integer else float(value)
            for variable, value in zip(self.variables, plan, strict=True)
        }
