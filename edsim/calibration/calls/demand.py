"""Where, when and how urgently calls come, as totals that give no single call away."""

import re
from dataclasses import dataclass
from math import floor, log10

import numpy as np
import pandas as pd

from edsim.calibration.calendar import lay_out_weeks, local_minutes
from edsim.calibration.calls.log import CallLog
from edsim.calibration.calls.positions import KILOMETRES
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.stations import printable
from edsim.calibration.ranking import slower
from edsim.calibration.rates import smoothed
from edsim.tables.names import words
from edsim.time_units import DAY_MINUTES, WEEK_HOURS
from optimize.arrays import Floats, Ints

CELLS_ACROSS = 50  # at most
SMALLEST_CELL_KM = 0.5
MOST_KEPT_POINTS = 2000
MOST_SINGLE_CALLS = 2_000_000
FEW_DAYS = 7
CALLS_FOR_EACH_HOUR = 30 * WEEK_HOURS
GOLDEN = 0.6180339887  # steps of this size fill an interval evenly
OFTEN_BLANK = 0.2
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

    def among(self, log: CallLog) -> "Priorities":
        """With the shares of these calls."""
        known = self.of_row >= 0
        counts = np.bincount(self.of_row[known], log.weights[known], len(self.names))
        return Priorities(self.names, counts / counts.sum(), self.of_row) if counts.any() else self


def points_of(log: CallLog, remarks: Remarks) -> Points:
    """Calls are counted on a grid. Points weighted by population are totals already."""
    used = log.placed & (log.weights > 0)
    pairs, weights, frame = log.pairs[used], log.weights[used], log.frame
    are_totals = "weight" in log.columns and log.times is None and np.ptp(weights)
    if are_totals and len(pairs) <= MOST_KEPT_POINTS:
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
    if log.times is None or not (dated := log.times.notna().to_numpy() & (log.weights > 0)).any():
        return None
    clock, weights = local_minutes(log.times[dated]), log.weights[dated]
    is_untimed, period = is_date_alone(clock), 1.0  # the days for which a row stands
    if "count" in log.columns:
        steps = np.diff(np.unique(clock // DAY_MINUTES))
        period = float(np.median(steps)) if is_untimed and len(steps) else 1.0
        if period == 1:  # the calendar finds gaps and stormy days by counting single calls
            calls = np.ceil(weights * min(1, MOST_SINGLE_CALLS / weights.sum())).astype(np.int64)
            clock, weights = np.repeat(clock, calls), np.repeat(weights / calls, calls)
    if is_untimed:
        clock = over_the_day(clock)
        remarks.assume(
            "The log has dates but no times of day, so calls are spread evenly over the day.",
            warning="Busy hours are then missed. If you know them, edit `arrivals.per_hour`.",
        )
    calendar, hours = lay_out_weeks(clock, np.zeros(len(clock), np.int64), None)
    known, total = np.isfinite(hours), log.weights.sum()
    _, *elsewhen = calendar.set_aside.values()  # a stray date is a slip, and its call still counts
    total -= weights[np.any(elsewhen, axis=0)].sum()
    hour_of_week = hours[known].astype(np.int64) % WEEK_HOURS
    counts = np.bincount(hour_of_week, weights[known], WEEK_HOURS).astype(float)
    repeats = len(np.unique(log.runs))  # each replication covers the same dates
    exposure = calendar.covered.sum(axis=0).astype(float) * repeats
    if period > 1:  # a week or a month
        dates = np.unique(clock[known] // DAY_MINUTES)
        exposure = np.full(WEEK_HOURS, period * len(dates) * repeats / 7)
        rates = counts.mean() / exposure
    else:
        is_ample = counts.sum() >= CALLS_FOR_EACH_HOUR and exposure.min() > exposure.max() / 2
        rates = counts / exposure if is_ample else smoothed(counts, exposure)
        remarks.warnings += calendar.warnings("calls")
        if calendar.gap_hours:
            remarks.notes.append(
                f"{calendar.gap_hours:,} hours in gaps of the log are not counted as quiet hours."
            )
    if is_untimed:
        rates = np.repeat(rates.reshape(7, 24).mean(axis=1), 24)
    covered = exposure.sum() / 24
    days = f"{covered:,.1f}".removesuffix(".0")
    rate = f"The rate is {total:,.0f} calls in {days} days, or {total / covered:.3g} a day."
    if log.weights[~log.placed].any():
        rate += " It includes the calls with no usable position."
    remarks.notes.append(rate)
    if covered < FEW_DAYS:
        remarks.warnings.append(f"The log covers only {days} day(s), so its rate is rough.")
    return np.asarray(rates * total / counts.sum())


def is_date_alone(clock: Floats) -> bool:
    return len(np.unique(clock % DAY_MINUTES)) == 1


def over_the_day(clock: Floats) -> Floats:
    """Each date's calls, spread evenly."""
    return np.asarray(
        clock // DAY_MINUTES * DAY_MINUTES + np.arange(len(clock)) * GOLDEN % 1 * DAY_MINUTES
    )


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
    elif (blank := np.average(keys == "", weights=log.weights)) > OFTEN_BLANK:
        remarks.warnings.append(
            f"{blank:.0%} of the calls have no priority, and are taken to be like the others. If "
            f"a blank in {log.columns['class']!r} means the same as above, fill the column down."
        )
    if not 1 < len(order) <= MOST_PRIORITIES:
        return none
    clues = {_urgency(key)[:2] for key in order} - {_urgency("")[:2]}
    doubt = "This order is a guess" if len(clues) < len(order) else ""
    if (by_response := _by_response(order, keys, log)) != order:
        order, doubt = by_response, "This goes by how soon each is reached, not by its label"
    of_row = pd.Index(order).get_indexer(pd.Index(keys)).astype(np.int64)
    names = [shown[of_row == number].mode()[0] for number in range(len(order))]
    remarks.assume(
        f"Queueing calls are answered in the order {', '.join(names)}.",
        warning=doubt and f"{doubt}: rearrange [priorities] if it is wrong.",
    )
    return Priorities(names, np.empty(0), of_row).among(log)


def _by_response(order: list[str], keys: "pd.Series[str]", log: CallLog) -> list[str]:
    """Each priority goes before the first that is clearly reached later."""
    places = pd.Index(order).get_indexer(pd.Index(keys)).astype(np.int64)
    is_slower, ranked = slower(places, log.responses, len(order)), list[int]()
    for number in range(len(order)):
        place = next((n for n, other in enumerate(ranked) if is_slower[other, number]), number)
        ranked.insert(place, number)
    return [order[number] for number in ranked]


def _key(label: str) -> str:
    """The same for "Red", "RED" and "red.". A negative number or #N/A is a code for none."""
    return "" if re.fullmatch(r"-\d+|#[A-Z].*", label) else " ".join(words(label)) or label


def _urgency(label: str) -> tuple[float, float, str]:
    """By any number in it, then by any word that tells, then by the alphabet."""
    number, known = re.search(r"\d+", label), URGENCY.split()
    ranks = [known.index(word) for word in words(label) if word in known]
    rank = max(ranks, default=len(known)) - (0.5 if {"v", "very"} & set(words(label)) else 0)
    return float(number[0]) if number else np.inf, rank, label
