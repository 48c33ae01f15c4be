"""A table of zones: each one's name, its share of the calls, and perhaps its position."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from edsim.errors import InputError
from edsim.scenario.files import Input
from edsim.systems.ambulance.spec.map_keys import MOST_POINTS, TableReading
from edsim.systems.ambulance.spec.travel.reading import column_key, open_questions
from edsim.tables import ReadOptions, Table, read_table
from edsim.tables.columns import Columns, Role
from edsim.tables.names import listed, words
from optimize.arrays import Floats

ROLES = {
    "zone": Role(
        "zone zone_id id name code postcode area tract geoid",
        test=lambda table, header: "area" not in words(header) or table.kind(header) == "text",
    ),
    "weight": Role(
        "weight calls count demand incidents population pop",
        veto="density capita 1000 100 km id",
        holds=("number",),
    ),
    "latitude": Role("latitude lat"),
    "longitude": Role("longitude lon lng long", veto="term stay"),
    "x": Role("x easting"),
    "y": Role("y northing"),
}
_PEOPLE = Role("population pop")
_NO_WEIGHTS = Role("id fid objectid code zip postcode area shape km lat* lon* lng x y")


@dataclass(frozen=True, eq=False)  # `read_zones` gives the same one for the same file
class Zones:
    names: list[str]
    weights: Floats
    pairs: Floats | None  # in the order of `map.coordinates`
    notes: list[str]
    doubts: list[str]


@lru_cache(4)
def read_zones(file: Input, reading: TableReading, coordinates: str) -> Zones:
    expect = [header for role in ROLES.values() for header in role.headers]
    table = read_table(file.path, ReadOptions(**dict(reading.options)), expect=expect)
    if not 0 < len(table) <= MOST_POINTS:
        raise InputError(f"{table.name} has {len(table):,} zones. Give 1 to {MOST_POINTS:,}.")
    columns = Columns(table, ROLES, dict(reading.columns), partial(column_key, "demand")).match()
    columns.take("zone", [h for h in columns.free()[:1] if h == table.headers[0]])
    names, pairs = _names(table, columns.get("zone")), _pairs(table, columns, coordinates)
    weights = _weights(table, columns)
    if "weight" in columns:
        largest = f"{names[weights.argmax()]!r} has the most, {weights.max() / weights.sum():.1%}"
        how = f"shared by {columns['weight']!r}, which adds up to {weights.sum():,.6g}: {largest}"
    else:
        how = "equal in every zone, as it has no weights"
    columns.understood.append(f"It has {len(names):,} zones. Calls are {how}.")
    doubts = open_questions(columns, file, reading)
    if _PEOPLE.fit(columns.get("weight", "")) and "weight" not in columns.given:
        doubts += [
            f"{file.name}: Calls are shared by {columns['weight']!r}, though {header!r} may count "
            f"them. {columns.flag('weight', header)} chooses that."
            for header in columns.best("weight", [h for h in columns.free() if not _PEOPLE.fit(h)])
        ]
    return Zones(names, weights, pairs, columns.notes(file.name), doubts)


def _weights(table: Table, columns: Columns) -> Floats:
    if "weight" not in columns:
        unread = [h for h in columns.free("text") if Role(ROLES["weight"].names).fit(h)]
        for header in (unread + columns.free("number"))[:3] if columns.is_open("weight") else []:
            if not (_NO_WEIGHTS.fit(header) or _counts_rows(table, header)):
                text = f"{header!r} may be each zone's share of the calls."
                columns.ask(header, text, ["weight"])
        return np.ones(len(table))
    weights = table.numbers(columns["weight"])
    if weights.min() < 0 or not weights.any():
        raise InputError(
            f"{table.name}, line {table.lines[weights.argmin()]}: the weight is "
            f"{weights.min():g}. Give each zone 0 or more, and some zone more."
        )
    return weights


def _counts_rows(table: Table, header: str) -> bool:
    return table.text(header).tolist() in (
        [str(first + row) for row in range(len(table))] for first in (0, 1)
    )


def _names(table: Table, header: str | None) -> list[str]:
    if header is None:
        return [str(number) for number in range(1, len(table) + 1)]
    names = table.text(header)
    if (is_bad := names.duplicated() | (names == "")).any():
        row = int(is_bad.argmax())
        cause = f"{names[row]!r} is there twice" if names[row] else "a zone has no name"
        remedy = "Give each zone one row and a name of its own."
        raise InputError(f"{table.place(row, header)}: {cause}. {remedy}")
    return names.tolist()


def _pairs(table: Table, columns: Columns, coordinates: str) -> Floats | None:
    axes = coordinates.split(", ")
    found = [role for role in columns if role not in ("zone", "weight")]
    if set(axes) <= set(found):
        for role in set(found) - set(axes):
            columns.drop(role)
        return np.column_stack([table.numbers(columns[axis]) for axis in axes])
    if found:
        raise InputError(
            f"{table.name} has {listed(columns[role] for role in found)}, and `map.coordinates` "
            f'is "{coordinates}". Make them agree.'
        )
    return None
