"""What it is to meet a standard of time, for a simulated patient and for one in a log."""

import numpy as np

from optimize.arrays import Floats, Mask

FOUR_HOURS = 240  # minutes
"""The national standard for a stay. It counts everyone who has left by then, seen or not."""


def in_time(times: Floats, allowed: Floats | float, ended: Mask | bool = True) -> Floats:
    """1 for a time that `ended` as it should within what is `allowed`, and 0 for any other.

    It is NaN where the time or the standard is, so that those are not counted.
    """
    return np.where(np.isnan(times + allowed), np.nan, ended & (times <= allowed))
