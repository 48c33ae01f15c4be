"""How busy the adaptive method keeps 16 workers, when a replication takes a second.

python -m experiments.benchmark_cluster [--dask] [--budget N]

The simulator sleeps, so two cores will do. The clock runs from before the workers are opened to
the end of the search, through every pause for training and descent.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import edsim
from optimize.arrays import Floats
from optimize.methods import find_method
from optimize.problem.seeds import Seed
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import Workers, open_workers
from optimize.solving import search

WORKERS, SECONDS = 16, 1.0


class Sleeper:
    """On Rome's variables: a wait that falls as each day's hours cover a midday peak."""

    batch_size, releases_gil = 1, False

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        time.sleep(SECONDS * len(plans) * len(seeds))
        peak = np.tanh((plans - 13) / 4)
        waits = (60 * np.exp(peak[:, :7] - peak[:, 7:])).mean(axis=1)
        luck = np.array([seed.generator().lognormal(0, 0.1) for seed in seeds])
        return np.asarray(np.outer(waits, luck)[..., None])


class Timed(Workers):
    """Notes each batch's size and seconds."""

    def __init__(self, workers: Workers) -> None:
        super().__init__(workers.count)
        self._workers = workers
        self.batches: list[tuple[int, float]] = []
        self.processor_seconds = 0.0

    def run(
        self, function: Callable[[Any], Any], tasks: Iterable[Any], rescue: Any = None
    ) -> Iterator[tuple[Any, Any]]:
        tasks, started, processor = list(tasks), time.perf_counter(), time.thread_time()
        yield from self._workers.run(function, tasks, rescue)
        self.batches.append((len(tasks), time.perf_counter() - started))
        self.processor_seconds += time.thread_time() - processor


@contextmanager
def loopback_cluster() -> Iterator[str]:
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=4,
        threads_per_worker=WORKERS // 4,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address


def measure(budget: int, scheduler: str | None) -> None:
    problem = replace(edsim.load_scenario("rome").problem(), simulator=Sleeper())
    find_method("adaptive")  # loading PyTorch is no part of the search
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder, "study.db")) as store:
        started = time.perf_counter()
        with open_workers(problem.simulator, None if scheduler else WORKERS, scheduler) as workers:
            timed, processor = Timed(workers), time.thread_time()
            evaluator = Evaluator(problem, budget, store=store, workers=timed)
            search(evaluator, "adaptive", {})
            serial = time.thread_time() - processor - timed.processor_seconds
            wall = time.perf_counter() - started
    sizes, seconds = np.array(timed.batches).T
    perfect, waves = evaluator.used * SECONDS / WORKERS, np.ceil(sizes / WORKERS).sum() * SECONDS
    print(f"{evaluator.used:,} replications, in batches of {sizes.astype(int).tolist()}")
    print(f"Simulating, all workers busy     {perfect:6.1f} s")
    print(f"Each batch's unfilled last wave  {waves - perfect:6.1f} s")
    print(f"Starting workers, sending, saving{seconds.sum() - waves:6.1f} s")
    print(f"Training and descent             {wall - seconds.sum():6.1f} s ({serial:.1f} s of CPU)")
    print(f"Efficiency on {WORKERS} workers         {perfect / wall:8.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dask", action="store_true", help="through a scheduler on loopback")
    parser.add_argument("--budget", type=int, default=3000)
    arguments = parser.parse_args()
    with loopback_cluster() if arguments.dask else nullcontext() as scheduler:
        measure(arguments.budget, scheduler)


if __name__ == "__main__":
    main()
