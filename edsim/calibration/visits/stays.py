"""What a log measures of the time after the wait: how long it is, who is admitted, and boarding."""

from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.systems.measures.definitions import FOUR_HOURS, in_time
from optimize.arrays import Floats, Mask


class Lengths(NamedTuple):
    """By class. A spread is a standard deviation over its mean."""

    mean: Floats
    spread: Floats


class Stays(NamedTuple):
    """By class, in minutes. NaN where the log has no departures."""

    after: Floats  # from being seen to departure; from arrival if the log has no doctor times
    home_sd: Floats  # of that, among those who go home
    admitted: Floats  # a share; 0 for a class whose boarding cannot be measured
    longer: Floats  # until a bed is asked for, than until the others depart
    request_sd: Floats
    boarding: Lengths
    has_requests: bool  # if not, boarding is all the time that the admitted stay longer


def class_means(visits: Visits, values: Floats, classes: int) -> Floats:
    """Over those who were seen. A small class takes the mean of all; NaN if none is known."""
    known = np.isfinite(values) & ~visits.left
    counts = np.bincount(visits.patient_class[known], minlength=classes)
    sums = np.bincount(visits.patient_class[known], values[known], classes)
    overall = sums.sum() / counts.sum() if counts.sum() >= FEWEST else np.nan
    return np.where(counts >= FEWEST, sums / np.maximum(counts, 1), overall)


def time_after(visits: Visits, log: Log) -> Floats:
    """`Stays.after`, for these visits in place of the log's own."""
    stay, wait = (class_means(visits, v, len(log.classes)) for v in (visits.stay, visits.wait))
    return np.asarray(np.maximum(stay - (wait if log.has_waits else 0), 1))


def within_four_hours(visits: Visits) -> Floats:
    """1 or 0 for each visit, or NaN if its stay is unknown."""
    return in_time(visits.stay, FOUR_HOURS)


def measure_stays(log: Log) -> Stays:
    visits, classes = log.visits, len(log.classes)
    after = visits.stay - (visits.wait if log.has_waits else 0)

    def moments(values: Floats, among: Mask) -> tuple[Floats, Floats]:
        values = np.where(among, values, np.nan)
        first, second = (class_means(visits, values**n, classes) for n in (1, 2))
        return first, np.sqrt(np.maximum(second - first**2, 0))

    home, home_sd = moments(after, ~visits.admitted)
    boarded = visits.boarding >= 0
    if has_requests := bool((boarded & ~visits.left).sum() >= FEWEST):
        boarding, boarding_sd = moments(visits.boarding, boarded)
        request, request_sd = moments(after - visits.boarding, boarded)
    else:
        whole, whole_sd = moments(after, visits.admitted)
        request, request_sd, boarding = home, home_sd, whole - home
        boarding_sd = np.sqrt(np.maximum(whole_sd**2 - home_sd**2, 0))
    boards = (boarding >= 1) & np.isfinite(request - home)
    boarding = np.where(boards, boarding, 0)
    return Stays(
        after=time_after(visits, log),
        home_sd=np.where(boards, home_sd, moments(after, np.isfinite(after))[1]),
        admitted=np.where(boards, class_means(visits, visits.admitted.astype(float), classes), 0),
        longer=np.where(boards, request - home, 0),
        request_sd=request_sd,
        boarding=Lengths(boarding, spread_of(boarding_sd, boarding)),
        has_requests=has_requests,
    )


def spread_of(sd: Floats, mean: Floats) -> Floats:
    return np.asarray(np.clip(np.nan_to_num(sd, nan=np.inf) / np.maximum(mean, 1), 0.2, 3))
