"""Which hours a log covers. A gap in the records is not a run of quiet hours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import pandas as pd

from edsim.scenario.week import DAYS
from edsim.time_units import DAY_MINUTES, WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask

FIRST_MONDAY = date(1970, 1, 5)
MONDAY = np.datetime64(FIRST_MONDAY, "us")
STRAY_SHARE = 0.05  # of a usual week's visits
SURPRISE = 6.0  # a complete log shows a gap by chance about once in e to this power
SPARSE = 10  # records in a usual week, under which a week may have none by chance
SHORTEST_SILENCE = 3  # hours
TELLING_SILENCE = 50  # records that those hours would hold at the rate of the others
ODD_DAY = 2  # times the usual arrivals
ODD_DEVIATIONS = 6  # standard deviations above them
MOST_ODD_DAYS = 10
RUN = 100_000  # weeks; more than any dates span, so that replications never meet


@dataclass(frozen=True)
class Calendar:
    """The weeks that hold records, end to end. Each replication of a simulated log has its own."""

    covered: Mask  # (week, hour of the week)
    counts: Ints  # arrivals, likewise
    first: date
    last: date
    gap_hours: int
    runs: int
    weeks: Ints  # each row's, from `FIRST_MONDAY`, plus `RUN` for each replication before its own
    set_aside: dict[str, Mask]  # the records that have no hour here, by reason
    odd_days: list[tuple[date, float]]  # and how many times the usual arrivals each had

    @property
    def days(self) -> float:
        return float(self.covered.sum() / 24)

    def has_weekday(self, day: int) -> bool:
        return bool(self.covered[:, 24 * day : 24 * (day + 1)].any())

    def warnings(self, records: str) -> Iterator[str]:
        """Of hours and days that never hold a record. They may be shut, or left out."""
        for day, ratio in self.odd_days:
            yield (
                f"{day} had {ratio:.1f} times the usual {records}, as in a storm or a major "
                "incident, and is left out of the rates. To plan for such a day, raise "
                "arrivals.scale."
            )
        silent = _silent_hours(self.counts)
        watched = self.covered.reshape(-1, 24)[:, silent].any()
        starts, ends = (np.flatnonzero(silent & ~np.roll(silent, step)) for step in (1, -1))
        ends = np.roll(ends, -int(silent[0] and silent[-1]))
        hours = [f"from {a:02}:00 to {b + 1:02}:00" for a, b in zip(starts, ends, strict=True)]
        if hours and not watched:
            yield (
                f"The log is a sample of hours, and has none {' or '.join(hours)}. Those are given "
                "the rate of the hours that it covers, which may be far off. Give whole days of "
                "records, or edit arrivals.per_hour."
            )
        by_day = self.counts.reshape(-1, 7, 24).sum(axis=(0, 2))
        shut = [DAYS[day] for day in range(7) if self.has_weekday(day) and not by_day[day]]
        never = hours if watched else []
        if shut and by_day.sum() / (7 - len(shut)) > 2 * SURPRISE:
            never.append(f"on {', '.join(shut)}")
        if never:
            yield (
                f"The log has next to no {records} {' or '.join(never)}, and nor has the model. "
                "If the extract left those times out, give a whole one, or edit arrivals.per_hour."
            )

    def in_weeks(self, weeks: Mask) -> Self:
        return replace(
            self, covered=self.covered & weeks[:, None], counts=self.counts * weeks[:, None]
        )


def day_numbers(weeks: Ints) -> Ints:
    """The days from `FIRST_MONDAY` to each day of those weeks, whichever their replication."""
    return np.asarray(7 * ((weeks[:, None] + RUN // 2) % RUN - RUN // 2) + np.arange(7)).ravel()


def date_of(day_number: float) -> date:
    return FIRST_MONDAY + timedelta(int(day_number))


def local_minutes(times: "pd.Series[pd.Timestamp]") -> Floats:
    return np.asarray((times.dt.tz_localize(None).to_numpy() - MONDAY) / np.timedelta64(60, "s"))


def elapsed_minutes(times: "pd.Series[pd.Timestamp]") -> Floats:
    """On a clock that never changes, so that differences are real durations."""
    return np.asarray((times.to_numpy(dtype="datetime64[us]") - MONDAY) / np.timedelta64(60, "s"))


def lay_out_weeks(clock: Floats, runs: Ints, listed: Ints | None) -> tuple[Calendar, Floats]:
    """The calendar, and each arrival's hour in it: NaN for one that it sets aside.

    `clock` is in minutes and `listed`, the hours known to be covered, in hours from `FIRST_MONDAY`.
    """
    hours = np.floor(clock / 60).astype(np.int64) + runs * RUN * WEEK_HOURS
    weeks = _usual_weeks(hours // WEEK_HOURS)
    usual = np.isin(hours // WEEK_HOURS, weeks)
    places = np.searchsorted(weeks, hours // WEEK_HOURS) * WEEK_HOURS + hours % WEEK_HOURS
    counts = np.bincount(places[usual], minlength=len(weeks) * WEEK_HOURS).reshape(-1, WEEK_HOURS)

    grid = weeks[:, None] * WEEK_HOURS + np.arange(WEEK_HOURS)
    days = np.unique(hours[usual] // 24)
    breaks = np.flatnonzero(np.diff(days) > 7 * RUN / 2)
    firsts, lasts = days[np.append(0, breaks + 1)], days[np.append(breaks, -1)]
    spanned = np.searchsorted(firsts, grid // 24, "right") > np.searchsorted(lasts, grid // 24)
    if listed is not None and len(firsts) == 1:
        spanned &= np.isin(grid, listed)
    covered = _covered(counts, spanned, weeks)
    ratios = _odd_days(counts, covered)
    odd = np.repeat(ratios > 0, 24).reshape(counts.shape)
    if odd.any():
        covered = _covered(counts * ~odd, spanned & ~odd, weeks)
    # In a sample of hours, the others are covered only by chance: before the first record, after
    # the last, or up to a stray one.
    watched, silent = covered.reshape(-1, 24).sum(axis=0), _silent_hours(counts * ~odd)
    if silent.any() and np.median(watched[silent]) <= max(2, np.median(watched[~silent]) / 3):
        covered &= ~np.tile(silent, 7)
    places = np.where(usual, places, 0)
    is_odd, is_kept = usual & odd.ravel()[places], usual & covered.ravel()[places]
    set_aside = {
        "in a week with almost no other records": ~usual,
        "on a day with far more than any other": is_odd,
        "outside the hours that the log samples": usual & ~is_odd & ~is_kept,
    }
    numbers = day_numbers(weeks)
    odd_days = [(date_of(numbers[day]), float(ratios[day])) for day in np.flatnonzero(ratios)]
    first, last = (date_of(end(clock[usual]) // DAY_MINUTES) for end in (np.min, np.max))
    gap_hours = int(24 * (lasts - firsts + 1).sum() - covered.sum() - odd.sum())
    calendar = Calendar(
        covered, counts * covered, first, last, gap_hours, len(firsts), weeks, set_aside, odd_days
    )
    return calendar, np.where(is_kept, places + clock % 60 / 60, np.nan)


def _covered(counts: Ints, spanned: Mask, weeks: Ints) -> Mask:
    covered = spanned
    for _ in range(3):  # gaps lower the rates by which they are found
        covered = spanned & ~_gaps(counts, spanned, covered, weeks)
    return covered


def _odd_days(counts: Ints, covered: Mask) -> Floats:
    """For a day far busier than the rest, its arrivals over the usual; for the others, zero.

    More than a few such days are a season, or a weekday's habit, and so are not odd.
    """
    counts, covered = counts.reshape(-1, 24), covered.reshape(-1, 24)
    expected = covered @ (counts.sum(axis=0) / np.maximum(covered.sum(axis=0), 1))
    daily, weekday = counts.sum(axis=1), np.arange(len(counts)) % 7
    if (known := (expected > 0) & (daily > 0)).sum() < 5:
        return np.zeros(len(daily))
    ratios = daily / np.where(known, expected, 1)
    levels = np.full(7, np.median(ratios[known]))
    for day in np.flatnonzero(np.bincount(weekday[known]) >= 3):
        levels[day] = max(levels[day], np.median(ratios[known & (weekday == day)]))
    expected = expected * levels[weekday]
    surplus = np.sqrt(daily) - np.sqrt(expected)  # by chance alone, its deviation is a half
    deviation = max(0.5, 1.48 * np.median(np.abs(surplus[known])))
    odd = known & (daily > ODD_DAY * expected) & (surplus > ODD_DEVIATIONS * deviation)
    is_rare = odd.sum() <= min(max(2, known.sum() / 12), known.sum() / 4, MOST_ODD_DAYS)
    return np.where(odd & is_rare, daily / np.where(odd, expected, 1), 0)


def _usual_weeks(week: Ints) -> Ints:
    weeks, counts = np.unique(week, return_counts=True)
    usual = np.median(np.repeat(counts, counts))
    if len(counts) >= 5 and (fifth := np.sort(counts)[-5]) >= SPARSE:
        usual = min(usual, fifth)  # one stormy week may hold most of a sample
    full = weeks[counts >= STRAY_SHARE * usual]
    weeks = weeks[np.isin(weeks, [full - 1, full, full + 1])]
    if np.median(counts) < SPARSE:
        near = np.diff(weeks) <= 3
        weeks = np.union1d(weeks, [weeks[:-1][near] + 1, weeks[1:][near] - 1])
    return np.asarray(weeks)


def _silent_hours(counts: Ints) -> Mask:
    """Runs of hours of the day that are far emptier than any night is."""
    hourly = counts.reshape(-1, 24).sum(axis=0)
    usual = np.median(np.repeat(hourly, hourly))
    empty = hourly <= usual / 100
    run = np.cumsum(~empty) % (~empty).sum()
    length = np.bincount(run, empty)[run]
    return np.asarray(empty & (length >= SHORTEST_SILENCE) & (length * usual > TELLING_SILENCE))


def _gaps(counts: Ints, spanned: Mask, covered: Mask, weeks: Ints) -> Mask:
    """Runs of empty hours in which so many were expected that chance cannot explain them."""
    rates = (counts * covered).sum(axis=0) / np.maximum(covered.sum(axis=0), 1)
    daily = counts.reshape(-1, 24).sum(axis=0) / np.maximum(covered.reshape(-1, 24).sum(axis=0), 1)
    rates = np.where(covered.sum(axis=0) >= 3, rates, np.tile(daily, 7))
    empty = (counts == 0) & spanned
    run = np.cumsum(~empty.ravel()).reshape(counts.shape)
    expected = np.bincount(run.ravel(), (rates * empty).ravel())
    skipped = np.diff(weeks) - 1  # whole weeks with no record, which the grid leaves out
    np.add.at(expected, run[:-1, -1], np.where(skipped < RUN / 2, skipped, 0) * rates.sum())
    return np.asarray(empty & (expected[run] > SURPRISE + np.log(counts.sum())))
