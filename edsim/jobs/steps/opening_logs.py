"""Open a log of visits or calls, with the user's flags over those that a scenario remembers."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import NamedTuple

from edsim.calibration.calls.roles import CALL_HEADERS, POSITION_ROLES, is_call_log, kind_of
from edsim.calibration.side_tables import Labels, as_lists
from edsim.calibration.visits.reading.roles import USUAL_HEADERS
from edsim.errors import InputError
from edsim.scenario import Scenario
from edsim.scenario.sections import FittedOn
from edsim.tables import ReadOptions, Table, TableLike, read_table
from edsim.tables.account import IGNORE
from edsim.tables.date_parts import complete_dates
from edsim.tables.names import normalise
from optimize.shell import command

OF_THE_FILE = ("sheet", "encoding")  # which the next extract need not share
SAME_FIELD = ({"seen", "wait"}, {"departure", "stay"}, {"reached", "response"})  # roles


class Opened(NamedTuple):
    table: Table
    has_calls: bool
    columns: dict[str, str]
    labels: dict[str, list[str]]
    notes: list[str]

    @property
    def ambulances(self) -> list[str]:
        return self.labels.get("ambulance", [])


def open_log(
    source: TableLike,
    columns: Mapping[str, str],
    labels: Labels,
    reading: ReadOptions | None,
    scenario: Scenario | None = None,
) -> Opened:
    """With a `scenario`, the log has to be of its kind, and is read as its own log was."""
    kept = (scenario and scenario.spec.calibration) or FittedOn()
    expect = [*USUAL_HEADERS, *CALL_HEADERS, *kept.columns.values(), *columns.values()]
    table, flags = _read(source, reading, kept, expect)
    complete_dates(table)  # a remembered flag may name a joined column
    notes, given = [], as_lists(labels)
    taken = set(columns).union(*(roles for roles in SAME_FIELD if roles & columns.keys()))
    remembered = {}
    for role, header in kept.columns.items():
        if role == IGNORE:  # what was ignored before still is, if it is there
            named = [name.strip() for name in re.split("[\n,]", header)] + header.split("\n")
            names = [name for name in dict.fromkeys(named) if table.find(name)]
            flags += [part for name in names for part in ("--column", f"{role}={name}")]
            names = [n for n in names if n not in columns.values()] + [columns.get(role, "")]
            columns = {**columns, role: "\n".join(filter(None, names))} if any(names) else columns
        elif role in taken or (header and header in columns.values()):
            continue
        elif not header or table.find(header):
            remembered[role] = header
            flags += ["--column", f"{role}={header}"]
        else:
            notes.append(f"The first log's column {header!r} ({role}) is not in this one.")
    for meaning, texts in kept.labels.items():
        if meaning not in given and (met := [text for text in texts if _holds(table, text)]):
            given[meaning] = met
            flags += [part for text in met for part in ("--label", f"{meaning}={text}")]
    notes += [f"It is read as the scenario's own log was: {command(*flags)}"] if flags else []
    columns = remembered | dict(columns)
    has_calls = is_call_log(table, columns)
    if scenario is not None:
        has_calls = _is_of_calls(scenario, table, has_calls)
    if has_calls and given.keys() - {"ambulance"}:
        raise InputError(
            f"{table.name} has calls, and only --label ambulance=KIND goes with those. The other "
            "labels go with a log of visits."
        )
    if not has_calls:
        columns = {role: h for role, h in columns.items() if h or role not in POSITION_ROLES}
    return Opened(table, has_calls, columns, given, notes)


def _read(
    source: TableLike, reading: ReadOptions | None, kept: FittedOn, expect: list[str]
) -> tuple[Table, list[str]]:
    """Also the remembered flags that were used."""
    given = {name: value for name, value in asdict(reading or ReadOptions()).items() if value}
    remembered = {str(name): value for name, value in kept.reading.items() if name not in given}
    try:
        table = read_table(source, ReadOptions(**remembered, **given), expect=expect)
    except InputError:
        if not remembered.keys() & OF_THE_FILE:
            raise
        remembered = {name: value for name, value in remembered.items() if name not in OF_THE_FILE}
        table = read_table(source, ReadOptions(**remembered, **given), expect=expect)
    return table, ReadOptions(**remembered).flags


def _holds(table: Table, label: str) -> bool:
    """A status of the first log need not occur in a later one."""
    headers = [header for header in table.headers if table.kind(header) in ("text", "number")]
    texts = {text for header in headers for text in table.labels(header)[1]}
    return normalise(label) in {normalise(each) for text in texts for each in (text, kind_of(text))}


def _is_of_calls(scenario: Scenario, table: Table, has_places: bool) -> bool:
    if scenario.spec.system == "ambulance" and not has_places:
        raise InputError(
            f"{scenario.source} is of an ambulance service, and {table.name} has no places. Give a "
            "log of calls, or name them with --column latitude=HEADER --column longitude=HEADER."
        )
    if scenario.spec.system != "ambulance" and has_places:
        raise InputError(
            f"{scenario.source} is of a department, and {table.name} looks like a log of calls. "
            "If it has visits, give --column latitude= --column x= to leave its places out."
        )
    return has_places
