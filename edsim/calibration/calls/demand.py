"""Where, when and how urgently calls come, as totals that give no single call away."""

import re
from dataclasses import dataclass
from math import floor, log10

import numpy as np
import pandas as pd
from scipy.stats import chisquare

from edsim.calibration.calls.log import CallLog
from edsim.calibration.calls.positions import KILOMETRES
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.stations import printable
from edsim.scenario.week import WEEK
from edsim.tables.names import words
from optimize.arrays import Floats, Ints

CELLS_ACROSS = 50  # at most
SMALLEST_CELL_KM = 0.5
MOST_KEPT_POINTS = 2000
SHORTEST_HOLE_DAYS = 14
SIGNIFICANCE = 0.01
CALLS_FOR_EACH_HOUR = 30 * WEEK
MOST_PRIORITIES = 12
NO_PRIORITY = -1
# The words of triage colours, of the Medical Priority Dispatch System and of plain speech.
URGENCY = (
    "purple echo immediate critical emergency emergent red delta high urgent orange amber charlie "
    "medium yellow bravo standard green alpha low routine blue white omega non"
)


@dataclass(frozen=True)
class Points:
    pairs: Floats
    weights: Floats
    cell: float  # in the frame's unit


@dataclass(frozen=True)
class Priorities:
    names: list[str]  # the most urgent first; empty if there is only one kind of call
    shares: Floats
    of_row: Ints


