"""What the columns of a call log, and of a table of bases or hospitals, are usually called."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from edsim.calibration import unused
from edsim.errors import InputError
from edsim.tables import Table, find_columns
from edsim.tables.names import normalise, words


def _synonyms(**roles: str) -> dict[str, list[str]]:
    return {role: names.split(", ") for role, names in roles.items()}


POSITION_ROLES = _synonyms(
    latitude="latitude, lat, latitudine, latitud, breitengrad, breedtegraad",
    longitude="longitude, lon, lng, long, longitudine, longitud, längengrad, lengtegraad",
    x="x, easting, xcoord, x coordinate",
    y="y, northing, ycoord, y coordinate",
    location="coordinates, lat long, lat lon, latitude longitude, geometry, wkt, geom, location",
)
CALL_ROLES = POSITION_ROLES | _synonyms(
    arrival="call date time, call time, call date, received date time, received date, "
    "received time, time received, date received, incident date time, incident date, incident "
    "time, received, created, reported, date time, timestamp, date, datum, fecha, time",
    time="time of day, call time, received time, time received, incident time, time, hour",
    response="response time, response minutes, response seconds, response",
    dispatched="dispatched, dispatch, assigned, assignment, allocated, notified, alerted",
    en_route="en route, enroute, mobile, responding, responded, response",
    transport="transport, left scene, depart scene, departed scene, leave scene, to hospital",
    hospital="at hospital, hospital, at destination, destination",
    available="available, clear, cleared, in service, closed, close",
    reached="reached, on scene, at scene, onscene, arrived, arrival time, arrival",
    **{"class": "priority, category, urgency, acuity, class, triage"},
    vehicle="unit type, vehicle type, apparatus type, resource type, vehicle, apparatus, resource, "
    "unit",
    count="count, calls, number of calls, incidents",
    weight="weight, population, pop, inhabitants, residents, demand",
    id="call id, incident id, incident number, call number, incident no, call, incident, id",
    replication="replication",
)
PLACE_ROLES = POSITION_ROLES | _synonyms(
    name="name, base, station, hospital, site, label, id, index, number",
    ambulances="ambulances, vehicles, units, fleet",
)
# For the reader, to find the header row and the worksheet.
CALL_HEADERS = [name for names in CALL_ROLES.values() for name in names]
PLACE_HEADERS = [name for names in PLACE_ROLES.values() for name in names]

PAIRS = (("latitude", "longitude"), ("x", "y"), ("location",))
DOCTOR_WORDS = {"doctor", "dr", "physician", "seen"}
VISIT_WORDS = DOCTOR_WORDS | {"discharge", "discharged", "disposition", "departure"}
CALL_WORDS = {"call", "incident", "dispatch", "dispatched", "response", "scene", "ambulance"}
A_PAIR = r"(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)"
A_DEGREE = r"-?1?\d?\d[.,]\d{3,}"
WITH_UNIT = r"(?i)^(\d+(?:[.,]\d+)?) ?(s|secs?|seconds?|mins?|minutes?)\.?$"
NOT_POSITIONS = {"stay", "wait", "ray", "n", "flag"}  # "long stay", "x-ray (y/n)"
LATER_MOMENTS = {"response", "scene", "arrival", "arrived", "reached", "clear", "cleared", "closed"}
LATER_MOMENTS |= {"dispatch", "dispatched", "available", "hospital", "transport"}
STARTS = {"arrival", "arrived", "dispatch", "dispatched"}  # may date a call, if nothing else does
STAMPS = ("dispatched", "en_route", "reached", "transport", "hospital", "available")  # in order
DISPENSABLE = ("id", "name", "location", "vehicle", *STAMPS)
MOST_KINDS = 30  # of vehicle
FIRST_SERIAL = 20_000  # a worksheet's number for a day in 1954
KINDS = {
    "arrival": ("datetime", "date"),
    "time": ("time", "number"),
    **dict.fromkeys(STAMPS, ("datetime", "time")),
    "response": ("number", "time"),
    "count": ("number",),
    "weight": ("number",),
    "ambulances": ("number",),
}

Roles = tuple[str, ...]


def is_call_log(table: Table, overrides: Mapping[str, str]) -> bool:
    """It has coordinates, and they are not just where a department's patients live."""
    own = {role: name for role, name in overrides.items() if normalise(role) in POSITION_ROLES}
    if any(own.values()):
        return True
    vocabulary = {word for header in table.headers for word in words(header)}
    of_visits, of_calls = vocabulary & VISIT_WORDS, vocabulary & CALL_WORDS
    if len(of_visits) > len(of_calls) and (of_visits & DOCTOR_WORDS or not of_calls):
        return False
    if position_options(columns_of(table, POSITION_ROLES, own), own):
        return True
    if not own and not of_visits and len(pair := _like_degrees(table)) == 2:
        raise InputError(
            f"{table.name}: {pair[0]!r} and {pair[1]!r} look like coordinates. If it is a log of "
            f'calls, give --column "latitude={pair[0]}" --column "longitude={pair[1]}", or the '
            "other way round. If it is a log of visits, give --column latitude= with no header."
        )
    return False


