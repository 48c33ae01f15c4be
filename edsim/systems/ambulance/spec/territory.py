"""Where a scenario's bases, hospitals and calls are, and what lies between them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from edsim.errors import InputError
from edsim.scenario.files import Input
from edsim.scenario.schema import MistakeError
from edsim.systems.ambulance.spec.geography import Places, Projection, WeightedPoints, places_of
from edsim.systems.ambulance.spec.keys import AmbulanceSpec
from edsim.systems.ambulance.spec.map_keys import NamesTable, TableReading
from edsim.systems.ambulance.spec.roads import NO_TABLE, Times
from edsim.systems.ambulance.spec.travel.network import Network, NetworkSpec, Post, network_for
from edsim.systems.ambulance.spec.travel.zones import Zones, read_zones
from optimize.arrays import Floats, Ints

WIDEST_DEGREES = 15  # beyond this, a flat map is no fair picture
QUICK_CROSSING = 8  # minutes
ZONES, TABLE = "demand.zones", "travel.table"


@dataclass(frozen=True)
class Territory:
    """A stop is a place's number in the table of travel times, and 0 without a table."""

    projection: Projection
    places: Places
    pairs: Floats  # of the bases and sites, as they are written
    hospitals: Floats
    base_stops: Ints
    hospital_stops: Ints
    notes: list[str]
    warnings: list[str]
    network: Network | None = None

    @property
    def table(self) -> Times:
        return self.network.times if self.network else NO_TABLE

    @property
    def is_sketched(self) -> bool:
        return bool(self.network and self.network.is_sketched)


def territory_of(spec: AmbulanceSpec, inputs: Mapping[str, Input]) -> Territory:
    zones = None
    if ZONES in inputs:
        with _read_at(ZONES):
            zones = read_zones(
                inputs[ZONES], _reading(spec.demand, inputs[ZONES]), spec.map.coordinates
            )
    projection = _projection(spec, zones)
    notes = [_in_keys(note, ZONES) for note in zones.notes] if zones else []
    doubts = [_in_keys(doubt, ZONES) for doubt in zones.doubts] if zones else []
    if spec.travel:
        found = _on_table(spec, inputs[TABLE], zones, projection, notes)
        return replace(found, warnings=doubts + found.warnings)
    if zones and zones.pairs is None:
        raise MistakeError(ZONES, f"Add the columns {spec.map.coordinates}, or a [travel] table.")
    places = (
        places_of(spec.demand, projection) if zones is None else _points(spec, zones, projection)
    )
    return Territory(
        projection,
        places,
        pairs=np.reshape([base.at for base in spec.all_bases.values()], (-1, 2)).astype(float),
        hospitals=projection.to_plane([place.at for place in spec.hospitals.values()]),
        base_stops=np.zeros(len(spec.all_bases) + spec.decisions.new_bases, np.int64),
        hospital_stops=np.zeros(len(spec.hospitals), np.int64),
        notes=notes,
        warnings=doubts + _scale_warnings(spec, places),
    )


def _reading(section: NamesTable, file: Input) -> TableReading:
    return section.reading._replace(is_saved=file.is_copy)


def _scale_warnings(spec: AmbulanceSpec, places: Places) -> list[str]:
    """A warning if the map is implausibly small, as when degrees are read as kilometres."""
    corners = np.vstack([places.corners, *written_pairs(spec).values()])
    width, reach = np.ptp(corners, axis=0).max(), np.abs(corners).max(axis=0)
    minutes = 60 * width / np.max(spec.map.speed)
    is_angular = reach.min() <= 90 and 3 * width < reach.max() <= 180 and width < WIDEST_DEGREES / 3
    if spec.map.in_degrees or not 0 < minutes < (QUICK_CROSSING if is_angular else 0.5):
        return []
    remedy = (
        'The positions look like degrees. If they are, write `coordinates = "latitude, longitude"` '
        "under [map], and the latitude first."
        if is_angular
        else "Give `map.speed` in the coordinates' unit an hour."
    )
    across = f"{width:.3g} {spec.map.unit}".strip()
    return [f"The whole map is {across} across, a drive of {minutes:.2g} minutes. {remedy}"]


