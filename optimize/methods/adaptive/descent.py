"""Projected descent on a surrogate's autodiff gradient, from many starts side by side."""

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.parts.response_surface import ResponseSurface
from optimize.problem.repair import repair

PROJECTIONS = 15  # iterations of each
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
    """Minimise each start's weighted costs within its radius, and repair the points reached.

    `weights` has a row for each start, and `radii` are distances in the variables' `units`. The
    linear constraints hold, and so do the predicted limits if they can. For a start that is
    `capped`, the costs without weight may not rise: this is the epsilon-constraint method.

    Each iteration projects a gradient step on the linear constraints and on the linearised limits
    and caps. The step lengthens while its direction stays the same, and shortens when it turns
    back.
    """
    problem, space = surface.problem, surface.problem.space
    origins = np.clip(starts, space.low, space.high)
    if not settings.descent:
        return repair(space, origins)
    # From here on, a point is a move from its origin, in `units`.
    low, high = (space.low - origins) / units, (space.high - origins) / units
    sums = origins @ space.matrix.T
    fixed, sizes = _unit_rows(space.matrix * units)
    floors, ceilings = (space.relaxed_floors - sums) / sizes, (space.ceilings - sums) / sizes
    limits = problem.limit_bounds
    held = np.zeros(weights.shape, bool) if capped is None else (weights == 0) & capped[:, None]
    costs_held = held.any(axis=0)
    projection = _Projection(fixed, len(starts), len(problem.limits) + int(costs_held.sum()))

    moves, last = np.zeros_like(origins), np.zeros_like(origins)
    lengths = first = FIRST_STEP * radii[:, None]
    for iteration in range(settings.descent_iterations):
        points = origins + moves * units
        costs, cost_gradients, means, mean_gradients = surface.values_and_gradients(points)
        if iteration == 0:
            caps = np.where(held, costs, np.inf)[:, costs_held]
        direction, _ = _unit_rows(np.einsum("so,sov->sv", weights, cost_gradients) * units)
        linearised = np.hstack([mean_gradients[:, problem.limited], cost_gradients[:, costs_held]])
        linearised, scales = _unit_rows(linearised * units)
        limited, so_far = means[:, problem.limited], moves @ fixed.T
        below = np.hstack([limits[0] - limited, np.full(caps.shape, -np.inf)]) / scales
        above = np.hstack([limits[1] - limited, caps - costs[:, costs_held]]) / scales
        # Far beyond a limit its gradient is a poor guide, so only a step's worth is asked for.
        step = projection(
            -lengths * direction,
            (low - moves, high - moves),
            linearised,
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
    """Projects steps on a box and linear inequalities, by accelerated ascent on the dual.

    All starts share the `fixed` rows, and each has `linearised` rows of its own. The Lagrange
    multipliers carry over from call to call, so a few iterations are enough.
    """

    def __init__(self, fixed: Floats, starts: int, linearised: int) -> None:
        self.fixed, self.multipliers = fixed, np.zeros((starts, len(fixed) + linearised))
        self.lipschitz = max((np.linalg.norm(fixed, 2) ** 2 if len(fixed) else 0) + linearised, 1)

    def __call__(
        self,
        wanted: Floats,
        box: tuple[Floats, Floats],
        linearised: Floats,
        low: Floats,
        high: Floats,
    ) -> Floats:
        count = len(self.fixed)

        def steps(multipliers: Floats) -> Floats:
            pushed = wanted - multipliers[:, :count] @ self.fixed
            pushed -= (multipliers[:, None, count:] @ linearised)[:, 0]
            return np.minimum(np.maximum(pushed, box[0]), box[1])

        if not self.multipliers.size:
            return steps(self.multipliers)
        ahead = self.multipliers  # Nesterov's extrapolation of them
        for number in range(PROJECTIONS):
            step = steps(ahead)
            sums = np.hstack([step @ self.fixed.T, (linearised @ step[..., None])[..., 0]])
            sums += self.lipschitz * ahead
            new = (sums - np.minimum(np.maximum(sums, low), high)) / self.lipschitz
            ahead, self.multipliers = new + number / (number + 3) * (new - self.multipliers), new
        return steps(self.multipliers)
