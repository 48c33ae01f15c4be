"""From the hourly network to a rota: descend its gradient, and round to whole shifts."""

import numpy as np
import torch

from edsim.jobs.rostering.integer_program import RotaProgram
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem import Problem
from surrogate import Surrogate

DESCENT_STEPS, STEP_SIZES = 25, 0.6 ** np.arange(10)
PENALTY = 10.0  # on the square of a limit's violation, in units of the spread between samples
SOFTNESS = 0.1  # the temperature of the smooth maximum over the variants, in the same units
DIPS = 0.25  # the penalty on `_dips`, which would make a rota look wrong to those who work it
COVERS_AT_ONCE = 48  # in one pass through the network
LEVELS, LEVEL_STEP = 4, 0.08  # around a period's ideal cover; a step is a share of that cover


class CoverMerit:
    """The merit function: the network's verdict on a cover as one number, to be minimised.

    It is a smooth maximum of the objective over the variants, plus penalties for dips in the cover
    and for coming within `margin` of a limit. All are in units of `scales`, which are the outputs'
    standard deviations between samples.
    """

    def __init__(self, problem: Problem, model: Surrogate, scales: Floats, margin: float) -> None:
        self.module = model.module.float().requires_grad_(False)
        self.sign = float(problem.signs[0])
        self.parts = len(problem.objectives[0].outputs)
        scales = np.r_[np.full(self.parts, scales[: self.parts].max()), scales[self.parts :]]
        bounds = np.reshape([(each.low, each.high) for each in problem.limits], (-1, 2)).T
        self.scales = torch.tensor(scales)
        self.low, self.high = torch.tensor(bounds / scales[self.parts :] + [[margin], [-margin]])

    def _of(self, covers: torch.Tensor) -> torch.Tensor:
        outputs: torch.Tensor = self.module(covers) / self.scales
        aims, limited = self.sign * outputs[..., : self.parts], outputs[..., self.parts :]
        violation = torch.maximum(self.low - limited, limited - self.high).relu()
        worst = SOFTNESS * (aims / SOFTNESS).logsumexp(-1)
        return worst + PENALTY * violation.square().sum(-1) + DIPS * _dips(covers)

    def __call__(self, covers: Floats) -> Floats:
        with torch.no_grad():
            batches = torch.tensor(covers).split(COVERS_AT_ONCE)
            return torch.cat([self._of(batch) for batch in batches]).numpy()

    def gradient(self, cover: Floats) -> Floats:
        with torch.enable_grad():
            point = torch.tensor(cover, requires_grad=True)
            return torch.autograd.grad(self._of(point), point)[0].numpy()


def _dips(covers: torch.Tensor) -> torch.Tensor:
    """The share of the staff that is missing in dips of an hour or two, summed over a mean day.

    They cost little in the model, in which those who go home first finish with their patient.
    """
    weeks: torch.Tensor = covers.unflatten(-1, (-1, WEEK_HOURS))
    highest = weeks.maximum(weeks.roll(1, -1)).maximum(weeks.roll(-1, -1))
    filled = highest.minimum(highest.roll(1, -1)).minimum(highest.roll(-1, -1))
    return ((filled - weeks) / filled.clamp_min(1)).sum(dim=(-2, -1)) / 7


def descend(program: RotaProgram, merit: CoverMerit, counts: Floats, fixed: int = 0) -> Floats:
    """The best fractional counts, by Frank-Wolfe steps. The first `fixed` groups are held.

    Each step minimises the network's gradient over the rules, as a linear program within a
    shrinking trust region around the present counts. A line search towards its solution follows.
    """
    is_free = np.arange(len(counts)) >= program.columns[fixed].start
    for step in range(DESCENT_STEPS):
        prices = program.cover @ merit.gradient(counts @ program.cover)
        radius = is_free * _first_radius(counts @ program.cover) / (1 + step)
        target = program.relaxed(prices, np.maximum(counts - radius, 0), counts + radius)
        if target is None:
            break
        tried = counts + np.r_[0, STEP_SIZES][:, None] * (target - counts)
        counts = tried[merit(tried @ program.cover).argmin()]
    return counts


def _first_radius(cover: Floats) -> float:
    return max(1.0, float(cover.mean()) / 4)


def rounded(program: RotaProgram, merit: CoverMerit, ideal: Floats) -> Floats:
    """Whole shifts near the fractional `ideal`, for one staff group after another.

    The integer program is given the merit of a few whole levels of cover in each period. Any money
    that a group does not spend goes to the later groups.
    """
    counts, groups = ideal.copy(), program.groups
    for number, (group, own) in enumerate(zip(groups, program.columns, strict=True)):
        spare = (program.budgets - program.costs @ counts)[program.pays[:, number]].min()
        budget = max(group.staff.costs @ counts[own] + spare, group.staff.costs @ group.cheapest)
        counts[own] = group.best(*_values_by_period(program, merit, counts, number), float(budget))
        if number + 1 < len(groups):
            counts = descend(program, merit, counts, fixed=number + 1)
    for group, own in reversed(list(zip(groups, program.columns, strict=True))):
        if not program.allows(counts[None])[0]:
            counts[own] = group.cheapest
    return counts


def _values_by_period(
    program: RotaProgram, merit: CoverMerit, counts: Floats, number: int
) -> tuple[Floats, Floats]:
    """Whole levels of cover in each of a group's periods, and the merit if it alone had each."""
    group, cover = program.groups[number], counts @ program.cover
    own = group.period_cover @ counts[program.columns[number]]
    step = np.maximum(np.round(LEVEL_STEP * own), 1)[:, None]
    levels = np.maximum(np.floor(own + 1e-6)[:, None] - step, 0) + step * np.arange(LEVELS)
    covers = np.tile(cover, (*levels.shape, 1))
    changes = (levels - own[:, None])[..., None] * group.periods[:, None]
    covers[..., program.hours[number]] += changes
    return levels, merit(covers.reshape(-1, len(cover))).reshape(levels.shape)
