"""Where simulations run: here, in threads, or in other processes."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from optimize.errors import ProblemError
from optimize.problem import Simulator

Task = TypeVar("Task")
Answer = TypeVar("Answer")

MOST_WORKERS = 1024


@dataclass(frozen=True)
class Workers:
    """Runs tasks on an executor, or in the calling thread if there is none."""

    count: int = 1
    executor: Executor | None = None

    def run(
        self, function: Callable[[Task], Answer], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Answer]]:
        """Yield each task with its answer, as they finish. Few are queued at any time."""
        if self.executor is None:
            yield from ((task, function(task)) for task in tasks)
            return
        waiting = iter(tasks)
        running: dict[Future[Answer], Task] = {}
        try:
            while True:
                for task in islice(waiting, 2 * self.count - len(running)):
                    running[self.executor.submit(function, task)] = task
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


@contextmanager
def open_workers(
    simulator: Simulator, count: int | None = None, scheduler: str | None = None
) -> Iterator[Workers]:
    """Workers on this machine that suit the simulator; by default, one per core."""
    if scheduler is not None:
        raise ProblemError("This version runs on local workers only. Leave out --scheduler.")
    count = cpu_count() if count is None else count
    if not 1 <= count <= MOST_WORKERS:
        raise ProblemError(f"Cannot start {count} workers. Ask for 1 to {MOST_WORKERS}.")
    if count == 1:
        yield Workers()
        return
    # Loky's processes are spawned and take closures by value, so a notebook's functions work.
    pool = ThreadPoolExecutor if simulator.releases_gil else ProcessPoolExecutor
    with pool(count) as executor:
        yield Workers(count, executor)
