"""Small problems of our own, each with one kind of trouble."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from zlib import crc32

import numpy as np
from scipy.special import ndtr

from optimize import Constraint, Limit, Objective, Problem, Space, Variable
from optimize.arrays import Floats
from optimize.problem import Seed

Model = Callable[[Floats, np.random.Generator], Floats | float]


@dataclass(frozen=True)
class Simulator:
    model: Model
    common: bool  # whether plans on one seed meet the same random numbers
    batch_size: int = 500
    releases_gil: bool = False

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        def run(plan: Floats, seed: Seed) -> Floats:
            own = 0 if self.common else crc32(plan.tobytes())
            return np.atleast_1d(self.model(plan, np.random.default_rng([int(seed), own])))

        return np.array([[run(plan, seed) for seed in seeds] for plan in plans])


def _problem(
    model: Model,
    today: Floats,
    bounds: tuple[float, float],
    budget: int,
    *,
    common: bool = True,
    integer: bool = False,
    total: tuple[float, float] | None = None,
    limit: float | None = None,
) -> Problem:
    """With a `limit` on the model's output, the objective is the variables' sum."""
    names = [f"x{n}" for n in range(len(today))]
    rules = [Constraint("total", dict.fromkeys(names, 1.0), *total)] if total else []
    return Problem(
        Space([Variable(name, *bounds, integer) for name in names], rules),
        Simulator(model, common),
        [Objective("cost", None if limit is None else lambda plans: plans.sum(axis=1))],
        [] if limit is None else [Limit("risk", high=limit)],
        baseline=today.astype(float),
        replications=10,
        budget=budget,
    )


def _drawn(count: int, low: float, high: float) -> Floats:
    return np.random.default_rng(count).uniform(low, high, count)


TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
PEAKS = np.array([[2.0, 2, 2], [8, 7, 3], [3, 8, 8]])


def tilted(x: Floats, rng: np.random.Generator) -> float:
    return float(np.geomspace(0.1, 10, 8) @ (TURN @ (x - 1)) ** 2 + rng.normal(0, 2))


def valley(x: Floats, rng: np.random.Generator) -> float:
    height = (10 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()
    return float((1 + height) * rng.lognormal(0, 0.2))


def queues(x: Floats, rng: np.random.Generator) -> float:
    spare = x - _drawn(len(x), 2, 6)
    waits = np.where(spare > 0.01, 4 / np.maximum(spare, 0.01), 400 - 1e3 * spare)
    return float(waits @ rng.exponential(size=len(x)) + x.sum())


def stock(x: Floats, rng: np.random.Generator) -> float:
    demand = rng.gamma(6, _drawn(len(x), 4, 30) / 6)
    return float(np.maximum(x - demand, 3 * (demand - x)).mean())


def shares(x: Floats, rng: np.random.Generator) -> float:
    gains = _drawn(len(x), 0, 3) ** 2 * rng.lognormal(0, 0.5, len(x))
    return float(-gains @ np.log1p(10 * x))


def shortage(x: Floats, rng: np.random.Generator) -> float:
    return float((rng.normal(_drawn(len(x), 5, 20), _drawn(len(x), 1, 4)[::-1]) > x).any())


def lateness(x: Floats, rng: np.random.Generator) -> float:
    return float((_drawn(len(x), 1, 9) / x) @ rng.exponential(size=len(x)))


def basins(x: Floats, rng: np.random.Generator) -> float:
    closeness = np.exp(-((x - PEAKS) ** 2).sum(axis=1) / 10)
    return float(-closeness @ [6, 10, 7] + rng.normal())


def projects(x: Floats, rng: np.random.Generator) -> float:
    gains = _drawn(len(x), 0, 4) + rng.normal(0, 1, len(x))
    return float(-gains @ x + 2 * x[1:] @ x[:-1])


def cliff(x: Floats, rng: np.random.Generator) -> float:
    if (x < 3).any():
        return 1e9
    return float(x.sum() + 10 * ndtr(4 - x).sum() + rng.normal(0, 0.5))


MADE_UP: dict[str, Callable[[], Problem]] = {
    "tilted": lambda: _problem(tilted, np.full(8, -2), (-5, 5), 1000, common=False),
    "valley": lambda: _problem(valley, np.full(4, -1), (-5, 5), 1000, common=False),
    "queues": lambda: _problem(queues, np.full(6, 15), (0, 30), 1000),
    "wide-box": lambda: _problem(stock, np.zeros(5), (0, 10_000), 600),
    "60-integers": lambda: _problem(stock, np.full(60, 40), (0, 100), 600, integer=True),
    "300-variables": lambda: _problem(stock, np.full(300, 40), (0, 100), 3000),
    "shares": lambda: _problem(shares, np.full(12, 1 / 12), (0, 1), 1000, total=(1, 1)),
    "chance": lambda: _problem(shortage, np.full(4, 40), (0, 100), 4000, limit=0.1),
    "limit": lambda: _problem(lateness, np.full(6, 15), (0.1, 30), 1000, limit=8),
    "basins": lambda: _problem(basins, np.full(3, 1), (0, 10), 500, common=False),
    "yes-or-no": lambda: _problem(projects, np.zeros(20), (0, 1), 500, integer=True, total=(0, 8)),
    "cliff": lambda: _problem(cliff, np.full(4, 15), (0, 20), 300, common=False),
}
