"""How noisy a simulator is between plans, and how much of a surprise to believe."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from optimize.arrays import Floats

SMALL = 0.4  # the quantile that measures noise
ROUNDING = 1e-12
DOUBT = 2.0  # a surprise counts once its square is this many times its variance


def noise_between_plans(blocks: Sequence[Floats], before: Floats) -> Floats:
    """Each output's deviation in one run, less what a seed adds to all its plans alike.

    A few blocks (plans, seeds, outputs) show it only roughly, so the estimate `before` has a say.
    """
    contrasts = [np.empty((0, len(before)))]
    for values in blocks:
        finite = values[np.isfinite(values).all(axis=(1, 2))]
        changes, sizes = np.diff(finite, axis=1), np.abs(finite).max(axis=1, keepdims=True)
        one, other = np.triu_indices(len(changes), 1)
        gaps = changes[one] - changes[other]
        gaps[np.abs(gaps) < ROUNDING * (sizes[one] + sizes[other])] = 0
        contrasts.append(gaps.reshape(-1, len(before)) / 2)
    if not len(found := np.vstack(contrasts)):
        return before
    noise = usual_size(found)
    # Two seeds often agree by chance, so finding no noise says little.
    blended = np.where(noise > 0, np.maximum(np.sqrt(noise * before), before / 3), 0.7 * before)
    return np.where(before > 0, blended, noise)


def usual_size(errors: Floats) -> Floats:
    """Each column's deviation from zero, judged by its smaller entries as if they were normal.

    The large ones belong to overloaded plans. Zeros are set apart, as counts often tie.
    """
    sizes = []
    for column in np.abs(errors).T:
        some = column[column > 0]
        if len(some):
            size = min(np.quantile(some, SMALL) / ndtri((1 + SMALL) / 2), np.mean(some**2) ** 0.5)
        sizes.append(size * (len(some) / len(column)) ** 0.5 if len(some) else 0.0)
    return np.array(sizes, dtype=float)


def believable(surprise: Floats, variance: Floats) -> Floats:
    """None of a surprise that noise explains, and most of a large one: Breiman's garrote."""
    square = np.where(surprise == 0, 1.0, surprise**2)
    return np.asarray(surprise * np.maximum(1 - DOUBT * variance / square, 0))
