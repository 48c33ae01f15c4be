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


def stated(
    model: Model,
    today: Floats,
    bounds: tuple[float, float],
    budget: int,
    *,
    common: bool = True,
    integer: bool | Sequence[bool] = False,
    total: tuple[float, float] | None = None,
    limits: Sequence[float] = (),
) -> Problem:
    """With `limits` on the model's outputs, the objective is the variables' sum."""
    names = [f"x{n}" for n in range(len(today))]
    rules = [Constraint("total", dict.fromkeys(names, 1.0), *total)] if total else []
    kinds = zip(names, np.broadcast_to(integer, len(names)).tolist(), strict=True)
    return Problem(
        Space([Variable(name, *bounds, whole) for name, whole in kinds], rules),
        Simulator(model, common),
        [Objective("cost", (lambda plans: plans.sum(axis=1)) if limits else None)],
        [Limit(f"risk{n}", high=limit) for n, limit in enumerate(limits)],
        baseline=today.astype(float),
        replications=10,
        budget=budget,
    )


def drawn(count: int, low: float, high: float) -> Floats:
    return np.random.default_rng(count).uniform(low, high, count)


TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
PEAKS = np.array([[2.0, 2, 2], [8, 7, 3], [3, 8, 8]])


def tilted(x: Floats, rng: np.random.Generator) -> float:
    return float(np.geomspace(0.1, 10, 8) @ (TURN @ (x - 1)) ** 2 + rng.normal(0, 2))


