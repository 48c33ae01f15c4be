"""A table of travel times, read into the times between all of its places."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from edsim.scenario.files import Input
from edsim.scenario.inline import inline
from edsim.systems.ambulance.spec.map_keys import TableReading
from edsim.systems.ambulance.spec.roads import Times
from edsim.systems.ambulance.spec.travel import forms
from edsim.systems.ambulance.spec.travel.drives import NO_ROUTE, holds_drives
from edsim.systems.ambulance.spec.travel.forms import TimeMatrix
from edsim.tables import ReadOptions, Table, read_table
from edsim.tables.columns import Columns
from edsim.tables.names import normalise
from edsim.time_units import MINUTE_MS

UNLIKE = 1.5  # times: two drives that differ by more are not of the same road
_EARLY_TIMES = ("minutes", "seconds", "traveltime", "traveltimep50", "duration")  # that beat "time"


class TravelTableSpec(NamedTuple):
    """What the scenario says of its table. Case does not matter in the places' names."""

    file: Input
    reading: TableReading
    unit: str | None
    ids: str | None
    posts: tuple[str, ...]  # bases, sites and hospitals
    zones: tuple[str, ...]  # none if no table lists them


class TravelTimes(NamedTuple):
    names: list[str]
    times: Times  # milliseconds by (destination, origin), or NO_ROUTE
    rows: list[str]  # the places that may be zones, if no table lists them
    prefix: str  # before each post's name, where a zone may have the same
    speed: float | None  # in km an hour, by the table's own distances
    notes: list[str]
    doubts: list[str]
    was_misread: bool  # by release ff4a9e4, whose studies are measured again


@lru_cache(2)
def read_times(wanted: TravelTableSpec) -> TravelTimes:
    file, reading, known = wanted.file, wanted.reading, (*wanted.posts, *wanted.zones)
    options, places = ReadOptions(**dict(reading.options)), {n.casefold(): n for n in known}
    table = read_table(file.path, options, expect=forms.HEADERS)
    given, flag = dict(reading.columns), partial(column_key, "travel")
    columns = Columns(table, forms.ROLES, given, flag)
    if forms.has_pairs(columns, places, wanted.unit):
        found = forms.from_pairs(columns, wanted.unit)
        was_misread = "time" in map(normalise, columns.free("number")) and not (
            "time" in given or normalise(columns["time"]) in _EARLY_TIMES
        )
    else:
        if not forms.in_headers(table, places):
            if "time" in columns.match("time") and len(columns) > 1 and len(table.headers) < 4:
                raise forms.no_form(table)
            # Names that are numbers look like data, unless the reader is told of them.
            table = read_table(file.path, options, expect=known)
        columns = Columns(table, forms.ROLES, given, flag, kind=_kind)
        found = forms.from_matrix(columns, wanted.unit, places, has_zones=bool(wanted.zones))
        has_zones_across = not wanted.zones and {*found.origins} <= {*wanted.posts}
        was_misread = has_zones_across and bool(columns.free("number"))
    columns.understood.insert(0, _in_brief(found))
    prefix = ""
    if _are_separate(found, wanted, columns):
        found, prefix = _apart(found, wanted, columns)
    names, numbers = forms.numbered(table, [*found.origins, *found.destinations], places)
    times = np.full((len(names), len(names)), NO_ROUTE, np.int32)
    for row, end in zip(found.times, numbers[len(found.origins) :], strict=True):
        times[end, numbers[: len(found.origins)]] = row
    doubts = open_questions(columns, file, reading)
    notes = columns.notes(file.name)
    zones, was_misread = found.zones or names, was_misread or bool(prefix)
    return TravelTimes(names, times, zones, prefix, found.speed, notes, doubts, was_misread)


def _kind(table: Table, header: str) -> str:
    """Quicker than the table's own, for a matrix of thousands of columns."""
    return "number" if holds_drives(table, header) else "text"


def column_key(section: str, role: str, header: str) -> str:
    """The line that gives a role its column, and where it goes in the scenario."""
    return f"`columns.{role} = {inline(header)}` under [{section}]"


def open_questions(columns: Columns, file: Input, reading: TableReading) -> list[str]:
    """They stop a scenario, but a study that was saved without their answers opens and warns."""
    if not reading.is_saved:
        columns.settle()
    return [f"{file.name}: {question}" for question in columns.questions]


def _in_brief(found: TimeMatrix) -> str:
    some = found.times[:: -(-found.times.size // 1_000_000) or 1]
    count = int(np.count_nonzero(found.times != NO_ROUTE))
    text = (
        f"It has {count:,} drives from {len(found.origins):,} places to {len(found.destinations):,}"
    )
    if not (some > 0).any():
        return f"{text}."
    usual, most = np.median(some[some > 0]) / MINUTE_MS, found.times.max() / MINUTE_MS
    return f"{text}. Half take over {usual:.3g} minutes, and the longest {most:.3g}."


def _are_separate(found: TimeMatrix, wanted: TravelTableSpec, columns: Columns) -> bool:
    """Whether origin 1 and destination 1 are two places, as each side is numbered by itself.

    If they were one, the drive between them would be the shortest, and each drive would be much
    like the way back.
    """
    ends = {name: number for number, name in enumerate(found.destinations)}
    both = [(ends[name], start) for start, name in enumerate(found.origins) if name in ends]
    if wanted.ids or not both:
        return wanted.ids == "separate"
    if not (forms.are_numbered(found.origins) and forms.are_numbered(found.destinations)):
        return False
    rows, starts = np.array(both[:200]).T
    among, outward = found.times[np.ix_(rows, starts)].astype(float), found.times[:, starts]
    own = among.diagonal()
    if not (own > 0).any():
        return False
    nearest = np.where(outward > 0, outward, np.inf).min(axis=0)
    two_ways = (among > 0) & (among.T > 0) & ~np.eye(len(own), dtype=bool)
    unlike = np.maximum(among, among.T)[two_ways] > UNLIKE * np.minimum(among, among.T)[two_ways]
    if (own > UNLIKE * nearest).mean() >= 0.5 or 2 * unlike.sum() > len(unlike):
        return True
    if len(found.origins) != len(found.destinations):
        name = found.origins[starts[0]]
        answers = {ids: f'`ids = "{ids}"` under [travel]' for ids in ("separate", "shared")}
        text = f"Are origin {name} and destination {name} separate places, or one?"
        columns.ask_of_cells(text, answers)
    return False


def _apart(found: TimeMatrix, wanted: TravelTableSpec, columns: Columns) -> tuple[TimeMatrix, str]:
    """One side has the bases and hospitals, and the other has the zones."""

    def misfit(posts: list[str], zones: list[str]) -> tuple[int, int, int]:
        return len({*wanted.posts} - {*posts}), len({*wanted.zones} - {*zones}), len(posts)

    origins, destinations = found[:2]
    is_outward = misfit(origins, destinations) <= misfit(destinations, origins)
    side, other = ("origin", "destination") if is_outward else ("destination", "origin")
    columns.understood.append(
        f"Its origins and destinations are numbered separately, so each {side} is a base or a "
        f'hospital, and each {other} a zone. `travel.ids = "shared"` makes them the same places.'
    )
    posts = [f"{side} {name}" for name in (origins if is_outward else destinations)]
    if is_outward:
        return found._replace(origins=posts, zones=destinations), f"{side} "
    return found._replace(destinations=posts, zones=origins), f"{side} "
