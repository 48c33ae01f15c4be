"""A change of the inputs' scales in front of other feature maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import SurrogateError

if TYPE_CHECKING:
    from torch import Tensor

LEAST = 1e-300  # stands in for an input that has no logarithm


@dataclass(frozen=True)
class Rescaling:
    """Each input's logarithm where `logs` says so, or else its steps from its origin.

    With `inverse`, the way back. The maps in `then` see the result in place of the inputs.
    """

    origins: Sequence[float]
    steps: Sequence[float]
    logs: Sequence[bool]
    inverse: bool = False
    then: Sequence[Any] = ()  # feature maps

    def __post_init__(self) -> None:
        for name in ("origins", "steps", "logs", "then"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if not len(self.origins) == len(self.steps) == len(self.logs) or not all(self.steps):
            raise SurrogateError("Rescaling needs an origin, a step and a scale for each input.")

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        return [*range(len(self.logs)), *(n for each in self.then for n in each.columns)]

    @cached_property
    def _arrays(self) -> tuple[Any, Any, Any]:
        return np.array(self.origins, float), np.array(self.steps, float), np.array(self.logs, bool)

    def inwards(self, inputs: Floats) -> Floats:
        return np.asarray(_inwards(np, inputs, *self._arrays))

    def outwards(self, inputs: Floats) -> Floats:
        return np.asarray(_outwards(np, inputs, *self._arrays))

    def __call__(self, inputs: Tensor) -> Tensor:
        import torch

        change = _outwards if self.inverse else _inwards
        seen: Tensor = change(torch, inputs, *map(torch.from_numpy, self._arrays)).to(inputs.dtype)
        return torch.cat([each(seen) for each in self.then], dim=-1) if self.then else seen


def _inwards(library: Any, inputs: Any, origins: Any, steps: Any, logs: Any) -> Any:
    logarithms = library.log(library.where(logs, inputs, 1.0).clip(LEAST, None))
    return library.where(logs, logarithms, (inputs - origins) / steps)


def _outwards(library: Any, inputs: Any, origins: Any, steps: Any, logs: Any) -> Any:
    powers = library.exp(library.where(logs, inputs, 0.0).clip(None, 700))
    return library.where(logs, powers, origins + inputs * steps)
