"""Samples beyond a trust region, lest it settle in the wrong basin."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from optimize.arrays import Floats
from optimize.problem.lattice import Lattice
from optimize.problem.sampling import plain_hypercube
from optimize.problem.space import Space

MOST_RIVALS = 200
LAST_RANK = 0.4  # what a rival's distance counts for if it is the worst of them, beside the best


def explorers(
    space: Space, best: Floats, others: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Plans around a rival to the `best`, plans from anywhere, and the best with a part of those.

    `others` are the samples outside the region, from good to bad. With many variables a plan from
    anywhere is hopeless, so the last kind takes over.
    """
    lattice, anywhere = Lattice(space), plain_hypercube(space, max(count, 1), rng)
    grafted = lattice.graft(np.tile(best, (count, 1)), anywhere, rng)
    third = int(count / (3 + len(best) / 8) + rng.random())
    rival, spread = _rival(np.vstack([best, others[: min(len(others) // 2, MOST_RIVALS)]]), space)
    around = lattice.scatter(rival, spread, 2 * third, rng)
    return np.vstack([around, anywhere[:third], grafted])[:count]


def _rival(ranked: Floats, space: Space) -> tuple[Floats, Floats]:
    """A good plan that is far from any better one may lie in another basin. With a fair step."""
    width = space.width
    distances = squareform(pdist(ranked / width))
    distances[np.triu_indices(len(ranked))] = np.inf
    gaps = np.append(0, distances[1:].min(axis=1))
    chosen = (gaps * np.linspace(1, LAST_RANK, len(gaps))).argmax()
    return ranked[chosen], width * gaps[chosen] / 4 / len(width) ** 0.5
