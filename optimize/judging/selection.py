"""The Bayesian probability of correct selection.

The probability is that of Deng's thesis (Wisconsin 2007, section 1.3): with a normal posterior
for the gap between two plans, the chance that the one that looks better is better.
"""

import numpy as np
from scipy.special import ndtr

from optimize.arrays import Floats


def probability_of_correct_selection(gap: Floats, variance: Floats) -> Floats:
    """`variance` is that of the estimated gap. With none, the choice is sure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variance > 0, ndtr(np.abs(gap) / np.sqrt(variance)), 1.0)
