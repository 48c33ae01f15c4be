"""The caller's arrays, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surrogate.arrays import Floats, Mask
from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap


@dataclass(frozen=True)
class Dataset:
    """Finite rows of inputs (n, d) and targets (n, k), with loss weights and groups from 0."""

    inputs: Floats
    targets: Floats
    weights: Floats
    groups: NDArray[np.intp]

    @classmethod
    def checked(
        cls,
        inputs: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Check the arrays, and leave out the rows of weight zero."""
        inputs, targets = finite("inputs", inputs), finite("targets", targets)
        if inputs.ndim != 2 or inputs.shape[1] == 0:
            raise SurrogateError(f"inputs must have shape (rows, inputs), not {inputs.shape}.")
        rows = len(inputs)
        if targets.ndim == 1:
            targets = targets[:, None]
        if targets.ndim != 2 or len(targets) != rows or targets.shape[1] == 0:
            raise SurrogateError(
                f"targets must have shape ({rows},) or ({rows}, targets) to match the inputs, "
                f"not {targets.shape}."
            )
        weights = np.ones(rows) if weights is None else finite("weights", weights)
        labels = np.zeros(rows, int) if groups is None else np.asarray(groups)
        for name, column in (("weights", weights), ("groups", labels)):
            if column.shape != (rows,):
                raise SurrogateError(f"{name} must have shape ({rows},), not {column.shape}.")
        if (weights < 0).any():
            raise SurrogateError(f"weights[{weights.argmin()}] is negative. Use 0 or more.")
        numbered = np.unique(labels, return_inverse=True)[1]
        return cls(inputs, targets, weights, numbered).select(weights > 0)

    def select(self, rows: Mask) -> Self:
        return type(self)(
            self.inputs[rows], self.targets[rows], self.weights[rows], self.groups[rows]
        )


def finite(name: str, values: ArrayLike) -> Floats:
    """A float64 copy of `values`, or an error that names the first bad entry."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise SurrogateError(f"{name} must be a rectangular array of numbers: {error}") from None
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise SurrogateError(
            f"{name}{place} is {array[tuple(place)]}. Remove or correct values that are not finite."
        )
    return array


def checked_names(kind: str, names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """The given names, or numbered ones such as `input_0`."""
    if names is None:
        return tuple(f"{kind}_{index}" for index in range(count))
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != count or len(set(given)) != count:
        raise SurrogateError(f"{kind}_names must be {count} different names, not {list(given)}.")
    return given


def checked_bounds(bounds: ArrayLike | None, inputs: Floats) -> tuple[Floats, Floats]:
    """The given (low, high), or the range of the inputs."""
    if bounds is None:
        return inputs.min(axis=0), inputs.max(axis=0)
    array, width = finite("bounds", bounds), inputs.shape[1]
    if array.shape != (2, width) or (array[0] > array[1]).any():
        raise SurrogateError(f"bounds must be (low, high), each {width} numbers, with low <= high.")
    return array[0], array[1]


def checked_features(features: Sequence[FeatureMap], width: int) -> tuple[FeatureMap, ...]:
    """The maps, if all of them can read inputs of this width."""
    for feature in features:
        if not isinstance(feature, FeatureMap):
            raise SurrogateError(f"{feature!r} is not a Columns, Windows or SortedDistances map.")
        if (last := max(feature.columns, default=0)) >= width:
            raise SurrogateError(
                f"A {type(feature).__name__} map reads column {last}, "
                f"but the inputs have columns 0 to {width - 1}."
            )
    return tuple(features)
