"""What a table of travel times leaves out: positions from times, and times from positions."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from edsim.systems.ambulance.spec.roads import Times
from edsim.systems.ambulance.spec.travel.drives import NO_ROUTE
from edsim.time_units import MINUTE_MS
from optimize.arrays import Floats

LANDMARKS = 30
FITTED_PLACES = 1000


class LinearTravelModel(NamedTuple):
    """Time against distance in a straight line, in milliseconds."""

    start: float
    pace: float
    error: float  # the median, as a share of the given time


def landmark_mds(times: Times, posts: int) -> Floats:
    """Positions in minutes whose distances are near the times, or NaN for a place with none.

    This is landmark multidimensional scaling (de Silva and Tenenbaum, 2004). The first `posts`
    places are the bases and hospitals, to which most tables give every zone's time.
    """
    posts = min(max(posts, 3), len(times))
    ends, starts = np.nonzero(times[:posts] != NO_ROUTE)
    graph = csr_array((np.maximum(times[ends, starts], 1) / MINUTE_MS, (ends, starts)), times.shape)
    linked = np.unique(ends[ends != starts])
    if not len(linked):
        return np.full((len(times), 2), np.nan)
    marks = linked[:: -(-len(linked) // LANDMARKS)]
    squares = dijkstra(graph, directed=False, indices=marks) ** 2
    main = np.isfinite(squares[np.isfinite(squares).sum(axis=1).argmax()])
    squares, marks = squares[main[marks]][:, main], main.cumsum()[marks[main[marks]]] - 1
    own = squares[:, marks]
    centred = own - own.mean(axis=0) - own.mean(axis=1, keepdims=True) + own.mean()
    sizes, axes = (part[..., :-3:-1] for part in np.linalg.eigh(-centred / 2))
    axes = axes * np.where(axes[0] < 0, -1, 1) / np.sqrt(np.where(sizes > 1e-6, sizes, np.inf))
    positions = np.full((len(times), 2), np.nan)
    positions[main] = 0
    positions[main, : axes.shape[1]] = (own.mean(axis=1) - squares.T) @ axes / 2
    return positions.round(3)


def fit_line(times: Times, positions: Floats) -> LinearTravelModel | None:
    """None if the times do not grow with distance. Short drives, the usual ones, weigh most."""
    step = -(-len(times) // FITTED_PLACES)
    some, lengths = times[::step], cdist(positions[::step], positions)
    is_used = (some > 0) & (lengths > 0)
    given, lengths = some[is_used].astype(float), lengths[is_used]
    if len(given) < 3 or not np.ptp(lengths):
        return None
    weights = 1 / (lengths + np.quantile(lengths, 0.05))
    pace, start = np.polyfit(lengths, given, 1, w=weights)
    if start < 0:
        pace, start = np.average(given / lengths, weights=(weights * lengths) ** 2), 0.0
    error = np.median(np.abs((start + pace * lengths) / given - 1))
    return LinearTravelModel(float(start), float(pace), float(error)) if pace > 0 else None


def fill(times: Times, positions: Floats, line: LinearTravelModel) -> None:
    """To whole seconds, so that another machine's rounding gives the same times."""
    for row, position in zip(times, positions, strict=True):
        gaps = row == NO_ROUTE
        estimates = line.start + line.pace * np.hypot(*(positions[gaps] - position).T)
        row[gaps] = 1000 * np.rint(np.minimum(estimates / 1000, 2e6))
