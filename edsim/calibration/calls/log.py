"""A call log's rows as arrays: where, when, how many, how urgent and how soon reached."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from edsim.calibration.calendar import local_minutes
from edsim.calibration.calls.positions import Frame, around, read_frame, require_rows, screen
from edsim.calibration.calls.remarks import Remarks, lines_by_reason
from edsim.calibration.calls.roles import (
    POSITION_ROLES,
    STAMPS,
    call_columns,
    is_timed,
    position_options,
)
from edsim.calibration.calls.vehicles import ambulance_rows
from edsim.calibration.columns import ask_of_unreadable, offer, settled, usually
from edsim.calibration.contents import groupings
from edsim.calibration.records import FEWEST
from edsim.calibration.times import (
    CLERICAL,
    durations,
    minutes_to,
    most_have,
    timeline,
    untimed,
    usual,
)
from edsim.errors import InputError
from edsim.tables import Table
from edsim.tables.account import TableAccount
from edsim.tables.columns import Columns
from edsim.tables.names import listed, normalise
from optimize.arrays import Floats, Ints, Mask

LONGEST_STAGE = 12 * 60  # minutes
MANY_ROWS = 0.2
A_RESPONSE = (3, 60)  # minutes, between which its median lies
SLOW = 120  # minutes; no service has such a median response
LONGEST_RESPONSE = 20  # times the median; beyond it, a time stamp was probably entered late
FOLLOWS = 5 * 60  # minutes within which most jobs have ended
LIKELY_RESPONSE = (0.5, 60)  # its median, in minutes


@dataclass(frozen=True)
class CallLog:
    columns: dict[str, str]
    account: TableAccount
    frame: Frame
    pairs: Floats  # this and the next six: by row
    weights: Floats  # zero for a row that is no call of its own
    placed: Mask
    times: "pd.Series[pd.Timestamp] | None"  # on the local clock
    labels: "pd.Series[str] | None"  # of priorities
    responses: Floats  # minutes, or NaN
    runs: Ints  # the replication, in a simulated log
    stamps: dict[str, Floats]  # minutes from the call, by role
    hours_a_call: float  # from dispatch until available, of all its ambulances; or NaN

    def between(self, first: str, last: str) -> Floats:
        """Minutes by row, or NaN. A scene is `left` for hospital, or else on coming free."""
        blank = np.full(len(self.weights), np.nan)
        stamps = {"arrival": np.zeros(len(blank)), "reached": self.responses} | self.stamps
        transport, hospital, free = (stamps.get(role, blank) for role in STAMPS[3:])
        stamps["left"] = np.where(np.isnan(transport) & np.isnan(hospital), free, transport)
        minutes = stamps.get(last, blank) - stamps.get(first, blank)
        return np.where(
            (minutes >= 0) & (minutes < LONGEST_STAGE) & (self.weights > 0), minutes, np.nan
        )

    @property
    def weeks(self) -> Ints:
        """Each row's week, counted from the log's first date; or -1."""
        if self.times is None:
            return np.full(len(self.weights), -1)
        days = (self.times - self.times[self.weights > 0].min().normalize()).dt.days
        return np.asarray((days // 7).fillna(-1), np.int64)

    def every_other_week(self, first: int) -> "CallLog":
        """From the first week (0) or the second, and closed up so as to leave no gaps."""
        assert self.times is not None
        weeks = self.weeks
        kept = (weeks >= 0) & (weeks % 2 == first)
        return replace(
            self,
            weights=self.weights * kept,
            placed=self.placed & kept,
            times=self.times - pd.to_timedelta(7 * (weeks // 2), unit="D"),
            responses=np.where(kept, self.responses, np.nan),
        )


def read_log(
    table: Table,
    overrides: Mapping[str, str],
    ambulances: Sequence[str],
    remarks: Remarks,
    *,
    planar: bool,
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
    if times is not None and (is_untimed := untimed(local_minutes(times))).mean() < 0.5:
        times = times.mask(is_untimed)
    stamps = {} if times is None else _stamps(table, columns, times, remarks)
    responses = (
        stamps.pop("reached") if "reached" in stamps else _responses(table, columns, remarks)
    )
    is_ambulance = ambulance_rows(table, columns, ambulances, remarks)
    responses = np.where(is_ambulance, responses, np.nan)
    _name_rivals(columns, times, responses, remarks)
    weights = np.ones(len(table))
    if header := columns.get("count") or columns.get("weight"):
        weights = table.numbers(header, strict=False)
    unweighted = ~(weights >= 0) & is_ambulance
    repeated = _repeated(table, columns, pairs, times, responses, is_ambulance) & ~unweighted
    counted = is_ambulance & ~(unweighted | repeated)
    tells_vehicles = "vehicle" in columns and table.sample(columns["vehicle"])
    if repeated.mean() > MANY_ROWS and not tells_vehicles:
        remarks.warnings.append(
            "Many calls have several rows, and no column tells which are ambulances. The first "
            'vehicle to arrive counts. If some are not, give --column "vehicle=HEADER".'
        )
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
    faults["a vehicle that is no ambulance"] = ~is_ambulance
    faults |= {"missing or negative weight": unweighted, "a further row for one call": repeated}
    remarks.left_out |= table.skipped | lines_by_reason(table, faults)
    if "class" in columns:
        doubts["no priority (counted in the shares of the others)"] = table.blank(columns["class"])
    remarks.partly_used |= lines_by_reason(table, {r: rows & placed for r, rows in doubts.items()})
    labels = table.text(columns["class"]) if "class" in columns else None
    runs = np.zeros(len(table), np.int64)
    if "replication" in columns:
        runs[:] = table.labels(columns["replication"])[0]
    busy = _hours_out(stamps, is_ambulance) / counted.sum()
    columns.understood += _summary(responses[placed], busy)
    account = settled(columns)
    remarks.notes[:0] = account.notes()
    return CallLog(
        columns=dict(columns),
        account=account,
        frame=frame,
        pairs=positions.pairs,
        weights=weights,
        placed=placed,
        times=times,
        labels=labels,
        responses=responses,
        runs=runs,
        stamps=stamps,
        hours_a_call=busy,
    )


def _summary(responses: Floats, hours_a_call: float) -> Iterator[str]:
    if np.isfinite(responses).sum() >= FEWEST:
        text = f"On average, the first ambulance arrives in {np.nanmean(responses):.1f} minutes"
        if hours_a_call > 0:
            text += f", and a call takes {60 * hours_a_call:.0f} minutes of ambulances' time"
        yield f"{text}."


def _hours_out(stamps: Mapping[str, Floats], rows: Mask) -> float:
    """In all, with an unknown spell taken as the mean of the others."""
    if not {"dispatched", "available"} <= stamps.keys():
        return np.nan
    spells = (stamps["available"] - stamps["dispatched"])[rows]
    known = spells[(spells >= 0) & (spells < LONGEST_STAGE)]
    return float(known.mean() * len(spells) / 60) if len(known) else np.nan


def _columns(table: Table, overrides: Mapping[str, str], planar: bool) -> Columns:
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
    spare = POSITION_ROLES.keys() - set(roles)
    if "arrival" not in columns:
        spare |= {"time", "id", "replication", *STAMPS}
    else:
        if "weight" not in named:
            spare.add("weight")  # in a log of calls, it is more likely the patient's
        if "time" not in columns and not is_timed(table, columns["arrival"]):
            spare.update(STAMPS)  # nothing can be timed from a date alone
    if "response" in columns and "reached" not in named and "available" not in columns:
        spare.add("reached")
    elif "reached" in columns.keys() - spare:
        spare.add("reached" if "response" in named else "response")
    for role in spare:
        columns.drop(role)
    return columns


def _name_rivals(
    columns: Columns, times: "pd.Series[pd.Timestamp] | None", responses: Floats, remarks: Remarks
) -> None:
    """What else might have been taken, and any sign that the wrong column was."""
    others = {} if times is None else timeline(columns, times)
    others = {h: minutes for h, minutes in others.items() if most_have(minutes)}
    if times is None and columns.is_open("arrival"):
        ask_of_unreadable(columns, "arrival")
    elif times is not None and columns.is_open("reached") and columns.is_open("response"):
        ask_of_unreadable(columns, "reached", "response")
        known = [CLERICAL, *(columns.roles[role] for role in STAMPS if role != "reached")]
        later = {h: m for h, m in others.items() if not any(role.fit(h) for role in known)}
        if likely := [h for h in later if A_RESPONSE[0] < usual(later[h]) < A_RESPONSE[1]]:
            header = min(likely, key=lambda h: abs(np.log(usual(later[h]) / 10)))
            text = (
                "No column was recognised as the time at which the ambulance reached the call. "
                f"After the call come {usually(later)}. It could be {header!r}."
            )
            columns.ask(header, text, ["reached"])
    if earlier := [h for h, minutes in others.items() if -LONGEST_STAGE < usual(minutes) < -0.25]:
        remarks.warnings.append(
            f"Responses are timed from {columns['arrival']!r}, but {earlier[0]!r} is earlier. "
            f"If calls begin there, give {offer('arrival', earlier)}."
        )
    if usual(responses) > SLOW:
        remarks.warnings.append(
            f"The median response is {usual(responses):,.0f} minutes. Check the columns taken, "
            "their units, and that all are on one clock."
        )
    if kinds := groupings(columns):
        remarks.notes.append(
            f"Calls are not told apart by {listed(kinds)}. --column ROLE=HEADER takes one as "
            "class or vehicle."
        )


def _repeated(
    table: Table,
    columns: Mapping[str, str],
    pairs: Floats,
    times: "pd.Series[pd.Timestamp] | None",
    responses: Floats,
    is_ambulance: Mask,
) -> Mask:
    """Dispatch systems write a row for each vehicle sent. The first ambulance to arrive is kept.

    With no number for the call, its rows are those of the same moment and place.
    """
    if times is None or not columns.keys() & {"id", "vehicle", "dispatched"}:
        return np.zeros(len(table), dtype=bool)
    has_id = "id" in columns
    keys = pd.DataFrame({"when": times.dt.date if has_id else times, "counts": is_ambulance})
    keys = keys.assign(first=pairs[:, 0], second=pairs[:, 1])
    for role in columns.keys() & {"id", "replication"}:
        keys[role] = table.text(columns[role])
    soonest = np.argsort(np.where(responses > 0, responses, np.inf), kind="stable")
    repeated = keys.iloc[soonest].duplicated().sort_index()
    is_known = ~table.blank(columns["id"]) if has_id else (times > times.dt.normalize()).to_numpy()
    return np.asarray(repeated.to_numpy() & is_known & is_ambulance)


def _stamps(
    table: Table, columns: Columns, times: "pd.Series[pd.Timestamp]", remarks: Remarks
) -> dict[str, Floats]:
    """A column that does not follow the calls, as a duration would not, loses its role."""
    stamps = {role: minutes_to(table, columns[role], times) for role in STAMPS if role in columns}
    for role, minutes in list(stamps.items()):
        if np.isfinite(minutes).any() and not 0 <= np.nanmedian(minutes) < FOLLOWS:
            remarks.warnings.append(
                f"{columns.drop(role)!r} is not used as {role}: it is usually "
                f"{np.nanmedian(stamps.pop(role)):,.0f} minutes after {columns['arrival']!r}. "
                "Check that both are times of the call, on one clock."
            )
    return stamps


def _responses(table: Table, columns: Mapping[str, str], remarks: Remarks) -> Floats:
    if not (header := columns.get("response")):
        return np.full(len(table), np.nan)
    values, form = durations(table, header, LIKELY_RESPONSE)
    remarks.notes.append(f"Response times in {header!r} are read as {form}.")
    return values


def _screened(responses: Floats, *, logged: bool) -> tuple[Floats, dict[str, Mask]]:
    positive = responses > 0
    longest = LONGEST_RESPONSE * np.median(responses[positive]) if positive.any() else np.inf
    doubts = {
        "no response time": np.isnan(responses) & logged,
        "a response time of zero or less (the time is not used)": responses <= 0,
        f"a response time over {longest:.0f} minutes (the time is not used)": responses > longest,
    }
    return np.where(positive & (responses <= longest), responses, np.nan), doubts
