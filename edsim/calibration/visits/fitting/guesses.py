"""What a log says without any simulation, from which the fit starts."""

from math import gamma

import numpy as np

from edsim.calibration.visits.log import FEWEST, Visits
from optimize.arrays import Floats, Mask

USUAL_WAIT = 25.0  # minutes
BY_CHANCE = (-30, 30)  # minutes to move departures by; times rounded by a clerk still coincide
HANDED_OVER = 0.1  # of a class's departures, beyond chance


def class_means(visits: Visits, values: Floats, classes: int) -> Floats:
    """Over those who were seen. A small class takes the mean of all; NaN if none is known."""
    known = np.isfinite(values) & ~visits.left
    counts = np.bincount(visits.patient_class[known], minlength=classes)
    sums = np.bincount(visits.patient_class[known], values[known], classes)
    overall = sums.sum() / counts.sum() if counts.sum() >= FEWEST else np.nan
    return np.where(counts >= FEWEST, sums / np.maximum(counts, 1), overall)


def likeliest_patience(visits: Visits, shape: float) -> float:
    """The Weibull mean, given that those who were seen would have waited longer."""
    usual = visits.wait[visits.timed].mean() if visits.timed.any() else USUAL_WAIT
    waits = np.nan_to_num(visits.wait, nan=usual)
    scale = ((waits**shape).sum() / visits.left.sum()) ** (1 / shape)
    return float(np.clip(scale * gamma(1 + 1 / shape), 5, 50_000))


def hold_their_rooms(visits: Visits, classes: int) -> Mask:
    """The classes whose departure is often the very moment at which someone else is seen.

    They keep a room until they go, so the log measures their visits.
    """
    arrival = 60 * visits.hour
    done = visits.timed & (visits.stay > visits.wait)
    calls = np.rint(60 * (arrival + visits.wait)[visits.timed])
    ends, patient_class = (arrival + visits.stay)[done], visits.patient_class[done]
    exact, *moved = (
        np.bincount(patient_class, np.isin(np.rint(60 * (ends + shift)), calls), classes)
        for shift in (0, *BY_CHANCE)
    )
    counts, excess = np.bincount(patient_class, minlength=classes), exact - np.max(moved, axis=0)
    return np.asarray(excess > np.maximum(HANDED_OVER * counts, 5 * np.sqrt(exact + 1)))
