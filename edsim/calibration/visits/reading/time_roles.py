"""Which columns hold the arrival, the doctor and the departure: by name, and by their order."""

import numpy as np
import pandas as pd

from edsim.calibration.contents import HOURS_AND_BLANK
from edsim.calibration.times import CLERICAL, arrivals, fine_times, take_earliest, timeline
from edsim.calibration.visits.reading import vocabulary as terms
from edsim.errors import InputError
from edsim.tables.columns import Columns, Role
from edsim.tables.names import listed
from edsim.time_units import DAY_MINUTES
from optimize.arrays import Floats

MAIN_TIMES = {"arrival": terms.ARRIVAL, "seen": terms.SEEN, "departure": terms.DEPARTURE}
LATER = ("bed_request", "seen", "departure")
DATED = ("datetime", "date")
LONGEST_LOG = pd.Timedelta(days=3650)  # dates that lie farther apart are of births


def stays_for_days(minutes: Floats) -> bool:
    """More often than even a department that boards its patients has them."""
    return bool((minutes > 3 * DAY_MINUTES).sum() > max(0.03 * np.isfinite(minutes).sum(), 5))


def is_later_way_out(role: Role, first: str, later: str) -> bool:
    """Whether the later name is as good as the first. A "discharge letter" is not."""
    ours, theirs = role.fit(first), role.fit(later)
    return bool(ours and theirs and (theirs[0] <= ours[0] or theirs[1] < ours[1]))


def take_times(columns: Columns) -> None:
    """Whatever the table's shape, a row's own date and time go under `arrival`."""
    given = [header for role in ("arrival", "date", "time") if (header := columns.drop(role))]
    given.sort(key=lambda header: columns.kind(header) not in DATED)
    for role, header in zip(("arrival", "arrival_time"), given, strict=False):
        columns.take(role, [header])
    for role in ("arrival", *LATER):
        if role in columns and columns.kind(columns[role]) in ("text", "number"):
            raise InputError(
                f"{columns.table.name}: {columns[role]!r} does not hold dates or times, so it "
                f"cannot be {role}. Name another. For minutes from arrival, the roles are wait "
                "and stay."
            )
    _take_arrival(columns, is_given=bool(given))
    for role in LATER:
        own = _candidates(columns, role)
        _take_pair(columns, role, columns.roles[role], _ways_out(columns, own, role))


def _candidates(columns: Columns, role: str) -> list[str]:
    """The unused dates and times, but for parts of one, and those named for another moment."""

    def is_claimed(header: str) -> bool:
        fits = {r: fit for r, term in MAIN_TIMES.items() if (fit := term.fit(header)) is not None}
        return role in fits and fits[role][0] > min(fit[0] for fit in fits.values())

    parts = {part for each in columns.table.parts.values() for part in each}
    return [h for h in columns.free(*DATED, "clock") if h not in parts and not is_claimed(h)]


def _take_arrival(columns: Columns, *, is_given: bool) -> None:
    """Every visit has one. Where no header names it, it is the earliest such time."""
    table, own = columns.table, _candidates(columns, "arrival")
    filled = {header: (~table.blank(header)).mean() for header in own}
    own = [header for header in own if filled[header] > max(filled.values()) / 2]
    for term in (terms.ARRIVAL, terms.TIME):
        if "arrival" not in columns or (term is terms.ARRIVAL and is_given):
            _take_pair(columns, "arrival", term, own)
    others = [terms.BEFORE_ARRIVAL, *(columns.roles[role] for role in LATER)]
    own = [h for h in own if h in columns.free() and not any(role.fit(h) for role in others)]
    own = [header for header in own if not CLERICAL.fit(header)] or own
    stamps, dates, clocks = (
        [h for h in own if columns.kind(h) == kind and _varies_as_arrivals_do(columns, h)]
        for kind in (*DATED, "clock")
    )
    kind = columns.kind(columns["arrival"]) if "arrival" in columns else None
    if kind == "date" and "arrival_time" not in columns and stamps and not (is_given or clocks):
        columns.drop("arrival")
        kind = None
    if kind is None and stamps:
        take_earliest(columns, "arrival", stamps)
    elif kind in (None, "clock") and (dates or stamps):
        columns.take("arrival_time", [columns.drop("arrival")] if kind else [])
        columns.take("arrival", (dates or stamps)[:1])
    if "arrival" in columns and columns.kind(columns["arrival"]) == "date":
        fine = [header for header in clocks if header in fine_times(columns)]
        take_earliest(columns, "arrival_time", fine or clocks)
    _require_arrival(columns)


