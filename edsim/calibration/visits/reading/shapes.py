"""A row per visit, a row per event, or a count per hour."""

import re
from collections import Counter
from itertools import compress

import numpy as np
import pandas as pd

from edsim.calibration.calendar import elapsed_minutes, local_minutes
from edsim.calibration.contents import holds
from edsim.calibration.times import durations, minutes_to, untimed
from edsim.calibration.visits.log import FEWEST
from edsim.calibration.visits.reading import vocabulary as terms
from edsim.calibration.visits.reading.rows import LogReading, RawVisits
from edsim.calibration.visits.reading.statuses import MOST_STATUSES
from edsim.calibration.visits.reading.time_roles import is_later_way_out
from edsim.calibration.visits.reading.triage import FEWEST_UNKNOWN
from edsim.errors import InputError
from edsim.tables import Table
from edsim.tables.names import listed
from edsim.time_units import DAY_MINUTES
from optimize.arrays import Floats, Ints, Mask

LIKELY = {"wait": (1, 600), "stay": (20, 1800)}  # medians, in minutes
MOST_COUNTED = 10_000_000
MOST_IN_AN_HOUR = 1000
SAME_VISIT_MINUTES = 60  # within which a case's second arrival event starts no new visit


def from_visits(reading: LogReading, arrival: "pd.Series[pd.Timestamp]") -> RawVisits:
    table, columns, statuses = reading.table, reading.columns, reading.statuses
    clock = local_minutes(arrival)
    if "case" in columns:
        keys = {r: table.labels(columns[r])[0] for r in ("case", "replication") if r in columns}
        frame = pd.DataFrame({**keys, "clock": np.where(reading.kept, clock, np.nan)})
        repeated = frame.duplicated().to_numpy() & ~table.blank(columns["case"])
        reading.leave_out("a repeat of an earlier row's case and arrival", repeated)
    elif {"seen", "departure"} <= columns.keys():
        _note_repeats(reading)
    reading.leave_out("a date with no time of day", untimed(clock))
    row = np.flatnonzero(reading.kept)
    seen = _minutes_to(reading, arrival, "seen", "wait")
    departure = _minutes_to(reading, arrival, "departure", "stay")
    ward = columns.get("admitted")
    if ward and "departure" in columns and holds(table, ward) in ("datetime", "clock"):
        departure = np.where(np.isnan(departure), minutes_to(table, ward, arrival), departure)
    unfinished = statuses.rows(table, columns.get("outcome"), "unfinished")
    return RawVisits(
        row,
        clock[row],
        seen[row],
        departure[row],
        statuses.rows(table, columns.get("outcome"), "unseen")[row],
        (unfinished | _mistyped(table, columns.get("seen_time") or columns.get("seen"), seen))[row],
        statuses.admitted_rows(table, ward)[row],
        _minutes_to(reading, arrival, "bed_request")[row],
    )


def _mistyped(table: Table, header: str | None, minutes: Floats) -> Mask:
    """Rare figures that are no time show that a doctor came, as a blank or a 0 does not."""
    if header not in table.unread:
        return np.zeros(len(table), bool)
    codes, texts = table.labels(header)
    has_figures = np.array([bool(re.search("[1-9]", text)) for text in texts])
    is_rare = np.bincount(codes) < max(FEWEST, len(codes) / 200)
    is_midnight = np.array([bool(re.search(r"\b(0?0:00|23:59)", text)) for text in texts])
    return np.asarray((has_figures & is_rare & ~is_midnight)[codes] & np.isnan(minutes))


def _note_repeats(reading: LogReading) -> None:
    """A family may share all its times, so only a case's number could justify leaving rows out."""
    frame = pd.DataFrame({role: reading.table.labels(h)[0] for role, h in reading.columns.items()})
    if (repeats := int(frame[reading.kept].duplicated().sum())) > len(frame) / 50:
        reading.notes.append(
            f"{repeats:,} rows repeat all the times of another, and are kept. If extracts overlap, "
            'remove the copies, or name the visit\'s number with --column "case=HEADER".'
        )


