"""How much a point promises, from the posterior of each part of a cost that is their worst.

Biolatti's thesis, chapter 3, with the signs turned to minimise. Means and deviations are
(points, parts), and `best` is the incumbent's cost. With one part these are the usual rules.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

from optimize.arrays import Floats

Acquisition = Callable[[Floats, Floats, float], Floats]

REACH = 2.0  # standard deviations
MARGIN = 0.25  # of the median deviation; with none, the likeliest gain is a tiny step away


def expected_improvement(means: Floats, deviations: Floats, best: float) -> Floats:
    """Equation 3.4 for each part, and the least of them (3.7): all parts must improve."""
    gains = (best - means) / deviations
    density = np.exp(-(gains**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray((deviations * (gains * ndtr(gains) + density)).min(axis=1))


def probability_of_improvement(means: Floats, deviations: Floats, best: float) -> Floats:
    """The logarithm of the chance that every part beats `best` by a margin (3.2 and 3.6)."""
    target = best - MARGIN * np.median(deviations)
    return np.asarray(log_ndtr((target - means) / deviations).sum(axis=1))


def confidence_bound(means: Floats, deviations: Floats, best: float) -> Floats:
    """The gain if every part turns out at the hopeful end of its posterior."""
    return np.asarray(best - (means - REACH * deviations).max(axis=1))


def predicted_gain(means: Floats, deviations: Floats, best: float) -> Floats:
    """No exploration: this leads to the incumbent of equation 3.5."""
    return np.asarray(best - means.max(axis=1))


ACQUISITIONS: dict[str, Acquisition] = {
    "expected-improvement": expected_improvement,
    "probability-of-improvement": probability_of_improvement,
    "confidence-bound": confidence_bound,
}
