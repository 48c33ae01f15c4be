"""From any point to a feasible plan near it, or to the reason why there is none."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem.nearest import nearest
from optimize.problem.rescaled_space import RescaledSpace
from optimize.problem.space import Space

SWEEPS = 60
VALUES_AT_ONCE = 200_000  # bounds the memory of one round of greedy steps


def repair(space: Space, points: Floats) -> Floats:
    """Project, round, and then walk the lattice until every constraint holds."""
    targets = project(space, space.batch(points))
    if isinstance(space, RescaledSpace):
        targets = _project_on_curves(space, targets) if space.curved else targets
        points = space.round(targets) + 0.0
        # Feasible points stay between their steps, or a descent's short moves would be lost.
        broken = ~space.feasible(points)
        repaired = _rounded_and_repaired(space.natural, space.plans(targets[broken]))
        points[broken] = space.points(repaired)
        return points
    return _rounded_and_repaired(space, targets)


def require_feasible(space: Space) -> None:
    """Raise a `ProblemError` that names the constraints in conflict, if no plan meets them."""
    if space.example is None or not space.feasible(space.example):
        repair(space, (space.low + space.high) / 2)


def project(space: Space, points: Floats, overshoot: float = 1.0) -> Floats:
    """Move points into the relaxed feasible set, by projecting on each constraint in turn.

    An `overshoot` of 2 reflects instead, which leaves no pile of points on the boundary.
    """
    return _project(space, points, space.unit, overshoot)


def _project(space: Space, points: Floats, units: Floats, overshoot: float = 1.0) -> Floats:
    """Distance is counted in `units`. A variable whose unit is zero stays."""
    points = np.clip(points, space.low, space.high)
    rules = zip(space.matrix, space.relaxed_floors, space.ceilings, space.tolerances, strict=True)
    rows = [(row, np.flatnonzero(row * units), *rest) for row, *rest in rules]
    for sweep in range(SWEEPS):
        moved = False
        for row, free, floor, ceiling, tolerance in rows:
            sums = points @ row
            gaps = np.clip(sums, floor, ceiling) - sums
            off = np.flatnonzero(np.abs(gaps) > tolerance / 10)
            if not len(free) or not len(off):
                continue
            factor = overshoot if floor < ceiling else 1.0
            own, gaps = points[off[:, None], free], factor * gaps[off, None]
            directions = np.broadcast_to(row[free] * units[free] ** 2, own.shape)
            if sweep and factor == 1:  # pushing against the bounds would take many more sweeps
                rising = directions * gaps > 0
                can_move = np.where(rising, own < space.high[free], own > space.low[free])
                directions = directions * can_move
            lengths = (directions @ row[free])[:, None]
            moves = gaps * directions / np.where(lengths > 0, lengths, np.inf)
            points[off[:, None], free] = own + moves
            moved |= bool(lengths.any())
        if not moved:
            break
        points = np.clip(points, space.low, space.high)
    return points


def _project_on_curves(space: RescaledSpace, points: Floats) -> Floats:
    """`project` on constraints that are curved on this scale, along their tangents."""
    natural, steps = space.natural, np.array(space.scale.steps)
    rules = natural.matrix, natural.relaxed_floors, natural.ceilings, natural.tolerances
    for _ in range(SWEEPS):
        before = points
        for row, floor, ceiling, tolerance in zip(*rules, strict=True):
            plans = space.scale.outwards(points)
            sums = plans @ row
            gaps = np.clip(sums, floor, ceiling) - sums
            gaps = np.where(np.abs(gaps) > tolerance / 10, gaps, 0.0)[:, None]
            normals = row * np.where(natural.log, plans, steps)
            free = np.where(normals * gaps > 0, points < space.high, points > space.low)
            directions = free * normals * space.width**2
            lengths = (directions * normals).sum(axis=1, keepdims=True)
            moves = gaps * directions / np.where(lengths > 0, lengths, np.inf)
            # A tangent is no guide far along an exponential.
            moves /= np.abs(moves * natural.log).max(axis=1, keepdims=True).clip(min=1)
            points = np.clip(points + moves, space.low, space.high)
        if (points == before).all():
            break
    return points


def _rounded_and_repaired(space: Space, targets: Floats) -> Floats:
    """Round the targets, and try ever costlier remedies on those that break a constraint."""
    targets = np.clip(targets, space.low, space.high)
    plans = space.round(targets) + 0.0
    rows = np.flatnonzero(~space.feasible(plans))
    for remedy in (_adjust_reals, _greedy_steps, _nearest_plans):
        if len(rows):
            plans[rows] = remedy(space, plans[rows], targets[rows]) + 0.0
            rows = rows[~space.feasible(plans[rows])]
    if len(rows):  # the solver gave up, which proves nothing
        known = plans if space.example is None else np.vstack([plans, space.example])
        known = known[space.feasible(known)]
        if not len(known):
            raise ProblemError(
                f"No plan was found that meets all of: {_names(space)}. There may be one. Give "
                "one as today's plan, or loosen an equality to a range."
            )
        for row in rows:
            plans[row] = known[np.abs((known - targets[row]) / space.unit).sum(axis=1).argmin()]
    return plans


def _adjust_reals(space: Space, plans: Floats, _: Floats) -> Floats:
    """Let the real variables make up for the rounding of the others."""
    return _project(space, plans, np.where(space.step > 0, 0.0, space.unit))


def _greedy_steps(space: Space, plans: Floats, targets: Floats) -> Floats:
    """Take the single steps that mend most and stay closest to the targets, until none helps.

    A step changes only the sums that its variable is in, so only those are worked out.
    """
    effects = np.hstack([space.matrix * space.step, -space.matrix * space.step])
    rules, moves = np.nonzero(effects)
    effect, size = effects[rules, moves], len(space)
    totals = csr_array((np.ones(len(moves)), (moves, range(len(moves)))), (2 * size, len(moves)))
    steps = np.concatenate([space.step, -space.step])
    if not len(moves):
        return plans
    plans, waiting = plans.copy(), np.arange(len(plans))
    while len(waiting):
        rows, waiting = np.split(waiting, [VALUES_AT_ONCE // max(len(moves), 2 * size) + 1])
        own = plans[rows]
        sums = own @ space.matrix.T
        gaps = space.gaps(sums)
        changes = (totals @ (space.gaps(sums[:, rules] + effect, rules) - gaps[:, rules]).T).T
        changes[~np.hstack([own < space.high, own > space.low])] = np.inf
        least = changes.min(axis=1, keepdims=True)
        ahead = (own - targets[rows]) / space.unit
        alike = changes <= least + 1e-9 * np.abs(least)
        best = np.where(alike, np.hstack([ahead, -ahead]), np.inf).argmin(axis=1)
        helps = least[:, 0] < -1e-9 * gaps.sum(axis=1)
        own[helps, best[helps] % size] += steps[best[helps]]
        plans[rows] = space.round(own)
        waiting = np.concatenate([waiting, rows[helps]])
    return plans


def _nearest_plans(space: Space, plans: Floats, targets: Floats) -> Floats:
    """Solve for each target's nearest feasible plan. Raises if there is proved to be none."""
    for row, target in enumerate(targets):
        point, impossible = nearest(space, target)
        if impossible and (space.example is None or not space.feasible(space.example)):
            raise _conflict(space)
        if point is not None:
            if not space.feasible(point):  # the solver's tolerance is looser than ours
                point = _adjust_reals(space, point[None], target)[0]
            plans[row] = point
    return plans


def _conflict(space: Space) -> ProblemError:
    """Name a set of constraints that no plan meets, and from which none can be dropped."""
    for constraint in list(space.constraints):
        fewer = replace(space, constraints=[c for c in space.constraints if c is not constraint])
        if fewer.constraints and nearest(fewer, space.low).impossible:
            space = fewer
    return ProblemError(
        f"No plan within the variables' ranges meets all of: {_names(space)}. "
        "Loosen or remove one of these, or widen the ranges."
    )


def _names(space: Space) -> str:
    return "; ".join(dict.fromkeys(constraint.name for constraint in space.constraints))
