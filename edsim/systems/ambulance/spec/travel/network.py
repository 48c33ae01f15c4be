"""The times between a scenario's own places, with every pair that its rules need."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edsim.scenario.files import Input
from edsim.scenario.schema import MistakeError
from edsim.systems.ambulance.spec.geography import Projection
from edsim.systems.ambulance.spec.map_keys import TableReading
from edsim.systems.ambulance.spec.roads import Times
from edsim.systems.ambulance.spec.travel.drives import NO_ROUTE
from edsim.systems.ambulance.spec.travel.estimating import fill, fit_line, landmark_mds
from edsim.systems.ambulance.spec.travel.forms import MOST_PLACES
from edsim.systems.ambulance.spec.travel.reading import TravelTableSpec, TravelTimes, read_times
from edsim.systems.ambulance.spec.travel.speeds import check_speeds
from edsim.systems.ambulance.spec.travel.zones import Zones
from edsim.tables.names import listed, suggest
from edsim.time_units import HOUR_MS, MINUTE_MS
from optimize.arrays import Floats, Ints

PAIRS_NAMED = 3


class Post(NamedTuple):
    """A base, a site or a hospital."""

    key: str
    name: str  # in the table
    at: tuple[float, ...]


class NetworkSpec(NamedTuple):
    """All that a network depends on, so that a scenario's variants can share one."""

    file: Input
    reading: TableReading
    time_unit: str | None
    ids: str | None
    estimates: bool
    bases: tuple[Post, ...]
    hospitals: tuple[Post, ...]
    zones: Zones | None
    projection: Projection
    unit: str
    from_anywhere: bool  # whether a crew may be sent from a hospital or a zone


class Network(NamedTuple):
    names: list[str]
    times: Times
    positions: Floats
    is_sketched: bool  # whether the positions come from the times
    bases: Ints  # this and the next two: numbers among the names
    hospitals: Ints
    zones: Ints
    notes: list[str]
    warnings: list[str]
    was_misread: bool = False  # by an early release


@lru_cache(2)
def network_for(spec: NetworkSpec) -> Network:
    """A saved study opens even if its table lacks pairs once its sides are told apart."""
    try:
        return _network(spec)
    except MistakeError:
        if spec.ids or not spec.reading.is_saved:
            raise
    network = _network(spec._replace(ids="shared"))
    doubt = (
        f"{spec.file.name} seems to number its origins and destinations separately, and this "
        "study took them for the same places. Do not rely on it."
    )
    return network._replace(warnings=[doubt, *network.warnings])


def _network(spec: NetworkSpec) -> Network:
    file, zones = spec.file, spec.zones
    posts = [*spec.bases, *spec.hospitals]
    names_of = tuple(post.name for post in posts), tuple(zones.names if zones else ())
    given = read_times(TravelTableSpec(file, spec.reading, spec.time_unit, spec.ids, *names_of))
    own = [given.prefix + post.name for post in posts]
    _require_named(posts, given, file)
    notes = list(given.notes)
    zone_names = zones.names if zones else _other_places(given, own, file, notes)
    names = list(dict.fromkeys([*own, *zone_names]))
    if len(names) > MOST_PLACES:
        raise MistakeError(
            "demand.zones", f"With a table, the limit is {MOST_PLACES:,} places. Use fewer zones."
        )
    number = {name: n for n, name in enumerate(names)}
    if unused := [name for name in given.names if name not in number]:
        some = listed(unused[:PAIRS_NAMED])
        notes.append(f"{file.name}: {len(unused):,} of its places are not used, such as {some}.")
    bases, hospitals, stops = (
        np.array([number[name] for name in group], np.int64)
        for group in (own[: len(spec.bases)], own[len(spec.bases) :], zone_names)
    )
    ends = np.r_[bases, hospitals]
    times, is_one_way = _among(given, names)
    if is_one_way:
        notes.append(f"{file.name}: Where it has one direction only, that time serves for both.")
    pairs = zones.pairs if zones and all(post.at for post in posts) else None
    if pairs is None:
        positions = _sketch(names, times, len(set(own)), file)
        notes.append("Not every place has a position, so the map is a sketch from the times.")
    else:
        positions = np.empty((len(names), 2))
        positions[ends] = spec.projection.to_plane([p.at for p in posts])
        positions[stops] = spec.projection.to_plane(pairs)
    network = Network(names, times, positions, pairs is None, bases, hospitals, stops, notes, [])
    known = None if pairs is None else positions
    speeds, faults = check_speeds(names, times, ends, stops, known, spec.unit, given.speed)
    notes[1:1] = [f"{file.name}: {note}" for note in speeds]
    warnings = given.doubts + [f"{file.name}: {fault}" for fault in faults]
    warnings += _fill_or_refuse_gaps(network, spec)
    return network._replace(warnings=warnings, was_misread=given.was_misread)


