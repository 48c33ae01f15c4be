"""The time that `adaptive` itself takes on SimOpt's problems.

python -m experiments.benchmark_search

It is processor time less the simulator's. The bench's docstring says what to install.
"""

from collections.abc import Sequence
from dataclasses import replace
from time import process_time

import optimize
from experiments.markdown import table
from experiments.trials.bench.simopt_problems import PROBLEMS, simopt_problem
from optimize.arrays import Floats
from optimize.problem import Problem, Seed


def seconds(problem: Problem) -> tuple[float, float]:
    """The method's own, and the simulator's."""
    simulating = 0.0

    def timed(plans: Floats, seeds: Sequence[Seed]) -> Floats:
        nonlocal simulating
        started = process_time()
        values = problem.simulator(plans, seeds)
        simulating += process_time() - started
        return values

    started = process_time()
    optimize.solve(replace(problem, simulator=timed), validation=2)
    return process_time() - started - simulating, simulating


def main() -> None:
    rows = [[name, *(f"{each:.1f}" for each in seconds(simopt_problem(name)))] for name in PROBLEMS]
    print(table(["Problem", "The method's seconds", "The simulator's"], rows))


if __name__ == "__main__":
    main()
