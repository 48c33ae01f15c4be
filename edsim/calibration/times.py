"""Minutes from each row's first time to its others, in a log of visits or of calls."""

import numpy as np
import pandas as pd

from edsim.calibration.calendar import elapsed_minutes, local_minutes
from edsim.calibration.contents import HOURS_AND_BLANK, holds
from edsim.tables import Table
from edsim.tables.columns import Columns, Role
from edsim.tables.durations import SECONDS, SPELLINGS, seconds_in
from edsim.tables.names import words
from edsim.time_units import DAY_MINUTES, DAY_SECONDS
from optimize.arrays import Floats, Mask

YEAR_MINUTES = 365 * DAY_MINUTES
# Times that say when a record was kept, and not when anything happened to a patient.
CLERICAL = Role(
    "*updat* modif* edit* creat* logged extract* export* load* coded coding bill* sign* chart"
)


def minutes_to(
    table: Table,
    header: str,
    start: "pd.Series[pd.Timestamp]",
    clock: str | None = None,
    *,
    lead: float = 60,
) -> Floats:
    """To the times in a column, or to its dates with the times of day in `clock`. NaN for none.

    A time of day with no date is taken as up to `lead` minutes before the start, or else after it.
    """
    if clock is None and holds(table, header) == "clock":
        minutes = table.minutes_until(header, start, lead)
    else:
        minutes = elapsed_minutes(table.times(header, clock, not_before=start))
        minutes = minutes - elapsed_minutes(start)
    if (is_none := _stand_for_none(minutes, start)).any():
        minutes[is_none] = np.nan
        unread = np.isnan(minutes) & start.notna().to_numpy()
        table.count_unread(clock or header, unread, "a real time")
    return minutes


def _stand_for_none(minutes: Floats, start: "pd.Series[pd.Timestamp]") -> Mask:
    """Systems that cannot leave a time blank write a far-off date, or 00:00, or 23:59."""
    moment = np.round(local_minutes(start) + minutes, 3)
    is_far = np.abs(minutes) > YEAR_MINUTES
    if is_far.any():
        is_repeated = pd.Series(moment).duplicated(keep=False).to_numpy()
        is_far &= is_repeated | (np.abs(minutes) > 20 * YEAR_MINUTES)
    clock = np.where(is_far, np.nan, moment % DAY_MINUTES)
    at_an_end = np.logical_or(*_ends_of_day(clock))
    others = minutes[np.isfinite(clock) & ~at_an_end]
    longest = 1.2 * np.quantile(others, 0.995) if len(others) else np.inf
    return np.asarray(is_far | untimed(clock) | (at_an_end & ((minutes < 0) | (minutes > longest))))


def untimed(clock: Floats) -> Mask:
    """A missing time reads as an end of the day, then far commoner than any other minute."""
    first, last = _ends_of_day(clock)
    others = (clock[np.isfinite(clock) & ~first & ~last] % DAY_MINUTES).astype(int)
    most = 3 * np.bincount(others, minlength=1).max() + 5
    return np.asarray((first & (first.sum() > most)) | (last & (last.sum() > most)))


def _ends_of_day(clock: Floats) -> tuple[Mask, Mask]:
    """Where it is 00:00:00, and where it is 23:59:00 or 23:59:59."""
    seconds = np.rint(clock % DAY_MINUTES * 60)
    return seconds == 0, np.isin(DAY_SECONDS - seconds, [60, 1, 0])


def timeline(
    columns: Columns, start: "pd.Series[pd.Timestamp]", headers: list[str] | None = None
) -> dict[str, Floats]:
    """Minutes to each of these columns of times, or to each unused one, in their usual order.

    They are only looked at. Those that lie as far off as a birth does are left out.
    """
    table, found = columns.table, {}
    for header in fine_times(columns) if headers is None else headers:
        with table.on_trial():
            minutes = minutes_to(table, header, start, lead=DAY_MINUTES / 4)
            if abs(usual(minutes)) < 30 * DAY_MINUTES:
                found[header] = minutes
    return dict(sorted(found.items(), key=lambda item: usual(item[1])))


def arrivals(columns: Columns) -> "pd.Series[pd.Timestamp]":
    """For looking at the order of times. All are missing if they cannot be read."""
    table = columns.table
    with table.on_trial():
        return table.times(columns["arrival"], columns.get("arrival_time") or columns.get("time"))
    return pd.Series(pd.DatetimeIndex([pd.NaT] * len(table)))


def take_earliest(columns: Columns, role: str, headers: list[str]) -> None:
    """Fill the role of the arrival, or of its time of day, with whichever usually comes first."""
    if not headers or not columns.is_open(role):
        return
    columns.take(role, headers[:1])
    order = timeline(columns, arrivals(columns), headers[1:])
    if earlier := [h for h, minutes in order.items() if most_have(minutes) and usual(minutes) < 0]:
        columns.drop(role)
        columns.take(role, earlier[:1])
    if order:
        columns.understood.append(f"{columns[role]!r} is taken as the arrival, as it comes first.")


def fine_times(columns: Columns) -> list[str]:
    """The unused columns of times, but for bare hours, which extracts add for pivot tables."""
    return [
        header
        for header in columns.free("datetime", "clock")
        if columns.kind(header) == "datetime"
        or len(columns.table.labels(header)[1]) > HOURS_AND_BLANK
    ]


def usual(values: Floats) -> float:
    """The median of those that are known, or NaN."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def most_have(values: Floats) -> bool:
    return bool(np.isfinite(values).mean() > 0.5)


def durations(table: Table, header: str, likely: tuple[float, float]) -> tuple[Floats, str]:
    """Minutes, and how they were written.

    Where no unit is named, it is minutes if that puts the median in the `likely` range.
    """
    if table.kind(header) == "time" or has_units(table, header):
        codes, texts = table.labels(header)
        texts = [f"{text}:00" if text.count(":") == 1 else text for text in texts]
        values = np.array(list(map(seconds_in, texts)))[codes]
        table.count_unread(header, np.isnan(values), "a duration")
        if table.kind(header) == "time" and usual(values[values > 0]) / 60 > likely[1]:
            return values / 3600, "minutes and seconds"
        return values / 60, "hours and minutes" if table.kind(header) == "time" else "written"
    values, own = table.numbers(header, strict=False), set(words(header))
    if (nines := np.isin(values, [999, 9999, 99999])).sum() > max(2, len(values) / 200):
        values = np.where(nines, np.nan, values)
        table.count_unread(header, np.isnan(values), "a real duration")
    # "min_response_seconds" is in seconds, and "min_response_hours" in hours.
    named = [u for u in ("seconds", "hours", "days", "minutes") if own & set(SPELLINGS[u]) - {"d"}]
    median = usual(values[values > 0]) / 60
    units = ("minutes", "seconds", "hours", "days")
    fitting = [unit for unit in units if likely[0] <= median * SECONDS[unit] <= likely[1]]
    unit = [*named, *fitting, "minutes"][0]
    doubt = "" if named or unit == "minutes" else ", going by their size"
    return values * SECONDS[unit] / 60, unit + doubt


def has_units(table: Table, header: str) -> bool:
    """Whether most of its cells are such as "12 min"."""
    seconds = [seconds_in(text) for text in table.sample(header)]
    return bool(np.isfinite(seconds).sum() > len(seconds) / 2)
