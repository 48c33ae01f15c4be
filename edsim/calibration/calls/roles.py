"""What the columns of a call log, and of a table of bases or hospitals, are usually called."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import partial

import numpy as np

from edsim.calibration.contents import NAMES_A_TIME, holds
from edsim.calibration.times import CLERICAL, fine_times, has_units, take_earliest
from edsim.tables import Table
from edsim.tables.account import IGNORE, TableQuestion
from edsim.tables.columns import Columns, Role, column_flag
from edsim.tables.date_parts import complete_dates
from edsim.tables.names import normalise, words

PAIRS = (("latitude", "longitude"), ("x", "y"), ("location",))
STAMPS = ("dispatched", "en_route", "reached", "transport", "hospital", "available")  # in order
DOCTOR_WORDS = {"doctor", "dr", "physician", "seen"}
VISIT_WORDS = DOCTOR_WORDS | {"discharge", "discharged", "disposition", "departure"}
CALL_WORDS = {"call", "incident", "dispatch", "dispatched", "response", "scene", "ambulance"}
A_PAIR = r"(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)"
A_DEGREE = r"-?1?\d?\d[.,]\d{3,}"
MOST_KINDS = 30  # of vehicle
_STARTS = "arrival arrived dispatch dispatched"  # these may date a call, if nothing else does
_LATER = "response scene reached clear cleared closed available hospital transport"
_IDS = "call_id incident_id incident_number call_number incident_no call incident id"

Roles = tuple[str, ...]


def kind_of(vehicle: str) -> str:
    """Call signs such as M12 and M7 are one kind."""
    return (re.sub(r"[\W_]*\d+$", "", vehicle) or vehicle).upper()


def _has_pairs(table: Table, header: str) -> bool:
    return any(re.search(A_PAIR, text) for text in table.sample(header))


def _is_response(table: Table, header: str) -> bool:
    return holds(table, header) in ("number", "clock") or has_units(table, header)


def _tells_vehicles(table: Table, header: str) -> bool:
    return len(Counter(map(kind_of, table.sample(header)))) <= MOST_KINDS


def is_timed(table: Table, header: str) -> bool:
    """Whether most rows have a time of day there. Exports write a date alone as its midnight."""
    with table.on_trial():
        times = table.times(header).dropna()
        return bool((times != times.dt.normalize()).sum() > len(table) / 2)
    return False


# "Long stay" and "X-ray (Y/N)" are no positions.
_axis = partial(Role, veto="stay wait ray n flag", test=lambda *column: not _has_pairs(*column))
_stamp = partial(Role, holds=("datetime", "clock"), optional=True)
_amount = partial(Role, holds=("number", "date"))  # a large number looks like a worksheet's date
POSITION_ROLES = {
    "latitude": _axis("latitude lat latitudine latitud breitengrad breedtegraad"),
    "longitude": _axis("longitude lon lng long longitudine longitud längengrad lengtegraad"),
    "x": _axis("x easting xcoord x_coordinate"),
    "y": _axis("y northing ycoord y_coordinate"),
    "location": Role(
        "coordinates lat_long lat_lon latitude_longitude geometry wkt geom location",
        test=_has_pairs,
        optional=True,
    ),
}
CALL_ROLES = POSITION_ROLES | {  # they choose in this order
    "arrival": Role(
        "call_date_time call_time call_date received_date_time received_date received_time "
        "time_received date_received incident_date_time incident_date incident_time received "
        "created reported date_time timestamp",
        weak="date datum fecha time",
        veto=f"{_STARTS} {_LATER} birth",
        holds=("datetime", "date"),
    ),
    "time": Role(
        "time_of_day call_time received_time time_received incident_time time hour",
        veto=f"{_STARTS} {_LATER}",
        holds=("clock",),
    ),
    "response": Role(
        "response_time response_minutes response_seconds response",
        veto="dispatch travel turnout",
        test=_is_response,
    ),
    "dispatched": _stamp(
        "dispatched dispatch assigned assignment allocated notified alerted",
        veto="received created",
    ),
    "en_route": _stamp("en_route enroute mobile responding responded response"),
    "transport": _stamp("transport left_scene depart_scene departed_scene leave_scene to_hospital"),
    "hospital": _stamp("at_hospital hospital at_destination destination"),
    "available": _stamp("available clear cleared in_service closed close"),
    "reached": _stamp("reached on_scene at_scene onscene arrived arrival_time arrival"),
    "class": Role("priority priorit* priorid* category urgency acuity class triage severity"),
    "vehicle": Role(
        "unit_type vehicle_type apparatus_type resource_type vehicle apparatus resource unit",
        holds=("text",),
        test=_tells_vehicles,
        optional=True,
    ),
    "count": _amount("count calls number_of_calls incidents"),
    "weight": _amount("weight population pop inhabitants residents demand"),
    "id": Role("", weak=_IDS, optional=True),
    "replication": Role("replication"),
}
# For the reader, to find the header row and the worksheet.
CALL_HEADERS = [name for role in CALL_ROLES.values() for name in role.headers] + _IDS.split()
CALL_HEADERS += ["date", "time"]


def is_call_log(table: Table, overrides: Mapping[str, str]) -> bool:
    """It has coordinates, and they are not just where a department's patients live."""
    own = {r: name for r, name in overrides.items() if normalise(r) in [*POSITION_ROLES, IGNORE]}
    columns = Columns(table, POSITION_ROLES, own, kind=holds)
    if columns:
        return True
    vocabulary = {word for header in table.headers for word in words(header)}
    of_visits, of_calls = vocabulary & VISIT_WORDS, vocabulary & CALL_WORDS
    if len(of_visits) > len(of_calls) and (of_visits & DOCTOR_WORDS or not of_calls):
        return False
    if position_options(columns.match(), own):
        return True
    if of_calls and not of_visits and columns.keys() & {"latitude", "longitude"}:
        return True  # and its reader says that the other is missing
    if not columns.given and not of_visits and len(pair := _like_degrees(columns)) == 2:
        first, second = pair
        calls = f"{column_flag('latitude', first)} {column_flag('longitude', second)}"
        visits = column_flag(IGNORE, first)
        answers = {"latitude": f"{calls} if it is a log of calls", IGNORE: f"{visits} if of visits"}
        text = f"{first!r} and {second!r} look like coordinates, in that order or the other."
        columns.questions.append(TableQuestion(first, text, answers))
        columns.settle()
    return False


