"""A table of travel times as routing services export it: a row for each pair, or a matrix."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsim.errors import InputError
from edsim.scenario.files import Input
from edsim.systems.ambulance.spec.map_keys import Reading
from edsim.systems.ambulance.spec.roads import HOUR, LONGEST_DRIVE_HOURS, MINUTE, Times
from edsim.tables import ReadOptions, Table, find_columns, read_table
from edsim.tables.names import listed, words

GAP = -1
MOST_PLACES = 8_000  # the times between all of them then take 256 MB
UNITS = {"seconds": 1000, "minutes": MINUTE, "hours": HOUR}
SPELLINGS = {
    "seconds": ["seconds", "second", "secs", "sec", "s"],
    "minutes": ["minutes", "minute", "mins", "min"],
    "hours": ["hours", "hrs", "h"],
}
ROLES = {
    role: [f"{word}{end}" for end in (" id", " name", " index", "") for word in names.split()]
    for role, names in {
        "origin": "origin from source start input orig",
        "destination": "destination to target end dest",
    }.items()
}
ROLES["time"] = ["minutes", "seconds", "travel time", "travel time p50", "duration", "time"]
ROLES["time"] += ["min", "sec", "hours"]
NO_ROUTE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "<null>", "none", "inf", "infinity"}
NO_ROUTE |= {"zero_results", "not_found", "no route", "unreachable"}
_UNIT_AFTER = re.compile(
    rf"(?i)(.+?)[\s_.(\[]+({'|'.join(w for each in SPELLINGS.values() for w in each)})[)\]]?"
)


class Given(NamedTuple):
    names: list[str]
    times: Times  # milliseconds by (destination, origin), or GAP
    rows: list[str]  # the places that may be zones, if no table lists them
    notes: list[str]


@lru_cache(2)
def read_times(file: Input, reading: Reading, unit: str | None, known: tuple[str, ...]) -> Given:
    """`known` has the places that the scenario names. Case does not matter in them."""
    table = read_table(
        file.path,
        ReadOptions(**dict(reading.options)),
        expect=[n for r in ROLES.values() for n in r],
    )
    places = {name.casefold(): name for name in known}
    if not _in_headers(table, places):
        columns = find_columns(table, ROLES, dict(reading.columns))
        if len(columns) == len(ROLES):
            return _noted(file, table, _from_pairs(table, columns, unit, places))
        if len(columns) > 1:
            raise _no_form(table)
        # Names that are numbers look like data, unless the reader is told of them.
        table = read_table(file.path, ReadOptions(**dict(reading.options)), expect=known)
    origin = dict(reading.columns).get("origin")
    return _noted(file, table, _from_matrix(table, origin, unit, places))


def _noted(file: Input, table: Table, given: Given) -> Given:
    return given._replace(notes=[f"{file.name}: {note}" for note in table.notes + given.notes])


def _in_headers(table: Table, places: Collection[str]) -> bool:
    return sum(_place_in(header, places).casefold() in places for header in table.headers) > 1


def _place_in(header: str, places: Collection[str]) -> str:
    """The header without its unit, as in `north_min`."""
    match = _UNIT_AFTER.fullmatch(header)
    return match[1] if match and header.casefold() not in places else header


def _from_pairs(
    table: Table, columns: dict[str, str], unit: str | None, places: dict[str, str]
) -> Given:
    (starts, origins), (ends, destinations) = (
        table.labels(columns[role]) for role in ("origin", "destination")
    )
    for role in ("origin", "destination"):
        for row in np.flatnonzero(table.blank(columns[role])).tolist():
            raise InputError(
                f"{table.name}, line {table.lines[row]}: there is no {role}. Add it, or remove the "
                "row."
            )
    names, numbers = _numbered(table, [*origins, *destinations], places)
    starts, ends = numbers[starts], numbers[len(origins) + ends]
    values = _times(table, columns["time"], _unit(table, [columns["time"]], unit))
    times = np.full((len(names), len(names)), GAP, np.int32)
    times[ends, starts] = values
    for row in np.flatnonzero(times[ends, starts] != values).tolist():
        last = np.flatnonzero((starts == starts[row]) & (ends == ends[row]))[-1]
        raise InputError(
            f"{table.name}, lines {table.lines[row]} and {table.lines[last]}: there are two times "
            f"from {names[starts[row]]!r} to {names[ends[row]]!r}. Keep one, and give bases, "
            "hospitals and zones names that differ. `map.speed` can vary by the hour."
        )
    return Given(names, times, names, [])


def _from_matrix(
    table: Table, origin: str | None, unit: str | None, places: dict[str, str]
) -> Given:
    """Rows are origins. Rows without names, such as past calls, are known by their numbers."""
    headers, notes = table.headers, []
    first = origin or _names_column(table, places)
    rows = table.text(first).tolist()
    is_named = origin or _place_in(first, places).casefold() not in places
    if is_named and len(set(rows)) == len(rows) and all(rows):
        headers = [header for header in headers if header != table.find(first)]
    elif origin or any(row.casefold() in places for row in rows):
        row = next(n for n, name in enumerate(rows) if not name or name in rows[:n])
        raise InputError(
            f"{table.name}, line {table.lines[row]}: {rows[row]!r} in column {first!r} is blank or "
            "there twice. In a matrix, give each origin one row. If the table has a row for each "
            "pair, head its columns origin, destination and minutes."
        )
    else:
        rows = [f"row {number}" for number in range(1, len(table) + 1)]
        notes.append("No column names the rows, so they are 'row 1', 'row 2' and so on.")
    known = {*places, *(row.casefold() for row in rows)}
    zones = [row for row in rows if row.casefold() not in places]
    columns = [h for h in headers if _place_in(h, known).casefold() in known]
    if not zones and len(columns) < len(headers) / 2:  # the zones are the columns
        columns = [header for header in headers if table.kind(header) != "text"]
    if not columns:
        raise _no_form(table)
    if others := [header for header in headers if header not in set(columns)]:
        notes.append(f"Left out the columns that name no place here: {listed(others)}.")
    destinations = [_place_in(header, known) for header in columns]
    suffixes = [h[len(name) :] for h, name in zip(columns, destinations, strict=True)]
    scale = _unit(table, suffixes if any(suffixes) else [first], unit)
    names, numbers = _numbered(table, [*rows, *destinations], places)
    times = np.full((len(names), len(names)), GAP, np.int32)
    for header, end in zip(columns, numbers[len(rows) :], strict=True):
        times[end, numbers[: len(rows)]] = _times(table, header, scale)
    return Given(names, times, zones or names, notes)


def _names_column(table: Table, places: Collection[str]) -> str:
    """The first, unless the places' names stand at the far end."""
    first, last = table.headers[0], table.headers[-1]
    has_names = table.kind(last) == "text" and any(
        n.casefold() in places for n in table.sample(last)
    )
    return last if has_names and table.kind(first) != "text" else first


