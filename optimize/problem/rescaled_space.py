"""A space as searches see it: logarithms for variables on a log scale, and counts for steps.

So no method need know of either. To a method, a point of this space is a plan.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.problem.space import Constraint, Space, Variable
from surrogate.features.rescaling import Rescaling

DIGITS = 13  # of a value on a log scale: few enough to come back from its logarithm unchanged


@dataclass(frozen=True)
class RescaledSpace(Space):
    """The `natural` space after a change of `scale`.

    A constraint on a variable with a log scale is not linear here. It is stated without
    coefficients, but `violations` and `repair` still enforce it.

    A coordinate that is not an integer may lie between its variable's steps, and then stands for
    the nearest step.
    """

    natural: Space = field(kw_only=True)
    scale: Rescaling = field(kw_only=True)

    @classmethod
    def of(cls, natural: Space, *, counting: bool = True) -> "RescaledSpace":
        """Without `counting`, a real variable in steps is continuous here."""
        counted = (natural.step > 0) & ~natural.log & (counting | natural.integer)
        stepped = counted & [variable.step is not None for variable in natural.variables]
        origins, steps = np.where(stepped, natural.low, 0.0), np.where(stepped, natural.step, 1.0)
        scale = Rescaling(origins.tolist(), steps.tolist(), natural.log.tolist())
        low, high = (_points(natural, scale, counted, end) for end in (natural.low, natural.high))
        variables = [
            Variable(v.name, low[n], high[n], bool(counted[n]), choices=v.choices)
            for n, v in enumerate(natural.variables)
        ]
        constraints = [_rescaled(rule, natural, scale) for rule in natural.constraints]
        canonical = partial(_canonical, natural, scale, counted)
        return cls(variables, constraints, canonical, natural=natural, scale=scale)

    @cached_property
    def curved(self) -> bool:
        return bool(self.natural.matrix[:, self.natural.log].any())

    def plans(self, points: Floats) -> Floats:
        return _plans(self.natural, self.scale, self.integer, points)

    def points(self, plans: Floats) -> Floats:
        return _points(self.natural, self.scale, self.integer, plans)

    def violations(self, plans: Floats) -> Floats:
        return self.natural.violations(self.plans(plans))


def _points(space: Space, scale: Rescaling, counted: Mask, plans: Floats) -> Floats:
    points = scale.inwards(plans)
    return np.where(counted & (plans == space.round(plans)), np.rint(points), points) + 0.0


def _plans(space: Space, scale: Rescaling, counted: Mask, points: Floats) -> Floats:
    plans = scale.outwards(points)
    logged = plans[..., space.log]
    rounded = [float(f"{value:.{DIGITS}g}") for value in logged.ravel().tolist()]
    plans[..., space.log] = np.reshape(rounded, logged.shape)
    for end in (space.low, space.high):  # which may have more digits
        plans = np.where(space.log & np.isclose(plans, end, 10.0 ** (1 - DIGITS), 0), end, plans)
    # Today's plan may lie between counts, and stays there.
    return np.where(counted & (points != np.rint(points)), plans, space.round(plans)) + 0.0


def _canonical(space: Space, scale: Rescaling, counted: Mask, points: Floats) -> Floats:
    return _points(space, scale, counted, space.canonical(_plans(space, scale, counted, points)))


def _rescaled(rule: Constraint, space: Space, scale: Rescaling) -> Constraint:
    terms = [(name, space.index(name), weight) for name, weight in rule.coefficients.items()]
    shift = sum(weight * scale.origins[n] for _, n, weight in terms)
    if any(space.log[n] for _, n, _ in terms):
        return Constraint(rule.name, {})
    coefficients = {name: weight * scale.steps[n] for name, n, weight in terms}
    if rule.or_zero and shift:  # its zero has moved, so only the hull can be stated
        return Constraint(rule.name, coefficients, -shift, rule.high - shift)
    return replace(rule, coefficients=coefficients, low=rule.low - shift, high=rule.high - shift)
