"""Speed and memory, as ratios within one run. Use an idle machine with two cores or more.

python -m experiments.benchmark_speed
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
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
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class Sampled(NamedTuple):
    seconds: float  # of the whole call: hypercube, draws, simulation, store and replay in SimPy
    simulating: float  # from the first result to the last
    results: bytes


def sampling(scenario: edsim.Scenario, plans: int, workers: int) -> Sampled:
    fresh = scenario.changed({})  # with no draws kept from an earlier round
    ticks: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        study = edsim.sample(
            fresh,
            plans,
            folder,
            workers=workers,
            progress=lambda *_: ticks.append(time.perf_counter()),
        )
        seconds = time.perf_counter() - start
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

    rounds, gains, results = [], [], set()
    for _ in range(ROUNDS):
        first, second = (sampling(rome, PLANS, workers) for workers in (1, 2))
        record = timed(lambda: problem.simulator(today, seeds(0, Purpose.SEARCH, runs)))
        count = PLANS * problem.replications
        rounds.append(
            (timed(plain) / runs, record / runs, first.seconds / count, second.seconds / count)
        )
        results |= {first.results, second.results}
        gains.append(first.simulating / second.simulating)
    plain_time, record, one, two = np.median(rounds, axis=0)
    patients = department.layout.expected_patients
    print(f"{'':<26}{'ms a replication':>18}{'us a patient':>14}{'against plain':>15}")
    names = (
        "plain SimPy",
        "SimPy model of record",
        "sampling, one worker",
        "sampling, two workers",
    )
    for name, seconds in zip(names, (plain_time, record, one, two), strict=True):
        print(
            f"{name:<26}{seconds * 1e3:>18.3f}{seconds * 1e6 / patients:>14.3f}"
            f"{plain_time / seconds:>14.1f}x"
        )
    print(f"Two workers against one: {one / two:.2f}x; identical results: {len(results) == 1}")
    print(f"While simulating, without the serial steps before and after: {np.median(gains):.2f}x")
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


def command(*arguments: str, cache: str) -> str:
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "edsim", *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"edsim {' '.join(arguments)} failed")
    return f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def time_commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print("edsim --help:", command("--help", cache=folder).partition(",")[0])
        for run in ("first", "later"):
            out = str(Path(folder, run))
            print(
                f"edsim plan rome, {run} run:", command("plan", "rome", "--out", out, cache=folder)
            )


def main() -> None:
    time_commands()  # first, as a child's peak memory starts from its parent's
    rome = edsim.load_scenario("rome")
    sampling(rome, 2, 1)  # load the compiled code
    compare_engines(rome)
    compare_sizes(rome)


if __name__ == "__main__":
    main()
