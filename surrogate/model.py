"""A trained surrogate: values, gradients, and what it knows about itself."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
import torch

from surrogate.arrays import Floats, Mask
from surrogate.data.named import Inputs, as_array
from surrogate.data.splits import row_hashes
from surrogate.errors import ExtrapolationWarning, SurrogateError
from surrogate.features.rescaling import Rescaling
from surrogate.networks.ensemble import EnsembleMean
from surrogate.networks.transforms import Features
from surrogate.saving import files, serialization
from surrogate.threads import one_torch_thread

_BOUNDS_TOLERANCE = 1e-9  # Of the range: a solver's point on a bound may be a rounding error out.


@dataclass(frozen=True, eq=False)
class Surrogate(serialization.SurrogateFields):
    """A differentiable float64 function from d inputs to k targets, made by `train` or `load`.

    Methods take a batch (n, d), or one point (d,), for which the result has no n axis. They also
    take a data frame, a mapping, a series or a list of mappings, which they read by name.
    An input in `choices` is given by its value in those, and by its position in an array.

    A data frame is read by position if its columns are only numbered, or if the model was trained
    without names.

    `input_names`, `target_names`, `bounds`, `settings`, `features` and `notes` say what it was
    trained with, and `steps` for how long, earlier training included. `errors` has each target's
    `Errors`. `held_out` is the test rows' (inputs, targets), with `held_out_weights`.
    """

    @property
    def members(self) -> int:
        """The number of networks in the ensemble."""
        return self._ensemble.mlp.members

    @cached_property
    def module(self) -> torch.nn.Module:
        """The model as a float64 PyTorch module, from raw inputs (n, d) to the mean (n, k).

        It is a copy, in evaluation mode. Training or changing it leaves this surrogate as it is.
        """
        return EnsembleMean(self._ensemble.copy()).eval().requires_grad_()

    def predict(self, x: Inputs) -> Floats:
        """The ensemble's mean at `x` (n, k). Warns outside the bounds."""
        points = self._points(x)
        self._warn_outside(points)
        mean: Floats = self.predict_members(points).mean(axis=0)
        return mean

    def gradient(self, x: Inputs) -> Floats:
        """The gradient of `predict` at `x` (n, k, d), by autodiff. Warns outside the bounds."""
        points = self._points(x)
        self._warn_outside(points)
        return self.value_and_gradient(points)[1]

    def value_and_gradient(self, x: Inputs) -> tuple[Floats, Floats]:
        """`predict` and `gradient` in one pass, for solvers. It does not check the bounds.

        Wrap a whole solve in `surrogate.threads.single_threaded()`, as threads slow small problems.
        """
        points = self._points(x)
        inputs = torch.from_numpy(np.atleast_2d(points)).requires_grad_()
        with one_torch_thread(), torch.enable_grad():
            values = self._ensemble(inputs).mean(dim=0)
            # Rows do not affect each other, so one pass for each target serves the whole batch.
            gradients = [
                torch.autograd.grad(total, inputs, retain_graph=True)[0].numpy()
                for total in values.sum(dim=0)
            ]
        value, gradient = values.detach().numpy(), np.stack(gradients, axis=1)
        return (value[0], gradient[0]) if points.ndim == 1 else (value, gradient)

    def predict_members(self, x: Inputs) -> Floats:
        """Each member's prediction (members, n, k)."""
        points = self._points(x)
        with one_torch_thread():
            values = self._ensemble.predict(np.atleast_2d(points))
        return values[:, 0] if points.ndim == 1 else values

    def spread(self, x: Inputs) -> Floats:
        """The standard deviation over the members (n, k); zero for a single network."""
        deviation: Floats = self.predict_members(x).std(axis=0)
        return deviation

    def member(self, index: int) -> Self:
        """One network as a surrogate of its own. Its `errors` remain those of the ensemble."""
        if not -self.members <= index < self.members:
            raise SurrogateError(f"There is no member {index}. Use 0 to {self.members - 1}.")
        return replace(self, _ensemble=self._ensemble.select(torch.tensor([index])))

    def outside(self, x: Inputs) -> Mask:
        """Which points (n,) have an input beyond its bounds."""
        return np.asarray(self._beyond_bounds(x).any(axis=-1))

    def has_trained_on(self, inputs: Inputs) -> Mask:
        """Which points (n,) were training rows of this model, or of one that it started from."""
        points = self._points(inputs)
        known = np.isin(row_hashes(np.atleast_2d(points)), self._trained_hashes)
        return known.reshape(points.shape[:-1])

    def save(self, directory: str | PathLike[str]) -> None:
        """Write weights.safetensors and model.json to `directory`, replacing a model atomically."""
        files.write(Path(directory), *serialization.encode(self))

    @classmethod
    def load(cls, directory: str | PathLike[str]) -> Self:
        """Read the model that was saved in `directory`. Nothing in its files is run."""
        description, weights = files.read(Path(directory))
        try:
            return cls(**serialization.decode(description, weights))
        except serialization.DAMAGE as error:
            raise files.damaged(Path(directory, files.DESCRIPTION), repr(error)) from None

    def _points(self, x: Inputs) -> Floats:
        points, width = as_array(x, self.input_names, self.choices), len(self.input_names)
        if points.ndim not in (1, 2) or points.shape[-1] != width:
            raise SurrogateError(
                f"x must have shape ({width},) or (rows, {width}), not {points.shape}."
            )
        return points

    def _beyond_bounds(self, x: Inputs) -> Mask:
        points, (low, high) = self._points(x), self.bounds
        margin = _BOUNDS_TOLERANCE * (high - low)
        return (points < low - margin) | (points > high + margin)

    def _warn_outside(self, x: Inputs) -> None:
        if (beyond := np.atleast_2d(self._beyond_bounds(x))).any():
            column = int(beyond.any(axis=0).argmax())
            low, high = (bound[column] for bound in self.bounds)
            warnings.warn(
                f"{self.input_names[column]} is outside the surrogate's range, {low:g} to "
                f"{high:g}. Predictions there are extrapolated: check them by simulation.",
                ExtrapolationWarning,
                stacklevel=3,
            )


def with_rescaled_inputs(
    scale: Rescaling, model: Surrogate, back: Callable[[Floats], Floats], trained: Floats
) -> Surrogate:
    """The same model, with `scale` in front of it, so that it takes the inputs of `scale`.

    `back` turns the old inputs into the new ones, and `trained` holds its training rows as new
    ones.
    """
    network = model._ensemble.copy()
    network.features = Features([replace(scale, then=model.features)])
    return replace(
        model,
        bounds=(back(model.bounds[0]), back(model.bounds[1])),
        held_out=(back(model.held_out[0]), model.held_out[1]),
        _ensemble=network,
        _trained_hashes=np.unique(row_hashes(trained)),
    )