def _require_named(posts: Sequence[Post], given: TravelTimes, file: Input) -> None:
    names = set(given.names)
    for post in posts:
        if given.prefix + post.name not in names:
            raise MistakeError(
                post.key,
                f"{file.name} has no place {post.name!r}.{suggest(post.name, given.names)} Add its "
                'times, or give its name there as `place = "..."`.',
            )


def _other_places(given: TravelTimes, posts: list[str], file: Input, notes: list[str]) -> list[str]:
    taken = set(posts)
    if not (zones := [name for name in given.rows if name not in taken]):
        raise MistakeError("demand.zones", f"{file.name} has no other places. List the zones.")
    notes.append(
        f"{file.name}: Its {len(zones):,} other places, from {zones[0]!r} to {zones[-1]!r}, are "
        "taken as zones with equal calls. `demand.zones` gives them weights."
    )
    return zones


def _among(given: TravelTimes, names: list[str]) -> tuple[Times, bool]:
    """The times between these places, and whether any was taken from the other direction."""
    number = {name: n for n, name in enumerate(given.names)}
    theirs = np.array([number.get(name, NO_ROUTE) for name in names])
    times, is_one_way = np.full((len(names), len(names)), NO_ROUTE, np.int32), False
    for own in np.flatnonzero(theirs != NO_ROUTE):  # row by row, to spare memory
        there, back = given.times[theirs[own], theirs], given.times[theirs, theirs[own]]
        times[own] = np.where(
            theirs == NO_ROUTE, NO_ROUTE, np.where(there == NO_ROUTE, back, there)
        )
        is_one_way |= bool(((there == NO_ROUTE) & (times[own] != NO_ROUTE)).any())
    np.fill_diagonal(times, np.maximum(times.diagonal(), 0))
    return times, is_one_way


def _sketch(names: list[str], times: Times, posts: int, file: Input) -> Floats:
    positions = landmark_mds(times, posts)
    if lost := [name for name, (x, _) in zip(names, positions, strict=True) if np.isnan(x)]:
        raise MistakeError(
            "travel.table",
            f"{file.name} has no time between {listed(lost)} and the other places. Add some, or "
            "leave that place out, or give every place a position to estimate them from.",
        )
    return positions


def _fill_or_refuse_gaps(network: Network, spec: NetworkSpec) -> list[str]:
    """Refuse the gaps that matter, or fill them and say so."""
    needs = [
        ("bases and zones", network.bases, network.zones),
        ("hospitals and zones", network.hospitals, network.zones),
        ("hospitals and bases", network.hospitals, network.bases),
    ]
    if spec.from_anywhere:
        needs.append(("zones", network.zones, network.zones))
    found = [text for need in needs if (text := _gaps(network, *need))]
    if not found:
        return []
    lacks = f"{spec.file.name} lacks {'; '.join(found)}."
    if not spec.estimates:
        if "between zones" in found[-1]:
            lacks += " Times between zones are for crews sent from the road."
        raise MistakeError(
            "travel.table",
            f'{lacks} Add them, or write `missing = "estimate"` under [travel] to take them '
            "from a fitted speed.",
        )
    if (line := fit_line(network.times, network.positions)) is None:
        raise MistakeError(
            "travel.missing",
            f"{lacks} No speed fits its other times. Check the positions, or add the times.",
        )
    fill(network.times, network.positions, line)
    speed = f"{HOUR_MS / line.pace:.3g} {spec.unit} an hour in a straight line"
    how = f"{line.start / MINUTE_MS:.1f} minutes plus {speed}"
    how = "distances on the sketched map" if network.is_sketched else how
    return [
        f"{lacks} They are estimated from {how}, which misses half of the given times by "
        f"more than {line.error:.0%}."
    ]


def _gaps(network: Network, kind: str, starts: Ints, ends: Ints) -> str:
    """Such as "2 of the 40 times between bases and zones ('A' to 'z1', 'A' to 'z2')"."""
    starts, ends, names = np.unique(starts), np.unique(ends), network.names
    counts = np.array(
        [(network.times[start, ends] == NO_ROUTE).sum() for start in starts], np.int64
    )
    if not counts.any():
        return ""
    worst = starts[np.argsort(-counts, kind="stable")][:PAIRS_NAMED]
    examples = [
        f"{names[start]!r} to " + ("any" if len(gaps) == len(ends) > 1 else repr(names[gaps[0]]))
        for start in worst
        if len(gaps := ends[network.times[start, ends] == NO_ROUTE])
    ]
    return (
        f"{counts.sum():,} of the {len(starts) * len(ends):,} times between {kind}, such as "
        f"{', '.join(examples)}"
    )
