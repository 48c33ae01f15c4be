"""A space as searches see it: logarithms for variables on a log scale, and counts for steps.

So no method need know of either. To a method, a point of this space is a plan.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from optimize.arrays import Floats
from optimize.problem.space import Constraint, Space, Variable
from surrogate.rescaling import Rescaling

DIGITS = 13  # of a value on a log scale: few enough to come back from its logarithm unchanged


@dataclass(frozen=True)
class Rescaled(Space):
    """A constraint on a logarithm's variable is not linear here. It has no coefficients, but
    `violations` and `repair` heed it."""

    natural: Space = field(kw_only=True)

    @classmethod
    def of(cls, natural: Space) -> "Rescaled":
        scale = _scale(natural)
        low, high = (_points(natural, scale, ends) for ends in (natural.low, natural.high))
        counted = (natural.step > 0) & ~natural.log
        variables = [
            Variable(v.name, low[n], high[n], bool(counted[n]), choices=v.choices)
            for n, v in enumerate(natural.variables)
        ]
        constraints = [_rescaled(rule, natural, scale) for rule in natural.constraints]
        return cls(variables, constraints, partial(_canonical, natural, scale), natural=natural)

    @cached_property
    def scale(self) -> Rescaling:
        return _scale(self.natural)

    @cached_property
    def curved(self) -> bool:
        return bool(self.natural.matrix[:, self.natural.log].any())

    def plans(self, points: Floats) -> Floats:
        return _plans(self.natural, self.scale, points)

    def points(self, plans: Floats) -> Floats:
        return _points(self.natural, self.scale, plans)

    def violations(self, plans: Floats) -> Floats:
        return self.natural.violations(self.plans(plans))


def _scale(space: Space) -> Rescaling:
    stepped = np.array([v.step is not None and not v.log for v in space.variables])
    origins, steps = np.where(stepped, space.low, 0.0), np.where(stepped, space.step, 1.0)
    return Rescaling(origins.tolist(), steps.tolist(), space.log.tolist())


def _points(space: Space, scale: Rescaling, plans: Floats) -> Floats:
    points = scale.inwards(plans)
    on_steps = (space.step > 0) & ~space.log & (plans == space.round(plans))
    return np.where(on_steps, np.rint(points), points) + 0.0


def _plans(space: Space, scale: Rescaling, points: Floats) -> Floats:
    plans = scale.outwards(points)
    logged = plans[..., space.log]
    rounded = [float(f"{value:.{DIGITS}g}") for value in logged.ravel().tolist()]
    plans[..., space.log] = np.reshape(rounded, logged.shape)
    for end in (space.low, space.high):  # which may have more digits
        plans = np.where(space.log & np.isclose(plans, end, 10.0 ** (1 - DIGITS), 0), end, plans)
    # Today's plan may lie between steps, and stays there.
    return np.where(space.log | (points == np.rint(points)), space.round(plans), plans) + 0.0


def _canonical(space: Space, scale: Rescaling, points: Floats) -> Floats:
    return _points(space, scale, space.canonical(_plans(space, scale, points)))


def _rescaled(rule: Constraint, space: Space, scale: Rescaling) -> Constraint:
    terms = [(name, space.index(name), weight) for name, weight in rule.coefficients.items()]
    shift = sum(weight * scale.origins[n] for _, n, weight in terms)
    if any(space.log[n] for _, n, _ in terms):
        return Constraint(rule.name, {})
    coefficients = {name: weight * scale.steps[n] for name, n, weight in terms}
    if rule.or_zero and shift:  # its zero has moved, so only the hull can be stated
        return Constraint(rule.name, coefficients, -shift, rule.high - shift)
    return replace(rule, coefficients=coefficients, low=rule.low - shift, high=rule.high - shift)
