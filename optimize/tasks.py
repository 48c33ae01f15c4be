"""A batch of simulations cut into tasks for workers, and a task run with its failures caught."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats, Ints, Mask
from optimize.problem import Simulator
from optimize.seeds import Seed

NOT_FINITE = "The simulator returned a value that is not a finite number."


class Task(NamedTuple):
    """Some plans on some seeds. `rows` and `columns` are their places in that `block`."""

    plans: Floats
    seeds: Sequence[Seed]
    block: int
    rows: Ints
    columns: Ints


class Answer(NamedTuple):
    values: Floats  # (plans, seeds, outputs); NaN where a replication failed
    errors: dict[tuple[int, int], str]  # by plan and seed


def split(
    plans: Floats, seeds: Sequence[Seed], wanted: Mask, size: int, block: int = 0
) -> Iterator[Task]:
    """Cover the `wanted` (plan, seed) pairs with tasks of at most `size` replications.

    A task takes as many plans as it can before it takes a second seed, so that one set of
    draws serves many plans while it is in the processor's cache.
    """
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(wanted.any(axis=1)):
        alike.setdefault(wanted[row].tobytes(), []).append(int(row))
    for group in alike.values():
        all_columns = np.flatnonzero(wanted[group[0]])
        for rows in np.array_split(group, ceil(len(group) / size)):
            for columns in np.array_split(
                all_columns, ceil(len(all_columns) / (size // len(rows)))
            ):
                yield Task(plans[rows], [seeds[column] for column in columns], block, rows, columns)


def attempt(simulator: Simulator, outputs: int, task: Task) -> Answer:
    """Run a task. If it raises, run its replications one by one to find those at fault."""
    shape = (len(task.plans), len(task.seeds), outputs)
    errors: dict[tuple[int, int], str] = {}
    try:
        values = np.array(simulator(task.plans, task.seeds), dtype=float).reshape(shape)
    except Exception as error:
        values = np.full(shape, np.nan)
        if shape[:2] == (1, 1):
            return Answer(values, {(0, 0): f"{type(error).__name__}: {error}"})
        for row, column in np.ndindex(shape[:2]):
            single = task._replace(plans=task.plans[[row]], seeds=[task.seeds[column]])
            answer = attempt(simulator, outputs, single)
            values[row, column] = answer.values[0, 0]
            if answer.errors:
                errors[row, column] = answer.errors[0, 0]
    for row, column in np.argwhere(~np.isfinite(values).all(axis=2)).tolist():
        values[row, column] = np.nan
        errors.setdefault((row, column), NOT_FINITE)
    return Answer(values, errors)
