"""A network that predicts each period of a cycle, and forms its targets from the periods' sums."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import torch
from torch import Tensor, nn

from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap, Windows
from surrogate.features.cycle import Cycle, Ratio
from surrogate.networks.ensemble import SurrogateNetwork
from surrogate.networks.mlp import EnsembleMLP
from surrogate.networks.transforms import Scaling
from surrogate.settings import Settings

CYCLE = "cycle"  # in a saved model's description
SAVED_COEFFICIENTS = "slopes"  # their name in a saved model
ARRAYS = ("constants", "coefficients", "gates", "context", "exposure")
ENTRIES = ("before", "after", "spans", "sums", "ratios")


class Rates(nn.Module):
    """From a perceptron's outputs to each sum per unit of exposure, which cannot be negative.

    An output of zero gives the sum's `mean`, and `scale` is its standard deviation. So a sum that
    is usually near zero, such as a wait, grows exponentially at first and then linearly. A sum with
    no scale, such as the number of arrivals, is the same for every plan.
    """

    mean: Tensor
    scale: Tensor
    bias: Tensor
    fixed: Tensor

    def __init__(self, mean: Tensor, scale: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", mean.clone())
        self.register_buffer("scale", scale.clone())
        level = (mean / scale).where(scale > 0, 1.0).clamp_min(1e-6)
        self.register_buffer("bias", level + (-(-level).expm1()).log())  # the inverse of softplus
        self.register_buffer("fixed", mean * (scale == 0))

    def forward(self, outputs: Tensor) -> Tensor:
        return torch.addcmul(self.fixed, self.scale, nn.functional.softplus(outputs + self.bias))


class PeriodNetwork(SurrogateNetwork):
    """One perceptron serves every period of the `cycle`, as in a one-dimensional convolution.

    `scaling` standardises each series. `offsets` are added to the targets, to give them the
    level of the runs that matter most.
    """

    rows_at_once = 48  # plans, each of which is a row for every period
    constants: Tensor
    coefficients: Tensor
    gates: Tensor
    context: Tensor
    exposure: Tensor
    offsets: Tensor

    def __init__(
        self, settings: Settings, cycle: Cycle, scaling: Scaling, mlp: EnsembleMLP, rates: Rates
    ) -> None:
        super().__init__(settings, [cycle.windows] if cycle.windows else [], mlp)
        self.cycle, self.scaling, self.rates = cycle, scaling, rates
        for name in ARRAYS:
            self.register_buffer(name, torch.tensor(getattr(cycle, name)))
        self.register_buffer("offsets", torch.zeros(len(cycle.ratios)))

    def in_cycle(self, cycle: Cycle) -> Self:
        """A copy for another cycle that `fits` this one's, such as a week with more demand."""
        own = self.copy()
        moved = type(self)(self.settings, cycle, own.scaling, own.mlp, own.rates)
        moved.offsets = own.offsets
        return moved.to(own.offsets.dtype)

    def series(self, inputs: Tensor) -> Tensor:
        """Each plan's series in their own units: (plans, periods, series)."""
        series: Tensor = self.constants + torch.tensordot(inputs, self.coefficients, 1)
        if self.features.maps:
            always_open = torch.ones_like(inputs[:, :1])
            series = series * torch.cat([self.features(inputs), always_open], dim=1)[:, self.gates]
        return series.transpose(1, 2)

    def rows(self, inputs: Tensor) -> list[Tensor]:
        """The perceptron's inputs, in parts of shape (plans, periods, columns).

        They are the series around each period, their trailing means, and the context. The first
        and last are views, which take little memory until they are joined.
        """
        cycle, series = self.cycle, self.scaling(self.series(inputs))
        periods, count = series.shape[1:]
        wrapped = series[:, torch.arange(-cycle.before, periods + cycle.after) % periods]
        around = wrapped.flatten(1).unfold(1, count * (cycle.before + 1 + cycle.after), count)
        totals = series.repeat(1, 2, 1).cumsum(dim=1)
        means = [(totals[:, periods:] - totals[:, periods - n : -n]) / n for n in cycle.spans]
        return [around, *means, self.context.expand(len(inputs), -1, -1)]

    def sums_from(self, rows: Sequence[Tensor], exposure: Tensor) -> Tensor:
        """The sums (members, ..., sums) of periods with these `rows` and this exposure."""
        table = torch.cat(list(rows), dim=-1)
        rates: Tensor = self.rates(self.mlp(table.flatten(0, -2))).unflatten(1, table.shape[:-1])
        return rates * exposure[..., None]

    def sums(self, inputs: Tensor) -> Tensor:
        """What each period yields: (members, plans, periods, sums)."""
        return self.sums_from(self.rows(inputs), self.exposure)

    def forward(self, inputs: Tensor) -> Tensor:
        totals = self.sums(inputs.to(self.offsets.dtype)).sum(dim=2, dtype=inputs.dtype)
        return form_outputs(self.cycle.ratios, totals) + self.offsets

    def describe(self) -> tuple[dict[str, Any], dict[str, Tensor]]:
        entries = {name: getattr(self.cycle, name) for name in ENTRIES}
        tensors = dict(self.state_dict())
        tensors[SAVED_COEFFICIENTS] = tensors.pop("coefficients")
        return {CYCLE: entries}, tensors

    @classmethod
    def restore(
        cls,
        settings: Settings,
        features: Sequence[FeatureMap],
        description: Mapping[str, Any],
        tensors: Mapping[str, Tensor],
        shape: tuple[int, int],
    ) -> Self:
        entries = description[CYCLE]
        tensors = {**tensors, "coefficients": tensors[SAVED_COEFFICIENTS]}
        cycle = Cycle(
            **{name: tensors[name].numpy() for name in ARRAYS},
            windows=next((each for each in features if isinstance(each, Windows)), None),
            before=int(entries["before"]),
            after=int(entries["after"]),
            spans=[int(span) for span in entries["spans"]],
            sums=list(entries["sums"]),
            ratios=[[Ratio(*term) for term in terms] for terms in entries["ratios"]],
        )
        members = len(tensors["mlp.layers.0.weight"])
        mlp = EnsembleMLP(cycle.row_width, len(cycle.sums), settings, members, torch.Generator())
        scaling = Scaling(tensors["scaling.mean"], tensors["scaling.scale"])
        rates = Rates(tensors["rates.mean"], tensors["rates.scale"])
        network = cls(settings, cycle, scaling, mlp, rates).double()
        try:
            network.load_state_dict({key: tensors[key] for key in network.state_dict()})
            fits = network(torch.zeros(1, shape[0], dtype=torch.float64)).shape[2] == shape[1]
        except RuntimeError:
            fits = False
        if not fits:
            raise SurrogateError("its settings and cycle do not fit the weights")
        return network


def form_outputs(ratios: Sequence[Sequence[Ratio]], totals: Tensor) -> Tensor:
    """From the sums' totals over a cycle (..., sums) to the outputs (..., outputs)."""

    def term(ratio: Ratio) -> Tensor:
        value = ratio.weight * totals[..., ratio.numerator]
        if ratio.denominator is None:
            return value
        return value / totals[..., ratio.denominator].clamp_min(1e-9)

    return torch.stack([torch.stack([*map(term, terms)]).sum(dim=0) for terms in ratios], dim=-1)
