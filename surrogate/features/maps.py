"""Differentiable maps from a model's inputs to what its network sees.

Each map is plain frozen data, so a saved model needs no code from elsewhere. Each is called on a
tensor of shape (..., inputs) and returns (..., features). Building one does not load PyTorch.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from surrogate.errors import SurrogateError
from surrogate.features.formulas import Formulas
from surrogate.features.rescaling import Rescaling
from surrogate.settings import whole_number

if TYPE_CHECKING:
    from torch import Tensor

# A solver that holds "end >= start" may miss it by a rounding error, and still needs a gradient.
_ORDER_TOLERANCE = 1e-6
_STEEPNESS = 2.3  # Steeper sigmoids would add up to a curve with ripples.


@dataclass(frozen=True)
class Columns:
    """A feature map that passes on the input columns at `indices`, as they are."""

    indices: Sequence[int]

    def __post_init__(self) -> None:
        _freeze(self, indices=_columns(self.indices))

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        return self.indices

    def __call__(self, inputs: Tensor) -> Tensor:
        return inputs[..., list(self.indices)]


@dataclass(frozen=True)
class OneHot:
    """For an input that is the position of one of `count` choices: 1 at that position, else 0."""

    index: int
    count: int

    def __post_init__(self) -> None:
        _freeze(self, index=_column(self.index), count=whole_number("count", self.count))

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        return (self.index,)

    def __call__(self, inputs: Tensor) -> Tensor:
        distances = inputs[..., [self.index]] - inputs.new_tensor(range(self.count))
        return (1 - distances.abs()).relu()


@dataclass(frozen=True)
class Sums:
    """A feature map of weighted sums of the input columns at `indices`.

    `weights` has a row for each sum, with a number for each index. With the counts on overlapping
    shifts as inputs, the sums can be the staff on duty in each hour.
    """

    indices: Sequence[int]
    weights: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        weights = tuple(_finite("a row of weights", row) for row in self.weights)
        _freeze(self, indices=_columns(self.indices), weights=weights)
        if {len(row) for row in weights} != {len(self.indices)}:
            raise SurrogateError("Sums needs rows of weights, each with one for every index.")

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        return self.indices

    @cached_property
    def _matrix(self) -> Tensor:
        import torch

        return torch.tensor(self.weights, dtype=torch.float64).T

    def __call__(self, inputs: Tensor) -> Tensor:
        return inputs[..., list(self.indices)] @ self._matrix.to(inputs.dtype)


@dataclass(frozen=True)
class SigmoidBasis:
    """Sigmoid basis functions of weighted sums of the inputs: a curve in one is linear in them.

    Each of `sums` is a list of (column, weight), and gives a feature for each gap between its
    `edges`: a logistic curve that rises from 0.24 to 0.76 across the gap. Sums with the same
    number in `pools` have their features added up, and so share one curve.
    """

    sums: Sequence[Sequence[tuple[int, float]]]
    edges: Sequence[Sequence[float]]
    pools: Sequence[int] | None = None

    def __post_init__(self) -> None:
        _freeze(
            self,
            sums=tuple(tuple((int(c), float(w)) for c, w in terms) for terms in self.sums),
            edges=tuple(_finite("edges", edges) for edges in self.edges),
            pools=None if self.pools is None else _columns(self.pools),
        )
        rising = all(low < high for edges in self.edges for low, high in pairwise(edges))
        if not rising or {len(self.edges), len(self.pools or self.sums)} != {len(self.sums)}:
            raise SurrogateError("SigmoidBasis needs rising edges, and any pool, for each sum.")

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        return sorted({column for terms in self.sums for column, _ in terms})

    @cached_property
    def _arrays(self) -> tuple[Tensor, Tensor, Tensor | None]:
        """The logistic curves' weights and biases, and the matrix that pools them."""
        import torch

        sums = np.zeros((max(self.columns) + 1, len(self.sums)))
        for number, terms in enumerate(self.sums):
            for column, weight in terms:
                sums[column, number] += weight
        owners = [n for n, edges in enumerate(self.edges) for _ in edges[1:]]
        low, high = np.array([gap for edges in self.edges for gap in pairwise(edges)]).T
        steepness = _STEEPNESS / (high - low)
        weights, biases = sums[:, owners] * steepness, -steepness * (low + high) / 2
        pooling = None
        if self.pools is not None:
            cells = zip(self.pools, self.edges, strict=True)
            keys = [(pool, gap) for pool, edges in cells for gap in range(len(edges) - 1)]
            places = np.unique(keys, axis=0, return_inverse=True)[1]
            pooling = torch.from_numpy(np.eye(places.max() + 1)[places])
        return torch.from_numpy(weights), torch.from_numpy(biases), pooling

    def __call__(self, inputs: Tensor) -> Tensor:
        import torch

        weights, biases, pooling = self._arrays
        read = inputs if inputs.shape[-1] == len(weights) else inputs[..., : len(weights)]
        steps = torch.nn.functional.linear(read.double(), weights.T, biases).sigmoid_()
        return (steps if pooling is None else steps @ pooling).to(inputs.dtype)


