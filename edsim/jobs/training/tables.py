"""A table of samples, with a row for each run, as examples to learn from."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import surrogate
from edsim.errors import InputError
from edsim.jobs.training.examples import Examples
from edsim.jobs.training.noise import replication_noise
from edsim.jobs.training.saving import table_origin
from edsim.tables import ReadOptions, Table, read_table
from edsim.tables.columns import Columns
from edsim.tables.kinds import cell_kind
from edsim.tables.names import listed, on_lines, suggest
from optimize.arrays import Floats, Mask
from optimize.methods.parts.learning import FEWEST_PLANS
from optimize.running.progress import Progress
from optimize.running.samples import Averages
from surrogate import FeatureMap, Surrogate, train, tune
from surrogate.data.choices import Choice, position, spelt
from surrogate.data.named import Choices
from surrogate.features import OneHot

MOST_CHOICES = 100
_NO_VALUE = re.compile(r"NA|#N/A|NaN|nan|<NA>|NULL")  # "none" may well be a choice
TRUTHS = {"false": False, "true": True}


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
    choices = _choices(table, inputs, start)
    numbers = {
        name: _positions(table, name, choices[name])
        if name in choices
        else table.numbers(name, strict=False)
        for name in [*inputs, *targets]
    }
    good, warnings = _usable(table, numbers, choices)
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
    notes += [
        f"{name!r} is a choice of {listed(map(spelt, own))}." for name, own in choices.items()
    ]
    columns = Columns(table, {})
    columns.use("input", inputs)
    columns.use("target", targets)
    ranges = [
        f"{name!r} from {own[good].min():.6g} to {own[good].max():.6g}"
        for name, own in numbers.items()
        if name not in choices
    ]
    columns.understood += [f"Took {len(x):,} rows, with {', '.join(ranges)}.", *notes]
    table.unread.clear()  # the warnings have them
    features = () if start else _features(inputs, choices)
    return Examples(
        name=table.name,
        columns=(tuple(inputs), tuple(targets)),
        rows=Averages(x, y, together + 1, together),
        noise=None if noise is None else noise[plan_of.ravel()],
        origin=table_origin(Path(table.name).name),
        fit=partial(_fit, x, y, features, input_names=inputs, target_names=targets),
        choices=choices,
        notes=columns.notes(),
        warnings=[f"{table.name}: {warning}" for warning in warnings],
    )


def _fit(
    x: Floats,
    y: Floats,
    features: Sequence[FeatureMap],
    *,
    trials: int,
    seed: int,
    progress: Progress,
    **training: Any,
) -> Surrogate:
    shared: dict[str, Any] = {"features": features, "seed": seed}
    if trials:
        tuning = tune(x, y, trials=trials, progress=partial(progress, "Tuning"), **shared)
        training["settings"] = tuning.best
    return train(x, y, progress=partial(progress, "Training"), **shared, **training)


def _choices(table: Table, inputs: Sequence[str], start: Surrogate | None) -> Choices:
    """The values of each input that is not a number. Those that `start` knows keep their places."""
    choices = {}
    for name in inputs:
        known = list(start.choices.get(name, ())) if start else []
        if not known and _holds_numbers(table, name):
            continue
        if not known and start and name in start.input_names:
            raise InputError(
                f"{table.name}: {name!r} holds text, such as {table.sample(name)[0][:40]!r}, and "
                "the --from model takes a number. Correct the column, or train without --from."
            )
        texts = sorted(t for t in table.labels(name)[1] if t and not _NO_VALUE.fullmatch(t))
        if len(texts) > MOST_CHOICES:
            raise InputError(
                f"{table.name}: {name!r} holds {len(texts):,} different texts, such as "
                f"{texts[0][:40]!r}, and an input can have {MOST_CHOICES} choices at most. "
                "Turn it into numbers or fewer groups, or leave it out of --input."
            )
        for text in texts:
            if position(known, text) is None:
                known.append(TRUTHS.get(text.casefold(), text))
        choices[name] = tuple(known)
    return choices


def _holds_numbers(table: Table, header: str) -> bool:
    """A column of many numbers with words among them, such as "failed", is no list of choices."""
    texts = set(table.sample(header))
    numbers = sum(cell_kind(text) == "number" for text in texts)
    return table.kind(header) in ("number", "empty") or numbers > 3 * (len(texts) - numbers)


def _positions(table: Table, name: str, choices: Sequence[Choice]) -> Floats:
    """Each row's place among the choices, and NaN for a blank."""
    rows, texts = table.labels(name)
    return np.array([position(choices, text) for text in texts], dtype=float)[rows]


def _features(inputs: Sequence[str], choices: Choices) -> list[FeatureMap]:
    """A table's choices have no order, so the network sees an indicator for each."""
    if not choices:
        return []
    numbers = surrogate.Columns([n for n, name in enumerate(inputs) if name not in choices])
    return [numbers, *(OneHot(inputs.index(name), len(own)) for name, own in choices.items())]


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
    for header in targets:
        if not _holds_numbers(table, header):
            raise InputError(
                f"{table.name}: The target {header!r} holds text, such as "
                f"{table.sample(header)[0][:40]!r}. Give it as numbers, such as 1 and 0."
            )
    if not inputs:
        others = [header for header in table.headers if header not in targets]
        inputs = [header for header in others if table.kind(header) == "number"]
        if not inputs:
            raise InputError(
                f"{table.name}: No other column holds numbers. Name the inputs with --input, "
                "which also takes columns of text or of true and false."
            )
        on_text = "Text is used only if it is named. " if len(inputs) < len(others) else ""
        notes.append(
            f"The inputs are all other columns of numbers: {listed(inputs)}. {on_text}"
            "If an input is a result or a run's number, name the real inputs with --input."
        )
    return inputs, targets, notes


def _headers(table: Table, names: Sequence[str]) -> list[str]:
    """A name that is no header may list several, with commas."""
    headers = []
    for name in names:
        for part in [name] if table.find(name) else map(str.strip, name.split(",")):
            header = table.find(part)
            if header is None:
                raise InputError(
                    f"{table.name} has no column {part!r}.{suggest(part, table.headers)} "
                    f"Its columns are {listed(table.headers)}."
                )
            headers.append(header)
    return list(dict.fromkeys(headers))


def _as_in(names: Sequence[str], headers: list[str], table: Table) -> list[str]:
    """A model's own spelling and order, if these are its columns."""
    return list(names) if {table.find(name) for name in names} == set(headers) else headers


def _usable(table: Table, numbers: dict[str, Floats], choices: Choices) -> tuple[Mask, list[str]]:
    """The rows with a number in every column, and a sentence on each column that lacks some."""
    good, causes = np.full(len(table), True), []
    for name, column in numbers.items():
        blank = table.blank(name) | (np.isnan(column) & (name in choices))
        unreadable = np.isnan(column) & ~blank
        if blank.any():
            causes.append(f"{name!r} is blank in {on_lines(list(table.lines[blank]))}.")
        if unreadable.any():
            example = table.text(name)[unreadable].iloc[0][:40]
            lines = on_lines(list(table.lines[unreadable]))
            causes.append(f"{name!r} is no number in {lines}, such as {example!r}.")
        good &= ~np.isnan(column)
    if good.all():
        return good, []
    return good, [f"Left out {(~good).sum():,} of {len(table):,} rows. {' '.join(causes)}"]
