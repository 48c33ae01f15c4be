"""The results that people have entered in tables of runs, checked against what was asked for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from math import inf, isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edsim.errors import InputError
from edsim.systems.external.spec import RUN, SEED
from edsim.tables import ReadOptions, Table, TableLike, read_table
from edsim.tables.columns import Columns
from edsim.tables.kinds import cell_kind
from edsim.tables.names import words
from edsim.tables.numbers import to_number
from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Space, Variable
from optimize.problem.variables import brief

# R, pandas and a spreadsheet's look-up write these for a row that is not done yet.
_BLANK = re.compile(r"|na|n/a|#n/a|nan|null|none|<na>|-", re.IGNORECASE)
_INFINITE = re.compile(r"([+-]?)(inf|infinity|infinite|\u221e)", re.IGNORECASE)
_FAILED = re.compile(r"(fail|error|crash).*", re.IGNORECASE | re.DOTALL)
_SHORT_DATE = re.compile(r"\d\d?[-. ]+[^\W\d]{3,4}\.?|[^\W\d]{3,4}[-. ]+\d\d|\d{5}|0[.,]\d+")
_SPOILT = re.compile(r"fail(ed|ure)?|error|crash(ed)?|aborted|timed? ?out|invalid", re.IGNORECASE)
SAME_WITHIN = 1e-5  # a spreadsheet may save as few as six digits
NEAR = 0.01  # of a real variable's range, so that its column may be shown with few decimals


class AskedRun(NamedTuple):
    plan: Floats
    seed: int


class ToldValue(NamedTuple):
    value: float  # NaN for a failure
    text: str
    place: str
    file: str  # the name of its table


class RunResult(NamedTuple):
    values: Floats
    error: str | None


class ToldResults:
    """A run may stand in several tables, and its outputs may come from different ones."""

    def __init__(self, space: Space, outputs: Sequence[str], asked: dict[int, AskedRun]) -> None:
        self.space, self.asked, self._order = space, asked, outputs
        self.outputs = list(dict.fromkeys(outputs))
        self.cells: dict[int, dict[str, ToldValue]] = {}
        self.listings: dict[int, Path] = {}  # the last table that has a row for each run
        self.blanks: set[tuple[str, int, str]] = set()  # by table's name, run and output
        self.notes: list[str] = []

    def result(self, run: int) -> RunResult | None:
        """None until it has failed, or has every output. An infinite one stands for the rest."""
        cells = self.cells.get(run, {})
        values = np.array([cells[name].value if name in cells else nan for name in self._order])
        if np.isinf(values).any() and len(cells) == len(self.outputs):
            return RunResult(np.where(np.isnan(values), inf, values), None)
        if failed := [cell.text for cell in cells.values() if isnan(cell.value)]:
            error = f"Run {run} was entered as '{failed[0]:.200}'."
            return RunResult(np.full(len(values), nan), error)
        return RunResult(values, None) if len(cells) == len(self.outputs) else None

    def written(self, run: int) -> dict[str, Any]:
        cells = self.cells.get(run, {}).items()
        return {name: cell.text if isnan(cell.value) else cell.value for name, cell in cells}

    def replace_with(self, newer: "ToldResults") -> None:
        for run, cells in newer.cells.items():
            kept = {k: cell for k, cell in self.cells.get(run, {}).items() if not isnan(cell.value)}
            self.cells[run] = kept | cells

    def read(self, source: TableLike, options: ReadOptions | None) -> None:
        expected = [RUN, SEED, *self.space.names, *self.outputs]
        table = read_table(source, options, expect=expected)
        present = [name for name in self.outputs if table.find(name)]
        if not (table.find(RUN) and present):
            raise InputError(
                f"{table.name}: A table of results needs the columns '{RUN}' and "
                f"'{self.outputs[0]}'. Restore their headers, or keep this file elsewhere."
            )
        columns = Columns(table, {})
        for name in expected:
            columns.use(name, filter(None, [table.find(name)]))
        file = source.name if isinstance(source, Path) else ""
        entered = {name: _cells(table, name, file) for name in present}
        for header in columns.free():
            _require_harmless(table, header, entered)
        runs, texts = table.numbers(RUN, strict=False).tolist(), table.text(RUN).tolist()
        shown, filled = self._shown(table), 0
        for row, run in enumerate(runs):
            cells = {name: cell for name in present if (cell := entered[name][row])}
            if cells:
                self._require_asked(table.place(row), run, texts[row], shown[row])
                self._add(int(run), cells)
                filled += 1
            if run in self.asked and file:
                self.blanks |= {(file, int(run), name) for name in present if name not in cells}
                if present == self.outputs:
                    self.listings[int(run)] = Path(str(source))
        if filled:
            self._count_unchecked(table, shown)
            columns.understood.append(_in_brief(entered, filled, len(table)))
            columns.understood += _passed_over(columns, present)
        if absent := [name for name in self.outputs if name not in present]:
            columns.understood.append(f"It has no column '{absent[0]}'.")
        self.notes += columns.notes()

    def _count_unchecked(self, table: Table, shown: list[dict[str, Any]]) -> None:
        for variable in self.space.variables:
            if table.find(variable.name):
                unread = [_number(variable, row[variable.name]) is None for row in shown]
                table.count_unread(variable.name, np.array(unread), "a value that can be checked")

    def _add(self, run: int, cells: dict[str, ToldValue]) -> None:
        known = self.cells.setdefault(run, {})
        for name, cell in cells.items():
            if not are_same((first := known.setdefault(name, cell)).value, cell.value):
                raise InputError(
                    f"{cell.place}: Run {run} has {cell.text!r} here, but {first.text!r} at "
                    f"{first.place}. Correct or clear one of them."
                )

    def _shown(self, table: Table) -> list[dict[str, Any]]:
        """Each row's seed and plan, as far as the table has kept them."""
        as_text = {v.name for v in self.space.variables if v.choices}
        columns = {
            name: table.text(name).tolist() if name in as_text else _numbers_or_texts(table, name)
            for name in [SEED, *self.space.names]
            if table.find(name)
        }
        return [{name: own[row] for name, own in columns.items()} for row in range(len(table))]

    def _require_asked(self, place: str, run: float, text: str, shown: dict[str, Any]) -> None:
        """Results of another study, or a column that was sorted alone, would pass unnoticed."""
        if run not in self.asked:
            cause = f"This study has no run '{text}'" if text else "This result has no run number"
            raise InputError(f"{place}: {cause}. Restore its number, or remove the row.")
        plan, seed = self.asked[int(run)]
        wrong = [
            (variable.name, variable.value(number))
            for variable, number in zip(self.space.variables, plan, strict=True)
            if _differs(variable, number, shown.get(variable.name, ""))
        ]
        # A narrow column is saved as 1.23E+09.
        given, spellings = shown.get(SEED, ""), [float(f"{seed:.{n}e}") for n in (2, 3, 4, 5, 10)]
        if not (_BLANK.fullmatch(str(given)) or given in spellings):
            wrong.insert(0, (SEED, seed))
        if wrong:
            name, value = wrong[0]
            raise InputError(
                f"{place}: Run {int(run)} has {name} = {brief(value)}, but this row has "
                f"{shown[name]:{'.40' if isinstance(shown[name], str) else '.12g'}}. Restore the "
                "row, and enter the result of that very run. Was one column sorted alone, or is "
                "the table of another study?"
            )