class _Cells(NamedTuple):
    """The cells of all windows, laid end to end."""

    start_column: Tensor
    end_column: Tensor
    edge: Tensor
    is_first: Tensor
    is_last: Tensor
    with_height: Tensor
    height_column: Tensor


@dataclass(frozen=True)
class Windows:
    """A feature map of how much of each unit cell a window covers: "is it open in this hour?".

    Window i runs from input `starts[i]` to input `ends[i]`, and gives one feature for each cell [g,
    g + 1) with g in `grids[i]`. After those of all windows comes a second copy for each window
    whose `heights[i]` is a column, multiplied by that input. A reversed window covers nothing.

    On a cell's edge the gradient is the one-sided derivative of widening the window, so a closed
    window has a gradient for opening it. At the ends of the grid it is that of narrowing it.
    """

    starts: Sequence[int]
    ends: Sequence[int]
    grids: Sequence[Sequence[float]]
    heights: Sequence[int | None] | None = None

    def __post_init__(self) -> None:
        grids = tuple(_finite("a grid", grid) for grid in self.grids)
        _freeze(self, starts=_columns(self.starts), ends=_columns(self.ends), grids=grids)
        if self.heights is not None:
            heights = (None if each is None else _column(each) for each in self.heights)
            _freeze(self, heights=tuple(heights))
        parts = (self.starts, self.ends, self.grids, self.heights)
        if len({len(part) for part in parts if part is not None}) > 1:
            raise SurrogateError("Windows needs one start, end, grid and height for each window.")

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        heights = (column for column in self.heights or () if column is not None)
        return (*self.starts, *self.ends, *heights)

    @cached_property
    def _cells(self) -> _Cells:
        import torch

        cells = [(window, edge) for window, grid in enumerate(self.grids) for edge in grid]
        known = set(cells)
        heights = [self.heights[window] if self.heights else None for window, _ in cells]
        tall = [cell for cell, column in enumerate(heights) if column is not None]
        return _Cells(
            start_column=torch.tensor([self.starts[i] for i, _ in cells], dtype=torch.long),
            end_column=torch.tensor([self.ends[i] for i, _ in cells], dtype=torch.long),
            edge=torch.tensor([edge for _, edge in cells], dtype=torch.float64),
            is_first=torch.tensor([(i, edge - 1) not in known for i, edge in cells]).bool(),
            is_last=torch.tensor([(i, edge + 1) not in known for i, edge in cells]).bool(),
            with_height=torch.tensor(tall, dtype=torch.long),
            height_column=torch.tensor([heights[cell] for cell in tall], dtype=torch.long),
        )

    def __call__(self, inputs: Tensor) -> Tensor:
        import torch

        cells = self._cells
        edge = cells.edge.to(inputs.dtype)
        start = inputs.index_select(-1, cells.start_column) - edge
        end = inputs.index_select(-1, cells.end_column) - edge
        before_end = _clip_to_cell(end, (end != 1) | cells.is_last)
        before_start = _clip_to_cell(start, (start != 0) | cells.is_first)
        covered = (before_end - before_start) * (end >= start - _ORDER_TOLERANCE)
        if not len(cells.with_height):
            return covered
        heights = inputs.index_select(-1, cells.height_column)
        return torch.cat([covered, covered.index_select(-1, cells.with_height) * heights], dim=-1)


def _clip_to_cell(position: Tensor, has_gradient: Tensor) -> Tensor:
    """Clip to [0, 1]. A plain clamp would give an edge's gradient to both cells, or to neither."""
    clipped = position.detach().clamp(0, 1)
    return position.where(has_gradient & (clipped == position), clipped)


