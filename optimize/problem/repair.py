"""From any point to a feasible plan near it, or to the reason why there is none."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem.space import TOLERANCE, Space

SWEEPS = 60


def repair(space: Space, points: Floats) -> Floats:
    """Project, round, and then walk the integer lattice until every constraint holds."""
    targets = project(space, space.batch(points))
    plans = space.round(targets) + 0.0
    for row in np.flatnonzero(~space.feasible(plans)):
        plan = _walk(space, plans[row], targets[row])
        if plan is None:
            plan = _nearest(space, targets[row])
        if plan is None:
            raise _conflict(space)
        plans[row] = plan
    return plans


def require_feasible(space: Space) -> None:
    """Raise a `ProblemError` that names the constraints in conflict, if no plan meets them."""
    repair(space, (space.low + space.high) / 2)


def project(space: Space, points: Floats, overshoot: float = 1.0) -> Floats:
    """Move points into the relaxed feasible set, by projecting on each constraint in turn.

    An `overshoot` of 2 reflects instead, which leaves no pile of points on the boundary.
    """
    points = np.clip(points, space.low, space.high)
    rows = list(zip(space.matrix, space.relaxed_floors, space.ceilings, strict=True))
    for _ in range(SWEEPS):
        moved = False
        for row, floor, ceiling in rows:
            sums = points @ row
            gaps = np.clip(sums, floor, ceiling) - sums
            if row.any() and (np.abs(gaps) > TOLERANCE / 10).any():
                points = points + np.outer((overshoot if floor < ceiling else 1) * gaps, row) / (
                    row @ row
                )
                moved = True
        if not moved:
            break
        points = np.clip(points, space.low, space.high)
    return points


def _walk(space: Space, plan: Floats, target: Floats) -> Floats | None:
    """Take the unit steps that mend most and stay closest to `target`; None if they get stuck."""
    steps = np.eye(len(space))[space.integer]
    steps = np.vstack([steps, -steps])
    violation = space.violations(plan).sum()
    while violation > 0:
        trials = plan + steps
        trials = trials[((trials >= space.low) & (trials <= space.high)).all(axis=1)]
        violations = space.violations(trials).sum(axis=1)
        if not (violations < violation).any():
            return None
        best = np.lexsort((((trials - target) ** 2).sum(axis=1), violations))[0]
        plan, violation = trials[best], violations[best]
    return plan


def _nearest(space: Space, target: Floats) -> Floats | None:
    """The feasible plan at the least absolute distance, by mixed-integer programming.

    The unknowns are the plan, its distances from the target, and the constraints' sums, which
    are semi-continuous where zero is also allowed.
    """
    n, m = len(space), len(space.constraints)
    eye, blank = np.eye(n), np.zeros((n, m))
    reach = np.abs(space.matrix) @ np.maximum(np.abs(space.low), np.abs(space.high))
    ceilings = np.minimum(space.ceilings, np.maximum(reach, space.floors))
    solution = milp(
        c=np.concatenate([np.zeros(n), np.ones(n), np.zeros(m)]),
        integrality=np.concatenate([space.integer, np.zeros(n), 2 * space.or_zero]),
        bounds=Bounds(
            np.concatenate([space.low, np.zeros(n), space.floors]),
            np.concatenate([space.high, np.full(n, np.inf), ceilings]),
        ),
        constraints=[
            LinearConstraint(np.hstack([eye, -eye, blank]), ub=target),
            LinearConstraint(np.hstack([eye, eye, blank]), lb=target),
            LinearConstraint(np.hstack([space.matrix, blank.T, -np.eye(m)]), 0, 0),
        ],
        options={"node_limit": 10_000},
    )
    if solution.x is None:
        return None
    plan = np.clip(space.round(solution.x[:n]), space.low, space.high) + 0.0
    return plan if space.feasible(plan) else None


def _conflict(space: Space) -> ProblemError:
    """Name a set of constraints that no plan meets, and from which none can be dropped."""
    needed = list(space.constraints)
    for constraint in space.constraints:
        others = [other for other in needed if other is not constraint]
        if others and _nearest(replace(space, constraints=others), space.low) is None:
            needed = others
    names = "; ".join(dict.fromkeys(constraint.name for constraint in needed))
    return ProblemError(
        f"No plan within the variables' ranges meets all of: {names}. "
        "Loosen or remove one of these, or widen the ranges."
    )