def _minutes_to(
    reading: LogReading, arrival: "pd.Series[pd.Timestamp]", role: str, span: str = ""
) -> Floats:
    """To the time that has this role, or else by the duration that has the role `span`."""
    table, columns = reading.table, reading.columns
    header, clock = columns.get(role), columns.get(f"{role}_time")
    if span in columns:
        minutes, form = durations(table, columns[span], LIKELY[span])
        reading.notes.append(f"Read {columns[span]!r}, the {span} from arrival, as {form}.")
        return minutes
    if header is None:
        header, clock = clock, None
    kind = header and not clock and holds(table, header)
    if kind == "clock":
        reading.notes.append(f"{header!r} has no dates: each is taken as within a day of arrival.")
    if kind == "date":
        reading.warnings.append(f"{header!r} has dates with no time of day, and is not used.")
    elif header:
        return minutes_to(table, header, arrival, clock)
    return np.full(len(table), np.nan)


def from_events(reading: LogReading, times: "pd.Series[pd.Timestamp]") -> RawVisits:
    table, columns, statuses = reading.table, reading.columns, reading.statuses
    reading.leave_out("no case", table.blank(columns["case"]))
    case, minutes = table.labels(columns["case"])[0].astype(np.int64), elapsed_minutes(times)
    if "replication" in columns:
        case += table.labels(columns["replication"])[0] * (case.max() + 1)
    kinds = _event_kinds(reading, case, minutes)
    order = np.flatnonzero(reading.kept)
    order = order[np.lexsort((~kinds["arrival"][order], minutes[order], case[order]))]
    starts = _first_events(case[order], minutes[order], kinds["arrival"][order])
    row, visit = order[starts], np.cumsum(starts) - 1
    belongs = (visit >= 0) & (case[row][visit] == case[order])
    reading.leave_out("an event with no arrival before it", order[~belongs])
    order, visit = order[belongs], visit[belongs]

    def first(marked: Mask) -> Ints:
        """Each visit's first such row, or -1."""
        found = np.full(len(row), -1)
        visits, places = np.unique(visit[marked[order]], return_index=True)
        found[visits] = order[marked[order]][places]
        return found

    unseen = kinds["unseen"] | statuses.rows(table, columns.get("outcome"), "unseen")
    admitted = kinds["admitted"] | statuses.admitted_rows(table, columns.get("admitted"))
    ends = map(first, [kinds["seen"], kinds["departure"] | kinds["unseen"], kinds["bed_request"]])
    seen, departure, bed = (np.where(end < 0, np.nan, minutes[end] - minutes[row]) for end in ends)
    labelled = {r: first(~table.blank(columns[r])) for r in ("class", "unit") if r in columns}
    label_rows = {role: np.where(rows < 0, row, rows) for role, rows in labelled.items()}
    clock = local_minutes(times)[row]
    left, stayed = first(unseen) >= 0, first(admitted) >= 0
    return RawVisits(
        row, clock, seen, departure, left, np.isnan(departure), stayed, bed, label_rows
    )


def _first_events(case: Ints, minutes: Floats, arrives: Mask) -> Mask:
    """Where a visit begins, among events that are sorted by case and time."""
    if not arrives.any():
        return np.asarray(np.diff(case, prepend=-1) != 0)
    starts = arrives.copy()
    again = np.diff(minutes[arrives], prepend=-np.inf) > SAME_VISIT_MINUTES
    starts[arrives] = again | (np.diff(case[arrives], prepend=-1) != 0)
    return starts


