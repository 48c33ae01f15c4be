"""Projected descent on a surrogate's autodiff gradient, from many starts side by side."""

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.parts.response_surface import ResponseSurface
from optimize.problem.repair import repair

PROJECTIONS = 15
FIRST_STEP = 0.25  # of the radius
LONGER, SHORTER = 1.3, 0.5


def descend_within(
    surface: ResponseSurface,
    starts: Floats,
    weights: Floats,
    units: Floats,
    radii: Floats,
    settings: AdaptiveSettings,
    capped: Mask | None = None,
) -> Floats:
    """Minimise each start's weighted costs within its radius, measured in `units`, and repair.

    The constraints hold, and so do the predicted limits if they can. For a start that is `capped`,
    the costs without weight may not rise. A step lengthens while the direction stays the same.
    """
    problem, space = surface.problem, surface.problem.space
    origins = np.clip(starts, space.low, space.high)
    low, high = (space.low - origins) / units, (space.high - origins) / units
    sums = origins @ space.matrix.T
    fixed, sizes = _unit_rows(space.matrix * units)
    floors, ceilings = (space.relaxed_floors - sums) / sizes, (space.ceilings - sums) / sizes
    limits = np.reshape([(limit.low, limit.high) for limit in problem.limits], (-1, 2)).T
    held = (weights == 0) & (np.zeros(len(starts), bool) if capped is None else capped)[:, None]
    costs_held = held.any(axis=0)
    projection = _Projection(fixed, len(starts), len(problem.limits) + int(costs_held.sum()))

    moves, last = np.zeros_like(origins), np.zeros_like(origins)
    lengths = first = FIRST_STEP * radii[:, None]
    for iteration in range(settings.descent_iterations if settings.descent else 0):
        costs, cost_gradients, means, mean_gradients = surface.slopes(origins + moves * units)
        if iteration == 0:
            caps = np.where(held, costs, np.inf)[:, costs_held]
        direction, _ = _unit_rows(np.einsum("so,sov->sv", weights, cost_gradients) * units)
        bent = np.hstack([mean_gradients[:, problem.limited], cost_gradients[:, costs_held]])
        bent, scales = _unit_rows(bent * units)
        limited, so_far = means[:, problem.limited], moves @ fixed.T
        below = np.hstack([limits[0] - limited, np.full(caps.shape, -np.inf)]) / scales
        above = np.hstack([limits[1] - limited, caps - costs[:, costs_held]]) / scales
        # Far beyond a limit its gradient is a poor guide, so only a step's worth is asked for.
        step = projection(
            -lengths * direction,
            (low - moves, high - moves),
            bent,
            np.hstack([floors - so_far, np.minimum(below, first)]),
            np.hstack([ceilings - so_far, np.maximum(above, -first)]),
        )
        reach = np.linalg.norm(moves + step, axis=1) / radii
        step = (moves + step) / np.maximum(reach, 1)[:, None] - moves
        turned = (step * last).sum(axis=1, keepdims=True) < 0
        lengths = np.minimum(lengths * np.where(turned, SHORTER, LONGER), radii[:, None])
        moves, last = moves + step, step
    return repair(space, origins + moves * units)


def _unit_rows(rows: Floats) -> tuple[Floats, Floats]:
    """The rows scaled to length 1, and their lengths. A row with no direction becomes zeros."""
    rows = np.where(np.isfinite(rows), rows, 0.0)
    lengths = np.linalg.norm(rows, axis=-1)
    lengths = np.where(lengths > 0, lengths, 1.0)
    return rows / lengths[..., None], lengths


class _Projection:
    """The nearest steps within a box and linear bounds, by accelerated ascent on the dual.

    All starts share the `fixed` rows, and each has `bent` ones of its own. The multipliers carry
    over from call to call, so a few iterations do.
    """

    def __init__(self, fixed: Floats, starts: int, bent: int) -> None:
        self.fixed, self.multipliers = fixed, np.zeros((starts, len(fixed) + bent))
        self.stiffness = max((np.linalg.norm(fixed, 2) ** 2 if len(fixed) else 0) + bent, 1)

    def __call__(
        self, wanted: Floats, box: tuple[Floats, Floats], bent: Floats, low: Floats, high: Floats
    ) -> Floats:
        count = len(self.fixed)

        def steps(multipliers: Floats) -> Floats:
            pushed = wanted - multipliers[:, :count] @ self.fixed
            pushed -= (multipliers[:, None, count:] @ bent)[:, 0]
            return np.minimum(np.maximum(pushed, box[0]), box[1])

        ahead = self.multipliers
        for number in range(PROJECTIONS if ahead.size else 0):
            step = steps(ahead)
            sums = np.concatenate([step @ self.fixed.T, (bent @ step[..., None])[..., 0]], axis=1)
            sums += self.stiffness * ahead
            new = (sums - np.minimum(np.maximum(sums, low), high)) / self.stiffness
            ahead, self.multipliers = new + number / (number + 3) * (new - self.multipliers), new
        return steps(self.multipliers)
