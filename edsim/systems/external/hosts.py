"""Run the user's code in other processes, so that a crash or a hang costs one replication.

A host is a worker that loads the code once, and serves one replication after another until it
fails to answer. The code is loaded nowhere else: only numbers and messages come back.
"""

import errno
import os
import pickle
import traceback
import weakref
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from tempfile import TemporaryFile
from threading import Timer
from time import monotonic
from typing import Any
from uuid import uuid4

from edsim.systems.external.sources import CodeSource, ReplicationError, ending, last_words, text_of
from optimize.problem import functions
from optimize.running.processes import Child, Children, WorkerDiedError, end_family

LEAST_LOADING_SECONDS = 120  # Imports may take far longer than a quick simulator's time limit.


class Hosted:
    """The user's code as a function, which any thread or worker may call."""

    def __init__(
        self,
        source: CodeSource,
        outputs: Sequence[str],
        seconds: float,
        identity: str | None = None,
    ) -> None:
        self._source, self._outputs, self._seconds = source, list(outputs), seconds
        self._identity = identity or uuid4().hex
        self._hosts = Children(partial(_Host, source, seconds))
        weakref.finalize(self, self._hosts.close)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker is sent a copy with every task. Those copies share their hosts."""
        arguments = self._source, self._outputs, self._seconds, self._identity
        return _shared, (pickle.dumps(arguments),)

    def __call__(self, decision: dict[str, Any], seed: int) -> dict[str, float]:
        return dict(self._hosts.run(_job(_replicate, decision, seed, self._outputs)))

    def check(self) -> None:
        """Raise if the code cannot be found or imported. Nothing is simulated."""
        host = _Host(self._source, self._seconds)
        host.load()
        host.end()


@lru_cache(maxsize=2)
def _shared(arguments: bytes) -> Hosted:
    return Hosted(*pickle.loads(arguments))


class _Host(Child):
    """One process that runs the user's code.

    It is ended with no grace period. If the program ended first, any of its children that had left
    its process group could no longer be found.
    """

    def __init__(self, source: CodeSource, seconds: float) -> None:
        self._log = TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._log.close)
        self._source, self._seconds, self._loaded = source, seconds, False
        super().__init__(grace=0, log=self._log)

    def load(self) -> None:
        seconds = max(self._seconds, LEAST_LOADING_SECONDS)
        self._loaded, error = self._within(seconds, _job(_load, self._source))
        if not self._loaded:
            self.end()
            raise ReplicationError(error.args[-1])

    def run(self, job: bytes) -> tuple[bool, Any]:
        if not self._loaded:
            self.load()
        return self._within(self._seconds, job)

    def _within(self, seconds: float, job: bytes) -> tuple[bool, Any]:
        """The host's answer. If there is none in time, it is ended, and the error says why."""
        self._log.truncate(0)
        deadline, timer = monotonic() + seconds, Timer(seconds, end_family, [self.process.pid])
        try:
            timer.start()
            answer = super().run(job)
        except WorkerDiedError:
            answer = None
        finally:
            timer.cancel()
        if monotonic() >= deadline:
            self.end()
            fate = f"was stopped at its time limit of {seconds:g} seconds"
        elif answer is None:
            fate = ending(self.end())
        else:
            return answer
        raise ReplicationError(f"The simulator {fate}.{last_words(text_of(self._log))}")


def _job(work: Callable[..., Any], *arguments: Any) -> bytes:
    return pickle.dumps(partial(_explained, work, *arguments))


# What follows runs in a host.

_function: functions.Function


def _load(source: CodeSource) -> None:
    global _function
    _function = source.load()


def _replicate(decision: dict[str, Any], seed: int, outputs: Sequence[str]) -> dict[str, float]:
    return functions.read_outputs(_function(decision, seed), outputs)


def _explained(work: Callable[..., Any], *arguments: Any) -> Any:
    """The user's own exceptions stay here, as unpickling one would load their code."""
    try:
        return work(*arguments)
    except BaseException as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            # No fault of the plan's, so no failure to store.
            raise OSError(errno.ENOSPC, _described(error)) from None
        raise ReplicationError(_described(error)) from None


def _described(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    if isinstance(error, ReplicationError) or frame.filename == functions.__file__:
        return str(error)
    is_ours = frame.filename.startswith((os.path.dirname(__file__), "<frozen"))  # noqa: PTH120
    place = "" if is_ours else f" ({frame.filename}, line {frame.lineno})"
    return f"{type(error).__name__}: {error!s:.1000}{place}"
