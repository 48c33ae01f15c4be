"""A table of zones: each one's name, its share of the calls, and perhaps its position."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edsim.errors import InputError
from edsim.scenario.files import Input
from edsim.systems.ambulance.spec.map_keys import MOST_POINTS, Reading
from edsim.tables import ReadOptions, Table, find_columns, read_table
from edsim.tables.names import listed
from optimize.arrays import Floats

ROLES = {
    "zone": ["zone", "zone id", "id", "name", "code", "postcode", "area", "tract", "geoid"],
    "weight": ["weight", "calls", "count", "demand", "incidents", "population", "pop"],
    "latitude": ["latitude", "lat"],
    "longitude": ["longitude", "lon", "lng", "long"],
    "x": ["x", "easting"],
    "y": ["y", "northing"],
}


@dataclass(frozen=True, eq=False)  # `read_zones` gives the same one for the same file
class Zones:
    names: list[str]
    weights: Floats
    pairs: Floats | None  # in the order of `map.coordinates`
    notes: list[str]


@lru_cache(4)
def read_zones(file: Input, reading: Reading, coordinates: str) -> Zones:
    table = read_table(
        file.path,
        ReadOptions(**dict(reading.options)),
        expect=[n for r in ROLES.values() for n in r],
    )
    if not 0 < len(table) <= MOST_POINTS:
        raise InputError(f"{table.name} has {len(table):,} zones. Give 1 to {MOST_POINTS:,}.")
    columns = find_columns(table, ROLES, dict(reading.columns))
    if "zone" not in columns and table.headers[0] not in columns.values():
        columns["zone"] = table.headers[0]
    weights, notes = np.ones(len(table)), ["It has no weights, so calls are equal in every zone."]
    if "weight" in columns:
        weights, notes = table.numbers(columns["weight"]), []
    if weights.min() < 0 or not weights.any():
        raise InputError(
            f"{table.name}, line {table.lines[weights.argmin()]}: the weight is "
            f"{weights.min():g}. Give each zone 0 or more, and some zone more."
        )
    names, pairs = _names(table, columns.get("zone")), _pairs(table, columns, coordinates)
    return Zones(names, weights, pairs, [f"{file.name}: {note}" for note in table.notes + notes])


def _names(table: Table, header: str | None) -> list[str]:
    if header is None:
        return [str(number) for number in range(1, len(table) + 1)]
    names = table.text(header)
    for row in np.flatnonzero(names.duplicated() | (names == "")).tolist():
        cause = f"{names[row]!r} is there twice" if names[row] else "a zone has no name"
        raise InputError(
            f"{table.name}, line {table.lines[row]}, column {header!r}: {cause}. Give each zone "
            "one row and a name of its own."
        )
    return names.tolist()


def _pairs(table: Table, columns: dict[str, str], coordinates: str) -> Floats | None:
    axes = coordinates.split(", ")
    if all(axis in columns for axis in axes):
        return np.column_stack([table.numbers(columns[axis]) for axis in axes])
    if others := [columns[role] for role in columns if role not in ("zone", "weight")]:
        raise InputError(
            f'{table.name} has {listed(others)}, and `map.coordinates` is "{coordinates}". Make '
            "them agree."
        )
    return None
