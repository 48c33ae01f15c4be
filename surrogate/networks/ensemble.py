"""The network inside a surrogate: a PyTorch module from raw inputs to each member's predictions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from surrogate.arrays import Floats
from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap
from surrogate.networks.mlp import EnsembleMLP
from surrogate.networks.transforms import ROWS_AT_ONCE, Features, OutputTransform, Scaling
from surrogate.settings import Settings


class SurrogateNetwork(nn.Module, ABC):
    """All that a `Surrogate` and its files need of a network.

    Each kind begins with `features`, and keeps its members' weights in `mlp`.
    """

    rows_at_once = ROWS_AT_ONCE

    def __init__(
        self, settings: Settings, features: Sequence[FeatureMap], mlp: EnsembleMLP
    ) -> None:
        super().__init__()
        self.settings = settings
        self.features = Features(features)
        self.mlp = mlp

    @abstractmethod
    def forward(self, inputs: Tensor) -> Tensor:
        """Predictions (members, rows, targets) for raw inputs (rows, inputs)."""

    @abstractmethod
    def describe(self) -> tuple[dict[str, Any], dict[str, Tensor]]:
        """What to save beside the settings and features: entries for JSON, and named tensors."""

    @classmethod
    @abstractmethod
    def restore(
        cls,
        settings: Settings,
        features: Sequence[FeatureMap],
        description: Mapping[str, Any],
        tensors: Mapping[str, Tensor],
        shape: tuple[int, int],
    ) -> Self:
        """The network that `describe` described. `shape` counts its inputs and its targets."""

    def predict(self, inputs: Floats) -> Floats:
        """`forward` for an array of any length."""
        with torch.no_grad():
            parts = [self(part) for part in torch.tensor(inputs).split(self.rows_at_once)]
        return torch.cat(parts, dim=1).numpy()

    def copy(self) -> Self:
        """A copy that can be changed freely. Feature maps cannot change, so they are shared."""
        return deepcopy(self, {id(self.features.maps): self.features.maps})

    def select(self, members: Tensor) -> Self:
        """A copy that holds the members with these numbers."""
        chosen = self.copy()
        chosen.mlp = self.mlp.select(members)
        return chosen


class Ensemble(SurrogateNetwork):
    """Features, their scaling, an ensemble of perceptrons and an output transform, in turn."""

    def __init__(
        self,
        settings: Settings,
        features: Sequence[FeatureMap],
        scaling: Scaling,
        mlp: EnsembleMLP,
        output: OutputTransform,
    ) -> None:
        super().__init__(settings, features, mlp)
        self.scaling, self.output = scaling, output

    def forward(self, inputs: Tensor) -> Tensor:
        predictions: Tensor = self.output(self.mlp(self.scaling(self.features(inputs))))
        return predictions

    def describe(self) -> tuple[dict[str, Any], dict[str, Tensor]]:
        state = self.state_dict()
        tensors = {name: state[key] for key, name in self._names_in_file().items()}
        return {"stretched": True} if self.output.sinh else {}, tensors

    @classmethod
    def restore(
        cls,
        settings: Settings,
        features: Sequence[FeatureMap],
        description: Mapping[str, Any],
        tensors: Mapping[str, Tensor],
        shape: tuple[int, int],
    ) -> Self:
        inputs, targets = shape
        width = Features(features).table(np.zeros((1, inputs))).shape[1]
        members, skip = len(tensors["layer_0"]), "shortcut" in tensors
        network = cls(
            settings,
            features,
            Scaling(torch.zeros(width), torch.ones(width)),
            EnsembleMLP(width, targets, settings, members, torch.Generator(), skip=skip),
            OutputTransform(
                Scaling(torch.zeros(targets), torch.ones(targets)),
                sinh=bool(description.get("stretched")),
            ),
        ).double()
        try:
            network.load_state_dict(
                {key: tensors[name] for key, name in network._names_in_file().items()}
            )
        except RuntimeError:
            raise SurrogateError("its settings and features do not fit the weights") from None
        return network

    def _names_in_file(self) -> dict[str, str]:
        """The name that format 1 has for each key of `state_dict`."""
        layers = [key for key, _ in self.mlp.layers.named_parameters("mlp.layers")]
        return {
            "scaling.mean": "feature_mean",
            "scaling.scale": "feature_scale",
            **{key: f"layer_{number}" for number, key in enumerate(layers)},
            **({} if self.mlp.skip is None else {"mlp.skip.weight": "shortcut"}),
            "output.mean": "target_mean",
            "output.scale": "target_scale",
        }


class EnsembleMean(nn.Module):
    """The mean of a `network`'s members: (rows, inputs) to (rows, targets).

    Inputs may have any leading axes, or none, and are cast to the type of the weights.
    """

    def __init__(self, network: SurrogateNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, inputs: Tensor) -> Tensor:
        rows = inputs.reshape(-1, inputs.shape[-1]).to(next(self.parameters()).dtype)
        mean: Tensor = self.network(rows).mean(dim=0)
        return mean.reshape(*inputs.shape[:-1], mean.shape[-1])