def valley(x: Floats, rng: np.random.Generator) -> float:
    height = (10 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()
    return float((1 + height) * rng.lognormal(0, 0.2))


def queues(x: Floats, rng: np.random.Generator) -> float:
    spare = x - drawn(len(x), 2, 6)
    waits = np.where(spare > 0.01, 4 / np.maximum(spare, 0.01), 400 - 1e3 * spare)
    return float(waits @ rng.exponential(size=len(x)) + x.sum())


def stock(x: Floats, rng: np.random.Generator) -> float:
    demand = rng.gamma(6, drawn(len(x), 4, 30) / 6)
    return float(np.maximum(x - demand, 3 * (demand - x)).mean())


def shares(x: Floats, rng: np.random.Generator) -> float:
    gains = drawn(len(x), 0, 3) ** 2 * rng.lognormal(0, 0.5, len(x))
    return float(-gains @ np.log1p(10 * x))


def shortage(x: Floats, rng: np.random.Generator) -> float:
    return float((rng.normal(drawn(len(x), 5, 20), drawn(len(x), 1, 4)[::-1]) > x).any())


def lateness(x: Floats, rng: np.random.Generator) -> float:
    return float((drawn(len(x), 1, 9) / x) @ rng.exponential(size=len(x)))


def basins(x: Floats, rng: np.random.Generator) -> float:
    closeness = np.exp(-((x - PEAKS) ** 2).sum(axis=1) / 10)
    return float(-closeness @ [6, 10, 7] + rng.normal())


def projects(x: Floats, rng: np.random.Generator) -> float:
    gains = drawn(len(x), 0, 4) + rng.normal(0, 1, len(x))
    return float(-gains @ x + 2 * x[1:] @ x[:-1])


def cliff(x: Floats, rng: np.random.Generator) -> float:
    if (x < 3).any():
        return 1e9
    return float(x.sum() + 10 * ndtr(4 - x).sum() + rng.normal(0, 0.5))


def server(x: Floats, rng: np.random.Generator) -> float:
    """The mean wait of 100 customers, by Lindley's recursion, and the server's cost."""
    walk = np.cumsum(rng.exponential(size=100) / (x[0] + 1e-3) - rng.exponential(0.5, 100))
    return float((walk - np.minimum.accumulate(np.minimum(walk, 0))).mean() + 0.05 * x[0] ** 2)


def seats(x: Floats, rng: np.random.Generator) -> float:
    """Cheap fares book first, in fours that share 30 seats. A cap above the demand does nothing."""
    wanted = np.minimum(rng.poisson([22, 12, 8, 6], (len(x) // 4, 4)), x.reshape(-1, 4))
    sold = np.diff(np.minimum(wanted.cumsum(axis=1), 30), prepend=0)
    return float(-(sold @ [1, 2, 3, 5]).mean())


def items(x: Floats, rng: np.random.Generator) -> float:
    """Stock is paid for by the fraction, and sold by the whole item."""
    return float(x.sum() - 2.2 * np.minimum(np.floor(x), rng.poisson(drawn(len(x), 1, 6))).sum())


def routing(x: Floats, rng: np.random.Generator) -> float:
    spare = drawn(len(x), 0.08, 0.3) - x
    waits = np.where(spare > 0.005, 1 / np.maximum(spare, 0.005), 200 - 4e4 * (spare - 0.005))
    return float((x * waits) @ rng.gamma(4, 0.25, len(x)))


def beds(x: Floats, rng: np.random.Generator) -> float:
    return float(np.maximum(rng.poisson(drawn(len(x), 4, 34)) - x, 0) @ drawn(len(x), 1, 4))


def pricing(x: Floats, rng: np.random.Generator) -> float:
    prices, stocks = np.split(x, 2)
    sold = np.minimum(stocks, rng.poisson(60 * np.exp(-prices / drawn(len(prices), 5, 20))))
    return float(3 * stocks.sum() - prices @ sold)


def wild(x: Floats, rng: np.random.Generator) -> float:
    return float(((x - drawn(len(x), -2, 2)) ** 2).sum() + 3 * rng.standard_t(1.5))


def floods(x: Floats, rng: np.random.Generator) -> float:
    """Most runs have no flood, so the typical run favours no wall at all."""
    return float(x.sum() + 100 * (rng.exponential(size=len(x)) > x).sum())


def hits(x: Floats, rng: np.random.Generator) -> float:
    return -float(np.linalg.norm(x - drawn(len(x), 4, 8) + rng.normal(0, 1, len(x))) < 2)


def faint(x: Floats, rng: np.random.Generator) -> float:
    return float(np.log1p(((x - 3) ** 2).sum()) + rng.normal(0, 3))


def spread(x: Floats, rng: np.random.Generator) -> Floats:
    """Each stage's measure leaves some of what the last one left."""
    left = np.cumprod(rng.lognormal(0.35, 0.25, len(x)) * (1 - x * rng.beta(7, 3, len(x))))
    return (left > 1).astype(float)


def paths(x: Floats, rng: np.random.Generator) -> Floats:
    """The finish of two projects, each of three stages of two tasks side by side."""
    tasks = rng.exponential(drawn(len(x), 2, 12) / x)
    return np.asarray(tasks.reshape(2, 3, 2).max(axis=2).sum(axis=1))


MADE_UP: dict[str, Callable[[], Problem]] = {
    "tilted": lambda: stated(tilted, np.full(8, -2), (-5, 5), 1000, common=False),
    "valley": lambda: stated(valley, np.full(4, -1), (-5, 5), 1000, common=False),
    "queues": lambda: stated(queues, np.full(6, 15), (0, 30), 1000),
    "wide-box": lambda: stated(stock, np.zeros(5), (0, 10_000), 600),
    "60-integers": lambda: stated(stock, np.full(60, 40), (0, 100), 600, integer=True),
    "300-variables": lambda: stated(stock, np.full(300, 40), (0, 100), 3000),
    "shares": lambda: stated(shares, np.full(12, 1 / 12), (0, 1), 1000, total=(1, 1)),
    "chance": lambda: stated(shortage, np.full(4, 40), (0, 100), 4000, limits=[0.1]),
    "limit": lambda: stated(lateness, np.full(6, 15), (0.1, 30), 1000, limits=[8]),
    "basins": lambda: stated(basins, np.full(3, 1), (0, 10), 500, common=False),
    "yes-or-no": lambda: stated(projects, np.zeros(20), (0, 1), 500, integer=True, total=(0, 8)),
    "cliff": lambda: stated(cliff, np.full(4, 15), (0, 20), 300, common=False),
    "one-variable": lambda: stated(server, np.full(1, 8), (0, 1000), 200),
    "plateau": lambda: stated(seats, np.full(24, 100), (0, 100), 300, integer=True),
    "staircase": lambda: stated(items, np.full(8, 2), (0, 20), 1000),
    "routing": lambda: stated(routing, np.full(8, 1 / 8), (0, 1), 1000, total=(1, 1)),
    "beds": lambda: stated(beds, np.full(5, 20), (0, 100), 300, integer=True, total=(100, 100)),
    "mixed": lambda: stated(
        pricing, np.full(6, 10), (0, 200), 1000, integer=[False] * 3 + [True] * 3
    ),
    "heavy-tails": lambda: stated(wild, np.full(5, 3), (-10, 10), 500, common=False),
    "rare-losses": lambda: stated(floods, np.full(3, 8), (0, 20), 2000),
    "hit-or-miss": lambda: stated(hits, np.full(3, 4), (0, 10), 1000),
    "good-start": lambda: stated(faint, np.full(6, 3.3), (0, 10), 300, common=False),
    "five-chances": lambda: stated(spread, np.ones(5), (0, 1), 5000, limits=[0.1] * 5),
    "bad-start": lambda: stated(paths, np.ones(12), (0.1, 100), 2000, limits=[6, 10]),
    "tiny-budget": lambda: stated(stock, np.full(10, 40), (0, 100), 100),
    "400-variables": lambda: stated(stock, np.full(400, 40), (0, 100), 300),
}
