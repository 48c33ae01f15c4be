"""The second tables: today's bases, and the hospitals."""

from dataclasses import dataclass, replace

import numpy as np

from edsim.calibration.calls.positions import (
    FARTHEST_KM,
    Frame,
    is_inhabited,
    read_pairs,
    require_rows,
    screen,
)
from edsim.calibration.calls.remarks import Remarks, lines_by_reason
from edsim.calibration.calls.roles import POSITION_ROLES, position_options
from edsim.calibration.contents import is_flag
from edsim.calibration.side_tables import SideTable
from edsim.errors import InputError
from edsim.systems.ambulance.spec.keys import MOST_AMBULANCES, MOST_BASES
from edsim.tables import Table
from edsim.tables.columns import Columns, Role, column_flag
from edsim.tables.names import listed, on_lines
from optimize.arrays import Floats, Ints

LONGEST_NAME = 60
REACH = 3  # a hospital may be this many times farther out than a call
MOST_AT_A_BASE = 30  # larger numbers in an unknown column are no ambulances

_IDS = "id fid objectid index number no nr code"
ROLES = POSITION_ROLES | {
    "name": Role("name base station hospital site label id index number", veto="of", optional=True),
    "ambulances": Role(
        "ambulances vehicles units fleet", veto="id max* capacity", holds=("number",)
    ),
}
PLACE_HEADERS = [name for role in ROLES.values() for name in role.headers]
_NO_FLEET = Role(f"{_IDS} station capacity max* bays district region zone area floor* elevation")
_COUNTS = Role("number no", needs="of")
_SORTS = Role("type kind status shift period day days from start hours season year scenario")


@dataclass(frozen=True)
class Stations:
    names: list[str]
    pairs: Floats
    ambulances: Ints
    are_counted: bool = False  # whether the table gave the ambulances


NO_STATIONS = Stations([], np.empty((0, 2)), np.empty(0, np.int64))


def _columns(side: SideTable, kind: str) -> Columns:
    roles = {role: own for role, own in ROLES.items() if kind == "Base" or role != "ambulances"}
    flag = f"{kind.lower()}s"
    return Columns(
        side.table, roles, side.columns, lambda role, header: column_flag(f"{flag}.{role}", header)
    ).match()


def is_planar(bases: SideTable) -> bool:
    """Whether it only has x and y, with values that cannot be degrees."""
    columns = _columns(bases, "Base")
    table = columns.table
    if not len(table) or position_options(columns, {}) != [("x", "y")]:
        return False
    return bool((np.abs(read_pairs(table, columns, ("x", "y"))) > 180).mean() > 0.5)


def read_stations(given: SideTable | None, kind: str, frame: Frame, remarks: Remarks) -> Stations:
    """`kind` is "Base" or "Hospital". Rows at one position become one."""
    if given is None:
        return NO_STATIONS
    columns = _columns(given, kind)
    require_rows(table := columns.table)
    frame = replace(frame, reach_km=min(REACH * frame.reach_km, FARTHEST_KM))
    positions = screen(frame, _pairs(table, columns, frame, remarks), origin_is_a_place=True)
    is_counted = "ambulances" in columns
    counts = _counts(table, columns["ambulances"]) if is_counted else np.ones(len(table), np.int64)
    labels = table.text(columns["name"]).tolist() if "name" in columns else [""] * len(table)

    rows = np.flatnonzero(positions.usable)
    _, first, group = np.unique(
        positions.pairs[rows], axis=0, return_index=True, return_inverse=True
    )
    order = np.argsort(first)
    if len(first) > MOST_BASES:
        raise InputError(
            f"{table.name}: It has {len(first):,} places, and the limit is {MOST_BASES}. "
            "Is it the call log? That comes first, without a flag."
        )
    _ask_of_unused(columns)
    if len(first) < len(rows):
        remarks.notes.append(
            f"{table.name}: Its {len(rows)} rows are at {len(first)} positions. Rows at one "
            "position became one place, under the first one's name."
        )
    swapped = {"coordinates the wrong way round, which were swapped back": positions.mended}
    for reasons, verb in ((positions.faults, "Left out for"), (swapped, "Found")):
        for reason, lines in lines_by_reason(table, reasons).items():
            remarks.warnings.append(f"{table.name}: {verb} {reason}: {on_lines(lines)}.")
    fleet = f", with {counts[rows].sum():,} ambulances" if is_counted else ""
    noun = kind.lower() if len(first) == 1 else f"{kind.lower()}s"
    columns.understood.append(f"It has {len(first)} {noun}{fleet}.")
    columns.settle()
    remarks.notes += columns.notes()
    kept = rows[first[order]]
    return Stations(
        _names(kind, [labels[row] or str(row + 1) for row in kept]),
        positions.pairs[kept],
        np.bincount(group.ravel(), counts[rows]).astype(np.int64)[order],
        is_counted,
    )


