"""A call log's rows as arrays: where, when, how many, how urgent and how soon reached."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from edsim.calibration.calls.positions import Frame, around, read_frame, require_rows, screen
from edsim.calibration.calls.remarks import Remarks, lines_by_reason
from edsim.calibration.calls.roles import POSITION_ROLES, WITH_UNIT, call_columns, position_options
from edsim.errors import InputError
from edsim.tables import Table
from edsim.tables.names import listed, normalise, words
from optimize.arrays import Floats, Mask

LONGEST_RESPONSE = 20  # times the median; beyond it, a time stamp was probably entered late
TIME_UNITS = {  # in minutes, and their spellings; "min_response_seconds" is in seconds
    "seconds": (1 / 60, "s sec secs second seconds"),
    "hours": (60.0, "h hours"),
    "minutes": (1.0, "min mins minute minutes"),
}


@dataclass(frozen=True)
class CallLog:
    columns: dict[str, str]
    frame: Frame
    pairs: Floats  # this and the next five: by row
    weights: Floats  # zero for a row that is no call of its own
    placed: Mask
    times: "pd.Series[pd.Timestamp] | None"  # on the local clock
    labels: "pd.Series[str] | None"  # of priorities
    responses: Floats  # minutes, or NaN
    repeats: int  # how many times the log covers its dates, as one of several simulated runs does


def read_log(
    table: Table, overrides: Mapping[str, str], remarks: Remarks, *, planar: bool
) -> CallLog:
    """With `planar`, x and y are used even if the table has degrees too."""
    require_rows(table)
    columns = _columns(table, overrides, planar)
    roles = tuple(role for role in POSITION_ROLES if role in columns)
    is_named = any(normalise(role) in roles for role in overrides)
    frame, pairs = read_frame(table, columns, roles, is_named, remarks)
    frame = around(frame, pairs)
    positions = screen(frame, pairs, origin_is_a_place="arrival" not in columns)

    times = table.times(columns["arrival"], columns.get("time")) if "arrival" in columns else None
    responses = _responses(table, columns, times, remarks)
    weights = np.ones(len(table))
    if header := columns.get("count") or columns.get("weight"):
        weights = table.numbers(header, strict=False)
    unweighted = ~(weights >= 0)
    repeated = _repeated(table, columns, pairs, times, responses) & ~unweighted
    counted = ~(unweighted | repeated)
    weights = np.where(counted, weights, 0.0)
    placed = counted & positions.usable
    if not weights[placed].sum():
        raise InputError(f"{table.name}: No row has both a position and a weight above zero.")

    responses, doubts = _screened(responses, logged=bool({"response", "reached"} & columns.keys()))
    doubts["coordinates the wrong way round (swapped back)"] = positions.mended
    if times is not None:
        doubts["no readable date or time (counted at the average rate)"] = times.isna().to_numpy()
        times = times.dt.tz_localize(None) if times.notna().any() else None
    faults = {reason: rows & counted for reason, rows in positions.faults.items()}
    faults |= {"missing or negative weight": unweighted, "a further row for one call": repeated}
    remarks.left_out |= table.skipped | lines_by_reason(table, faults)
    remarks.partly_used |= lines_by_reason(table, {r: rows & placed for r, rows in doubts.items()})
    labels = table.text(columns["class"]) if "class" in columns else None
    repeats = table.text(columns["replication"]).nunique() if "replication" in columns else 1
    return CallLog(
        columns, frame, positions.pairs, weights, placed, times, labels, responses, repeats
    )


def _columns(table: Table, overrides: Mapping[str, str], planar: bool) -> dict[str, str]:
    """Those that will be used."""
    columns = call_columns(table, overrides)
    options = position_options(columns, overrides)
    if not options:
        raise InputError(
            f"{table.name}: It has no coordinates among its columns {listed(table.headers)}. Name "
            "them with --column latitude=HEADER --column longitude=HEADER, or x= and y=."
        )
    roles = ("x", "y") if planar and ("x", "y") in options else options[0]
    named = {normalise(role) for role in overrides}
    unused = POSITION_ROLES.keys() - set(roles)
    if "arrival" not in columns:
        unused |= {"time", "reached", "id", "replication"}
    elif "weight" not in named:
        unused.add("weight")  # in a log of calls, it is more likely the patient's
    if (
        "arrival" in columns
        and "time" not in named
        and table.kind(columns["arrival"]) == "datetime"
    ):
        clocks = table.times(columns["arrival"]).dropna()
        unused |= {"time"} if (clocks != clocks.dt.normalize()).any() else set()
    if "response" in columns and "reached" not in named:
        unused.add("reached")
    return {role: header for role, header in columns.items() if role not in unused}


def _responses(
    table: Table,
    columns: Mapping[str, str],
    times: "pd.Series[pd.Timestamp] | None",
    remarks: Remarks,
) -> Floats:
    if times is not None and (header := columns.get("reached")):
        if table.kind(header) == "time":  # it may be past midnight
            return _minutes(table.clock(header) - (times - times.dt.normalize())) % (24 * 60)
        return _minutes(table.times(header, not_before=times) - times)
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


def _screened(responses: Floats, *, logged: bool) -> tuple[Floats, dict[str, Mask]]:
    positive = responses > 0
    longest = LONGEST_RESPONSE * np.median(responses[positive]) if positive.any() else np.inf
    doubts = {
        "no response time": np.isnan(responses) & logged,
        "a response time of zero or less (the time is not used)": responses <= 0,
        f"a response time over {longest:.0f} minutes (the time is not used)": responses > longest,
    }
    return np.where(positive & (responses <= longest), responses, np.nan), doubts


def _repeated(
    table: Table,
    columns: Mapping[str, str],
    pairs: Floats,
    times: "pd.Series[pd.Timestamp] | None",
    responses: Floats,
) -> Mask:
    """Dispatch systems write a row for each vehicle sent. The first to arrive is kept."""
    if times is None or "id" not in columns:
        return np.zeros(len(table), dtype=bool)
    keys = pd.DataFrame(
        {role: table.text(columns[role]) for role in ("id", "replication") if role in columns}
    )
    keys = keys.assign(day=times.dt.date, first=pairs[:, 0], second=pairs[:, 1])
    soonest = np.argsort(np.where(responses > 0, responses, np.inf), kind="stable")
    repeated = keys.iloc[soonest].duplicated().sort_index()
    return np.asarray(repeated.to_numpy() & ~table.blank(columns["id"]))