def _like_degrees(table: Table) -> list[str]:
    """The columns of numbers with many decimals that keep close to one angle."""
    found = []
    for header in table.headers:
        sample = table.sample(header)
        fine = [float(t.replace(",", ".")) for t in sample if re.fullmatch(A_DEGREE, t)]
        if len(fine) > 0.7 * len(sample):
            low, high = np.quantile(fine, [0.1, 0.9])
            found += [header] if 0 < high - low < min(3, abs(low) / 2) else []
    return found


def kind_of(vehicle: str) -> str:
    """Call signs such as M12 and M7 are one kind."""
    return (re.sub(r"[\W_]*\d+$", "", vehicle) or vehicle).upper()


def call_columns(table: Table, overrides: Mapping[str, str]) -> dict[str, str]:
    """A call's time is its earliest stamp, unless a header with a time of day says otherwise.

    So in a dispatch log "arrival" is the ambulance's, unless nothing else dates the call.
    """
    columns = columns_of(table, CALL_ROLES, overrides)
    if "arrival" in map(normalise, overrides) or {"arrival", "time"} <= columns.keys():
        return columns
    if "arrival" in columns and is_timed(table, columns["arrival"]):
        return columns
    taken = {table.find(header) for header in overrides.values() if header}
    named = [h for h in table.headers if _is_like(h, CALL_ROLES["arrival"])]
    free = [h for h in table.headers if h in named or table.kind(h) in KINDS["arrival"]]
    free = [h for h in free if h not in taken]
    free = [h for h in free if set(words(h)) & LATER_MOMENTS <= STARTS]
    stamps = [header for header in free if is_timed(table, header)]
    if "arrival" not in columns:
        stamps = stamps or [header for header in free if set(words(header)) & STARTS]
        stamps = [header for header in stamps if len(unused.times(table, header))]
    if not stamps:
        return columns
    start = unused.times(table, stamps[0])
    earliest = min(stamps, key=lambda h: (unused.times(table, h) - start).median().total_seconds())
    return columns_of(table, CALL_ROLES, {**overrides, "arrival": earliest})


def is_timed(table: Table, header: str) -> bool:
    """Whether most rows have a time of day there. Exports write a date alone as its midnight."""
    return len(_times_of_day(table, header)) > len(table) / 2


def _times_of_day(table: Table, header: str) -> "pd.Series[pd.Timestamp]":
    times = unused.times(table, header)
    return times[times != times.dt.normalize()]


def columns_of(
    table: Table, roles: Mapping[str, list[str]], overrides: Mapping[str, str] | None = None
) -> dict[str, str]:
    """As `find_columns`, but a role takes only a column whose cells could fill it.

    Roles choose in turn, and one whose candidates tie is left empty unless it is needed.
    """
    chosen = find_columns(table, {role: [] for role in roles}, overrides)
    named = {normalise(role) for role in overrides or {}}
    for role in [role for role in roles if role not in named]:
        fitting = [
            h for h in table.headers if h not in chosen.values() and _is_like(h, roles[role])
        ]
        fitting = [header for header in fitting if _could_fill(table, role, header)]
        barred = {f"not {n}": h for n, h in enumerate(table.headers) if h not in fitting}
        try:
            found = find_columns(table, {role: roles[role]} | {key: [] for key in barred}, barred)
            chosen |= {role: found[role]} if role in found else {}
        except InputError:
            if role not in DISPENSABLE:
                raise
    return chosen


def position_options(columns: Mapping[str, str], overrides: Mapping[str, str]) -> list[Roles]:
    """The complete ways to read a position, with any that the user named first."""
    named = {normalise(role) for role, header in overrides.items() if header}
    complete = [pair for pair in PAIRS if set(pair) <= columns.keys()]
    return sorted(complete, key=lambda pair: not named.intersection(pair))


def _is_like(header: str, synonyms: list[str]) -> bool:
    key, own = normalise(header), set(words(header))
    return any(key == normalise(name) or set(words(name)) <= own for name in synonyms)


def _could_fill(table: Table, role: str, header: str) -> bool:
    own = set(words(header))
    if role in POSITION_ROLES:
        is_pair = table.text(header).head(1000).str.count(A_PAIR).sum() > 0
        return bool(is_pair == (role == "location")) and not own & NOT_POSITIONS
    if role == "response" and table.kind(header) == "text":
        return bool(table.text(header).head(1000).str.match(WITH_UNIT).mean() > 0.5)
    if role == "vehicle":
        kinds = Counter(map(kind_of, table.sample(header)))
        return table.kind(header) == "text" and len(kinds) <= MOST_KINDS
    if role == "id":
        return normalise(header) in map(normalise, CALL_ROLES["id"])
    if role in ("arrival", "time") and own & LATER_MOMENTS:
        return False
    if role == "dispatched" and own & {"received", "created"}:
        return False
    if role in ("arrival", *STAMPS) and table.kind(header) == "number":
        # A worksheet's count of days, or 20240315. Nothing can be timed to a date alone.
        is_date = np.nanmedian(unused.numbers(table, header)) > FIRST_SERIAL
        return bool(is_date and (role == "arrival" or len(_times_of_day(table, header))))
    return role not in KINDS or table.kind(header) in KINDS[role]
