"""ECNoise (Moré and Wild, 2011): a function's noise, from a table of differences along a line.

Differences of a smooth function vanish as their order grows, and those of noise do not. No point
is evaluated twice, so this also measures the roughness of a deterministic function.
"""

from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optimize.arrays import Floats, Mask

AGREEMENT = 4.0  # three orders in a row must agree within this factor


def noise_levels(values: Floats) -> Floats:
    """From evenly spaced values (..., m + 1), each order's estimate of the deviation: (..., m)."""
    squares = [
        (np.diff(values, order) ** 2).mean(axis=-1) / comb(2 * order, order)
        for order in range(1, values.shape[-1])
    ]
    return np.asarray(np.stack(squares, axis=-1) ** 0.5)


def ecnoise(values: Floats) -> Floats:
    """The estimate of the lowest order that looks like noise; NaN if none does.

    Such an order has differences of both signs, and agrees with the next two. NaN means that the
    spacing was too wide to hide the smooth part, or else that it was `too_close`.
    """
    levels = noise_levels(values)
    triples = sliding_window_view(levels, 3, axis=-1)
    tables = [np.diff(values, order + 1) for order in range(triples.shape[-2])]
    mixed = np.stack([(each.min(axis=-1) < 0) & (each.max(axis=-1) > 0) for each in tables], -1)
    noisy = mixed & (triples.max(axis=-1) <= AGREEMENT * triples.min(axis=-1))
    lowest = np.take_along_axis(levels, noisy.argmax(axis=-1)[..., None], axis=-1)[..., 0]
    return np.where(noisy.any(axis=-1) & ~too_close(values), lowest, np.nan)


def too_close(values: Floats) -> Mask:
    """Whether half the neighbours have the very same value, which hides the noise."""
    return np.asarray((np.diff(values) == 0).mean(axis=-1) >= 0.5)
