"""The two forms in which routing services export times: a row for each pair, and a matrix."""

import re
from collections.abc import Collection, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsim.errors import InputError
from edsim.systems.ambulance.spec.roads import Times
from edsim.systems.ambulance.spec.travel.drives import (
    FAILURES,
    NO_ROUTE,
    SPELLINGS,
    DriveReader,
    holds_drives,
    holds_units,
    units_in,
)
from edsim.tables import Table
from edsim.tables.columns import Columns, Role
from edsim.tables.names import listed, words
from edsim.tables.numbers import to_number
from edsim.time_units import HOUR_MS
from optimize.arrays import Floats

MOST_PLACES = 8_000  # the times between all of them then take 256 MB
MOST_BESIDE_PAIRS = 12  # columns, in a table whose headers do not say that it has pairs
KILOMETRES = {"km": 1, "kilometers": 1, "kilometres": 1, "miles": 1.609, "mi": 1.609}
KILOMETRES |= dict.fromkeys(("m", "meters", "metres"), 0.001)
_POSITIONS = "lat latitude lon lng long longitude x y easting northing"
_NOT_PLACES = f"{_POSITIONS} time date rank snap*"
ROLES = {
    "origin": Role(
        "origin from source start input orig src", veto=_NOT_PLACES, context="id name index"
    ),
    "destination": Role(
        "destination to target end dest dst", veto=_NOT_PLACES, context="id name index"
    ),
    "time": Role(
        "minutes seconds travel_time duration drive_time min mins sec secs hours time",
        veto="depart* arriv* start end of_day date stamp timestamp dist* km speed",
        context=f"{' '.join(SPELLINGS)} total travel time duration drive driving car value p 50",
        test=holds_drives,
    ),
    "unit": Role("", weak="unit units", test=holds_units),
    "status": Role("status condition", holds=("text",), optional=True),
    "distance": Role(list(KILOMETRES), veto="speed h per snap*", holds=("number",), optional=True),
}
HEADERS = [
    f"{name}{end}"
    for role, ends in (("origin", 4), ("destination", 4), ("time", 1))
    for name in ROLES[role].headers
    for end in ("", " id", " name", " index")[:ends]
]
_ATTRIBUTES = Role(
    "latitude longitude easting northing capacity ambulances vehicles crews population postcode "
    "elevation",
    weak=f"{_POSITIONS} id index number no code zip calls weight total sum mean average avg median "
    "min minimum max maximum nearest",
    context="base station site zone",
)
_LENGTHS = Role("km kilomet* miles metres meters distance* dist")
_UNIT_AFTER = re.compile(rf"(?i)(.+?)[\s_.(\[]+({'|'.join(SPELLINGS)})[)\]]?")


class TimeMatrix(NamedTuple):
    origins: list[str]
    destinations: list[str]
    times: Times  # by (destination, origin), or NO_ROUTE
    zones: list[str] | None = None  # the places that may be zones, unless all may
    speed: float | None = None  # the median in km an hour, if the table has distances


def has_pairs(columns: Columns, places: Collection[str], unit: str | None) -> bool:
    """Find the three columns of a row for each pair, if that is the table's form."""
    if in_headers(columns.table, places):
        return False
    for role in ("origin", "destination"):
        _take_places(columns, role, places)
    if not ("origin" in columns or "destination" in columns):
        _take_repeated(columns, places)
    if "origin" in columns and "destination" in columns:
        _take_time(columns, unit)
        return True
    return False


def in_headers(table: Table, places: Collection[str]) -> bool:
    return sum(_place_in(header, places).casefold() in places for header in table.headers) > 1


