"""Splits that follow from each row's input values, so that copies of a row stay together."""

from hashlib import blake2b
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Floats, Mask
from surrogate.errors import SurrogateError
from surrogate.settings import number_below

Hashes: TypeAlias = NDArray[np.uint64]

FEWEST_ROWS = 5
STOPPING_SHARE = 0.15


def row_hashes(inputs: Floats) -> Hashes:
    """A hash of each row that is the same on every machine. Saved models depend on it."""
    rows = (inputs + 0.0).astype("<f8")  # Adding zero turns -0.0 into 0.0.
    digests = b"".join(blake2b(row.tobytes(), digest_size=8).digest() for row in rows)
    return np.frombuffer(digests, dtype="<u8").astype(np.uint64)


def held_out_rows(hashes: Hashes, share: float, seed: int, seen: Hashes | None = None) -> Mask:
    """The test rows. Each row draws a uniform number from its hash, and is one if that is low.

    Low means at most `share`, or else the lowest of all. So adding rows never turns a training row
    into a test row. Rows in `seen` are never chosen.
    """
    share = number_below("test_share", share, 1)
    if (distinct := len(np.unique(hashes))) < FEWEST_ROWS:
        raise SurrogateError(
            f"Training needs at least {FEWEST_ROWS} rows with different inputs, "
            f"and there are {distinct}. Add samples."
        )
    unseen = np.full(len(hashes), True) if seen is None else ~np.isin(hashes, seen)
    if share == 0 or not unseen.any():
        return np.full(len(hashes), False)
    draws = _uniforms(hashes, f"test {seed}")
    chosen: Mask = unseen & (draws <= max(share, draws[unseen].min()))
    if len(np.unique(hashes[~chosen])) < 2:
        raise SurrogateError(
            f"A test_share of {share} leaves too few of the {distinct} different rows to train on. "
            "Add samples, or lower it."
        )
    return chosen


def stopping_rows(hashes: Hashes, among: Mask, seed: int, member: int) -> Mask:
    """The part of the rows in `among` on which this member decides when to stop."""
    draws = _uniforms(hashes, f"stopping {seed} {member}")
    ordered = np.unique(draws[among])
    chosen: Mask = among & (draws <= ordered[int(STOPPING_SHARE * len(ordered))])
    return chosen


def fold_numbers(hashes: Hashes, folds: int, seed: int) -> NDArray[np.intp]:
    """Each row's fold, with equal numbers of different rows in each."""
    ranks = np.unique(_uniforms(hashes, f"folds {seed}"), return_inverse=True)[1]
    return ranks % folds


def _uniforms(hashes: Hashes, purpose: str) -> Floats:
    """A uniform number in [0, 1) for each hash, unrelated between purposes (SplitMix64's mixer)."""
    mixed = hashes ^ np.uint64(int.from_bytes(blake2b(purpose.encode(), digest_size=8).digest()))
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed >> np.uint64(11)).astype(np.float64) / 2**53
