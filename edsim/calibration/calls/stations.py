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
from edsim.calibration.calls.roles import PLACE_ROLES, columns_of, position_options
from edsim.calibration.outcome import EXAMPLE_LINES
from edsim.errors import InputError
from edsim.systems.ambulance.spec.keys import MOST_AMBULANCES, MOST_BASES
from edsim.tables import Table
from edsim.tables.names import listed
from optimize.arrays import Floats, Ints

LONGEST_NAME = 60
REACH = 3  # a hospital may be this many times farther out than a call


@dataclass(frozen=True)
class Stations:
    names: list[str]
    pairs: Floats
    ambulances: Ints
    are_counted: bool = False  # whether the table gave the ambulances


NO_STATIONS = Stations([], np.empty((0, 2)), np.empty(0, np.int64))


def is_planar(table: Table) -> bool:
    """Whether it only has x and y, with values that cannot be degrees."""
    columns = columns_of(table, PLACE_ROLES)
    if not len(table) or position_options(columns, {}) != [("x", "y")]:
        return False
    return bool((np.abs(read_pairs(table, columns, ("x", "y"))) > 180).mean() > 0.5)


def read_stations(table: Table | None, kind: str, frame: Frame, remarks: Remarks) -> Stations:
    """`kind` is "Base" or "Hospital". Rows at one position become one."""
    if table is None:
        return NO_STATIONS
    require_rows(table)
    columns = columns_of(table, PLACE_ROLES)
    frame = replace(frame, reach_km=min(REACH * frame.reach_km, FARTHEST_KM))
    positions = screen(frame, _pairs(table, columns, frame, remarks), origin_is_a_place=True)
    is_counted = kind == "Base" and "ambulances" in columns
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
    if len(first) < len(rows):
        remarks.notes.append(
            f"{table.name}: Its {len(rows)} rows are at {len(first)} positions. Rows at one "
            "position became one place, under the first one's name."
        )
    swapped = {"coordinates the wrong way round, which were swapped back": positions.mended}
    for reasons, verb in ((positions.faults, "Left out for"), (swapped, "Found")):
        for reason, lines in lines_by_reason(table, reasons).items():
            remarks.warnings.append(f"{table.name}: {verb} {reason}: {_lines(lines)}.")
    remarks.notes += [f"{table.name}: {note}" for note in table.notes]
    remarks.notes += [
        f"{table.name}: Left out as {r}: {_lines(n)}." for r, n in table.skipped.items()
    ]
    kept = rows[first[order]]
    return Stations(
        _names(kind, [labels[row] or str(row + 1) for row in kept]),
        positions.pairs[kept],
        np.bincount(group.ravel(), counts[rows]).astype(np.int64)[order],
        is_counted,
    )


def _pairs(table: Table, columns: dict[str, str], frame: Frame, remarks: Remarks) -> Floats:
    """Read in the first way that puts most of the places among the calls."""
    options = position_options(columns, {})
    if not options:
        raise InputError(
            f"{table.name}: It has no coordinates among its columns {listed(table.headers)}. "
            "Head two columns 'latitude' and 'longitude', or 'x' and 'y'."
        )
    for roles in options:
        is_xy = roles == ("x", "y")
        pairs = read_pairs(table, columns, roles)[:, :: -1 if is_xy and frame.in_degrees else 1]
        as_is, turned = frame.holds(pairs).sum(), frame.holds(pairs[:, ::-1]).sum()
        if (not is_xy and not frame.in_degrees) or not max(as_is, turned):
            continue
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


def _lines(lines: list[int]) -> str:
    more = f" and {len(lines) - EXAMPLE_LINES} more" * (len(lines) > EXAMPLE_LINES)
    return f"line {', '.join(map(str, lines[:EXAMPLE_LINES]))}{more}"
