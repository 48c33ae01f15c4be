"""Where simulations run: here, in threads, in other processes, or on a cluster."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from optimize.errors import ProblemError
from optimize.problem import Simulator
from optimize.running.cluster import open_cluster
from optimize.running.dispatch import Workers as Workers
from optimize.running.processes import Processes
from optimize.running.threads import Threads

MOST_WORKERS = 1024


def open_workers(
    simulator: Simulator, count: int | None = None, scheduler: str | None = None
) -> AbstractContextManager[Workers]:
    """Workers that suit the simulator: by default one per core, or all of a Dask `scheduler`'s."""
    return open_pool(count, scheduler, releases_gil=simulator.releases_gil)


@contextmanager
def open_pool(
    count: int | None, scheduler: str | None = None, *, releases_gil: bool
) -> Iterator[Workers]:
    if count is not None and not 1 <= count <= MOST_WORKERS:
        raise ProblemError(f"Cannot start {count} workers. Ask for 1 to {MOST_WORKERS}.")
    if scheduler is not None:
        with open_cluster(scheduler, count, isolate=not releases_gil) as cluster:
            yield cluster
    elif (count := count or _cores()) == 1:
        yield Workers()
    else:
        with Threads(count) if releases_gil else Processes(count) as executor:
            yield Workers(count, executor)


def _cores() -> int:
    from joblib import cpu_count  # it knows a container's limits, and workers need not load it

    return int(cpu_count())
