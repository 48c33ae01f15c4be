"""The speed of sampling `rome`, as ratios of processor time within one run.

python -m experiments.benchmark_speed [engines|sizes|workers]

The part `workers` compares times on the wall, so it needs an idle machine with two cores or more.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

import edsim
from edsim.systems.department.system import Department
from experiments.speed.plain_simpy import PlainModel
from optimize.judging.intervals import t_interval
from optimize.problem.seeds import Purpose, seeds

PLANS = 1000
ROUNDS = 3


def timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


class Sampled(NamedTuple):
    seconds: float  # of processor time for the hypercube, draws, runs, store and replay in SimPy
    simulating: float  # seconds on the wall, from the first result to the last
    results: bytes


def sampling(scenario: edsim.Scenario, plans: int, workers: int) -> Sampled:
    fresh = scenario.changed({})  # with no draws kept from an earlier round
    ticks: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        study = edsim.sample(
            fresh,
            plans,
            folder,
            workers=workers,
            progress=lambda *_: ticks.append(time.perf_counter()),
        )
        seconds = time.process_time() - start
        return Sampled(seconds, ticks[-1] - ticks[0], study.samples.to_numpy().tobytes())


def compare_engines(rome: edsim.Scenario) -> None:
    """The contenders take turns, so that a slow spell of the machine meets them all."""
    department = cast(Department, rome.system)
    problem, runs = rome.problem("simpy"), 20
    today = department.decisions.today[None]
    roster = department.decisions.rosters(today)[0].tolist()
    plain_waits: list[float] = []

    def plain() -> None:
        for _ in range(runs):
            plain_waits.append(PlainModel(department.layout, roster, len(plain_waits)).total_wait())

    rounds = []
    for _ in range(ROUNDS):
        sampled = sampling(rome, PLANS, 1).seconds / (PLANS * problem.replications)
        record = timed(lambda: problem.simulator(today, seeds(0, Purpose.SEARCH, runs)))
        rounds.append((timed(plain) / runs, record / runs, sampled))
    times = np.median(rounds, axis=0)
    patients = department.layout.expected_patients
    print(f"{'':<26}{'ms a replication':>18}{'us a patient':>14}{'against plain':>15}")
    names = ("plain SimPy", "SimPy model of record", "sampling, one worker")
    for name, seconds in zip(names, times, strict=True):
        print(
            f"{name:<26}{seconds * 1e3:>18.3f}{seconds * 1e6 / patients:>14.3f}"
            f"{times[0] / seconds:>14.1f}x"
        )
    ours = rome.problem().simulator(today, seeds(0, Purpose.SEARCH, 500)).ravel()
    for name, waits in (("plain SimPy", np.array(plain_waits)), ("edsim", ours)):
        print("Today's total wait, {}: {:.0f} ({:.0f} to {:.0f})".format(name, *t_interval(waits)))


def compare_sizes(rome: edsim.Scenario) -> None:
    costs = []
    for scenario in (rome, rome.changed({"run.days": 10 * (38 + 1) - 1})):
        seconds = sampling(scenario, PLANS // 4, 1).seconds
        tracemalloc.start()
        sampling(scenario, 5, 1)
        costs.append(
            (
                cast(Department, scenario.system).layout.expected_patients,
                seconds,
                tracemalloc.get_traced_memory()[1],
            )
        )
        tracemalloc.stop()
    patients, seconds, memory = np.divide(costs[1], costs[0])
    print(f"{patients:.1f}x the patients: {seconds:.1f}x the time, {memory:.1f}x the memory")


def compare_workers(rome: edsim.Scenario) -> None:
    one, two = (sampling(rome, PLANS, workers) for workers in (1, 2))
    print(f"Two workers simulate {one.simulating / two.simulating:.2f}x as fast as one.")
    print(f"Identical results: {one.results == two.results}")


def main() -> None:
    parts = {"engines": compare_engines, "sizes": compare_sizes, "workers": compare_workers}
    rome = edsim.load_scenario("rome")
    sampling(rome, 2, 1)  # load the compiled code
    for part in sys.argv[1:] or parts:
        parts[part](rome)


if __name__ == "__main__":
    main()
