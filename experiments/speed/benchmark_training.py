"""What a warm start saves, and how long the surrogate's calls take.

python -m experiments.benchmark_training [warm|speed]
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import fmean
from typing import TypeVar

import numpy as np

import edsim
import surrogate
from edsim.jobs.training.examples import warm_start
from optimize.arrays import Floats
from optimize.problem import Problem
from optimize.problem.sampling import latin_hypercube
from optimize.problem.seeds import Purpose, seeds
from surrogate.data.dataset import Dataset

FIRST_PLANS, ADDED_PLANS, JUDGED_PLANS = 1000, 250, 200
NEXT_MONTH_PLANS = (50, 200, 1000)
REPEATS = 3

T = TypeVar("T")


def timed(call: Callable[[], T]) -> tuple[T, float]:
    started = time.process_time()
    return call(), time.process_time() - started


def simulated(problem: Problem, count: int, design: int) -> tuple[Floats, Floats]:
    """A hypercube of plans, and their means on the seeds that a study would give them."""
    plans = latin_hypercube(problem, count, np.random.default_rng(design))
    runs = seeds(0, Purpose.SEARCH, problem.replications)
    return plans, problem.simulator(plans, runs).mean(axis=1)


def race(
    case: str, old: list[surrogate.Surrogate], x: Floats, y: Floats, judge: tuple[Floats, Floats]
) -> None:
    """Train from nothing and from each old model, and score all on plans that none has seen."""

    def error(model: surrogate.Surrogate) -> float:
        return float(np.abs(model.predict_members(judge[0]).mean(axis=0) - judge[1]).mean())

    print(f"{case}: {len(x):,} plans. The old model's error is {fmean(map(error, old)):.2f}.")
    for name in ("cold", "warm"):
        runs = []
        for seed, before in enumerate(old):
            start = warm_start(before, Dataset.checked(x, y)) if name == "warm" else None
            fit = partial(surrogate.train, x, y, features=before.features, start=start, seed=seed)
            model, seconds = timed(fit)
            runs.append((model.steps - (start.steps if start else 0), seconds, error(model)))
        steps, seconds, mean = np.mean(runs, axis=0)
        errors = ", ".join(f"{run[2]:.2f}" for run in runs)
        print(f"  {name}: {steps:6,.0f} steps {seconds:5.2f} s  error {mean:.2f} ({errors})")


def warm() -> None:
    rome = edsim.load_scenario("rome")
    now, later = rome.problem(), rome.changed({"arrivals.scale": 1.05}).problem()
    (x, y), (more_x, more_y) = simulated(now, FIRST_PLANS, 0), simulated(now, ADDED_PLANS, 1)
    old = [surrogate.train(x, y, features=now.features, seed=seed) for seed in range(REPEATS)]
    judge = simulated(now, JUDGED_PLANS, 2)
    race("Added points", old, np.vstack([x, more_x]), np.vstack([y, more_y]), judge)
    judge = simulated(later, JUDGED_PLANS, 2)
    for design, count in enumerate(NEXT_MONTH_PLANS, 3):
        race("5% more demand", old, *simulated(later, count, design), judge)


def example(rows: int) -> tuple[Floats, Floats]:
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (rows, 14))
    return x, np.sin(2 * x[:, 0]) + x[:, 1] * x[:, 2] + random.normal(0, 0.1, rows)


def speed() -> None:
    x, y = example(3000)
    model = surrogate.train(x, y)  # The first call also loads parts of PyTorch.
    calls: dict[str, Callable[[], object]] = {
        "train, 3,000 rows": lambda: surrogate.train(x, y),
        "train, 5 members": lambda: surrogate.train(x, y, members=5),
        "value_and_gradient, 1,000 times": lambda: [*map(model.value_and_gradient, x[:1000])],
        "tune, 10 trials": lambda: surrogate.tune(x, y, trials=10),
    }
    for name, call in calls.items():
        print(f"{name}: {timed(call)[1]:.2f} s", flush=True)


if __name__ == "__main__":
    parts = {"warm": warm, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
