"""Workers on other machines, through a Dask scheduler."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from threading import Lock
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from optimize.errors import ProblemError
from optimize.running.dispatch import WATCH_SECONDS, Answer, Workers
from optimize.running.processes import Children, WorkerDiedError, pack, run_packed
from optimize.shell import command

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5
SILENT_SECONDS = 30  # a scheduler that is only busy answers sooner
PATIENCE, DEFAULT_PATIENCE = "EDSIM_WORKER_WAIT", 120.0  # seconds without any worker
ALIKE = ("edsim", "numpy")  # another version of these may simulate other numbers

_log = logging.getLogger(__name__)


@contextmanager
def open_cluster(address: str, most: int | None, *, isolate: bool) -> Iterator[Workers]:
    """Workers that run at `most` so many simulations at once on the scheduler at `address`.

    With `isolate`, each simulation runs in a child process of its Dask worker.
    """
    patience, client, run = _patience(), _connect(address), uuid4().hex
    try:
        yield _Cluster(
            client, address, _Remote(client, address, run if isolate else None), most, patience
        )
    finally:
        if isolate and client.status == "running":
            with suppress(Exception):  # a worker that is out of reach must not hide the outcome
                stop = partial(_portable(address), "_stop", run)
                client.run(stop, on_error="ignore", callback_timeout=CONNECT_SECONDS)
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _patience() -> float:
    given = os.environ.get(PATIENCE) or DEFAULT_PATIENCE
    with suppress(ValueError):
        if float(given) >= 0:
            return float(given)
    raise ProblemError(f"{PATIENCE} is '{given}'. Give a number of seconds, or inf.")


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError(
            "--scheduler needs Dask, which is not installed. Install edsim with its extra "
            "`cluster`, or run: " + command("pip", "install", "dask[distributed]")
        ) from None
    remedy = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    if not address.rpartition(":")[2].isdecimal() or ":" not in address:
        raise ProblemError(f"--scheduler: '{address}' names no host and port. {remedy}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise ProblemError(
            f"--scheduler: No Dask scheduler answers at {address} ({error}). "
            f"Is it running? {remedy}"
        ) from None


class _Cluster(Workers):
    """Workers whose count follows the scheduler's, so that those who join late get work."""

    def __init__(
        self, client: "Client", address: str, remote: Executor, most: int | None, patience: float
    ) -> None:
        super().__init__(1, remote)
        self._client, self._address, self._most, self._patience = client, address, most, patience
        self._threads, self._asked = 0, -WATCH_SECONDS
        self._waiting_since: float | None = None
        self._count_threads()

    @property
    def _room(self) -> int:
        return super()._room if self._most is None else min(super()._room, self._most)

    def _watch(self) -> None:
        self._count_threads()
        if self._threads:
            self._waiting_since = None
        elif self._waiting_since is None:
            self._waiting_since = time.monotonic()
            _log.warning("Waiting up to %g s for a worker at %s.", self._patience, self._address)
        elif time.monotonic() - self._waiting_since > self._patience:
            raise ConnectionError(
                f"The scheduler at {self._address} has had no workers for {self._patience:g} s. "
                f"Start one with `{command('dask', 'worker', self._address)}`, or set {PATIENCE} "
                "to wait longer. Then run the same command again."
            )

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._asked >= WATCH_SECONDS:
            try:
                self._threads = sum(self._client.nthreads(callback_timeout=SILENT_SECONDS).values())
            except TimeoutError:  # its machine froze, or the network dropped it without a word
                raise self._lost(f"is lost: it has not answered for {SILENT_SECONDS} s") from None
            except OSError:
                raise self._lost() from None
            self._asked = time.monotonic()
            self.count = max(min(self._threads, self._most or self._threads), 1)

    def _result(self, future: Future[Answer]) -> Answer:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise WorkerDiedError("Each Dask worker that ran it died.") from None
        except CancelledError:
            raise self._lost() from None
        except ImportError as error:
            raise ProblemError(str(error)) from None

    def _lost(self, how: str = "has gone") -> ConnectionError:
        return ConnectionError(
            f"The scheduler at {self._address} {how}. Start it again, and run the same "
            "command: stored results are kept."
        )


class _Remote(Executor):
    """Sends jobs as bytes, so that the scheduler needs neither edsim nor the simulator."""

    def __init__(self, client: "Client", address: str, run: str | None) -> None:
        self._executor: Executor = client.get_executor(pure=False)
        self._call, self._run = _portable(address), run

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        job = pack(partial(fn, *args, **kwargs))
        return self._executor.submit(self._call, "_work", job, self._run, _versions())


def _portable(address: str) -> Callable[..., Any]:
    """A local function travels by value, so it runs even where this module is missing."""

    def simulate(name: str, *arguments: Any) -> Any:
        import importlib
        import socket

        try:
            cluster = importlib.import_module("optimize.running.cluster")
        except ImportError as error:
            raise ImportError(
                f"A worker of {address}, on {socket.gethostname()}, cannot import edsim ({error}). "
                "Start `dask worker` from an environment that has the same edsim as this one."
            ) from None
        return getattr(cluster, name)(*arguments)

    return simulate


@cache
def _versions() -> str:
    return " and ".join(f"{name} {version(name)}" for name in ALIKE)


# What follows runs in Dask's workers. A run has child processes of its own there, so that a crash
# spares the worker, a simulator's global state is not shared, and mended code is loaded afresh.

_children: dict[str, Children] = {}
_lock = Lock()


def _work(job: bytes, run: str | None, versions: str) -> Any:
    if versions != _versions():
        raise ImportError(
            f"A Dask worker has {_versions()}, and this machine has {versions}, so their results "
            "may differ. Install the same versions on all machines."
        )
    if run is None:
        return run_packed(job)
    with _lock:
        if run not in _children:
            for earlier in _children.values():  # a run that was killed could not clear up
                earlier.close(busy=False)
            _children[run] = Children()
    return _children[run].run(job)


def _stop(run: str) -> None:
    with _lock:
        children = _children.setdefault(run, Children())  # closed, it refuses tasks still queued
    children.close()