def _ask_of_unused(columns: Columns) -> None:
    """Such a column may count the ambulances, or say that some rows are not in service."""
    table = columns.table
    for header in columns.free():
        texts = table.labels(header)[1]
        is_count = "ambulances" in columns.roles and columns.is_open("ambulances")
        if is_count and _may_count(table, header):
            columns.ask(header, f"{header!r} may count each base's ambulances.", ["ambulances"])
        elif 1 < len(texts) < 10 and (_SORTS.fit(header) or is_flag(texts)):
            columns.ask(
                header,
                f"{header!r} has {listed(texts)}, yet every row would count alike, and around the "
                "clock. Remove the rows that should not, or let them all count.",
            )


def _may_count(table: Table, header: str) -> bool:
    if ROLES["ambulances"].fit(header):
        return not table.blank(header).all() and len(table.labels(header)[1]) < MOST_AT_A_BASE
    texts = table.sample(header)
    if not texts or not all(map(str.isdecimal, texts)):
        return False
    is_serial = len(texts) > 3 and len(set(texts)) == len(texts)
    is_other = _NO_FLEET.fit(header) and not _COUNTS.fit(header)
    return max(map(int, texts)) <= MOST_AT_A_BASE and not (is_serial or is_other)


def _pairs(table: Table, columns: Columns, frame: Frame, remarks: Remarks) -> Floats:
    """Read in the first way that puts most of the places among the calls."""
    options = position_options(columns, columns.given)
    if not options:
        raise InputError(
            f"{table.name}: It has no coordinates among its columns {listed(table.headers)}. "
            "Head two columns 'latitude' and 'longitude', or 'x' and 'y', or name them as in "
            f"{columns.flag('latitude', 'HEADER')}."
        )
    for roles in options:
        is_xy = roles == ("x", "y")
        pairs = read_pairs(table, columns, roles)[:, :: -1 if is_xy and frame.in_degrees else 1]
        as_is, turned = frame.holds(pairs).sum(), frame.holds(pairs[:, ::-1]).sum()
        if (not is_xy and not frame.in_degrees) or not max(as_is, turned):
            continue
        for role in POSITION_ROLES.keys() - set(roles):
            columns.drop(role)
        if as_is >= turned:
            if is_xy and frame.in_degrees:
                remarks.notes.append(f"{table.name}: x is taken as longitude, and y as latitude.")
            return pairs
        if not is_xy and is_inhabited(frame.middle[::-1]):
            raise InputError(
                f"{table.name}: Latitude and longitude are swapped, here or in the calls, which "
                f"lie around latitude {frame.middle[0]:.2f} and longitude {frame.middle[1]:.2f}. "
                "If that is right, exchange this table's two headers; if not, the calls'."
            )
        remarks.warnings.append(
            f"{table.name}: Its two coordinates are swapped. They were swapped back."
        )
        return pairs[:, ::-1]
    raise InputError(
        f"{table.name}: None of its places is near the calls, which lie around "
        f"{frame.middle[0]:.7g}, {frame.middle[1]:.7g}. Give both tables the same kind of "
        "coordinates, and check the signs."
    )


def _counts(table: Table, header: str) -> Ints:
    counts = table.numbers(header)
    for row in np.flatnonzero((counts < 0) | (counts % 1 > 0) | (counts > MOST_AMBULANCES)):
        raise InputError(
            f"{table.name}, line {table.lines[row]}, column {header!r}: {counts[row]:g} is no "
            f"number of ambulances. Write a whole number from 0 to {MOST_AMBULANCES:,}."
        )
    return counts.astype(np.int64)


def printable(label: str) -> str:
    return "".join(c for c in " ".join(label.split()) if c.isprintable())[:LONGEST_NAME].strip()


def _names(kind: str, labels: list[str]) -> list[str]:
    names: list[str] = []
    for label in map(printable, labels):
        name = f"{kind} {label}".strip() if label.isdigit() or not label else label
        while name in names:
            name += f" ({len(names) + 1})"
        names.append(name)
    return names