def _take_places(columns: Columns, role: str, places: Collection[str]) -> None:
    """Of a column of numbers and one of names, it is the one that has the scenario's places."""
    table, origin = columns.table, words(columns.get("origin", ""))

    def merit(header: str) -> tuple[object, ...]:
        known = sum(text.casefold() in places for text in table.labels(header)[1])
        fit, last = ROLES[role].fit(header), words(header)[-1:]
        return -known, last != origin[-1:], fit, last != ["id"], last != ["name"]

    candidates = [header for header in columns.free() if ROLES[role].fit(header)]
    merits = {header: merit(header) for header in candidates}
    columns.take(role, [h for h in candidates if merits[h] == min(merits.values())])


def _take_repeated(columns: Columns, places: Collection[str]) -> None:
    """Under any headers, such as base and zone, two columns repeat and no pair of theirs does."""
    table = columns.table
    if len(table.headers) > MOST_BESIDE_PAIRS or not columns.best("time", columns.free()):
        return
    labels = {h: table.labels(h) for h in columns.free("text") if not holds_drives(table, h)}
    repeated = [header for header, (_, texts) in labels.items() if len(texts) < len(table)]
    if len(repeated) == 2 and any(t.casefold() in places for h in repeated for t in labels[h][1]):
        (starts, _), (ends, names) = (labels[header] for header in repeated)
        if len(np.unique(starts.astype(np.int64) * len(names) + ends)) == len(table):
            columns.take("origin", repeated[:1])
            columns.take("destination", repeated[1:])


def _take_time(columns: Columns, unit: str | None) -> None:
    """A column that is the same in every row is a setting of the export, such as its hour."""
    table = columns.table
    named = [header for header in columns.free() if columns.best("time", [header])]
    varied = [header for header in named if len(table.labels(header)[1]) > 1] or named
    varied = [h for h in varied if not unit or units_in([h]) <= {unit}] or varied
    best = columns.best("time", [h for h in varied if words(h) != ["time"]] or varied)
    columns.take("time", best[:1] if _are_alike(table, best) else best)
    if "time" not in columns:
        raise no_form(table)
    chosen = columns["time"]
    if others := [header for header in named if header != chosen]:
        columns.understood.append(
            f"Drives are read from {chosen!r}, not from {listed(others)}. "
            f"{columns.flag('time', others[0])} chooses that."
        )
    if Role("round_trip roundtrip return walk* cycl* bike").fit(chosen):
        columns.ask(chosen, f"Is {chosen!r} the drive one way? If not, add one that is.", ["time"])
    if words(chosen) == ["min"] and table.find("max"):
        columns.ask(chosen, f"Is {chosen!r} minutes, or the least? Name the usual drive.", ["time"])
    numbers = [h for h in columns.free("number") if not columns.best("distance", [h])]
    if numbers and words(chosen) == ["time"] and _holds_hours_of_day(table, chosen):
        text = f"{chosen!r} may be the hour of departure, and {numbers[0]!r} the drive."
        columns.ask(chosen, f"{text} Say which has the drives.", ["time"])


def _are_alike(table: Table, headers: list[str]) -> bool:
    """Whether they have the same drives in different units."""
    if len(headers) < 2 or not all(units_in([header]) for header in headers):
        return False
    with table.on_trial():
        first, *others = (DriveReader(table, [h], [h], None).read(h) for h in headers)
        return all(np.allclose(first, other, atol=30_000) for other in others)
    return False


def _holds_hours_of_day(table: Table, header: str) -> bool:
    texts = table.labels(header)[1]
    are_hours = all(re.fullmatch(r"[012]?\d(:[03]0(:00)?)?", text) for text in texts)
    return are_hours and 3 * len(texts) < len(table)


