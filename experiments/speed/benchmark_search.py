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


class Timed:
    """A problem's simulator, with the processor time that it has taken."""

    def __init__(self, problem: Problem) -> None:
        self.simulator, self.seconds = problem.simulator, 0.0
        self.batch_size, self.releases_gil = self.simulator.batch_size, self.simulator.releases_gil

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        started = process_time()
        values = self.simulator(plans, seeds)
        self.seconds += process_time() - started
        return values


def seconds(problem: Problem) -> tuple[float, float]:
    """The method's own, and the simulator's."""
    timed, started = Timed(problem), process_time()
    optimize.solve(replace(problem, simulator=timed), validation=2)
    return process_time() - started - timed.seconds, timed.seconds


def main() -> None:
    rows = [[name, *(f"{each:.1f}" for each in seconds(simopt_problem(name)))] for name in PROBLEMS]
    print(table(["Problem", "The method's seconds", "The simulator's"], rows))


if __name__ == "__main__":
    main()
