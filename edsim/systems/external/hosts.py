"""Run the user's code in other processes, so that a crash or a hang costs one replication.

A host loads the code once, and serves one replication after another until it fails to answer.
"""

import errno
import json
import pickle
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryFile
from threading import Event, Timer
from typing import Any
from uuid import uuid4

from edsim.systems.external.program import ReplicationError, ending, last_words, text_of
from edsim.systems.external.serving import end_family
from edsim.systems.external.sources import Source

LEAST_LOADING_SECONDS = 120  # Imports may take far longer than a quick simulator's time limit.
START = "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; import {0}; {0}.serve()"


class Host:
    """One process, which leads a group of its own so that its children can be ended with it."""

    def __init__(self) -> None:
        self._log = TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        paths = [str(Path(path).absolute()) for path in sys.path]
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", START.format(end_family.__module__), *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
        )

    def ask(self, request: object, seconds: float) -> dict[str, Any]:
        """The host's answer. If there is none, the host is ended, and the error says why."""
        late = Event()

        def give_up() -> None:
            late.set()
            end_family(self._process.pid)

        timer = Timer(seconds, give_up)
        try:
            timer.start()
            line = self._exchange(request)
        except BaseException:
            self.end()
            raise
        finally:
            timer.cancel()
        if line and not late.is_set():
            return dict(json.loads(line))
        words = last_words(text_of(self._log))
        code = self.end()
        if late.is_set():
            raise ReplicationError(
                f"The simulator was stopped at its time limit of {seconds:g} seconds.{words}"
            )
        raise ReplicationError(f"The simulator {ending(code)}.{words}")

    def end(self) -> int:
        """Returns its exit code."""
        end_family(self._process.pid)
        for stream in (self._process.stdin, self._process.stdout, self._log):
            with suppress(OSError):
                if stream:
                    stream.close()
        return self._process.wait()

    def _exchange(self, request: object) -> bytes:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers  # noqa: PT018
        self._log.truncate(0)
        with suppress(OSError):  # A host that has died shows as an empty answer.
            pickle.dump(request, requests)
            requests.flush()
        return answers.readline()


class Hosted:
    """The user's code as a function, which any thread or worker may call."""

    def __init__(
        self, source: Source, outputs: Sequence[str], seconds: float, identity: str | None = None
    ) -> None:
        self._source, self._outputs, self._seconds = source, list(outputs), seconds
        self._identity = identity or uuid4().hex
        self._idle: list[Host] = []
        weakref.finalize(self, _end_all, self._idle)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker is sent a copy with every task. Those copies share their hosts."""
        return _shared, (
            pickle.dumps((self._source, self._outputs, self._seconds, self._identity)),
        )

    def __call__(self, decision: dict[str, Any], seed: int) -> dict[str, float]:
        try:
            host = self._idle.pop()
        except IndexError:
            host = self._started()
        answer = host.ask((decision, seed), self._seconds)
        self._idle.append(host)
        if answer.get("errno") == errno.ENOSPC:  # No fault of the plan's, so no failure to store.
            raise OSError(errno.ENOSPC, answer["error"])
        if "error" in answer:
            raise ReplicationError(answer["error"])
        return dict(answer["result"])

    def check(self) -> None:
        """Raise if the code cannot be found or imported. Nothing is simulated."""
        self._started().end()

    def _started(self) -> Host:
        host = Host()
        answer = host.ask((self._source, self._outputs), max(self._seconds, LEAST_LOADING_SECONDS))
        if "error" in answer:
            host.end()
            raise ReplicationError(answer["error"])
        return host


@lru_cache(maxsize=2)
def _shared(arguments: bytes) -> Hosted:
    return Hosted(*pickle.loads(arguments))


def _end_all(hosts: list[Host]) -> None:
    while hosts:
        hosts.pop().end()