def from_pairs(columns: Columns, unit: str | None) -> TimeMatrix:
    table = columns.match("unit", "status", "distance").table
    sides = []
    for role in ("origin", "destination"):
        if (is_blank := table.blank(columns[role])).any():
            place = table.place(int(is_blank.argmax()))
            raise InputError(f"{place}: there is no {role}. Add it, or remove the row.")
        codes, texts = table.labels(columns[role])
        names, numbers = numbered(table, texts, {})
        sides.append((names, numbers[codes]))
    (origins, starts), (destinations, ends) = sides
    header = columns["time"]
    values = DriveReader(table, [header], [header], unit).read(header, columns.get("unit"))
    if "status" in columns:  # a service that finds no route may give it a time of 0
        values[table.text(columns["status"]).str.casefold().isin(FAILURES).to_numpy()] = NO_ROUTE
    times = np.full((len(destinations), len(origins)), NO_ROUTE, np.int32)
    times[ends, starts] = values
    if (is_overwritten := times[ends, starts] != values).any():
        row = is_overwritten.argmax()
        last = np.flatnonzero((starts == starts[row]) & (ends == ends[row]))[-1]
        apart = [h for h in columns.free() if len(set(table.text(h)[[row, last]])) > 1]
        differ = f", in rows that differ in {listed(apart)}" if apart else ""
        raise InputError(
            f"{table.name}, lines {table.lines[row]} and {table.lines[last]}: there are two times "
            f"from {origins[starts[row]]!r} to {destinations[ends[row]]!r}{differ}. Keep one, and "
            "give bases, hospitals and zones names that differ. `map.speed` can vary by the hour."
        )
    return TimeMatrix(origins, destinations, times, speed=_speed(columns, values))


def _speed(columns: Columns, times: Times) -> float | None:
    header = columns.get("distance", "")
    if scale := next((KILOMETRES[word] for word in words(header) if word in KILOMETRES), 0):
        with columns.table.on_trial():
            lengths = scale * columns.table.numbers(header, strict=False)
            if (is_known := (lengths > 0) & (times > 0)).any():
                return float(HOUR_MS * np.median(lengths[is_known] / times[is_known]))
    columns.drop("distance")
    return None


def from_matrix(
    columns: Columns, unit: str | None, places: Collection[str], *, has_zones: bool
) -> TimeMatrix:
    """Rows are origins. Rows without names, such as past calls, are known by their numbers."""
    table, origin = columns.table, columns.given.get("origin")
    first = origin or _names_column(columns, places)
    rows = table.text(first).tolist()
    is_named = origin or _place_in(first, places).casefold() not in places
    if is_named and len({row.casefold() for row in rows}) == len(rows) and all(rows):
        columns.take("origin", [first])
        lengths = [text for text in [first, *table.captions] if _LENGTHS.fit(text)]
        if lengths and (lengths[0] == first or not units_in([first, *table.captions])):
            text = f"It says {lengths[0]!r}. If it has times, and not distances, confirm that."
            columns.ask(first, text, ["origin"])
    elif origin or any(row.casefold() in places for row in rows):
        keys = [row.casefold() for row in rows]
        row = next((n for n, key in enumerate(keys) if not key or key in keys[:n]), 0)
        raise InputError(
            f"{table.place(row)}: {rows[row]!r} in column {first!r} is blank or "
            "there twice. In a matrix, give each origin one row. If the table has a row for each "
            "pair, head its columns origin, destination and minutes."
        )
    else:
        rows = [f"row {number}" for number in range(1, len(table) + 1)]
        columns.understood.append("No column names the rows, so they are 'row 1' and so on.")
    known = {*places, *(row.casefold() for row in rows)}
    zones = [row for row in rows if row.casefold() not in places]
    headers = [h for h in columns.free() if _place_in(h, known).casefold() in known]
    is_numbered = are_numbered(rows) and are_numbered([h for h in columns.free() if h.isdecimal()])
    if is_numbered:
        headers = [header for header in columns.free() if header.isdecimal()]
    elif not has_zones and not (zones and headers):
        headers = _zone_columns(columns, headers)
        zones = [_place_in(header, known) for header in headers]
    if not headers:
        raise no_form(table)
    columns.use("destination", headers)
    destinations = [_place_in(header, known) for header in headers]
    suffixes = [h[len(name) :] for h, name in zip(headers, destinations, strict=True)]
    drives = DriveReader(table, headers, suffixes if any(suffixes) else [first], unit)
    times = np.empty((len(headers), len(rows)), np.int32)
    for number, header in enumerate(headers):
        times[number] = drives.read(header)
    return TimeMatrix(rows, destinations, times, zones or None)


