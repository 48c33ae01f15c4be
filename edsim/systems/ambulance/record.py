"""What a replication leaves behind, in the same form from either engine."""

from typing import NamedTuple

import numpy as np

from optimize.arrays import Ints


class Record(NamedTuple):
    """Each array has an entry for each call. Every call is answered in the end."""

    base: Ints
    assigned: Ints  # when the crew that reached it was given the call
    reached: Ints  # when that crew arrived at the scene
    back: Ints  # when it was free again: `done`, or `home`
    out: Ints  # since when it had been busy: before `assigned`, if it was diverted to this call
    at_hospital: Ints  # or NONE
    done: Ints
    home: Ints  # when it would be at its base, if sent nowhere else
    crew: Ints
    diversions: Ints  # how often the call lost its crew to a more urgent one


def differing_calls(one: Record, other: Record) -> list[int]:
    return list(np.flatnonzero((np.array(one) != np.array(other)).any(axis=0)).tolist())