def _event_kinds(reading: LogReading, case: Ints, minutes: Floats) -> dict[str, Mask]:
    statuses, (codes, texts) = reading.statuses, reading.table.labels(reading.columns["event"])
    counts = np.bincount(codes, minlength=len(texts))
    kinds = {"unseen": np.array([statuses.means("unseen", text) for text in texts])}
    kinds["admitted"] = np.array([statuses.means("admitted", text) for text in texts])
    taken = kinds["unseen"].copy()
    for kind, term in (
        ("bed_request", terms.BED_REQUEST),
        ("arrival", terms.ARRIVAL),
        ("seen", terms.SEEN),
        ("departure", terms.LEAVING),
    ):
        if kind in statuses.given:
            found = np.array([statuses.means(kind, text) for text in texts])
        else:
            fits = [None if used else term.fit(t) for t, used in zip(texts, taken, strict=True)]
            found = np.array([fit is not None for fit in fits])
            if kind == "departure":  # there are many ways out, and one way in
                if "admitted" not in statuses.given:
                    kinds["admitted"] &= found  # an admission to the department is an arrival
                found &= ~_steps_before_leaving(texts, found, codes.astype(np.int64), case, minutes)
            else:
                best = min(filter(None, compress(fits, counts > counts.max() / 20)), default=None)
                found &= np.array([fit == best for fit in fits])
        kinds[kind] = found
        taken |= found
        if kind == "bed_request" and not found.any():
            continue
        shown = [repr(texts[n]) for n in np.flatnonzero(found & (counts >= FEWEST_UNKNOWN))]
        what = ", ".join(sorted(shown)[:MOST_STATUSES]) or "rare events"
        if not found.any():
            what = "none, so a case's first event" if kind == "arrival" else "none"
        reading.notes.append(f"Events taken as {kind}: {what}. --label {kind}=EVENT sets it.")
    used = np.any(list(kinds.values()), axis=0)
    if unused := [texts[n] for n in np.flatnonzero(~used & (counts >= FEWEST_UNKNOWN))]:
        reading.notes.append(f"These events are not used: {listed(unused)}.")
    if "admitted" in statuses.given:
        kinds["departure"] |= kinds["admitted"] & ~kinds["bed_request"]
    elif "departure" in statuses.given:
        kinds["admitted"] &= kinds["departure"]
    return {kind: found[codes] for kind, found in kinds.items()}


def _steps_before_leaving(
    texts: list[str], ways_out: Mask, codes: Ints, case: Ints, minutes: Floats
) -> Mask:
    """Events that sound like a way out, but that another usually follows within the day."""
    rows = np.flatnonzero(ways_out[codes] & np.isfinite(minutes))
    rows = rows[np.lexsort((minutes[rows], case[rows]))]
    gaps = np.diff(minutes[rows])
    is_followed = (np.diff(case[rows]) == 0) & (gaps > 0) & (gaps < DAY_MINUTES)
    pairs = Counter(zip(codes[rows[:-1]][is_followed], codes[rows[1:]][is_followed], strict=True))
    followed = np.zeros(len(texts))
    for (first, later), count in pairs.items():
        if first != later and is_later_way_out(terms.LEAVING, texts[first], texts[later]):
            followed[first] += count
    return np.asarray(followed > np.bincount(codes[rows], minlength=len(texts)) / 2)


def from_counts(reading: LogReading, times: "pd.Series[pd.Timestamp]") -> RawVisits:
    table, columns, clock = reading.table, reading.columns, local_minutes(times)
    counts = table.numbers(columns["count"], strict=False)
    whole = (counts >= 0) & (counts <= MOST_IN_AN_HOUR) & (counts % 1 == 0)
    reading.leave_out(f"no whole count from 0 to {MOST_IN_AN_HOUR:,}", ~whole)
    if "arrival_time" in columns and _counts_hours_from_one(table, columns["arrival_time"]):
        reading.notes.append("Hours run from 1 to 24, so 1 is taken as 00:00 to 01:00.")
        clock = clock - 60
    kept = np.flatnonzero(reading.kept)
    steps = np.diff(np.unique(clock[kept]))
    if len(steps) and steps.min() > 60:
        raise InputError(
            f"{table.name}: the counts are {steps.min() / 60:g} hours apart. "
            "Give counts per hour, or a row per visit."
        )
    if counts[kept].sum() > MOST_COUNTED:
        raise InputError(
            f"{table.name}: {columns['count']!r} adds up to over {MOST_COUNTED:,} visits. "
            "Use a shorter period."
        )
    row = np.repeat(kept, counts[kept].astype(int))
    blank, nobody = np.full(len(row), np.nan), np.zeros(len(row), dtype=bool)
    hours = np.unique(clock[kept] // 60).astype(np.int64) if (counts[kept] == 0).any() else None
    return RawVisits(
        row, clock[row], blank, blank, nobody, nobody, nobody, blank, listed_hours=hours
    )


def _counts_hours_from_one(table: Table, header: str) -> bool:
    texts = set(table.labels(header)[1]) - {""}
    return "24" in texts and all(re.fullmatch(r"0?[1-9]|1\d|2[0-4]", text) for text in texts)
