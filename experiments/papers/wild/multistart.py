"""MIPE against plain MLSL, at equal budget, on wells of random places and depths."""

import numpy as np

from experiments.markdown import table
from experiments.papers.wild.simulated import Simulated, box
from optimize import Objective, Problem
from optimize.arrays import Floats
from optimize.running.evaluator import Evaluator
from optimize.solving import search

WELLS = 10


def run(size: int, budget: int, seed: int, *, mipe: bool) -> tuple[int, int, bool]:
    """The local runs, the rounds, and whether the answer is in the deepest of Shekel's wells."""
    rng, space = np.random.default_rng(seed), box(0, 10, size)
    centres, widths = rng.uniform(1, 9, (WELLS, size)), rng.uniform(0.1, 0.7, WELLS)

    def shekel(x: Floats) -> list[float]:
        return [-(1 / (((x - centres) ** 2).sum(axis=1) + widths)).sum()]

    problem = Problem(space, Simulated(shekel, space), [Objective("depth")], replications=1)
    options = {"mipe": mipe, "replications": 1}
    result = search(Evaluator(problem, budget, seed=seed), "mlsl", options)
    found = shekel(result.plans[0])[0] <= 0.99 * min(map(shekel, centres))[0]
    return result.notes["local_runs"], result.notes["rounds"], found


def multistart_table(seeds: range, budget: int) -> str:
    rows = []
    for size in (2, 4):
        for mipe in (False, True):
            runs, rounds, found = np.mean([run(size, budget, s, mipe=mipe) for s in seeds], axis=0)
            name = "MIPE" if mipe else "MLSL"
            rows.append([str(size), name, f"{runs:.1f}", f"{rounds:.1f}", f"{found:.0%}"])
    return table(["Variables", "Rule", "Local runs", "Rounds", "Deepest well found"], rows)
