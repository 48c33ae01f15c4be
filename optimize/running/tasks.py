"""A batch of simulations cut into tasks for workers, and a task run with its failures caught."""

import errno
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats, Ints, Mask
from optimize.problem import Seed, Simulator
from optimize.problem.functions import as_reals
from optimize.running.dispatch import Workers

NO_NUMBER = "The simulator returned NaN or a missing value, not a finite number."
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class Task(NamedTuple):
    """Some plans on some seeds. `rows` and `columns` are their places in that `block`."""

    plans: Floats
    seeds: Sequence[Seed]
    block: int
    rows: Ints
    columns: Ints


class TaskResult(NamedTuple):
    values: Floats  # (plans, seeds, outputs); NaN where a replication failed
    errors: dict[tuple[int, int], str]  # by plan and seed
    seconds: float = 0.0


def split(
    plans: Floats, seeds: Sequence[Seed], wanted: Mask, size: int, block: int = 0
) -> Iterator[Task]:
    """Cover the `wanted` (plan, seed) pairs with tasks of at most `size` replications.

    A task takes as many plans as it can before it takes a second seed, and so does the series of
    tasks. So one set of draws serves many plans while it is in the processor's cache, and the
    first few results say something of many plans.
    """
    alike: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(wanted):
        alike.setdefault(pattern.tobytes(), []).append(row)
    for group in alike.values():
        all_columns = np.flatnonzero(wanted[group[0]])
        if not len(all_columns):
            continue
        row_parts = _parts(np.array(group), size)
        for columns in _parts(all_columns, size // len(row_parts[0])):
            some_seeds = [seeds[column] for column in columns.tolist()]
            for rows in row_parts:
                yield Task(plans[rows], some_seeds, block, rows, columns)


def _parts(numbers: Ints, most: int) -> list[Ints]:
    """As few parts as will do, as equal as can be, the longest first."""
    return [numbers] if len(numbers) <= most else np.array_split(numbers, ceil(len(numbers) / most))


def attempt_all(
    workers: Workers, simulator: Simulator, outputs: int, tasks: Iterable[Task]
) -> Iterator[tuple[Task, TaskResult]]:
    """`attempt` on the workers. A crash of their process fails only the replication at fault."""

    def rescue(task: Task, cause: str) -> Iterable[tuple[Task, TaskResult]]:
        if len(task.plans) == len(task.seeds) == 1:
            return [(task, TaskResult(np.full((1, 1, outputs), np.nan), {(0, 0): cause}))]
        return attempt_all(workers, simulator, outputs, _singles(task).values())

    return workers.run(partial(attempt, simulator, outputs), tasks, rescue)


def attempt(simulator: Simulator, outputs: int, task: Task) -> TaskResult:
    """Run a task. If it raises, run its replications one by one to find those at fault."""
    shape, started = (len(task.plans), len(task.seeds), outputs), time.perf_counter()
    errors: dict[tuple[int, int], str] = {}
    try:
        values = np.array(as_reals(simulator(task.plans, task.seeds))).reshape(shape)
    except (Exception, SystemExit) as error:
        raise_if_blameless(error)
        values = np.full(shape, np.nan)
        if shape[:2] == (1, 1):
            errors[0, 0] = f"{type(error).__name__}: {error}"
        else:
            for place, single in _singles(task).items():
                answer = attempt(simulator, outputs, single)
                values[place] = answer.values[0, 0]
                if answer.errors:
                    errors[place] = answer.errors[0, 0]
    if (missing := np.isnan(values)).any():
        # An infinite result says that the plan is bad, even if it left another output undefined.
        infinite = np.asarray(np.isinf(values).any(axis=2))
        values[missing & infinite[..., None]] = np.inf
        for row, column in np.argwhere(missing.any(axis=2) & ~infinite).tolist():
            values[row, column] = np.nan
            errors.setdefault((row, column), NO_NUMBER)
    return TaskResult(values, errors, time.perf_counter() - started)


def _singles(task: Task) -> dict[tuple[int, int], Task]:
    return {
        (i, j): Task(task.plans[[i]], [seed], task.block, task.rows[[i]], task.columns[[j]])
        for j, seed in enumerate(task.seeds)
        for i in range(len(task.plans))
    }


def raise_if_blameless(error: BaseException) -> None:
    """Ctrl-C and a full disk say nothing of the plan, so they must not be stored against it."""
    if isinstance(error, OSError) and error.errno in DISK_FULL:
        raise error
    cause: BaseException | None = error
    while cause is not None:  # compiled code wraps an interrupt in errors of its own
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        cause = cause.__context__
