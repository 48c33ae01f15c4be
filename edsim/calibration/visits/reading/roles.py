"""Which column of a visit log plays which role, by its header and by what it holds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from edsim.calibration.contents import (
    LABELS,
    MOST_LABELS,
    NAMES_A_TIME,
    has_few_labels,
    holds,
    is_flag,
    names_duration,
    says,
)
from edsim.calibration.ranking import slower
from edsim.calibration.side_tables import Labels
from edsim.calibration.times import arrivals, has_units, timeline
from edsim.calibration.visits.reading import vocabulary as terms
from edsim.calibration.visits.reading.row_kinds import take_kind_of_row
from edsim.calibration.visits.reading.rows import LogReading
from edsim.calibration.visits.reading.statuses import Statuses, is_identifier, on_a_ward
from edsim.calibration.visits.reading.time_roles import MAIN_TIMES, take_times
from edsim.calibration.visits.reading.triage import are_colours
from edsim.errors import InputError
from edsim.tables import Table
from edsim.tables.columns import Columns, Role
from edsim.tables.date_parts import complete_dates
from edsim.tables.names import words

ROLES = {
    **{f"{role}{part}": term for role, term in MAIN_TIMES.items() for part in ("", "_time")},
    "wait": terms.WAIT,
    "stay": terms.STAY,
    "class": terms.CLASS,
    "outcome": terms.OUTCOME,
    "deleted": Role("deleted"),
    "unit": terms.UNIT,
    "admitted": terms.ADMISSION,
    "bed_request": terms.BED_REQUEST,
    "bed_request_time": terms.BED_REQUEST,
    "count": terms.COUNT,
    "case": terms.CASE,
    "event": terms.EVENT,
    "date": terms.TIME,
    "time": terms.TIME,
    "replication": terms.REPLICATION,
}
USUAL_HEADERS = [
    *(f"{role}{kind}" for role in MAIN_TIMES for kind in ("", " time", " date")),
    *("triage", "class", "outcome", "count", "case id", "activity", "timestamp", "date", "time"),
]


def recognise(table: Table, overrides: Mapping[str, str], labels: Labels) -> LogReading:
    """Find each role's column, for `read_log`. `overrides` and `labels` are the user's answers.

    With `event` the table has a row per event, and with `count` a row per hour. Whatever the
    shape, the row's own date and time are under `arrival` and `arrival_time`.
    """
    statuses = Statuses(labels)
    if not len(table):
        raise InputError(f"{table.name} has headers and no rows. Give some weeks of records.")
    complete_dates(table)
    columns = Columns(table, ROLES, overrides, kind=holds)
    take_times(columns)
    _take_first(columns, "replication", columns.free("number"))
    take_kind_of_row(columns)
    _take_labels(columns, "class")
    unnamed = [header for header in columns.free("text") if not terms.UNIT.fit(header)]
    columns.take("class", [header for header in unnamed if are_colours(table.sample(header))][:1])
    if "count" not in columns:
        _take_visit_details(columns, statuses)
    return LogReading(table, columns, statuses)


def _take_first(columns: Columns, role: str, headers: list[str]) -> None:
    """For a role where any of the columns that fit best will do."""
    columns.take(role, columns.best(role, headers)[:1])


def _take_labels(columns: Columns, role: str) -> None:
    """A column of several labels comes before a yes or no, which may only say that it was done."""
    table, term = columns.table, columns.roles[role]
    named = [h for h in columns.free(*LABELS) if term.fit(h) and has_few_labels(table, h)]
    labels = {header: set(table.sample(header)) for header in named}
    telling = [h for h in named if len(labels[h]) > 1 and not is_flag(labels[h])]
    others = [h for h in named if not (is_flag(labels[h]) and terms.OTHER_STEP.fit(h))]
    best = columns.best(role, telling or others)
    is_one = all(_group_alike(table, best[0], header) for header in best[1:])
    columns.take(role, best[:1] if is_one else best)


def _group_alike(table: Table, one: str, other: str) -> bool:
    """As a code and its description do, but for some slips."""
    pairs = pd.DataFrame({h: table.labels(h)[0] for h in (one, other)}).value_counts()
    return all(pairs.groupby(h).max().sum() >= 0.98 * len(table) for h in (one, other))


def _take_visit_details(columns: Columns, statuses: Statuses) -> None:
    table = columns.table
    labelled = columns.free(*LABELS) + ([columns["admitted"]] if "admitted" in columns else [])
    if columns.is_open("outcome"):
        columns.take("outcome", statuses.telling(table, labelled, "unseen"))
        _take_first(columns, "outcome", [h for h in labelled if not _names_a_time(h)])
    if columns.is_open("admitted"):
        told = [*filter(None, [columns.get("outcome")]), *labelled]
        columns.take("admitted", statuses.telling_admission(table, told))
    if columns.is_open("deleted"):
        columns.take("deleted", statuses.telling(table, labelled, "deleted"))
    if "event" not in columns:
        _take_duration(columns, "wait", "seen", terms.TO_SEEN)
        _take_duration(columns, "stay", "departure", terms.TO_DEPARTURE)
        if columns.is_open("admitted") and "bed_request" not in columns:
            columns.take("admitted", _wards(columns)[:1])
    _take_labels(columns, "unit")
    sites = columns.best(terms.SITE, columns.free(*LABELS))
    columns.take("unit", [header for header in sites if _tells_sites(table, header)][:1])
    _take_first(columns, "case", [h for h in columns.free(*LABELS) if is_identifier(table, h)])


def _names_a_time(header: str) -> bool:
    return names_duration(header) or bool(NAMES_A_TIME.fit(header))


def _take_duration(columns: Columns, role: str, moment: str, ends: Role) -> None:
    """It is named for what it is, or by its ends."""
    if columns.is_open(moment):
        table = columns.table
        free = columns.free("number") + [h for h in columns.free("text") if has_units(table, h)]
        free = [header for header in free if not is_flag(table.sample(header))]
        columns.take(role, (columns.best(role, free) or columns.best(ends, free))[:1])


def _wards(columns: Columns) -> list[str]:
    """Columns that only some patients have, and that speak of a ward in their header or cells.

    Where the log has stays, theirs must be longer or unknown, unless the header says "admitted".
    """
    table, found = columns.table, []
    leaving = columns.get("departure_time") or columns.get("departure", "")
    for header in [*columns.free(), *filter(None, [columns.get("outcome")])]:
        cells = set(table.sample(header))
        is_partial = table.blank(header).mean() > 0.2
        has_wards = is_partial and all(says(terms.ADMITTED, cell) for cell in cells)
        if terms.WARD.vetoes(header) or not (terms.WARD.fit(header) or has_wards):
            continue
        if not 0.01 < (has := on_a_ward(table, header)).mean() < 0.8:
            continue
        times = timeline(columns, arrivals(columns), [leaving] if leaving else [])
        stays = times.get(leaving, np.full(len(table), np.nan))
        are_longer = slower(has.astype(np.int64), stays, 2)[1, 0]
        is_plain = any(map(terms.ADMISSION.fit, words(header))) or np.isnan(stays[has]).mean() > 0.9
        if are_longer or (is_partial and is_plain):
            found.append(header)
    return sorted(found, key=lambda header: columns.kind(header) not in ("datetime", "clock"))


def _tells_sites(table: Table, header: str) -> bool:
    """Each hospital has its own queue. A column with blanks may be where some were sent."""
    texts = set(table.sample(header))
    return (
        1 < len(texts) <= MOST_LABELS and not is_flag(texts) and table.blank(header).mean() < 0.01
    )
