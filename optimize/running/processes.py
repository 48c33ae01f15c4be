"""Worker processes that take a notebook's functions, die one at a time, and never outlive us.

In the usual pools one crash breaks every task in flight, and workers stay on when their parent is
killed. Here each worker has a pipe of its own: its end tells the parent which task was at fault,
and tells the worker that it is no longer wanted.
"""

import os
import pickle
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Lock, Thread, main_thread
from typing import IO, Any, cast

import cloudpickle
import psutil

from optimize.errors import ProblemError
from optimize.running.threads import Threads

CLEANUP_SECONDS = 1.0  # for a dismissed worker's `finally` clauses
# Our packages come from our own folder, though the user's path may hold an optimize.py.
_START = """import sys
home, *sys.path[:] = sys.argv[1:]
del sys.argv[1:]
from importlib import machinery, util
for name in ("surrogate", "optimize"):
    spec = machinery.PathFinder.find_spec(name, [home])
    sys.modules[name] = util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
import {0}
{0}.serve({1})"""
_BROKEN_PIPE = (EOFError, OSError, ValueError, pickle.UnpicklingError)  # ended, closed or cut short


class WorkerDiedError(RuntimeError):
    """A process ended while it ran a task."""


def pack(job: Callable[[], Any]) -> bytes:
    """Closures, and functions of `__main__`, travel by value."""
    try:
        return bytes(cloudpickle.dumps(job))
    except (pickle.PicklingError, TypeError) as error:
        raise ProblemError(
            f"The simulator cannot be sent to other processes ({error}). Make that object inside "
            "the simulator's function, or use one worker."
        ) from error


def run_packed(job: bytes) -> Any:
    try:
        function = pickle.loads(job)
    except Exception as error:
        raise ProblemError(
            f"A worker cannot load the simulator ({type(error).__name__}: {error}). Install its "
            "code where the workers run, or use one local worker."
        ) from error
    return function()


class Child:
    """One process. In a group of its own, it does not hear Ctrl-C: we decide when it stops.

    It has `grace` seconds to clear up. With a `log`, all that it prints goes there at once.
    """

    def __init__(
        self, grace: float = CLEANUP_SECONDS, log: IO[bytes] | None = None, **environment: str
    ) -> None:
        self.grace = grace
        paths = [str(Path(path).absolute()) for path in sys.path]  # a job may change folder
        paths.insert(0, str(Path(__file__).absolute().parents[2]))
        self.process = subprocess.Popen(
            [sys.executable, "-uc" if log else "-c", _START.format(__name__, grace), *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**environment, **os.environ},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._jobs = cast(IO[bytes], self.process.stdin)
        self._answers = cast(IO[bytes], self.process.stdout)

    def run(self, job: bytes) -> tuple[bool, Any]:
        """Whether the job returned, and its value or its exception."""
        try:
            _send(self._jobs, job)
            answer = pickle.load(self._answers)
        except _BROKEN_PIPE:
            code = self.end()
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            raise WorkerDiedError(f"The worker's process died ({cause}).") from None
        except BaseException:
            self.end()
            raise
        return cast(tuple[bool, Any], pickle.loads(answer))

    def dismiss(self) -> None:
        with suppress(OSError):
            self._jobs.close()

    def end(self, dismissed: float | None = None) -> int:
        """Returns its exit code. Its grace counts from when it was `dismissed`, or from now."""
        if self.process.returncode is None:
            if self.grace:
                self.dismiss()
                waited = time.monotonic() - dismissed if dismissed else 0
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(max(2 * self.grace - waited, 0))
            end_family(self.process.pid)
        self.dismiss()
        self._answers.close()
        return self.process.wait()


def _worker() -> Child:
    return Child(OMP_NUM_THREADS="1")


class Children:
    """Runs each job in a process that is idle, or else in a new one. Threads may share it."""

    def __init__(self, start: Callable[[], Child] = _worker) -> None:
        self._start, self._lock, self._closed = start, Lock(), False
        self._all: set[Child] = set()
        self._idle: list[Child] = []

    def run(self, job: bytes) -> Any:
        with self._lock:
            if self._closed:
                raise RuntimeError("The workers have been stopped.")
            child = self._idle.pop() if self._idle else self._start()
            self._all.add(child)
        try:
            returned, value = child.run(job)
        finally:
            with self._lock:
                if child.process.returncode is None:
                    self._idle.append(child)
                else:
                    self._all.discard(child)
        if returned:
            return value
        raise value

    def close(self, *, busy: bool = True) -> None:
        """End the idle processes; with `busy`, end the others too, and start no more."""
        with self._lock:
            self._closed |= busy
            leaving = set(self._all if busy else self._idle)
            self._all -= leaving
            self._idle.clear()
        for child in leaving:
            child.dismiss()
        dismissed = time.monotonic()
        for child in leaving:
            child.end(dismissed)


class Processes(Threads):
    """A thread for each process, to wait for its answers."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._children = Children()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._children.run, pack(partial(fn, *args, **kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._children.close()
        super().shutdown(wait)


def end_family(pid: int) -> None:
    """Kill a process and all that it started: its descendants, and the orphans in their groups."""
    family = [pid]
    with suppress(psutil.Error):
        family[:0] = [each.pid for each in psutil.Process(pid).children(recursive=True)]
    for member in family:
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(member, signal.SIGKILL)
        with suppress(psutil.Error):
            psutil.Process(member).kill()


def serve(grace: float) -> None:
    """A worker's life. Jobs read nothing from standard input, and print to standard error."""
    incoming, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[bytes] = SimpleQueue()
    listener = Thread(target=_listen, args=(incoming, jobs, grace), daemon=True)
    with suppress(KeyboardInterrupt):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        listener.start()
        for job in iter(jobs.get, b""):
            answer = _answer(job)
            with suppress(Exception):  # the job may have closed it
                sys.stdout.flush()
            with suppress(OSError):  # if the parent has gone, the listener knows
                _send(answers, answer)
        listener.join()  # until its interrupt arrives
    end_family(os.getpid())


def _answer(job: bytes) -> bytes:
    try:
        return pickle.dumps((True, run_packed(job)))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        try:
            answer = cloudpickle.dumps((False, error))
            pickle.loads(answer)
        except Exception:  # not every exception survives the journey
            answer = pickle.dumps((False, RuntimeError(f"{type(error).__name__}: {error}")))
        return bytes(answer)


def _listen(incoming: IO[bytes], jobs: SimpleQueue[bytes], grace: float) -> None:
    """The pipe ends when the parent closes it or dies, however it dies."""
    with suppress(*_BROKEN_PIPE):
        while True:
            jobs.put(pickle.load(incoming))
    if grace:
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(cast(int, main_thread().ident), signal.SIGINT)
        jobs.put(b"")
        time.sleep(grace)
    end_family(os.getpid())


def _send(pipe: IO[bytes], message: bytes) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
