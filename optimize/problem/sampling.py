"""Feasible Latin hypercubes that span the whole range of the closed-form objectives."""

from itertools import product
from math import prod

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.stats import qmc

from optimize.arrays import Floats
from optimize.problem.definition import Problem
from optimize.problem.repair import project, repair
from optimize.problem.space import Space

REFILLS = 20
SLIDES = 25
HALVINGS = 20
SMALLEST = 25
PILOT = 32
NUMBERS_AT_ONCE = 2_000_000  # bounds the memory of the points' gradients

SWEEPS = 24
NEGLIGIBLE = 1e-9


def latin_hypercube(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """`count` distinct feasible plans; fewer only if the space seems to hold no more.

    A plain hypercube bunches around the middle of any sum of its variables: of Rome's weekly
    hours, for one, it never reaches today's. So each point gets a level of the closed-form
    cost as one more Latin coordinate, and moves to that level.
    """
    space = problem.space
    if space.integer.all() and prod((space.high - space.low + 1).tolist()) <= count:
        lattice = np.array(list(product(*map(np.arange, space.low, space.high + 1))))
        return space.distinct(rng.permutation(lattice[space.feasible(lattice)]))
    plans = np.empty((0, len(space)))
    for _ in range(REFILLS):
        known = len(plans)
        size = max(count - known, PILOT) if known else count
        cube = qmc.LatinHypercube(len(space) + 1, rng=rng).random(size)
        points = _from_cube(space, cube[:, :-1], rng)
        if problem.closed_form:
            points = _to_levels(problem, points, cube[:, -1])
        if known:  # a total of 1 spread over many integers rounds to zeros, again and again
            points = np.where(space.integer, np.floor(points + rng.random(points.shape)), points)
        plans = space.distinct(np.vstack([plans, repair(space, points)]))
        if len(plans) >= count or len(plans) == known:
            break
    return plans[:count]


def plain_hypercube(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """`count` feasible plans, which may repeat, with no regard for the costs."""
    cube = qmc.LatinHypercube(len(space), rng=rng).random(count)
    return repair(space, _from_cube(space, cube, rng))


def growing_hypercube(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """The first `count` plans of a series of hypercubes, each as large as all before it.

    A larger count begins with the same plans, so a larger budget reuses a smaller one's results.
    """
    plans, own = np.empty((0, len(problem.space))), rng.spawn(1)[0]
    while len(plans) < count:
        known = len(plans)
        more = latin_hypercube(problem, max(known, SMALLEST), own)
        plans = problem.space.distinct(np.vstack([plans, more]))
        if len(plans) == known:
            break
    return plans[:count]


def _from_cube(space: Space, cube: Floats, rng: np.random.Generator) -> Floats:
    """From the unit cube evenly to the relaxed feasible set, giving each integer an equal stratum.

    A point that meets the constraints stays. Projection alone would pile the others on the
    boundary, and under "the total is at most B" would set most of their variables to zero.
    """
    margin = np.where(space.integer, 0.5, 0.0)
    points = space.low - margin + cube * (space.high - space.low + 2 * margin)
    sums = points @ space.matrix.T
    outside = ((sums < space.relaxed_floors) | (sums > space.ceilings)).any(axis=1)
    reflected = project(space, points[outside], overshoot=2.0)
    points[outside] = hit_and_run(space, reflected, margin, rng)
    return project(space, points)


def _to_levels(problem: Problem, points: Floats, shares: Floats) -> Floats:
    """Move each point to its share of the way from the least cost to the greatest.

    It goes in a straight line towards the cheapest or dearest plan that the cost's gradient leads
    it to, so that no variable reaches a bound before the others. Several closed-form objectives
    count as one, each scaled by its steepness.
    """
    space = problem.space
    pilot = points[:PILOT]
    steepness = np.abs(problem.formula_gradients(pilot) * space.width).sum(axis=2).mean(axis=0)
    weights = problem.signs[problem.closed_form] / np.where(steepness > 0, steepness, 1.0)

    def cost(points: Floats) -> Floats:
        return problem.formulas(points) @ weights

    def slide(points: Floats, levels: Floats) -> Floats:
        for _ in range(SLIDES):
            gradients = weights @ problem.formula_gradients(points) * space.width
            gaps = levels - cost(points)
            free = np.where(gradients * gaps[:, None] > 0, points < space.high, points > space.low)
            gradients = np.where(free, gradients, 0.0)
            lengths = gaps / np.maximum((gradients**2).sum(axis=1), 1e-12)
            points = project(space, points + lengths[:, None] * gradients * space.width)
        return points

    # The scaled cost of each objective spans about 1, so these levels are out of reach.
    least = cost(slide(pilot, cost(pilot) - len(weights))).min()
    greatest = cost(slide(pilot, cost(pilot) + len(weights))).max()
    levels = least + shares * (greatest - least)
    size = int(np.clip(NUMBERS_AT_ONCE // len(space) ** 2, 1, 1000))
    blocks = [slice(start, start + size) for start in range(0, len(points), size)]
    rising = levels > cost(points)
    extremes = np.where(rising, greatest, least)
    ends = np.vstack([slide(points[block], extremes[block]) for block in blocks])
    for _ in range(HALVINGS):
        middles = (points + ends) / 2
        short = ((cost(middles) < levels) == rising)[:, None]
        points, ends = np.where(short, middles, points), np.where(short, ends, middles)
    return ends


def hit_and_run(space: Space, points: Floats, margin: Floats, rng: np.random.Generator) -> Floats:
    """Spread points of the relaxed feasible set about uniformly over it.

    A point moves to a random place on a chord through it, again and again, and so forgets where it
    began (R. L. Smith, Operations Research 32, 1984). Chords along the axes cannot move under an
    equality, so ours also trade one variable against others, as the simplex method's edges do.

    Each variable's range is `margin` wider at both ends. A variable that is in no constraint stays.
    """
    matrix = space.matrix
    # Each constraint's sum counts as one more variable, so that only bounds are left to heed.
    ties = np.hstack([matrix, -np.eye(len(matrix))])
    state = np.vstack([points.T, matrix @ points.T])
    low = np.concatenate([space.low - margin, space.relaxed_floors])
    high = np.concatenate([space.high + margin, space.ceilings])
    widths = np.concatenate([space.width, np.abs(matrix) @ space.width])
    free = np.flatnonzero(ties.any(axis=0) & (low < high) & (widths > 0))
    if not len(free) or not len(points):
        return points.copy()
    for sweep in range(SWEEPS):
        # On every other sweep the sums absorb each move, so that the chords lie along the axes.
        preference = np.where((free >= len(space)) & (sweep % 2 == 1), 1e3, 1.0)
        scales = widths[free] * preference * rng.lognormal(size=len(free))
        for direction in rng.permutation(_edges(ties[:, free] * scales)):
            moving = np.flatnonzero(np.abs(direction) > NEGLIGIBLE)
            rows, step = free[moving], (direction * scales)[moving, None]
            down = np.minimum(low[rows, None] - state[rows], 0) / step
            up = np.maximum(high[rows, None] - state[rows], 0) / step
            first, last = np.minimum(down, up).max(axis=0), np.maximum(down, up).min(axis=0)
            state[rows] += step * (first + (last - first) * rng.random(len(points)))
    return np.ascontiguousarray(state[: len(space)].T)


def _edges(ties: Floats) -> Floats:
    """A basis of the moves with `ties @ move == 0`, a row for each.

    Each moves one variable, and those with the largest columns make up for it.
    """
    sizes = np.abs(ties).max(axis=1, keepdims=True)
    upper, order = qr(ties / np.where(sizes > 0, sizes, 1), mode="r", pivoting=True)
    rank = int((np.abs(upper.diagonal()) > NEGLIGIBLE).sum())
    making_up = -solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
    return np.hstack([making_up.T, np.eye(ties.shape[1] - rank)])[:, np.argsort(order)]
