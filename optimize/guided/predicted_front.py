"""The front as a surrogate predicts it: descend at each cost level, then polish on the lattice."""

import moocore
import numpy as np

from optimize.arrays import Floats, Ints
from optimize.guided.landscape import Landscape
from optimize.problem.dominance import simplex_weights, spread_out
from optimize.problem.lattice import Lattice

DEPTH = 3  # layers of dominance that polishing keeps, to pass through slightly worse plans
MOST_IN_LAYER = 150
SWEEPS = 30
ITERATIONS = 40


def predicted_front(
    landscape: Landscape, pool: Floats, rng: np.random.Generator, starts: int, sweeps: int = SWEEPS
) -> Floats:
    """The best plans within `DEPTH` layers, by descent and polish from a pool of feasible ones.

    There are `starts` descents of each of three kinds. Weighted sums find the front's convex
    hull. The others cap every cost but the first simulated one at its level at the start, and
    so reach the front's hollows too: from the leading plans, and from anywhere in the pool.
    """
    problem = landscape.problem
    count, best = len(problem.objectives), leading(landscape, pool)
    grid = simplex_weights(count, starts) if starts > count else rng.dirichlet([1] * count, 1)
    found = [
        landscape.descend(landscape.best(best, row)[None], row, iterations=ITERATIONS)
        for row in grid
    ]
    origins = np.vstack([rng.permutation(plans)[:starts] for plans in (best, pool)])
    first = np.eye(count)[(problem.simulated or [0])[0]]
    found.append(landscape.descend(origins, first, capped=True, iterations=ITERATIONS))
    return polish(landscape, np.vstack([*found, pool]), rng, sweeps)


def polish(landscape: Landscape, pool: Floats, rng: np.random.Generator, sweeps: int) -> Floats:
    """Pareto local search: try the neighbours of each leading plan until none is new."""
    space = landscape.problem.space
    lattice, kept = Lattice(space), leading(landscape, pool)
    tried: set[bytes] = set()
    for _ in range(sweeps if space.integer.any() else 0):
        fresh = kept[[plan.tobytes() not in tried for plan in kept]]
        if not len(fresh):
            break
        tried |= {plan.tobytes() for plan in fresh}
        donors = np.vstack([kept, pool[rng.integers(len(pool), size=len(kept))]])
        kept = leading(landscape, np.vstack([kept, lattice.neighbours(fresh, donors, rng)]))
    return kept


def leading(landscape: Landscape, plans: Floats, depth: int = DEPTH) -> Floats:
    """The distinct plans in the first `depth` layers, in the order of their layers."""
    plans = landscape.problem.space.distinct(plans)
    costs, excess = landscape.assess(plans)
    layer = layers(costs, excess, depth)
    rows = [np.flatnonzero(layer == number) for number in range(depth)]
    rows = [some[spread_out(costs[some], MOST_IN_LAYER)] for some in rows]
    return np.asarray(plans[np.concatenate(rows)])


def layers(costs: Floats, excess: Floats, depth: int) -> Ints:
    """Each row's layer of dominance, or `depth` if deeper. Rows beyond the limits come last."""
    layer = np.full(len(costs), depth)
    for number in range(depth):
        left = np.flatnonzero(layer == depth)
        if not len(left):
            break
        left = left[excess[left] == excess[left].min()]
        single = costs.shape[1] == 1
        layer[left[[costs[left].argmin()] if single else moocore.is_nondominated(costs[left])]] = (
            number
        )
    return layer
