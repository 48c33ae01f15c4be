"""A table's coordinates: which kind they are, which way round, and which rows make no sense."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.roles import A_PAIR, Roles
from edsim.errors import InputError
from edsim.systems.ambulance.spec.geography import Projection
from edsim.tables import Table
from edsim.tables.names import words
from optimize.arrays import Floats, Mask
from optimize.shell import command

KILOMETRES = {"km": 1.0, "m": 0.001, "miles": 1.609344, "feet": 0.0003048}
UNIT_WORDS = {"km": "km", "m": "m", "metres": "m", "meters": "m", "mi": "miles", "miles": "miles"}
UNIT_WORDS |= {"ft": "feet", "feet": "feet"}
INHABITED = (-56, 72)  # latitudes
FARTHEST_KM = 600
ALWAYS_NEAR_KM = 50
FAR_OFF = 5  # times the distance from the middle that holds nine calls in ten
SAMPLE = 300

MISSING, ZERO, FAR = "missing coordinates", "zero coordinates", "far-off coordinates"


@dataclass(frozen=True)
class Frame:
    """The calls' kind of coordinates, and the region that a sensible position lies in."""

    in_degrees: bool
    unit: str
    middle: Floats
    reach_km: float = FARTHEST_KM

    @property
    def projection(self) -> Projection:
        return Projection.around(round(self.middle[0], 1)) if self.in_degrees else Projection()

    def km_from_middle(self, pairs: Floats) -> Floats:
        offsets = self.projection.to_plane(pairs - self.middle)
        return np.asarray(np.hypot(*offsets.T) * KILOMETRES[self.unit])

    def holds(self, pairs: Floats) -> Mask:
        return self.km_from_middle(pairs) <= self.reach_km


@dataclass(frozen=True)
class Positions:
    pairs: Floats  # as the scenario writes them
    faults: dict[str, Mask]
    mended: Mask  # rows that had their two coordinates the wrong way round

    @property
    def usable(self) -> Mask:
        return np.asarray(~np.any(list(self.faults.values()), axis=0))


def require_rows(table: Table) -> None:
    if not len(table):
        raise InputError(f"{table.name}: It has headers, but no rows under them. Export it again.")


def read_pairs(table: Table, columns: Mapping[str, str], roles: Roles) -> Floats:
    """In the order of the roles; from one column, as latitude and longitude."""
    if roles == ("latitude", "longitude"):
        return np.column_stack([table.degrees(columns[role]) for role in roles])
    if len(roles) == 2:
        return np.column_stack([table.numbers(columns[role], strict=False) for role in roles])
    text = table.text(columns[roles[0]])
    pairs = text.str.extract(A_PAIR).to_numpy(dtype=float)
    is_wkt = text.str.contains("POINT", case=False).to_numpy()  # which has the longitude first
    return np.where(is_wkt[:, None], pairs[:, ::-1], pairs)


def read_frame(
    table: Table, columns: Mapping[str, str], roles: Roles, is_named: bool, remarks: Remarks
) -> tuple[Frame, Floats]:
    """The frame, and the pairs in it. With `is_named`, the user has said what the columns are."""
    pairs, headers = read_pairs(table, columns, roles), [columns[role] for role in roles]
    both = " and ".join(map(repr, headers))
    known = pairs[np.isfinite(pairs).all(axis=1) & pairs.any(axis=1)]
    if not len(known):
        raise InputError(
            f"{table.name}: No row has usable numbers in {both}. Name the right columns with "
            "--column latitude=HEADER --column longitude=HEADER, or x= and y=."
        )
    middle = _densest(known)
    spread = float(np.median(np.hypot(*(known - middle).T)))
    could_be_degrees = np.abs(middle).max() <= 180 and np.abs(middle).min() <= 85
    if roles == ("x", "y"):
        if is_named or not (could_be_degrees and spread < 1.5 and np.abs(middle).max() > 10):
            return Frame(False, _planar_unit(headers, spread, remarks), middle), pairs
        pairs, middle = pairs[:, ::-1], middle[::-1]
        remarks.notes.append(
            f"{both} look like degrees, and are taken as longitude and latitude. If they are "
            f"planar, give {command('--column', f'x={headers[0]}', '--column', f'y={headers[1]}')}."
        )
    elif not could_be_degrees:
        raise InputError(
            f"{table.name}: {both} hold numbers such as {middle[0]:.10g} and {middle[1]:.10g}, "
            "which are not degrees. If they are planar, name them with --column x= and --column y=."
        )
    if abs(middle[0]) > 85 or (
        not is_named and not is_inhabited(middle) and is_inhabited(middle[::-1])
    ):
        remarks.warnings.append(
            f"Latitude and longitude in {both} are swapped: nobody lives at a latitude of "
            f"{middle[0]:.1f}. They were swapped back."
        )
        pairs, middle = pairs[:, ::-1], middle[::-1]
    return Frame(True, "km", middle), pairs


def is_inhabited(pair: Floats) -> bool:
    return bool(INHABITED[0] <= pair[0] <= INHABITED[1])


def around(frame: Frame, pairs: Floats) -> Frame:
    """The frame, narrowed to where these calls are."""
    frame = replace(frame, middle=np.median(pairs[frame.holds(pairs)], axis=0))
    most = np.quantile(frame.km_from_middle(pairs[frame.holds(pairs)]), 0.9)
    return replace(frame, reach_km=float(np.clip(FAR_OFF * most, ALWAYS_NEAR_KM, FARTHEST_KM)))


def screen(frame: Frame, pairs: Floats, *, origin_is_a_place: bool) -> Positions:
    """Exports write zeros for "unknown", so on a plane (0, 0) counts only `origin_is_a_place`."""
    missing, is_near = ~np.isfinite(pairs).all(axis=1), frame.holds(pairs)
    mended = ~is_near & frame.holds(pairs[:, ::-1])
    is_origin = ~pairs.any(axis=1) & (frame.in_degrees or not origin_is_a_place)
    far = ~(missing | is_near | mended)
    zero = is_origin | (far & (pairs == 0).any(axis=1))
    faults = {MISSING: missing, ZERO: zero, FAR: far & ~zero}
    return Positions(np.where(mended[:, None], pairs[:, ::-1], pairs), faults, mended)


def _densest(pairs: Floats) -> Floats:
    """A pair with many near it. Medians go astray when many rows are swapped or placeholders."""
    distinct = np.unique(pairs, axis=0)
    some = distinct[:: -(-len(distinct) // SAMPLE)]
    distances = np.linalg.norm(some[:, None] - some, axis=2)
    return np.asarray(some[np.quantile(distances, 0.45, axis=1).argmin()])


def _planar_unit(headers: list[str], spread: float, remarks: Remarks) -> str:
    for word in words(headers[0]):
        if word in UNIT_WORDS:
            return UNIT_WORDS[word]
    unit, name = ("m", "metres") if spread > 300 else ("km", "kilometres")
    remarks.assume(
        f"The coordinates are taken to be planar, in {name}.",
        warning="If they are not, put the unit in their headers, as in 'x (feet)'.",
    )
    return unit
