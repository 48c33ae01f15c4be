"""Hand tasks to workers a few at a time, and try again when a worker dies."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from typing import TypeVar

from optimize.errors import SimulatorError
from optimize.running.processes import WorkerDiedError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

WATCH_SECONDS = 0.5


class Workers:
    """Runs tasks on an executor, or in the calling thread if there is none."""

    def __init__(self, count: int = 1, executor: Executor | None = None) -> None:
        self.count = count
        self.executor = executor

    def run(
        self,
        function: Callable[[Task], Answer],
        tasks: Iterable[Task],
        rescue: Callable[[Task, str], Iterable[tuple[Task, Answer]]] | None = None,
    ) -> Iterator[tuple[Task, Answer]]:
        """Yield each task with its answer, as they finish. Few are queued at any time.

        A task whose worker dies is run again, as the cause may lie elsewhere. After a second
        death, `rescue` is given the task and the cause, and says what to yield instead.
        """
        if self.executor is None:
            yield from ((task, function(task)) for task in tasks)
            return
        waiting = iter(tasks)
        running: dict[Future[Answer], tuple[Task, bool]] = {}  # and whether it is a second try
        try:
            while True:
                self._watch()
                for task in islice(waiting, max(self._room - len(running), 0)):
                    running[self.executor.submit(function, task)] = task, False
                if not running:
                    return
                for future in wait(running, WATCH_SECONDS, FIRST_COMPLETED).done:
                    task, again = running.pop(future)
                    try:
                        yield task, self._result(future)
                    except WorkerDiedError as death:
                        if not again:
                            running[self.executor.submit(function, task)] = task, True
                        elif rescue is None:
                            raise SimulatorError(f"The simulator crashed twice. {death}") from None
                        else:
                            yield from rescue(task, str(death))
        finally:
            for future in running:
                future.cancel()

    @property
    def _room(self) -> int:
        """Tasks in flight: one that runs and one that waits, for each worker."""
        return 2 * self.count

    def _watch(self) -> None:
        """Called often during a run, for workers that come and go."""

    def _result(self, future: Future[Answer]) -> Answer:
        return future.result()
