"""A table of samples, with a row for each run, as examples to learn from."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edsim.errors import InputError
from edsim.jobs.training.examples import Examples
from edsim.jobs.training.noise import replication_noise
from edsim.jobs.training.origins import table_origin
from edsim.tables import ReadOptions, Table, read_table
from edsim.tables.names import listed, suggest
from optimize.arrays import Floats, Mask
from optimize.methods.adaptive.learning import FEWEST_PLANS
from optimize.running.progress import Progress
from optimize.running.samples import Averages
from surrogate import Surrogate, train, tune

LINES_SHOWN = 10


def table_examples(
    source: Path | pd.DataFrame,
    inputs: Sequence[str],
    targets: Sequence[str],
    reading: ReadOptions | None,
    start: Surrogate | None,
) -> Examples:
    """A start's columns are the default. Without one, inputs default to all other numbers."""
    if start is not None:
        inputs, targets = inputs or start.input_names, targets or start.target_names
    expected = [part for name in [*inputs, *targets] for part in name.split(",")]
    table = read_table(source, reading, expect=expected)
    if not len(table):
        raise InputError(f"{table.name}: It has headers but no rows. Add a row for each run.")
    inputs, targets, notes = _columns(table, inputs, targets)
    if start is not None:
        inputs = _as_in(start.input_names, inputs, table)
        targets = _as_in(start.target_names, targets, table)
    numbers = {name: table.numbers(name, strict=False) for name in [*inputs, *targets]}
    good, warnings = _usable(table, numbers)
    x, y = (np.column_stack([numbers[n][good] for n in names]) for names in (inputs, targets))
    distinct, plan_of = np.unique(x, axis=0, return_inverse=True)
    if len(distinct) < FEWEST_PLANS:
        raise InputError(
            f"{table.name}: A surrogate needs at least {FEWEST_PLANS} usable rows with different "
            f"inputs, and there are {len(distinct)}. Add rows."
            + "".join(f"\n{warning}" for warning in warnings)
        )
    together = np.zeros(len(x), np.int64)
    noise = replication_noise(plan_of.ravel(), together, y)
    notes += table.notes
    notes += [f"Left out as {why}: {_lines(lines)}." for why, lines in table.skipped.items()]
    return Examples(
        name=table.name,
        columns=(tuple(inputs), tuple(targets)),
        rows=Averages(x, y, together + 1, together),
        noise=None if noise is None else noise[plan_of.ravel()],
        origin=table_origin(Path(table.name).name),
        fit=partial(_fit, x, y, input_names=inputs, target_names=targets),
        notes=[f"{table.name}: {note}" for note in notes],
        warnings=[f"{table.name}: {warning}" for warning in warnings],
    )


def _fit(
    x: Floats, y: Floats, *, trials: int, seed: int, progress: Progress, **training: Any
) -> Surrogate:
    if trials:
        tuning = tune(x, y, trials=trials, seed=seed, progress=partial(progress, "Tuning"))
        training["settings"] = tuning.best
    return train(x, y, seed=seed, progress=partial(progress, "Training"), **training)


def _columns(
    table: Table, inputs: Sequence[str], targets: Sequence[str]
) -> tuple[list[str], list[str], list[str]]:
    """The inputs' and the targets' headers, and a note if the inputs were not named."""
    if not targets:
        raise InputError(
            f"{table.name}: Say which column to predict, with --target NAME. "
            f"Its columns are {listed(table.headers)}."
        )
    targets, inputs, notes = _headers(table, targets), _headers(table, inputs), []
    if both := [header for header in inputs if header in targets]:
        raise InputError(f"{table.name}: {both[0]!r} is both an input and a target. Choose one.")
    if not inputs:
        others = [header for header in table.headers if header not in targets]
        inputs = [header for header in others if table.kind(header) == "number"]
        if not inputs:
            raise InputError(f"{table.name}: No other column holds numbers. Add the inputs.")
        unused = [header for header in others if header not in inputs]
        notes.append(
            f"The inputs are all other columns of numbers: {listed(inputs)}. "
            + f"Not used: {listed(unused)}. " * bool(unused)
            + "If one is a result or a run's number, name the real inputs with --input."
        )
    return inputs, targets, notes


def _headers(table: Table, names: Sequence[str]) -> list[str]:
    """A name that is no header may list several, with commas."""
    headers = []
    for name in names:
        for part in [name] if table.find(name) else map(str.strip, name.split(",")):
            if (header := table.find(part)) is None:
                raise InputError(
                    f"{table.name} has no column {part!r}.{suggest(part, table.headers)} "
                    f"Its columns are {listed(table.headers)}."
                )
            headers.append(header)
    return list(dict.fromkeys(headers))


def _as_in(names: Sequence[str], headers: list[str], table: Table) -> list[str]:
    """A model's own spelling and order, if these are its columns."""
    return list(names) if {table.find(name) for name in names} == set(headers) else headers


def _usable(table: Table, numbers: dict[str, Floats]) -> tuple[Mask, list[str]]:
    """The rows with a number in every column, and a sentence on each column that lacks some."""
    good, causes = np.full(len(table), True), []
    for name, column in numbers.items():
        blank = table.blank(name)
        unreadable = np.isnan(column) & ~blank
        if blank.any():
            causes.append(f"{name!r} is blank in {_lines(table.lines[blank])}.")
        if unreadable.any():
            example = table.text(name)[unreadable].iloc[0][:40]
            lines = _lines(table.lines[unreadable])
            causes.append(f"{name!r} is no number in {lines}, such as {example!r}.")
        good &= ~np.isnan(column)
    if good.all():
        return good, []
    return good, [f"Left out {(~good).sum():,} of {len(table):,} rows. {' '.join(causes)}"]


def _lines(lines: Any) -> str:
    more = f" and {len(lines) - LINES_SHOWN:,} more" * (len(lines) > LINES_SHOWN)
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:LINES_SHOWN]))}{more}"
