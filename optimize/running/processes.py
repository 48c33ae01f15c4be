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
from queue import SimpleQueue
from threading import Lock, Thread, main_thread
from typing import IO, Any, cast

import cloudpickle

from optimize.errors import ProblemError
from optimize.running.threads import Threads

CLEANUP_SECONDS = 1.0  # for a dismissed worker's `finally` clauses
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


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


class Children:
    """Runs each job in a process that is idle, or else in a new one. Threads may share it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._closed = False
        self._all: set[_Child] = set()
        self._idle: list[_Child] = []

    def run(self, job: bytes) -> Any:
        with self._lock:
            if self._closed:
                raise RuntimeError("The workers have been stopped.")
            child = self._idle.pop() if self._idle else _Child()
            self._all.add(child)
        try:
            returned, value = child.run(job)
        except WorkerDiedError:
            with self._lock:
                self._all.discard(child)
            raise
        with self._lock:
            self._idle.append(child)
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
        deadline = time.monotonic() + 2 * CLEANUP_SECONDS
        for child in leaving:
            child.end(deadline)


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


class _Child:
    def __init__(self) -> None:
        # In a group of its own, it does not hear Ctrl-C: its parent decides when it stops.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OMP_NUM_THREADS": "1", **os.environ},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._jobs = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    def run(self, job: bytes) -> tuple[bool, Any]:
        """Whether the job returned, and its value or its exception."""
        try:
            _send(self._jobs, job)
            answer = _receive(self._answers)
        except (EOFError, OSError, ValueError):  # the last, if another thread closed the pipe
            self.dismiss()
            code = self.end(time.monotonic() + CLEANUP_SECONDS)
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            raise WorkerDiedError(f"The worker's process died ({cause}).") from None
        return cast(tuple[bool, Any], pickle.loads(answer))

    def dismiss(self) -> None:
        with suppress(OSError):
            self._jobs.close()

    def end(self, deadline: float) -> int:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(deadline - time.monotonic(), 0))
        _kill_group(self._process.pid)
        self._process.kill()
        self._answers.close()
        return self._process.wait()


def serve() -> None:
    """A worker's life. What the simulator prints goes to standard error."""
    incoming, answers = os.fdopen(os.dup(0), "rb", buffering=0), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[bytes] = SimpleQueue()
    listener = Thread(target=_listen, args=(incoming, jobs), daemon=True)
    with suppress(KeyboardInterrupt):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        listener.start()
        for job in iter(jobs.get, b""):
            answer = _answer(job)
            sys.stdout.flush()
            with suppress(OSError):  # if the parent has gone, the listener knows
                _send(answers, answer)
        listener.join()  # until its interrupt arrives
    _leave()


def _answer(job: bytes) -> bytes:
    try:
        return pickle.dumps((True, run_packed(job)))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        try:
            pickle.loads(answer := cloudpickle.dumps((False, error)))
        except Exception:  # not every exception survives the journey
            answer = pickle.dumps((False, RuntimeError(f"{type(error).__name__}: {error}")))
        return bytes(answer)


def _listen(incoming: IO[bytes], jobs: SimpleQueue[bytes]) -> None:
    """The pipe ends when the parent closes it or dies, however it dies."""
    with suppress(EOFError, OSError):
        while True:
            jobs.put(_receive(incoming))
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        signal.pthread_kill(cast(int, main_thread().ident), signal.SIGINT)
    jobs.put(b"")
    time.sleep(CLEANUP_SECONDS)
    _leave()


def _leave() -> None:
    _kill_group(os.getpid())
    os._exit(0)


def _kill_group(leader: int) -> None:
    """A worker, with any programs that its simulator started."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    return _read(pipe, int.from_bytes(_read(pipe, 8)))


def _read(pipe: IO[bytes], size: int) -> bytes:
    content = bytearray()
    while len(content) < size:
        if not (more := pipe.read(size - len(content))):
            raise EOFError
        content += more
    return bytes(content)
