"""The geometry of the report's map, in the units of an SVG whose longer side is `SIZE`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, log10

import numpy as np

from edsim.report.text.ambulance import FleetChanges, coordinates
from edsim.report.text.wording import exact, with_unit
from edsim.systems.ambulance.spec.crews import Period
from edsim.systems.ambulance.system import AmbulanceService
from optimize.arrays import Floats

SIZE = 440
MARGIN = 22
NARROWEST = 300
MARKER = 9  # a base's radius; less where they are many
FEW_BASES = 12  # up to so many, each is named
MOST_LABELS = 16  # more would hide the map
COLOURS = ("#fdf6dc", "#fbe5a6", "#f8c97a", "#f2a35e", "#e57b52", "#cb5449", "#a23845", "#73274a")


@dataclass(frozen=True)
class Marker:
    """`kind` is kept, gained (or placed), reduced, emptied (or left behind) or unused."""

    x: float
    y: float
    kind: str
    ambulances: float  # on duty, on average
    title: str
    label: str

    @property
    def count(self) -> str:
        return f"{round(self.ambulances, 1):g}" if self.ambulances else ""


class ServiceMap:
    """One frame and one scale of colours for all of a study's plans, so that they compare."""

    def __init__(
        self, service: AmbulanceService, plans: Sequence[FleetChanges], responses: Sequence[Floats]
    ) -> None:
        self.service, self.layout, self.decisions = service, service.layout, service.decisions
        areas, self._responses = self.layout.areas, responses
        self._today = self.layout.projection.to_plane(self.decisions.pairs)
        shown = [areas.corners, areas.corners + areas.side, self.layout.hospitals, self._today]
        everything = np.vstack(shown + [plan.fleet.positions for plan in plans])
        low, high = everything.min(axis=0), everything.max(axis=0)
        self._zoom = (SIZE - 2 * MARGIN) / (high - low).max()
        self._middle = (low + high) / 2
        width, height = (high - low) * self._zoom + 2 * MARGIN
        self.width, self.height = round(max(width, NARROWEST)), round(height)
        self.side = round(areas.side * self._zoom, 2)
        self.is_crowded = len(self.decisions.names) > FEW_BASES
        self.radius = MARKER - 3 * (self.is_crowded and not self.layout.roster.has_shifts)

    def at(self, positions: Floats) -> list[list[float]]:
        """North is up."""
        offsets = (positions - self._middle) * self._zoom * [1, -1]
        return list((offsets + np.array([self.width, self.height]) / 2).round(1).tolist())

    @cached_property
    def shares(self) -> Floats:
        """Each area's share of the calls."""
        positions, shares = self.layout.places.masses
        areas = self.layout.areas
        return np.bincount(areas.of(positions), shares, len(areas)).astype(float)

    @cached_property
    def demand(self) -> list[tuple[float, float, float]]:
        """A disc for each area, whose size shows its calls."""
        areas, used = self.layout.areas, self.shares > 0
        radii = 0.36 * self.side * np.sqrt(self.shares[used] / self.shares.max())
        centres = self.at(areas.corners[used] + areas.side / 2)
        return [(x, y, round(float(r), 1)) for (x, y), r in zip(centres, radii, strict=True)]

    @cached_property
    def steps(self) -> list[float]:
        """Where the colour changes. The few worst areas do not stretch the scale."""
        from matplotlib.ticker import MaxNLocator  # slow to load, and a headline has no map

        known = np.concatenate([[], *(values[~np.isnan(values)] for values in self._responses)])
        if not len(known):
            return []
        low, high = np.quantile(known, [0.01, 0.97])
        ticks = MaxNLocator(len(COLOURS), steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        return [float(tick) for tick in ticks if low < tick <= high][: len(COLOURS) - 1]

    @cached_property
    def legend(self) -> list[tuple[str, str]]:
        """Each colour, and the value at which it ends."""
        shades = np.linspace(0, len(COLOURS) - 1, len(self.steps) + 1).round().astype(int)
        ends = [*map(exact, self.steps), ""]
        return [(COLOURS[shade], end) for shade, end in zip(shades, ends, strict=True)]

    def squares(self, responses: Floats) -> list[tuple[float, float, str, str]]:
        """Each area that had calls: its top left corner, colour and description."""
        areas, unit = self.layout.areas, self.service.spec.response_unit
        corners = self.at(areas.corners + np.array([0, areas.side]))
        colours = np.searchsorted(self.steps, responses, "right")
        return [
            (x, y, self.legend[colour][0], f"{value:.3g} {unit}; {share:.1%} of calls")
            for (x, y), colour, value, share in zip(
                corners, colours, responses, self.shares, strict=False
            )
            if not np.isnan(value)
        ]

    def markers(self, plan: FleetChanges, period: Period | None = None) -> list[Marker]:
        """What changes comes last, so that it is drawn on top."""
        markers = []
        counts, todays = (
            f.during(period).round(6) for f in (plan.fleet, self.decisions.fleet_today)
        )
        for base, (position, count) in enumerate(zip(plan.fleet.positions, counts, strict=True)):
            today, is_new = todays[base], base in self.decisions.new
            if not is_new and (position != self._today[base]).any():
                markers.append(self._marker(base, self._today[base], "emptied", 0, named=False))
                kind = "gained"
            elif count == today:
                kind = "kept" if count else "unused"
            else:
                kind = "gained" if count > today else "reduced" if count else "emptied"
            if count or not is_new:
                markers.append(self._marker(base, position, kind, float(count), named=True))
        if sum(bool(marker.label) for marker in markers) > MOST_LABELS:
            markers = [replace(marker, label="") for marker in markers]
        order = ["unused", "kept", "emptied", "reduced", "gained"]
        return sorted(markers, key=lambda marker: order.index(marker.kind))

    def arrows(self, plan: FleetChanges) -> list[tuple[float, float, float, float]]:
        """Each move's start, direction in degrees and length, clear of the markers at its ends."""
        names, positions = self.decisions.names, plan.fleet.positions
        ends = [(self._today[p.base], positions[p.base]) for p in plan.places if not p.is_new]
        ends += [(positions[names.index(a)], positions[names.index(b)]) for a, b in plan.moves]
        arrows = []
        for start, end in ends:
            (x, y), (to_x, to_y) = self.at(np.array([start, end]))
            length = float(np.hypot(to_x - x, to_y - y)) - self.radius - 3
            if length > self.radius + 6:
                angle = float(np.degrees(np.arctan2(to_y - y, to_x - x)))
                arrows.append((x, y, round(angle, 1), round(length, 1)))
        return arrows

    @property
    def hospitals(self) -> list[tuple[list[float], str]]:
        return list(zip(self.at(self.layout.hospitals), self.service.spec.hospitals, strict=True))

    @property
    def scale_bar(self) -> tuple[float, str]:
        longest = SIZE / 4 / self._zoom
        power = 10.0 ** floor(log10(longest))
        length = max(step * power for step in (1, 2, 5) if step * power <= longest)
        unit = "minutes" if self.layout.territory.is_sketched else self.service.spec.map.unit
        return round(length * self._zoom, 1), with_unit(exact(length), unit)

    def _marker(
        self, base: int, position: Floats, kind: str, count: float, *, named: bool
    ) -> Marker:
        name, ((x, y),) = self.decisions.names[base], self.at(position[None])
        where = coordinates(self.decisions, position)
        crews = with_unit(f"{round(count, 1):g}", "ambulances")
        title = f"{name} ({where}): {crews}" if where else f"{name}: {crews}"
        is_labelled = named and not (self.is_crowded and kind in ("kept", "unused"))
        return Marker(x, y, kind, count, title, name if is_labelled else "")