def _zone_columns(columns: Columns, known: list[str]) -> list[str]:
    """Where nothing lists the zones, they are all columns of times but the rows' own attributes."""
    table = columns.table
    timed = [h for h in columns.free() if h in known or holds_drives(table, h)]
    has_letters = bool({"z", "w"} & {header.lower() for header in timed})
    attributes = {h for h in timed if _ATTRIBUTES.fit(h) or _LENGTHS.fit(h)}
    attributes -= {h for h in timed if has_letters and len(h) == 1}  # zones x and y, beside z
    own = [header for header in timed if header not in known and header not in attributes]
    with_units = [header for header in own if _UNIT_AFTER.fullmatch(header)]
    if len(with_units) > 1 and 2 * len(with_units) >= len(own):
        own = with_units
    samples = {header: _first_numbers(table, header) for header in own}
    if len(own) > 2 and len(table) > 1:
        *parts, last = samples.values()
        sums = np.sum(parts, axis=0), np.mean(parts, axis=0)
        own = own[:-1] if any(np.allclose(last, each, atol=0.051) for each in sums) else own
    for header in _unlike_zones({header: samples[header] for header in own})[:3]:
        text = "is unlike the other columns. If it is a zone, list all in `demand.zones`."
        columns.ask(header, f"{header!r} {text}")
    kept = {*known, *own}
    return [header for header in timed if header in kept]


def _first_numbers(table: Table, header: str) -> Floats:
    return np.array([to_number(text) for text in table.text(header)[:30]])


def _unlike_zones(samples: dict[str, Floats]) -> list[str]:
    """What is no zone stands at an edge, with another kind of header or of number than zones."""
    headers = list(samples)

    def is_position(header: str) -> bool:
        numbers = samples[header]
        is_fine = (np.round(numbers, 2) != numbers).all() or (np.abs(numbers) > 20_000).all()
        return bool(len(numbers) > 1 and is_fine and np.ptp(numbers) < 0.05 * np.abs(numbers).min())

    def is_whole(header: str) -> bool:
        return len(samples[header]) > 1 and not (samples[header] % 1).any()

    def is_unnumbered(header: str) -> bool:
        return not re.search(r"\d", header)

    odd: list[str] = []
    for is_odd, least in ((is_position, 2), (is_whole, 1), (is_unnumbered, 1)):
        edges = [list(takewhile(is_odd, side)) for side in (headers, headers[::-1])]
        others = len(headers) - sum(map(is_odd, headers))
        if others >= max(2, 0.6 * len(headers) if least == 1 else 0):
            odd += [header for edge in edges if len(edge) >= least for header in edge]
    return list(dict.fromkeys(odd))


def _place_in(header: str, places: Collection[str]) -> str:
    """The header without its unit, as in `north_min`."""
    match = _UNIT_AFTER.fullmatch(header)
    return match[1] if match and header.casefold() not in places else header


def _names_column(columns: Columns, places: Collection[str]) -> str:
    """The first, unless another has more of the places' names."""
    table, (first, *others) = columns.table, columns.free()
    texts = [h for h in others[:5] + others[-1:] if not holds_drives(table, h)]
    return max(
        [first, *texts], key=lambda h: len({t.casefold() for t in table.sample(h)} & {*places})
    )


def are_numbered(names: Sequence[str]) -> bool:
    """Whether they are whole numbers from 0 or 1, as a routing service gives its inputs."""
    return bool(names) and all(map(str.isdecimal, names)) and min(map(int, names)) <= 1


def no_form(table: Table) -> InputError:
    return InputError(
        f"{table.name} has the columns {listed(table.headers)}. Give a row for each pair, under "
        "the headers origin, destination and minutes (or name them in travel.columns), or a matrix "
        "with the places' names along its top and down its first column."
    )


def numbered(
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
