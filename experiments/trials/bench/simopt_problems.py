"""Seven problems of SimOpt (Eckman, Henderson and Shashaani, 2023), and two of its solvers."""

import os
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from optimize import Objective, Problem, Seed, Space, Variable
from optimize.arrays import Floats
from optimize.problem import Purpose

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same numbers, sooner

# Each one's module and class, and the upper bound that we set where SimOpt's is infinite.
PROBLEMS = {
    "SAN-1": ("san", "SANLongestPath", 20),
    "DYNAMNEWS-1": ("dynamnews", "DynamNewsMaxProfit", 10),
    "IRONORECONT-1": ("ironore", "IronOreMaxRevCnt", 200),
    "CNTNEWS-1": ("cntnv", "CntNVMaxProfit", 4),
    "SSCONT-1": ("sscont", "SSContMinCost", 2000),
    "PARAMESTI-1": ("paramesti", "ParamEstiMaxLogLik", 10),
    "AMBULANCE-1": ("ambulance", "AmbulanceMinAvgResponse", 20),
}
SOLVERS = {"astro-df": ("astrodf", "ASTRODF"), "simopt-nelder-mead": ("neldmd", "NelderMead")}


def _theirs(name: str) -> Any:
    module, kind, _ = PROBLEMS[name]
    return getattr(import_module(f"simopt.models.{module}"), kind)()


def _streams(stream: int, first: int, count: int, replication: int = 0) -> list[Any]:
    generator = import_module("mrg32k3a.mrg32k3a").MRG32k3a
    return [generator(s_ss_sss_index=[stream, first + n, replication]) for n in range(count)]


def _stream(root: int, purpose: int = 0) -> int:
    return 3 + len(Purpose) * root + purpose


class SimOptSimulator:
    """A seed is one of SimOpt's subsubstreams, so random numbers are as common as its own."""

    batch_size, releases_gil = 100, False

    def __init__(self, name: str) -> None:
        self.theirs = _theirs(name)

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        values, solution = np.empty((len(plans), len(seeds), 1)), import_module("simopt.base")
        for row, column in np.ndindex(values.shape[:2]):
            root, purpose, replication = seeds[column]
            run = solution.Solution(tuple(plans[row].tolist()), self.theirs)
            streams = _streams(_stream(root, purpose), 0, self.theirs.model.n_rngs, replication)
            run.attach_rngs(streams, copy=False)
            self.theirs.simulate(run, 1)
            values[row, column] = run.objectives[0]
        return values


def simopt_problem(name: str) -> Problem:
    """With SimOpt's own start and budget."""
    simulator = SimOptSimulator(name)
    theirs = simulator.theirs
    highs = np.minimum(theirs.upper_bounds, PROBLEMS[name][2]).tolist()
    bounds = enumerate(zip(theirs.lower_bounds, highs, strict=True))
    return Problem(
        Space([Variable(f"x{n}", low, high) for n, (low, high) in bounds]),
        simulator,
        [Objective("value", maximize=theirs.minmax[0] > 0)],
        baseline=np.array(theirs.factors["initial_solution"], dtype=float),
        replications=10,
        budget=theirs.factors["budget"],
    )


def simopt_solver(solver: str, name: str, seed: int) -> Floats:
    """Its last recommendation, with its defaults, on the problem as SimOpt states it."""
    module, kind = SOLVERS[solver]
    theirs, running = _theirs(name), getattr(import_module(f"simopt.solvers.{module}"), kind)()
    stream, count = _stream(seed), theirs.model.n_rngs
    running.solution_progenitor_rngs = _streams(stream, 0, count)
    running.attach_rngs(_streams(stream, count, 3))
    steps = running.run(theirs)
    within = steps[steps["budget"] <= theirs.factors["budget"]]
    return np.array([within["solution"].iloc[-1]], dtype=float)
