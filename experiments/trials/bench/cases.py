"""The problems of the bench, and who is run on each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from edsim import load_scenario
from experiments.trials.bench.everyday import EVERYDAY, FRONTS
from experiments.trials.bench.made_up import MADE_UP
from experiments.trials.bench.rivals import RIVALS
from experiments.trials.bench.simopt_problems import PROBLEMS, SOLVERS, simopt_problem
from optimize import Problem
from optimize.arrays import Floats

BARE = "adaptive-bare"  # with the problem's features and its hours taken away
ABLATIONS: dict[str, dict[str, object]] = {
    "adaptive-linear": {"surrogate": "linear"},
    "adaptive-no-descent": {"descent": False},
}


@dataclass(frozen=True)
class Case:
    """`entrants` are (method, budget); a budget of 0 is the problem's own.

    `reference` gives a hypervolume's reference point from today's costs, and shares are of the
    first entrant's. `fresh` is the replications that score each plan.
    """

    table: str
    problem: Callable[[], Problem]
    entrants: Sequence[tuple[str, int]]
    fresh: int
    reference: Callable[[Floats], Floats] | None = None

    def problem_for(self, method: str) -> Problem:
        return (
            replace(self.problem(), features=(), periods=None) if method == BARE else self.problem()
        )


def _scenario(name: str) -> Callable[[], Problem]:
    return lambda: load_scenario(name).problem()


def _at(budget: int, *methods: str) -> list[tuple[str, int]]:
    return [(method, budget) for method in methods]


def _fixed(reference: Sequence[float]) -> Callable[[Floats], Floats]:
    return lambda _: np.array(reference, dtype=float)


QUICK = ("SAN-1", "CNTNEWS-1", "PARAMESTI-1")
CASES = {
    name: Case(
        "SimOpt",
        partial(simopt_problem, name),
        _at(0, "adaptive", *ABLATIONS, *SOLVERS, *RIVALS),
        2000 if name in QUICK else 200,
    )
    for name in PROBLEMS
}
CASES |= {name: Case("Made up", make, _at(0, "adaptive"), 1000) for name, make in MADE_UP.items()}
CASES |= {
    name: Case("Everyday", make, _at(0, "adaptive", *ABLATIONS), 1000)
    for name, make in EVERYDAY.items()
}
CASES |= {
    name: Case(name, make, _at(0, "adaptive", *ABLATIONS), 60, _fixed(reference))
    for name, (make, reference) in FRONTS.items()
}
CASES |= {
    "ambulance": Case(
        "Ambulances", _scenario("ambulance"), _at(2000, "adaptive", "ssc-sabb"), 3000
    ),
    "rome": Case(
        "rome",
        _scenario("rome"),
        [
            ("nsga2", 300_000),
            *_at(150, "adaptive", *ABLATIONS),
            *_at(3000, "adaptive", BARE, *RIVALS),
        ],
        100,
        lambda today: np.array([today[0] + 90, 98]),
    ),
    "treatment-centre": Case(
        "treatment-centre",
        _scenario("treatment-centre"),
        _at(15_000, "dflint", "adaptive"),
        300,
        lambda today: np.array([1.1 * today[0], 31]),
    ),
}

# The kinds of problem on which the ablations are compared.
KINDS = {
    "SimOpt": list(PROBLEMS),
    "One objective": [name for name, make in EVERYDAY.items() if not make().limits],
    "One objective, with limits": [name for name, make in EVERYDAY.items() if make().limits],
    "Fronts over 30 variables": [name for name, (make, _) in FRONTS.items() if not make().limits],
    "Fronts with limits": [name for name, (make, _) in FRONTS.items() if make().limits],
}