@dataclass(frozen=True)
class SortedDistances:
    """A feature map that gives, for each of `points`, its distances to all sites in rising order.

    Sorting makes the sites interchangeable, as ambulance bases are.

    - `sites` are pairs of input columns (x, y), and `fixed` are further sites at constant (x, y).
    - `points` are the constant (x, y) that distances are measured from.
    - `metric` is "euclidean" or "manhattan".
    - `scale` multiplies the differences in x and in y.
    - With `nearest`, only that many distances are kept for each point.
    """

    sites: Sequence[Sequence[int]]
    points: Sequence[Sequence[float]]
    fixed: Sequence[Sequence[float]] = ()
    metric: Literal["euclidean", "manhattan"] = "euclidean"
    scale: Sequence[float] = (1.0, 1.0)
    nearest: int | None = None

    def __post_init__(self) -> None:
        _freeze(
            self,
            sites=tuple(_columns(site) for site in self.sites),
            points=tuple(_finite("a point", point) for point in self.points),
            fixed=tuple(_finite("a fixed site", site) for site in self.fixed),
            scale=_finite("the scale", self.scale),
            nearest=None if self.nearest is None else whole_number("nearest", self.nearest),
        )
        if not self.sites or not self.points:
            raise SurrogateError("SortedDistances needs at least one site and one point.")
        if any(len(pair) != 2 for pair in (*self.sites, *self.points, *self.fixed, self.scale)):
            raise SurrogateError("Each site, each point and the scale must be an (x, y) pair.")
        if self.metric not in ("euclidean", "manhattan"):
            raise SurrogateError(f"Unknown metric {self.metric!r}. Use euclidean or manhattan.")

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        return [column for site in self.sites for column in site]

    @cached_property
    def _places(self) -> tuple[Tensor, Tensor, Tensor]:
        import torch

        scale, points, fixed = (
            torch.tensor(pairs, dtype=torch.float64).reshape(-1, 2)
            for pairs in (self.scale, self.points, self.fixed)
        )
        return scale, points * scale, fixed * scale

    def __call__(self, inputs: Tensor) -> Tensor:
        import torch

        scale, points, fixed = (each.to(inputs.dtype) for each in self._places)
        moving = inputs[..., self.columns].unflatten(-1, (-1, 2)) * scale
        sites = torch.cat([moving, fixed.expand(*inputs.shape[:-1], -1, -1)], dim=-2)
        # Unlike the root of a sum of squares, the norm has a gradient of zero at zero distance.
        distances = torch.linalg.vector_norm(
            points[:, None] - sites.unsqueeze(-3), 2 if self.metric == "euclidean" else 1, dim=-1
        )
        return torch.sort(distances, stable=True).values[..., : self.nearest].flatten(-2)


FeatureMap: TypeAlias = (
    Columns | OneHot | Sums | SigmoidBasis | Windows | SortedDistances | Formulas | Rescaling
)
"""Any map from a model's inputs to features for its network."""

_KINDS: dict[str, type[FeatureMap]] = {
    "columns": Columns,
    "one_hot": OneHot,
    "sums": Sums,
    "ramps": SigmoidBasis,  # its name in saved models
    "windows": Windows,
    "sorted_distances": SortedDistances,
    "formulas": Formulas,
    "rescaling": Rescaling,
}


def to_json(feature: FeatureMap) -> dict[str, Any]:
    """The map as data that `json.dumps` accepts."""
    kind = next(name for name, kind in _KINDS.items() if isinstance(feature, kind))
    inner = {"then": [*map(to_json, feature.then)]} if isinstance(feature, Rescaling) else {}
    return {"kind": kind, **asdict(feature), **inner}


def from_json(data: Mapping[str, Any]) -> FeatureMap:
    """The map that `to_json` described."""
    fields = dict(data)
    kind = fields.pop("kind", None)
    if kind not in _KINDS:
        raise SurrogateError(f"Unknown feature map {kind!r}. Known are {', '.join(_KINDS)}.")
    if "then" in fields:
        fields["then"] = [*map(from_json, fields["then"])]
    return _KINDS[kind](**fields)


def expand(features: Sequence[FeatureMap], inputs: Tensor) -> Tensor:
    """All the maps' features side by side, or the inputs themselves when there are no maps."""
    import torch

    return torch.cat([feature(inputs) for feature in features], dim=-1) if features else inputs


def _freeze(feature: FeatureMap, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(feature, name, value)


def _column(index: int) -> int:
    return whole_number("A column index", index, least=0)


def _columns(indices: Iterable[int]) -> tuple[int, ...]:
    return tuple(map(_column, indices))


def _finite(name: str, values: Iterable[float]) -> tuple[float, ...]:
    numbers = tuple(map(float, values))
    if not all(map(math.isfinite, numbers)):
        raise SurrogateError(f"All numbers in {name} must be finite, not {numbers}.")
    return numbers
