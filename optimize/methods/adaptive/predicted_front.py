"""The front as a surrogate predicts it: descend at each cost level, then polish on the lattice."""

import moocore
import numpy as np

from optimize.arrays import Floats, Ints
from optimize.methods.adaptive.landscape import Landscape
from optimize.methods.adaptive.projected import descend_within
from optimize.problem.dominance import simplex_weights, spread_out
from optimize.problem.lattice import Lattice
from surrogate.threads import single_threaded

DEPTH = 3  # layers of dominance that polishing keeps, to pass through slightly worse plans
MOST_IN_LAYER = 150
SWEEPS, NEIGHBOURS = 15, 3000  # the latter in a sweep, which bounds its time and memory
ROUGH_STARTS, ROUGH_SWEEPS, ROUGH_NEIGHBOURS = 6, 3, 1500


def predicted_front(
    landscape: Landscape, pool: Floats, rng: np.random.Generator, starts: int
) -> Floats:
    """The best plans within `DEPTH` layers, by descent and polish from a pool of feasible ones."""
    with single_threaded():
        best = leading(landscape, pool)
        found = descents(landscape, best, pool, starts, 1.0, rng)
        return _polish(landscape, np.vstack([found, best]), pool, rng)


def members_fronts(
    landscape: Landscape, pool: Floats, donors: Floats, radius: float, rng: np.random.Generator
) -> Floats:
    """Each member's own front, roughly. They spread most where samples would teach most."""
    problem = landscape.problem

    def fronts(plans: Floats) -> Floats:
        plans = problem.space.distinct(plans)
        rows = []
        for means in landscape.model.predict_members(plans):
            costs = problem.costs(plans, means) / landscape.scales
            own = np.flatnonzero(layers(costs, problem.excess(means), 1) == 0)
            rows.append(own[spread_out(costs[own], MOST_IN_LAYER)])
        return np.asarray(plans[np.concatenate(rows)])

    kept, lattice = fronts(pool), Lattice(problem.space)
    kept = fronts(np.vstack([kept, descents(landscape, kept, pool, ROUGH_STARTS, radius, rng)]))
    for _ in range(ROUGH_SWEEPS if problem.space.integer.any() else 0):
        near = lattice.neighbours(kept, np.vstack([kept, donors]), rng, ROUGH_NEIGHBOURS)
        kept = fronts(np.vstack([kept, near]))
    return kept


def descents(
    landscape: Landscape,
    best: Floats,
    pool: Floats,
    starts: int,
    radius: Floats | float,
    rng: np.random.Generator,
) -> Floats:
    """`starts` descents of each of three kinds, each moving the variables by up to `radius`.

    Weighted sums find the front's convex hull. The others cap every cost but the first simulated
    one at its level at the start, and so reach the front's hollows too: from the `best` plans,
    and from anywhere in the pool.
    """
    problem, count = landscape.problem, len(landscape.problem.objectives)
    grid = simplex_weights(count, starts) if starts > count else rng.dirichlet([1] * count, 1)
    costs, excess = landscape.assess(best)
    leaders = best[[np.lexsort((costs @ row, excess))[0] for row in grid]]
    others = np.vstack([rng.permutation(plans)[:starts] for plans in (best, pool)])
    first = np.eye(count)[(problem.simulated or [0])[0]]
    weights = np.vstack([grid, np.tile(first, (len(others), 1))])
    radii = np.resize(radius, len(weights)) * len(problem.space) ** 0.5
    capped = np.arange(len(weights)) >= len(grid)
    origins = np.vstack([leaders, others])
    return descend_within(landscape, origins, weights, problem.space.width, radii, capped)


def _polish(landscape: Landscape, plans: Floats, pool: Floats, rng: np.random.Generator) -> Floats:
    """Pareto local search: try the neighbours of each leading plan until none is new."""
    space = landscape.problem.space
    lattice, kept = Lattice(space), leading(landscape, plans)
    tried: set[bytes] = set()
    at_once = max(NEIGHBOURS // (len(lattice.steps) + len(lattice.parts)), 1)
    for _ in range(SWEEPS if space.integer.any() else 0):
        fresh = kept[[plan.tobytes() not in tried for plan in kept]][:at_once]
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
