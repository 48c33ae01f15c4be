"""Train a `PeriodNetwork`: Adam on the mean squared error of each period's sums, with L2."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from surrogate.cycle import Cycle
from surrogate.fitting import FEWEST_STEPS, Progress
from surrogate.mlp import EnsembleMLP
from surrogate.period_network import PeriodNetwork, Rates, form_outputs
from surrogate.samples import Samples
from surrogate.settings import Settings
from surrogate.threads import flushing_denormals
from surrogate.training import seeded
from surrogate.transforms import Scaling

RUNS, PERIODS = 5, 16  # of each group in a batch
SEED_EFFECT_WEIGHT = 0.1  # beside 1 for the differences between plans
OWN_WEIGHT = 0.3  # of a sum's error, beside 1 for its ratio's
WARM_UP_SHARE = 0.05  # of the steps


def fit_periods(
    cycle: Cycle,
    samples: Samples,
    sums: NDArray[np.float32],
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
    inputs, observed = torch.from_numpy(samples.inputs).float(), torch.from_numpy(sums)
    shares = torch.from_numpy(samples.weights / samples.weights.sum()).float()
    if isinstance(start, int):
        mlp = EnsembleMLP(cycle.row_width, len(cycle.sums), settings, start, seeded(seed))
        network = _untrained(cycle, settings, mlp, inputs, observed, shares, samples.groups)
    else:
        own = start.copy()
        network = PeriodNetwork(settings, cycle, own.scaling, own.mlp, own.rates).float()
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
            _loss(errors @ importance, len(shares) * shares[runs, None]).backward()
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
    """A matrix (sums, errors) from a period's errors in the sums to those that the loss squares.

    First come each ratio's, linearised at these `totals`: a patient who is counted twice does little
    harm if their wait is counted twice too. Then come the sums' own. Each counts by the square root
    of its effect on its output, lest the noise of a small group swamp the rest.
    """
    scale, columns = network.rates.scale, []
    for terms in network.cycle.ratios:
        apart = [[term] for term in terms]
        gradients = torch.autograd.functional.jacobian(partial(form_outputs, apart), totals)
        gradients = gradients * (scale > 0) * (totals > 0)
        sizes = (gradients * scale).norm(dim=1, keepdim=True)
        gradients = gradients / (sizes * sizes.sum()).sqrt().clamp_min(1e-30)
        columns += [gradients, OWN_WEIGHT * torch.diag(gradients.norm(dim=0))]
    matrix = torch.cat(columns).T / network.exposure[network.exposure > 0].mean()
    return matrix[:, matrix.any(dim=0)]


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