def _no_form(table: Table) -> InputError:
    return InputError(
        f"{table.name} has the columns {listed(table.headers)}. Give a row for each pair, under "
        "the headers origin, destination and minutes (or name them in travel.columns), or a matrix "
        "with the places' names along its top and down its first column."
    )


def _numbered(
    table: Table, texts: Sequence[str], places: dict[str, str]
) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct places in the scenario's spelling, and each text's number among them."""
    spelling = {text.casefold(): text for text in texts} | places
    numbers: dict[str, int] = {}
    each = [numbers.setdefault(spelling[text.casefold()], len(numbers)) for text in texts]
    if len(numbers) > MOST_PLACES:
        raise InputError(
            f"{table.name} has {len(numbers):,} places, and the limit is {MOST_PLACES:,}. Use "
            "fewer, larger zones."
        )
    return list(numbers), np.array(each, np.int32)


def _unit(table: Table, headers: Sequence[str], stated: str | None) -> int:
    shown = {u for h in headers for u, spelt in SPELLINGS.items() if set(words(h)) & set(spelt)}
    if len(units := shown | ({stated} if stated else set())) == 1:
        return UNITS[units.pop()]
    if not units:
        raise InputError(
            f"{table.name} does not say whether its times are minutes or seconds. Add "
            '`unit = "minutes"` or `"seconds"` under [travel].'
        )
    raise InputError(
        f"{table.name}: its headers{' and `travel.unit`' * bool(stated)} give times in "
        f"{' and '.join(sorted(units))}. Use one unit."
    )


def _times(table: Table, header: str, scale: int) -> Times:
    """Services mark a pair without a route by a blank, a word or a negative number."""
    values = table.numbers(header, strict=False) * scale
    is_bad = values > LONGEST_DRIVE_HOURS * HOUR
    if np.isnan(values).any():
        codes, texts = table.labels(header)
        is_bad |= np.isnan(values) & ~np.array([t.casefold() in NO_ROUTE for t in texts])[codes]
    for row in np.flatnonzero(is_bad).tolist():
        raise InputError(
            f"{table.name}, line {table.lines[row]}, column {header!r}: "
            f"{table.text(header)[row][:60]!r} is not a time of up to {LONGEST_DRIVE_HOURS} hours. "
            "Write a number in the table's unit, or leave it blank where there is no route."
        )
    return np.where(values >= 0, np.rint(values), GAP).astype(np.int32)
