"""Biolatti's one claim: at equal samples, a process for each variant beats plain EGO.

    python -m experiments.biolatti [--seeds 60] [--quick]

The thesis (Metamodels for Robust Optimization, Politecnico di Torino, 2018, section 4.2) gives the
two functions, five variants, one variable and noise of 3, and shows its results only as plots.
The domain and the parameters' distributions are ours. Each seed draws its own five variants.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.markdown import table
from optimize import Objective, Problem, Space, Variable
from optimize.arrays import Floats
from optimize.judging.intervals import t_interval
from optimize.problem.seeds import Seed
from optimize.running.evaluator import Evaluator
from optimize.solving import search

VARIANTS = 5
NOISE = 3.0
EDGE = 5.0
MEANS, DEVIATIONS = (0.0, 1.0, 0.0), (0.2, 0.1, 3.0)  # of a, b and c in c + f(a + b x)
SAMPLES = (50, 100, 200)  # each is one variant at one point
METHODS = ("ego", "worst-case-ego")
GRID = np.linspace(-EDGE, EDGE, 20_001)

FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "Rastrigin": lambda z: 10 + z**2 - 10 * np.cos(2 * np.pi * z),
    "Styblinski-Tang": lambda z: z**4 - 16 * z**2 + 5 * z,
}


@dataclass(frozen=True)
class Benchmark:
    """The noise is independent between samples, as in the thesis."""

    function: Callable[[Floats], Floats]
    parameters: Floats  # (variants, 3)
    batch_size: int = 1000
    releases_gil: bool = True

    def exact(self, x: Floats) -> Floats:
        a, b, c = self.parameters.T
        return np.asarray(c + self.function(a + b * x[:, None]))

    def regret(self, x: Floats) -> float:
        """How far the worst variant at `x` is above the least that it can be."""
        return float(self.exact(x).max() - self.exact(GRID).max(axis=1).min())

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        noise = [
            [seed.generator(repr(x)).normal(0, NOISE, VARIANTS) for seed in seeds]
            for x in plans[:, 0].tolist()
        ]
        return np.asarray(self.exact(plans[:, 0])[:, None] + np.array(noise))


def regrets(name: str, samples: int, seed: int) -> list[float]:
    """Each method's regret, from the same variants and the same first points."""
    rng = np.random.default_rng(seed)
    benchmark = Benchmark(FUNCTIONS[name], rng.normal(MEANS, DEVIATIONS, (VARIANTS, 3)))
    problem = Problem(
        Space([Variable("x", -EDGE, EDGE)]),
        benchmark,
        [Objective("worst", parts=[f"variant_{n}" for n in range(VARIANTS)])],
        baseline=rng.uniform(-EDGE, EDGE, 1),  # the default, the centre, is Rastrigin's optimum
        replications=1,
    )
    results = [search(Evaluator(problem, samples // VARIANTS, seed=seed), m, {}) for m in METHODS]
    return [benchmark.regret(result.plans[0]) for result in results]


def row(name: str, samples: int, seeds: int) -> list[str]:
    plain, by_variant = np.array([regrets(name, samples, seed) for seed in range(seeds)]).T
    gain = t_interval(plain - by_variant)
    return [
        name,
        str(samples),
        *(f"{each.mean():.2f} ({each.std(ddof=1):.2f})" for each in (plain, by_variant)),
        f"{gain.mean:.2f} ({gain.low:.2f} to {gain.high:.2f})",
        f"{(by_variant < plain).sum()} / {(by_variant > plain).sum()}",
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="A process for each variant, against plain EGO.")
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    options = parser.parse_args(arguments)
    if options.seeds < 2:
        parser.error("An interval needs --seeds 2 or more.")
    seeds, budgets = (2, SAMPLES[:1]) if options.quick else (options.seeds, SAMPLES)
    headers = ["Function", "Samples", *METHODS, "Paired gain (95% interval)", "Wins / losses"]
    print(f"Mean regret (standard deviation) over {seeds} seeds\n")
    print(table(headers, [row(name, size, seeds) for name in FUNCTIONS for size in budgets]))


if __name__ == "__main__":
    main()