def _numbers_or_texts(table: Table, name: str) -> list[float | str]:
    numbers = table.numbers(name, strict=False).tolist()
    return [text if isnan(n) else n for n, text in zip(numbers, table.text(name), strict=True)]


def _number(variable: Variable, shown: Any) -> float | None:
    for value in (shown, to_number(str(shown))):  # a choice such as 0.5 may come back as 0,5
        with suppress(ProblemError):
            if not isnan(number := variable.number(value)):
                return number
    return None


def _differs(variable: Variable, number: float, shown: Any) -> bool:
    """A blank says nothing. Nor does the date or time that Excel makes of a value such as 8-16."""
    if (given := _number(variable, shown)) is None:
        may_be_date = re.fullmatch(r"\d+([-/.:]\d+)+", str(variable.value(number)))
        is_date = cell_kind(shown) in ("date", "datetime", "time") or _SHORT_DATE.fullmatch(shown)
        return not (_BLANK.fullmatch(shown) or (may_be_date and is_date))
    if variable.integer or variable.step:
        return abs(given - number) > (variable.step or 1) / 2
    size = 10 * number if variable.log else variable.high - variable.low
    return abs(given - number) > max(NEAR * size, SAME_WITHIN * abs(number))


def _require_harmless(
    table: Table, header: str, entered: dict[str, list[ToldValue | None]]
) -> None:
    """An unused column must not hold other results, or say that a result is none."""
    for name in entered:
        is_copy = table.text(header).equals(table.text(name)) or table.blank(header).all()
        if table.find(header.removesuffix(" (2)")) == table.find(name) and not is_copy:
            raise InputError(
                f"{table.name}: Two columns are headed {name!r}. Which has the results? Rename or "
                "remove the other."
            )
    for row, text in enumerate(table.text(header)):
        cells = [cell for own in entered.values() if (cell := own[row])]
        if _SPOILT.fullmatch(text) and cells and not any(isnan(cell.value) for cell in cells):
            raise InputError(
                f"{cells[0].place}: This is a result, but {header!r} says {text!r}. Did the run "
                f"fail? If so, write 'failed' here. If not, clear that cell of {header!r}."
            )


