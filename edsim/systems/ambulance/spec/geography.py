"""The flat map that ambulances drive on, and where on it calls come from.

Inside the package every position is (east, north) on that plane, in the map's unit of length.
"""

from dataclasses import dataclass
from functools import cached_property
from math import cos, radians

import numpy as np
from numpy.typing import ArrayLike

from edsim.systems.ambulance.spec.map_keys import DemandSpec, Spread
from optimize.arrays import Floats, Ints

PER_DEGREE = {"km": 111.195, "miles": 69.093}  # along a great circle of the mean Earth
AREAS_ACROSS = 20
QUANTILES = 400  # of each coordinate, to stand for a continuous demand


@dataclass(frozen=True)
class Projection:
    """From pairs as a file writes them to the plane. Degrees are mapped equirectangularly."""

    in_degrees: bool = False
    scale: tuple[float, float] = (1.0, 1.0)  # length per unit of (east, north)

    @classmethod
    def around(cls, latitude: float, unit: str = "km") -> "Projection":
        return cls(True, (PER_DEGREE[unit] * cos(radians(latitude)), PER_DEGREE[unit]))

    @property
    def order(self) -> slice:
        """Turns a written pair into (east, north), and back."""
        return slice(None, None, -1 if self.in_degrees else 1)

    def to_plane(self, pairs: ArrayLike) -> Floats:
        return np.asarray(np.reshape(pairs, (-1, 2))[:, self.order] * np.array(self.scale))

    def from_plane(self, positions: Floats) -> Floats:
        return np.asarray(positions / self.scale)[..., self.order]


@dataclass(frozen=True)
class WeightedPoints:
    positions: Floats
    weights: Floats
    cell: float
    stops: Ints | None = None  # in a table of travel times

    @classmethod
    def of(
        cls, positions: Floats, weights: Floats, cell: float, stops: Ints | None = None
    ) -> "WeightedPoints":
        used = weights > 0
        return cls(positions[used], weights[used], cell, None if stops is None else stops[used])

    @property
    def corners(self) -> Floats:
        half = self.cell / 2
        return np.array([self.positions.min(axis=0) - half, self.positions.max(axis=0) + half])

    @cached_property
    def _thresholds(self) -> Floats:
        return np.asarray(self.weights.cumsum()[:-1] / self.weights.sum())

    @property
    def masses(self) -> tuple[Floats, Floats]:
        """Positions, and their shares of the calls."""
        return self.positions, self.weights / self.weights.sum()

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Ints]:
        """Calls' positions and stops."""
        cube = rng.random((count, 3))
        stops = np.zeros(count, np.int64) if self.stops is None else self.stops[self._chosen(cube)]
        return self.quantiles(cube), stops

    def _chosen(self, cube: Floats) -> Ints:
        return np.searchsorted(self._thresholds, cube[:, 2], "right")

    def quantiles(self, cube: Floats) -> Floats:
        """The places that stand for points of the three-dimensional unit cube."""
        return np.asarray(self.positions[self._chosen(cube)] + self.cell * (cube[:, :2] - 0.5))


@dataclass(frozen=True)
class IndependentSpreads:
    x: Spread
    y: Spread

    @property
    def corners(self) -> Floats:
        return np.array([[self.x.min, self.y.min], [self.x.max, self.y.max]])

    @property
    def masses(self) -> tuple[Floats, Floats]:
        steps = (np.arange(QUANTILES) + 0.5) / QUANTILES
        cube = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        return self.quantiles(cube), np.full(len(cube), 1 / len(cube))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Ints]:
        return self.quantiles(rng.random((2, count)).T), np.zeros(count, np.int64)

    def quantiles(self, cube: Floats) -> Floats:
        return np.column_stack([_quantile(self.x, cube[:, 0]), _quantile(self.y, cube[:, 1])])


Places = WeightedPoints | IndependentSpreads


def _quantile(spread: Spread, shares: Floats) -> Floats:
    width = spread.max - spread.min
    if spread.mode is None:
        return spread.min + width * shares
    peak = (spread.mode - spread.min) / width
    rising, falling = np.sqrt(shares * peak), 1 - np.sqrt((1 - shares) * (1 - peak))
    return spread.min + width * np.where(shares < peak, rising, falling)


def places_of(demand: DemandSpec, projection: Projection) -> Places:
    if demand.x is not None and demand.y is not None:
        return IndependentSpreads(demand.x, demand.y)
    rows = np.array(demand.points, dtype=float)
    weights = rows[:, 2] if rows.shape[1] > 2 else np.ones(len(rows))
    return WeightedPoints.of(projection.to_plane(rows[:, :2]), weights, demand.cell)


@dataclass(frozen=True)
class Areas:
    """Squares over the demand, for response times by area. They count east, then north."""

    corner: Floats
    side: float
    columns: int
    rows: int

    @classmethod
    def over(cls, places: Places) -> "Areas":
        """Each area is a whole number of the demand's cells, so that no cell is split."""
        low, high = places.corners
        side = float((high - low).max()) / AREAS_ACROSS or 1.0
        if isinstance(places, WeightedPoints) and places.cell:
            side = places.cell * max(1, round(side / places.cell))
        columns, rows = np.maximum(np.ceil((high - low) / side - 0.1), 1).astype(int).tolist()
        return cls(low, side, columns, rows)

    def __len__(self) -> int:
        return self.columns * self.rows

    def of(self, positions: Floats) -> Ints:
        steps = ((positions - self.corner) / self.side).astype(np.int64)
        column, row = np.clip(steps, 0, [self.columns - 1, self.rows - 1]).T
        return np.asarray(row * self.columns + column)

    @property
    def corners(self) -> Floats:
        """Each area's south-west corner."""
        row, column = np.divmod(np.arange(len(self)), self.columns)
        return np.asarray(self.corner + self.side * np.column_stack([column, row]))
