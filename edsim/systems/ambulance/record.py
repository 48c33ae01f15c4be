"""What a replication leaves behind, in the same form from either engine."""

from typing import NamedTuple

import numpy as np

from optimize.arrays import Ints


class Record(NamedTuple):
    """By call. Every call is answered in the end."""

    base: Ints
    assigned: Ints  # when an ambulance was given the call
    reached: Ints  # when it arrived at the scene
    back: Ints  # when it was free again, at its base


def differing_calls(one: Record, other: Record) -> list[int]:
    return list(np.flatnonzero((np.array(one) != np.array(other)).any(axis=0)).tolist())
