"""Train a `PeriodNetwork`: Adam on the mean squared error of each period's sums, with L2."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize

from surrogate.arrays import Floats
from surrogate.data.dataset import Dataset
from surrogate.features.cycle import Cycle
from surrogate.networks.mlp import EnsembleMLP
from surrogate.networks.periods import PeriodNetwork, Rates, form_outputs
from surrogate.networks.transforms import Scaling
from surrogate.settings import Settings
from surrogate.threads import flushing_denormals
from surrogate.training.loop import FEWEST_STEPS, Progress
from surrogate.training.train import seeded

RUNS, PERIODS = 5, 16  # of each group in a batch
SEED_EFFECT_WEIGHT = 0.1  # beside 1 for the differences between plans
WARM_UP_SHARE = 0.05  # of the steps


def fit_periods(
    cycle: Cycle,
    samples: Dataset,
    sums: Floats,
    start: PeriodNetwork | int,
    settings: Settings,
    seed: int,
    progress: Progress | None = None,
) -> PeriodNetwork:
    """A float32 network for the `samples`, each a run that yielded `sums` (runs, periods, sums).

    Runs of one group share their seeds. `start` is a network to go on from, or the number of
    members of a new one. Each run is many rows, so there is no early stopping: the learning rate
    falls to zero over `settings.max_epochs` short epochs.
    """
    inputs, observed = (torch.from_numpy(each).float() for each in (samples.inputs, sums))
    shares = torch.from_numpy(samples.weights / samples.weights.sum()).float()
    if isinstance(start, int):
        mlp = EnsembleMLP(cycle.row_width, len(cycle.sums), settings, start, seeded(seed))
        network = _untrained(cycle, settings, mlp, inputs, observed, shares, samples.groups)
    else:
        network = start.in_cycle(cycle).float()
        network.settings, network.offsets = settings, torch.zeros_like(network.offsets)
    rows, importance = network.rows(inputs), _importance(network, shares @ observed.sum(dim=1))

    steps, rate = settings.max_epochs * FEWEST_STEPS, settings.learning_rate
    network.train().requires_grad_()
    # Adam adds `weight_decay` times the weights to their gradient, which is the L2 penalty's part.
    adam = torch.optim.Adam(network.parameters(), rate, weight_decay=2 * settings.l2, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        adam, rate, steps, pct_start=WARM_UP_SHARE, cycle_momentum=False
    )
    batches = _batches(cycle, samples.groups, settings.batch_size, steps, seed)
    with flushing_denormals(), torch.enable_grad():
        for step, (runs, periods) in enumerate(batches):
            batch = [part[runs, periods] for part in rows]
            errors = network.sums_from(batch, network.exposure[periods]) - observed[runs, periods]
            adam.zero_grad()
            _loss(errors * importance, len(shares) * shares[runs, None]).backward()
            adam.step()
            schedule.step()
            if progress and not (step + 1) % FEWEST_STEPS:
                progress((step + 1) // FEWEST_STEPS, settings.max_epochs)
    network.zero_grad()
    return network.eval().requires_grad_(False)


def _loss(errors: Tensor, weights: Tensor) -> Tensor:
    """The mean squared error, in which what a group's runs have in common counts for little.

    That is mostly their seed's effect, which is far noisier than the differences between plans.
    The axes are (member, group, run, period, sum), and each member has a loss of its own.
    """
    common = (weights * errors).sum(dim=2, keepdim=True) / weights.sum(dim=1, keepdim=True)
    squares = (errors - common).square() + SEED_EFFECT_WEIGHT * common.square()
    return (weights * squares).sum(dim=(0, 4)).mean()


def _batches(
    cycle: Cycle, groups: NDArray[np.intp], size: int, steps: int, seed: int
) -> Iterator[tuple[Tensor, Tensor]]:
    """Each step's runs (groups, runs, 1) and periods (groups, 1, periods), about `size` rows."""
    rng = np.random.default_rng(seed)
    order = np.lexsort((rng.random(len(groups)), groups))
    _, firsts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    chosen = rng.integers(len(order), size=(steps, max(size // (RUNS * PERIODS), 1), 1))
    group = firsts.searchsorted(chosen, side="right") - 1
    runs = order[firsts[group] + (chosen + np.arange(RUNS)) % sizes[group]]
    periods = rng.choice(np.flatnonzero(cycle.exposure), (*chosen.shape, PERIODS))
    return zip(torch.from_numpy(runs[..., None]), torch.from_numpy(periods), strict=True)


def _importance(network: PeriodNetwork, totals: Tensor) -> Tensor:
    """What an error in each sum counts for, from its effect on the outputs at these `totals`.

    The square root keeps the noise of a small group, whose effect is large, from swamping the rest.
    """
    scale, outputs = network.rates.scale, partial(form_outputs, network.cycle.ratios)
    effects = torch.autograd.functional.jacobian(outputs, totals).abs() * scale * (totals > 0)
    effects = normalize(effects, p=torch.inf, dim=1).amax(dim=0).sqrt()
    usual = scale * network.exposure[network.exposure > 0].mean()
    return (normalize(effects, dim=0) / usual).where(usual > 0, 0.0)


def _untrained(
    cycle: Cycle,
    settings: Settings,
    mlp: EnsembleMLP,
    inputs: Tensor,
    sums: Tensor,
    shares: Tensor,
    groups: NDArray[np.intp],
) -> PeriodNetwork:
    """The `mlp`, with its inputs and outputs scaled for these runs."""
    exposure = torch.from_numpy(cycle.exposure).float()[:, None]
    mean = shares @ sums.sum(dim=1) / exposure.sum()
    variance = shares @ (sums - exposure * mean).square().sum(dim=1) / exposure.square().sum()
    _, firsts, group_of = np.unique(groups, return_index=True, return_inverse=True)
    is_fixed = torch.isclose(sums, sums[firsts[group_of]]).all(dim=0).all(dim=0)
    rates = Rates(mean, variance.sqrt() * ~(is_fixed & (len(firsts) < len(groups))))
    unscaled = Scaling(torch.zeros(len(cycle.constants)), torch.ones(len(cycle.constants)))
    network = PeriodNetwork(settings, cycle, unscaled, mlp, rates).float()
    table = network.series(inputs).flatten(0, 1).double()
    network.scaling = Scaling.of(table, np.ones(len(table)))
    return network.float()
