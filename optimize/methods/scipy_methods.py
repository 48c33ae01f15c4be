"""SciPy's Nelder-Mead, COBYQA and DIRECT, on the mean over one fixed sample of seeds.

This is sample-path optimization: common random numbers make that mean a deterministic function.
By default the sample is as large as leaves a method the evaluations that it needs.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy import optimize

from optimize.arrays import Floats
from optimize.errors import OverBudgetError
from optimize.methods.parts.options import require_whole_or_none
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar

EVALUATIONS_FACTOR = {"nelder-mead": 8.0, "cobyqa": 4.0, "direct": 6.5}
FEWEST_EVALUATIONS = 100
FIRST_RADIUS, SMALLEST_RESTART = 0.25, 0.25
LAST_RADIUS = 1e-3
REVISITS = 10  # DIRECT counts plans that mean the same apart, though they are paid for once
MOST_EVALUATIONS = 1_000_000  # DIRECT reserves memory for all of them
BOTTOM = -1e100  # a cost that no plan has, at which DIRECT stops


class SampleMean:
    """The function that SciPy sees. It remembers the best point."""

    def __init__(self, scalar: Scalar, replications: int) -> None:
        self.scalar, self.replications = scalar, replications
        self.best: Floats | None = None
        self.least, self.greatest = np.inf, -np.inf

    def __call__(self, point: Floats) -> float:
        cost = float(self.scalar.means(point, self.replications)[0])
        if np.isinf(cost):  # which would ruin a model, so a failure is merely worse than all
            return 1e30 if self.best is None else 2 * self.greatest - self.least + abs(self.least)
        if cost < self.least:
            self.best, self.least = np.clip(point, 0, 1), cost
        self.greatest = max(self.greatest, cost)
        return cost


Minimiser = Callable[[SampleMean, Floats, float], None]
"""One run of a method, from a start and with a first radius."""


def nelder_mead(
    evaluator: Evaluator, rng: np.random.Generator, *, replications: int | None = None
) -> SearchResult:
    """The simplex method, with Gao and Han's (2012) coefficients. `replications` is the sample."""

    def descend(mean: SampleMean, start: Floats, radius: float) -> None:
        edges = np.diag(np.where(start > 0.5, -radius, radius))
        options = {
            "initial_simplex": np.vstack([start, start + edges]),
            "adaptive": len(start) > 1,
            "xatol": LAST_RADIUS,
            "fatol": np.inf,
        }
        bounds = [(0, 1)] * len(start)
        optimize.minimize(mean, start, method="Nelder-Mead", bounds=bounds, options=options)

    return _search(evaluator, rng, "nelder-mead", descend, replications)


def cobyqa(
    evaluator: Evaluator, rng: np.random.Generator, *, replications: int | None = None
) -> SearchResult:
    """Ragonneau and Zhang's trust-region method. `replications` is the sample."""

    def descend(mean: SampleMean, start: Floats, radius: float) -> None:
        options = {"initial_tr_radius": radius, "final_tr_radius": LAST_RADIUS}
        bounds = [(0, 1)] * len(start)
        optimize.minimize(mean, start, method="COBYQA", bounds=bounds, options=options)

    return _search(evaluator, rng, "cobyqa", descend, replications)


def direct(
    evaluator: Evaluator, rng: np.random.Generator, *, replications: int | None = None
) -> SearchResult:
    """Gablonsky and Kelley's locally biased DIRECT. `replications` is the sample."""

    def divide(mean: SampleMean, start: Floats, _: float) -> None:
        count = min(REVISITS * evaluator.budget // mean.replications + 1, MOST_EVALUATIONS)
        _direct(mean, len(start), count)
        raise OverBudgetError("DIRECT has no start, so a second run would repeat the first.")

    return _search(evaluator, rng, "direct", divide, replications)


def _direct(mean: SampleMean, size: int, count: int) -> None:
    """Run SciPy's DIRECT for at most `count` evaluations.

    Before SciPy 1.17.1 an exception cannot cross its C code, so one is kept and raised afterwards.
    """
    raised: list[BaseException] = []

    def cost(point: Floats) -> float:
        try:
            return BOTTOM if raised else mean(point)
        except BaseException as error:
            raised.append(error)
            return BOTTOM

    optimize.direct(cost, [(0, 1)] * size, maxfun=count, maxiter=count, vol_tol=0, f_min=BOTTOM)
    if raised:
        raise raised[0]


def _search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    method: str,
    descend: Minimiser,
    replications: int | None,
) -> SearchResult:
    require_whole_or_none(1, replications=replications)
    scalar = Scalar(evaluator, method)
    sample = replications or _default_sample(method, max(scalar.size, 1), scalar.remaining)
    mean = SampleMean(scalar, sample)
    return scalar.follow(
        _restarted(descend, mean, rng, method != "direct"), {"replications": sample}
    )


def _default_sample(method: str, size: int, budget: int) -> int:
    """A larger budget goes mostly to the sample, but also buys some more evaluations."""
    evaluations = EVALUATIONS_FACTOR[method] * size * (budget / size) ** 0.25
    return max(int(budget / max(evaluations, FEWEST_EVALUATIONS)), 1)


def _restarted(
    descend: Minimiser, mean: SampleMean, rng: np.random.Generator, local: bool
) -> Iterator[Floats]:
    """Restart at the best point while that gains anything, and otherwise at a random one."""
    with suppress(OverBudgetError):
        start = mean.scalar.working_start(rng) if local else mean.scalar.start
        radius = FIRST_RADIUS
        while True:
            before = mean.least
            descend(mean, start, radius)
            if mean.best is not None and mean.least < before:
                start, radius = mean.best, FIRST_RADIUS * SMALLEST_RESTART ** rng.random()
            else:
                start, radius = rng.random(len(start)), FIRST_RADIUS
    if mean.best is not None:
        yield mean.best