def _passed_over(columns: Columns, outputs: list[str]) -> Iterator[str]:
    """The unused columns that may hold other results, or remarks on some."""
    table = columns.table
    for name, header in product(outputs, columns.free("number")):
        if set(words(name)) <= set(words(header)):
            yield f"Results are read from {name!r}, not from {header!r}."
    for header in columns.free("text"):
        if 0 < len(rows := np.flatnonzero(~table.blank(header))) < len(table):
            example = f"{table.text(header)[rows[0]][:60]!r} on line {table.lines[rows[0]]}"
            yield f"Results count whatever {header!r} says, such as {example}."


def _in_brief(entered: dict[str, list[ToldValue | None]], filled: int, rows: int) -> str:
    parts = [f"Took results from {filled:,} of its {rows:,} rows"]
    for name, cells in entered.items():
        values = [cell.value for cell in cells if cell]
        if numbers := [value for value in values if not isnan(value)]:
            parts.append(f"{name!r} is from {min(numbers):.6g} to {max(numbers):.6g}")
        if len(numbers) < len(values):
            parts.append(f"{name!r} failed in {len(values) - len(numbers):,}")
    return "; ".join(parts) + "."


def _cells(table: Table, name: str, file: str) -> list[ToldValue | None]:
    cells: list[ToldValue | None] = []
    numbers, texts = table.numbers(name, strict=False).tolist(), table.text(name).tolist()
    for row, (number, text) in enumerate(zip(numbers, texts, strict=True)):
        place = table.place(row, name)
        if infinite := _INFINITE.fullmatch(text):
            number = float(f"{infinite[1]}inf")
        if not isnan(number) or _FAILED.fullmatch(text):
            cells.append(ToldValue(number, text, place, file))
        elif _BLANK.fullmatch(text):
            cells.append(None)
        else:
            raise InputError(
                f"{place}: {text[:60]!r} is not a number. Write one, or 'inf', or 'failed', or "
                "leave the cell blank until the run is done."
            )
    table.count_unread(name, np.zeros(len(table), bool), "a number")  # its words were understood
    return cells


def are_same(one: Floats | float, other: Floats | float) -> bool:
    return np.allclose(one, other, rtol=SAME_WITHIN, atol=0, equal_nan=True)