def _like_degrees(columns: Columns) -> list[str]:
    """The columns of numbers with many decimals that keep close to one angle."""
    found = []
    for header in columns.free():
        sample = columns.table.sample(header)
        fine = [float(t.replace(",", ".")) for t in sample if re.fullmatch(A_DEGREE, t)]
        if len(fine) > 0.7 * len(sample):
            low, high = np.quantile(fine, [0.1, 0.9])
            found += [header] if 0 < high - low < min(3, abs(low) / 2) else []
    return found


def call_columns(table: Table, overrides: Mapping[str, str]) -> Columns:
    complete_dates(table)
    columns = Columns(table, CALL_ROLES, overrides, kind=holds).match(*POSITION_ROLES)
    _take_time_of_call(columns)
    for role in list(CALL_ROLES)[list(CALL_ROLES).index("response") :]:
        columns.match(role)
    return columns


def _take_time_of_call(columns: Columns) -> None:
    """It is the earliest stamp, unless a header with a time of day says otherwise.

    So in a dispatch log "arrival" is the ambulance's, unless nothing else dates the call.
    """
    table, is_later = columns.table, Role(f"{_LATER} birth dob").fit
    if "arrival" in columns.match("arrival") and is_timed(table, columns["arrival"]):
        return
    parts = {part for each in table.parts.values() for part in each}
    own = [h for h in columns.free("datetime", "date", "clock") if not (is_later(h) or h in parts)]
    own = [header for header in own if not CLERICAL.fit(header)]
    clocks = [h for h in own if columns.kind(h) == "clock"]
    stamps = [h for h in own if columns.kind(h) == "datetime" and is_timed(table, h)]
    named = columns.best("time", clocks)
    if stamps and "arrival" not in columns.given and not ("arrival" in columns and named):
        columns.drop("arrival")
        take_earliest(columns, "arrival", stamps)
        return
    dates = [h for h in own if h not in clocks and len(set(table.sample(h))) > 1]
    columns.take(
        "arrival", [h for h in dates if NAMES_A_TIME.fit(h) or table.kind(h) != "number"][:1]
    )
    if "arrival" in columns:
        columns.take("time", [h for h in named if h in fine_times(columns)] or named)
        take_earliest(columns, "time", [h for h in clocks if h in fine_times(columns)] or clocks)


def position_options(columns: Mapping[str, str], overrides: Mapping[str, str]) -> list[Roles]:
    """The complete ways to read a position, with any that the user named first."""
    named = {normalise(role) for role, header in overrides.items() if header}
    complete = [pair for pair in PAIRS if set(pair) <= columns.keys()]
    return sorted(complete, key=lambda pair: not named.intersection(pair))