def _points(spec: AmbulanceSpec, zones: Zones, projection: Projection) -> WeightedPoints:
    assert zones.pairs is not None
    return WeightedPoints.of(projection.to_plane(zones.pairs), zones.weights, spec.demand.cell)


def _on_table(
    spec: AmbulanceSpec, file: Input, zones: Zones | None, projection: Projection, notes: list[str]
) -> Territory:
    def posts(*tables: str) -> tuple[Post, ...]:
        each = [(key.split(".", 1), place) for key, place in spec.places.items()]
        return tuple(
            Post(f"{table}.{name}", place.place or name, (*place.at,))
            for (table, name), place in each
            if table in tables
        )

    travel = spec.travel
    assert travel
    estimates = travel.missing == "estimate"
    roams = spec.service.divert or spec.service.free_when == "job_ends"
    bases, hospitals, unit = posts("bases", "sites"), posts("hospitals"), spec.map.unit
    with _read_at(TABLE):
        network = network_for(
            NetworkSpec(
                file,
                _reading(travel, file),
                travel.unit,
                travel.ids,
                estimates,
                bases,
                hospitals,
                zones,
                projection,
                unit,
                roams,
            )
        )
    positions = network.positions
    if network.is_sketched:
        projection, pairs = Projection(), positions[network.bases]
        doors = positions[network.hospitals]
    else:
        pairs = np.reshape([post.at for post in bases], (-1, 2))
        doors = projection.to_plane([post.at for post in hospitals])
    weights = zones.weights if zones else np.ones(len(network.zones))
    places = WeightedPoints.of(positions[network.zones], weights, 0.0, network.zones)
    notes += [_in_keys(note, TABLE) for note in network.notes]
    warnings = [_in_keys(warning, TABLE) for warning in network.warnings]
    return Territory(
        projection, places, pairs, doors, network.bases, network.hospitals, notes, warnings, network
    )


@contextmanager
def _read_at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise MistakeError(key, _in_keys(str(error), key)) from None


def _in_keys(message: str, key: str) -> str:
    """The reader names the command line's flags, and here they are keys of the file."""
    section = key.split(".")[0]
    return re.sub(r"--(encoding|sheet|decimal)\b", rf"{section}.\1", message)


def _projection(spec: AmbulanceSpec, zones: Zones | None) -> Projection:
    if not spec.map.in_degrees:
        return Projection()
    written = written_pairs(spec)
    if zones and zones.pairs is not None:
        points = zones.pairs.tolist()
        written = {f"{ZONES}: '{n}'": p for n, p in zip(zones.names, points, strict=True)} | written
    elif spec.demand.points:
        points = [point[:2] for point in spec.demand.points]
    elif spec.travel:
        return Projection()
    else:
        raise MistakeError("demand.points", "With latitude and longitude, give demand as points.")
    middle = np.median(points, axis=0)
    for key, pair in written.items():
        if abs(pair[0]) > 85 or abs(pair[1]) > 360:
            raise MistakeError(key, f"{pair} is off the map. Write the latitude first, in degrees.")
        if np.abs(pair - middle).max() > WIDEST_DEGREES:
            is_swapped = np.abs(pair[::-1] - middle).max() <= WIDEST_DEGREES
            raise MistakeError(
                key,
                f"{pair} is far from the demand, which is around {middle.round(2).tolist()}. "
                + ("Write the latitude first, here and there." if is_swapped else "Correct it."),
            )
    return Projection.around(middle[0], spec.map.unit)


def written_pairs(spec: AmbulanceSpec) -> dict[str, list[float]]:
    lists = {"demand.points": spec.demand.points, "decisions.within": spec.decisions.within}
    return {
        f"{key}[{number}]": point[:2]
        for key, points in lists.items()
        for number, point in enumerate(points or [], 1)
    } | {f"{key}.at": place.at for key, place in spec.places.items() if place.at}
