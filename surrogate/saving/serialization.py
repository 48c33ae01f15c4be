"""A surrogate as a JSON description and safetensors bytes, and back."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import safetensors.numpy
import torch

from surrogate.accuracy import Errors
from surrogate.arrays import Floats
from surrogate.data.dataset import checked_bounds, checked_features, checked_names
from surrogate.data.named import Choices
from surrogate.data.splits import Hashes
from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap, from_json, to_json
from surrogate.networks.ensemble import Ensemble, SurrogateNetwork
from surrogate.networks.periods import CYCLE, PeriodNetwork
from surrogate.settings import Settings

DAMAGE = (AttributeError, LookupError, TypeError, ValueError, safetensors.SafetensorError)
"""What `decode` raises when a description is incomplete or does not fit the weights."""


@dataclass(frozen=True, eq=False)
class SurrogateFields:
    """All that a surrogate holds, and so all that is saved."""

    input_names: tuple[str, ...]
    target_names: tuple[str, ...]
    bounds: tuple[Floats, Floats] = field(repr=False)
    errors: dict[str, Errors]
    held_out: tuple[Floats, Floats] = field(repr=False)
    notes: dict[str, Any]
    steps: int
    _ensemble: SurrogateNetwork = field(repr=False)
    _trained_hashes: Hashes = field(repr=False)
    _split_seed: int = field(repr=False)
    _held_out_weights: Floats | None = field(default=None, repr=False)
    choices: Choices = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._ensemble.eval().requires_grad_(False)

    @property
    def settings(self) -> Settings:
        return self._ensemble.settings

    @property
    def features(self) -> tuple[FeatureMap, ...]:
        return self._ensemble.features.maps

    @property
    def held_out_weights(self) -> Floats:
        """What each test row counts for in `errors`."""
        weights = self._held_out_weights
        return np.ones(len(self.held_out[0])) if weights is None else weights


def encode(model: SurrogateFields) -> tuple[dict[str, Any], bytes]:
    """The model's description, and its arrays."""
    entries, tensors = model._ensemble.describe()
    description = {
        "input_names": model.input_names,
        "target_names": model.target_names,
        "bounds": [bound.tolist() for bound in model.bounds],
        "choices": {name: list(own) for name, own in model.choices.items()},
        "settings": asdict(model.settings),
        "steps": model.steps,
        "split_seed": model._split_seed,
        "errors": {name: asdict(errors) for name, errors in model.errors.items()},
        "notes": plain_notes(model.notes),
        "features": [to_json(feature) for feature in model.features],
        **entries,
    }
    arrays = {
        **{name: tensor.numpy() for name, tensor in tensors.items()},
        "held_out_inputs": model.held_out[0],
        "held_out_targets": model.held_out[1],
        "held_out_weights": model.held_out_weights,
        "trained_hashes": model._trained_hashes,
    }
    contiguous = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    return description, safetensors.numpy.save(contiguous)


def decode(description: Mapping[str, Any], weights: bytes) -> dict[str, Any]:
    """The fields of the `SurrogateFields` that `encode` was given."""
    arrays = safetensors.numpy.load(weights)
    inputs, targets = arrays["held_out_inputs"], arrays["held_out_targets"]
    target_names = checked_names("target", description["target_names"], targets.shape[1])
    return {
        "input_names": checked_names("input", description["input_names"], inputs.shape[1]),
        "target_names": target_names,
        "bounds": checked_bounds(description["bounds"], inputs),
        "choices": {name: tuple(own) for name, own in description.get("choices", {}).items()},
        "errors": {name: Errors(**description["errors"][name]) for name in target_names},
        "held_out": (inputs, targets),
        "notes": dict(description["notes"]),
        "steps": int(description["steps"]),
        "_ensemble": _network(description, arrays, inputs.shape[1], targets.shape[1]),
        "_trained_hashes": arrays["trained_hashes"],
        "_held_out_weights": arrays.get("held_out_weights"),
        "_split_seed": int(description["split_seed"]),
    }


def _network(
    description: Mapping[str, Any], arrays: Mapping[str, Any], inputs: int, targets: int
) -> SurrogateNetwork:
    settings = Settings(**description["settings"])
    features = checked_features([from_json(each) for each in description["features"]], inputs)
    tensors = {name: torch.from_numpy(array.copy()) for name, array in arrays.items()}
    kind = PeriodNetwork if CYCLE in description else Ensemble
    return kind.restore(settings, features, description, tensors, (inputs, targets))


def plain_notes(notes: Mapping[str, Any]) -> dict[str, Any]:
    """The notes as they will read after saving and loading: NumPy values become Python's own."""
    try:
        return dict(json.loads(json.dumps(_without_numpy(notes))))
    except (TypeError, ValueError) as error:
        raise SurrogateError(f"notes must be a dict that JSON can hold: {error}.") from None


def _without_numpy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_without_numpy(key): _without_numpy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_numpy(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
