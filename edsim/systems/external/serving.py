"""The inside of a host: the only process in which the user's code is loaded.

Requests come pickled from the process that started it, and each gets a line of JSON in answer.
"""

import json
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any

import psutil

from edsim.systems.external.program import ReplicationError
from optimize.problem import functions


def serve() -> None:
    requests, answers = _private_streams()
    waiting: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    source, outputs = waiting.get()
    function: functions.Function

    def load() -> None:
        nonlocal function
        function = source.load()

    def call(decision: dict[str, Any], seed: int) -> dict[str, float]:
        return functions.read_outputs(function(decision, seed), outputs)

    _answer(answers, load)
    while True:
        _answer(answers, partial(call, *waiting.get()))


def end_family(pid: int) -> None:
    """Kill a host and all that it started: its descendants, and the orphans left in its group."""
    family = []
    with suppress(psutil.Error):
        host = psutil.Process(pid)
        family = host.children(recursive=True) + [host] * (sys.platform == "win32")
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _private_streams() -> tuple[IO[bytes], IO[str]]:
    """Take standard input and output away, so that the user's code may print and read freely."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, answers


def _listen(requests: IO[bytes], waiting: "SimpleQueue[Any]") -> None:
    """The pipe closes when the asking process ends, however it ends. Then so does the run."""
    try:
        with suppress(EOFError):
            while True:
                waiting.put(pickle.load(requests))
    finally:
        end_family(os.getpid())


def _answer(answers: IO[str], work: Callable[[], Any]) -> None:
    try:
        answer = {"result": work()}
    except BaseException as error:
        answer = {"error": _described(error), "errno": isinstance(error, OSError) and error.errno}
    with suppress(BrokenPipeError):  # Stay alive, until the listener has ended the children.
        print(json.dumps(answer), file=answers, flush=True)


def _described(error: BaseException) -> str:
    if isinstance(error, ReplicationError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    if frame.filename == functions.__file__:
        return str(error)
    is_ours = frame.filename.startswith((os.path.dirname(__file__), "<frozen"))  # noqa: PTH120
    place = "" if is_ours else f" ({frame.filename}, line {frame.lineno})"
    return f"{type(error).__name__}: {error!s:.1000}{place}"
