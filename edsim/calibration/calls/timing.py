"""Minutes from each call to its later time stamps, and its response time in any form."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.roles import STAMPS, WITH_UNIT
from edsim.calibration.unused import DAY
from edsim.tables import Table
from edsim.tables.names import words
from optimize.arrays import Floats, Mask

LONGEST_RESPONSE = 20  # times the median; beyond it, a time stamp was probably entered late
FOLLOWS = 5 * 60  # minutes within which most jobs have ended
TIME_UNITS = {  # in minutes, and their spellings; "min_response_seconds" is in seconds
    "seconds": (1 / 60, "s sec secs second seconds"),
    "hours": (60.0, "h hours"),
    "minutes": (1.0, "min mins minute minutes"),
}


def read_stamps(
    table: Table, columns: dict[str, str], times: "pd.Series[pd.Timestamp]", remarks: Remarks
) -> dict[str, Floats]:
    """A column that does not follow the calls, as a duration would not, loses its role."""
    stamps = {role: _minutes_to(table, columns[role], times) for role in STAMPS if role in columns}
    for role, minutes in list(stamps.items()):
        if np.isfinite(minutes).any() and not 0 <= np.nanmedian(minutes) < FOLLOWS:
            remarks.warnings.append(
                f"{columns.pop(role)!r} is not used as {role}: it is usually "
                f"{np.nanmedian(stamps.pop(role)):,.0f} minutes after {columns['arrival']!r}. "
                "Check that both are times of the call, on one clock."
            )
    return stamps


def _minutes_to(table: Table, header: str, times: "pd.Series[pd.Timestamp]") -> Floats:
    if table.kind(header) == "time":
        return table.minutes_until(header, times)
    minutes = _minutes(table.times(header, not_before=times) - times)
    return np.where(minutes < -365 * DAY, np.nan, minutes)  # 1900-01-01 stands for none


def read_responses(table: Table, columns: Mapping[str, str], remarks: Remarks) -> Floats:
    if not (header := columns.get("response")):
        return np.full(len(table), np.nan)
    values, form = _durations(table, header)
    remarks.notes.append(f"Response times in {header!r} are read as {form}.")
    return values


def _durations(table: Table, header: str) -> tuple[Floats, str]:
    """Minutes, and how they were written. With no unit named, a median over 60 is no minutes."""
    if table.kind(header) == "time":
        values = _minutes(table.clock(header))
        return (values / 60, "mm:ss") if _is_long(values) else (values, "hh:mm:ss")
    values, own = table.numbers(header, strict=False), set(words(header))
    if table.kind(header) == "text":
        parts = table.text(header).str.extract(WITH_UNIT)
        values = parts[0].str.replace(",", ".").to_numpy(dtype=float)
        own = set(parts[1].str.lower().mode())
    named = [unit for unit, (_, spellings) in TIME_UNITS.items() if own & set(spellings.split())]
    unit = named[0] if named else "seconds" if _is_long(values) else "minutes"
    return values * TIME_UNITS[unit][0], unit


def _is_long(values: Floats) -> bool:
    return bool((values > 0).any() and np.median(values[values > 0]) > 60)


def _minutes(spans: "pd.Series[pd.Timedelta]") -> Floats:
    return np.asarray(spans.dt.total_seconds().to_numpy() / 60)


def screened(responses: Floats, *, logged: bool) -> tuple[Floats, dict[str, Mask]]:
    positive = responses > 0
    longest = LONGEST_RESPONSE * np.median(responses[positive]) if positive.any() else np.inf
    doubts = {
        "no response time": np.isnan(responses) & logged,
        "a response time of zero or less (the time is not used)": responses <= 0,
        f"a response time over {longest:.0f} minutes (the time is not used)": responses > longest,
    }
    return np.where(positive & (responses <= longest), responses, np.nan), doubts