def _varies_as_arrivals_do(columns: Columns, header: str) -> bool:
    """Unlike the date of an extract, or of a birth beside other dates."""
    table = columns.table
    if columns.kind(header) != "clock" and len(columns.free(*DATED)) > 1:
        with table.on_trial():
            times = table.times(header)
            seconds = (times - times.min()).dt.total_seconds()
            spread = float(seconds.quantile(0.9) - seconds.quantile(0.1))
            return 0 < spread < LONGEST_LOG.total_seconds()
    return True


def _take_pair(columns: Columns, role: str, term: Role, own: list[str]) -> None:
    """A date and time may stand in one column or two, or share the arrival's date."""
    headers, clock_role = columns.table.headers, f"{role}_time"
    own = [header for header in own if header in columns.free()]
    stamps, dates, clocks = ([h for h in own if columns.kind(h) == k] for k in (*DATED, "clock"))
    best = _finest(columns, columns.best(term, own))
    if role == "seen" and len(best) > 1:  # so that a question offers the earliest
        best = list(dict.fromkeys([*timeline(columns, arrivals(columns), best), *best]))
    for kind in (stamps, dates, clocks):
        columns.take(role, [header for header in best if header in kind])
    header = columns.get(role, "")
    if header and columns.kind(header) == "date":
        after = headers[headers.index(header) + 1 :][:1]
        plain = [h for h in clocks if role == "arrival" or h in after]
        named = columns.best(term, clocks) or columns.best(terms.TIME, plain)
        columns.take(clock_role, _finest(columns, named))
        whole = columns.best(term, stamps)
        if whole and clock_role not in columns and role not in columns.given:
            columns.drop(role)
            columns.take(role, whole)
    elif header and columns.kind(header) == "clock":
        plain = columns.best(terms.TIME, dates if role == "arrival" else [])
        if named := columns.best(term, dates) or plain:
            columns.take(clock_role, [columns.drop(role)])
            columns.take(role, named)


def _finest(columns: Columns, headers: list[str]) -> list[str]:
    """Extracts often have the hour beside the time, for pivot tables."""
    clocks = [header for header in headers if columns.kind(header) == "clock"]
    hours = [h for h in clocks if len(columns.table.labels(h)[1]) <= HOURS_AND_BLANK]
    return [h for h in headers if h not in hours] if len(hours) < len(clocks) else headers


def _ways_out(columns: Columns, headers: list[str], role: str) -> list[str]:
    """Of two ways out that all take, one that comes days later is the hospital's.

    Otherwise the earlier is only the decision that the patient may go.
    """
    named = [h for h in fine_times(columns) if h in headers and terms.DEPARTURE.fit(h)]
    if role != "departure" or len(named) < 2:
        return headers
    exits = timeline(columns, arrivals(columns), named)
    general = [h for h in exits if np.isfinite(exits[h]).mean() > 0.8]
    ours = [header for header in general if not stays_for_days(exits[header])]
    passed = {header for header in exits if ours and stays_for_days(exits[header])}
    for number, first in enumerate(ours):
        for later in ours[number + 1 :]:
            gaps = (exits[later] - exits[first])[np.isfinite(exits[later] + exits[first])]
            is_later = (gaps > 0).mean() > 0.1 + (gaps < 0).mean()
            if is_later and is_later_way_out(terms.DEPARTURE, first, later):
                passed.add(first)
    return [header for header in headers if header not in passed]


def _require_arrival(columns: Columns) -> None:
    """A flag is suggested only if some column could satisfy it."""
    table, header = columns.table, columns.get("arrival", "")
    dated = [h for h in table.headers if columns.kind(h) in DATED]
    if not dated:
        times = f"{header!r} holds times of day, but " if header else ""
        raise InputError(
            f"{table.name}: {times}no column holds dates. edsim needs the date of each arrival, "
            "to tell who waited together and how many come in a day: a weekday or a month will "
            f"not do. Export it with dates. The columns are {listed(table.headers)}."
        )
    if not header:
        text = f"no column was recognised as the arrival. Those with dates are {listed(dated)}."
        columns.stop(dated[0], text, ["arrival"])
    if columns.kind(header) == "clock":
        text = f"{header!r} holds times of day. Their dates could be {listed(dated)}."
        columns.stop(dated[0], text, ["date"])
    if columns.kind(header) == "date" and "arrival_time" not in columns:
        text = f"{header!r} holds dates with no time of day, and edsim needs the hour of arrival."
        if others := columns.free("clock", "datetime") + columns.free("number"):
            columns.stop(others[0], f"{text} It could be {listed(others)}.", ["arrival_time"])
        raise InputError(f"{table.name}: {text} Export it with times.")