def points_of(log: CallLog, remarks: Remarks) -> Points:
    """Calls are counted on a grid. Points weighted by population are totals already."""
    used = log.placed & (log.weights > 0)
    pairs, weights, frame = log.pairs[used], log.weights[used], log.frame
    if (
        "weight" in log.columns
        and log.times is None
        and np.ptp(weights)
        and len(pairs) <= MOST_KEPT_POINTS
    ):
        remarks.assume("Calls come from the given points, in proportion to their weights.")
        return Points(pairs, weights, 0.0)
    positions = frame.projection.to_plane(pairs)
    width = np.ptp(np.quantile(positions, [0.005, 0.995], axis=0), axis=0).max()
    least = max(width / CELLS_ACROSS, SMALLEST_CELL_KM / KILOMETRES[frame.unit])
    power = 10.0 ** floor(log10(least))
    cell = next(step * power for step in (1, 2, 5, 10) if step * power >= least)
    cells, group = np.unique(positions // cell, axis=0, return_inverse=True)
    remarks.assume(
        f"Calls are counted in {len(cells):,} squares of {cell:g} {frame.unit}, and future calls "
        "come from the same squares in the same proportions."
    )
    centres = frame.projection.from_plane((cells + 0.5) * cell)
    return Points(centres, np.bincount(group.ravel(), weights).astype(float), cell)


def hourly_rates(log: CallLog, remarks: Remarks) -> Floats | None:
    """Calls in each hour of the week, with as much of a pattern as the log can support."""
    if log.times is None:
        return None
    dated = log.times.notna().to_numpy() & (log.weights > 0)
    times, weights = log.times[dated], log.weights[dated]
    if not dated.any():
        return None
    days = _days_covered(times, remarks) * log.repeats  # by weekday
    by_day = np.bincount(times.dt.day_of_week, weights, 7).astype(float)
    by_hour = np.bincount(times.dt.hour, weights, 24).astype(float)
    total = log.weights.sum()
    remarks.notes.append(
        f"The rate is {total:,.0f} calls in {days.sum():,} days, or {total / days.sum():.3g} a day."
        + " It includes the calls with no usable position." * bool(log.weights[~log.placed].any())
    )
    if (times.dt.time.nunique() == 1) or np.count_nonzero(by_hour) == 1:
        by_hour = np.ones(24)
        remarks.assume(
            "The log has dates but no times of day, so calls are spread evenly over the day.",
            warning="Busy hours are then missed. If you know them, edit `arrivals.per_hour`.",
        )
    elif weights.sum() >= CALLS_FOR_EACH_HOUR and days.all():
        by_both = np.bincount(24 * times.dt.day_of_week + times.dt.hour, weights, WEEK)
        return np.asarray(by_both / np.repeat(days, 24) * total / weights.sum())
    pattern = np.outer(_relative(by_day, days), _relative(by_hour, np.ones(24))).ravel()
    return np.asarray(pattern * total / days.sum() / 24)


def _days_covered(times: "pd.Series[pd.Timestamp]", remarks: Remarks) -> Ints:
    """By weekday. A long gap is a hole in the log, or comes of a mistyped year."""
    dates = np.unique(times.to_numpy().astype("datetime64[D]")).astype(np.int64)
    gaps = np.diff(dates)
    holes = gaps > max(SHORTEST_HOLE_DAYS, 10 * np.median(gaps) if len(gaps) else 0)
    if holes.any():
        remarks.warnings.append(
            f"The log has no calls in {holes.sum()} long gap(s), of {(gaps[holes] - 1).sum():,} "
            "days in all. They are taken as missing, not as quiet."
        )
    runs = np.split(dates, np.flatnonzero(holes) + 1)
    covered = np.concatenate([np.arange(run[0], run[-1] + 1) for run in runs])
    if len(covered) < SHORTEST_HOLE_DAYS:
        remarks.warnings.append(f"The log covers only {len(covered)} day(s), so its rate is rough.")
    return np.bincount((covered + 3) % 7, minlength=7)  # day 0 was a Thursday


def _relative(counts: Floats, exposure: Floats | Ints) -> Floats:
    """Rates over their mean, or all 1 if chance could explain their differences."""
    seen, relative = exposure > 0, np.ones(len(counts))
    expected = exposure[seen] / exposure.sum() * counts.sum()
    if (
        seen.sum() > 1
        and expected.min() >= 5
        and chisquare(counts[seen], expected).pvalue < SIGNIFICANCE
    ):
        relative[seen] = counts[seen] / expected
    return relative


def priorities_of(log: CallLog, remarks: Remarks) -> Priorities:
    none = Priorities([], np.empty(0), np.full(len(log.weights), NO_PRIORITY))
    if log.labels is None:
        return none
    shown = log.labels.map({label: printable(label) for label in log.labels.unique()})
    keys = shown.map({label: _key(label) for label in shown.unique()}).where(log.weights > 0, "")
    order = sorted(set(keys.unique()) - {""}, key=_urgency)
    if len(order) > MOST_PRIORITIES:
        remarks.warnings.append(
            f"{log.columns['class']!r} has {len(order):,} different values, too many for "
            "priorities. All calls are treated alike; --column class=HEADER names another column."
        )
    if not 1 < len(order) <= MOST_PRIORITIES:
        return none
    of_row = pd.Index(order).get_indexer(pd.Index(keys)).astype(np.int64)
    names = [shown[of_row == number].mode()[0] for number in range(len(order))]
    counts = np.bincount(of_row[of_row >= 0], log.weights[of_row >= 0])
    clues = {_urgency(key)[:2] for key in order} - {_urgency("")[:2]}
    is_guess = len(clues) < len(order)
    remarks.assume(
        f"Queueing calls are answered in the order {', '.join(names)}.",
        warning="This order is a guess: rearrange [priorities] if it is wrong." * is_guess,
    )
    return Priorities(names, counts / counts.sum(), of_row)


def _key(label: str) -> str:
    """The same for "Red", "RED" and "red."."""
    return " ".join(words(label)) or label


def _urgency(label: str) -> tuple[float, int, str]:
    """By any number in it, then by any word that tells, then by the alphabet."""
    number, known = re.search(r"\d+", label), URGENCY.split()
    ranks = [known.index(word) for word in words(label) if word in known]
    return float(number[0]) if number else np.inf, max(ranks, default=len(known)), label
