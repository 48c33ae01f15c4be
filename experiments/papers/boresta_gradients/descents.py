"""Tables 4.11 to 4.14: descent on estimated gradients. All replicas and steps run side by side.

Each scheme gets the best of four difference steps, as in the thesis. Values below 0.0001 tie, and
we then take the fewest iterations. If values below 0.001 tie, central Gaussian smoothing takes 56
iterations on function 291 in place of 1,336, where the thesis has 57.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.markdown import table
from experiments.papers.boresta_gradients.problems import CASES, Case, noisy, scheme
from optimize.arrays import Floats
from optimize.descent.position import Oracle, Position, Rule, lengths
from optimize.descent.proposers import barzilai_borwein, capped, diminishing
from optimize.descent.rules import stabilised, trusting

STEPS = np.array([1, 1e-1, 1e-2, 1e-3])
NOISES = np.array([1e-3, 1e-2])
MOST_ITERATIONS = {"FFD": 40_000, "CFD": 20_000, "GSG": 5000, "cGSG": 5000, "NMXFD": 5000}
EFFORT = 8
ZERO = 1e-4  # the thesis counts a value below this as 0
FLAT = 1e-2  # the true gradient's length, at which a run stops
PUBLISHED = pd.read_csv(Path(__file__).with_name("published_descents.csv"), dtype={"table": str})


def algorithm_8(case: Case) -> Rule:
    return trusting(capped(diminishing(), 1.0))


def nms2(case: Case) -> Rule:
    """The thesis gives N = 10 and M = 5. The other constants, and a first step of 1, are ours."""
    return stabilised(barzilai_borwein(1 / float(np.linalg.norm(case.gradient(case.start)))))


RULES: dict[tuple[str, str], Callable[[Case], Rule]] = {
    ("4.11", "4.12"): algorithm_8,
    ("4.13", "4.14"): nms2,
}
"""By the tables for the two levels of noise."""


def run(
    rule: Rule, case: Case, name: str, steps: Floats, noises: Floats, most: int
) -> tuple[Floats, Floats]:
    """Each run's last true value and its iterations. A run also ends if a line search fails."""
    rng, estimator = np.random.default_rng(0), scheme(name, len(case.start), EFFORT)
    values, iterations, going = np.empty(len(steps)), np.empty(len(steps)), np.arange(len(steps))

    def oracle_for_those_going() -> Oracle:
        function = noisy(case.function, noises[going], rng)
        return Oracle(function, partial(estimator, function, step=steps[going], rng=rng))

    oracle = oracle_for_those_going()
    position = Position.at(oracle, np.tile(case.start, (len(steps), 1)))
    while len(going):
        with np.errstate(all="ignore"):  # a tentative step may overflow, and is then rejected
            position = rule(oracle, position)
        flat = lengths(case.gradient(position.points)) <= FLAT
        done = flat | position.stuck | (position.iteration >= most)
        if done.any():
            values[going[done]] = case.function(position.points[done])
            iterations[going[done]] = position.iteration
            going, position = going[~done], position.only(~done)
            oracle = oracle_for_those_going()
    return values, iterations


def medians(rule: Rule, case: Case, name: str, replicas: int, most: int) -> Floats:
    """For each noise, the median value and iterations at the step with the least such value.

    The thesis does not say how it breaks a tie. Ours goes to the fewest iterations.
    """
    noises, steps, _ = np.meshgrid(NOISES, STEPS, range(replicas), indexing="ij")
    results = run(rule, case, name, steps.ravel(), noises.ravel(), most)
    values, iterations = np.median(np.reshape(results, (2, *steps.shape)), axis=-1)
    best = range(len(NOISES)), np.lexsort((iterations, np.maximum(values, ZERO)))[:, 0]
    return np.column_stack([values[best], iterations[best]])


def descent_tables(numbers: tuple[str, str], replicas: int, most: int | None) -> dict[str, str]:
    published = PUBLISHED.set_index(["table", "function", "scheme"]).to_dict("index")
    rows: dict[str, list[list[str]]] = {number: [] for number in numbers}
    for function, case in CASES.items():
        for number in numbers:
            rows[number].append([str(function)])
        for name, limit in MOST_ITERATIONS.items():
            ours = medians(RULES[numbers](case), case, name, replicas, most or limit)
            for number, mine in zip(numbers, ours, strict=True):
                theirs = published[number, function, name].values()
                rows[number][-1].append(f"{_cell(*mine)} ({_cell(*theirs)})")
    return {number: table(["Function", *MOST_ITERATIONS], rows[number]) for number in numbers}


def _cell(value: float, iterations: float) -> str:
    return f"{round(value, 3):g} in {iterations:.0f}"
