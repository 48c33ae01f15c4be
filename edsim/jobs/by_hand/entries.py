"""The results that people have entered in tables of runs, checked against what was asked for."""

import re
from collections.abc import Sequence
from contextlib import suppress
from math import inf, isnan, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edsim.errors import InputError
from edsim.systems.external.spec import RUN, SEED
from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Space, Variable
from optimize.problem.variables import brief

if TYPE_CHECKING:
    import pandas as pd

    from edsim.tables import ReadOptions, Table

# R, pandas and a spreadsheet's look-up write these for a row that is not done yet.
_BLANK = re.compile(r"|na|n/a|#n/a|nan|null|none|<na>|-", re.IGNORECASE)
_INFINITE = re.compile(r"([+-]?)(inf|infinity|infinite|\u221e)", re.IGNORECASE)
_FAILED = re.compile(r"(fail|error|crash).*", re.IGNORECASE | re.DOTALL)
SAME = 1e-5  # a spreadsheet may save as few as six digits
NEAR = 0.01  # of a real variable's range, so that its column may be shown with few decimals


class Asked(NamedTuple):
    plan: Floats
    seed: int


class Cell(NamedTuple):
    value: float  # NaN for a failure
    text: str
    place: str


class Result(NamedTuple):
    values: Floats
    error: str | None

    def agrees_with(self, values: Floats) -> bool:
        return _same(self.values, values)


class Entries:
    """A run may stand in several tables, and its outputs may come from different ones."""

    def __init__(self, space: Space, outputs: Sequence[str], asked: dict[int, Asked]) -> None:
        self.space, self.asked, self._order = space, asked, outputs
        self.outputs = list(dict.fromkeys(outputs))
        self.cells: dict[int, dict[str, Cell]] = {}
        self.listings: dict[int, Path] = {}  # the last table that has a row for each run
        self.notes: list[str] = []

    def result(self, run: int) -> Result | None:
        """None until it has failed, or has every output. An infinite one stands for the rest."""
        cells = self.cells.get(run, {})
        values = np.array([cells[name].value if name in cells else nan for name in self._order])
        if np.isinf(values).any() and len(cells) == len(self.outputs):
            return Result(np.where(np.isnan(values), inf, values), None)
        if failed := [cell.text for cell in cells.values() if isnan(cell.value)]:
            return Result(
                np.full(len(values), nan), f"Run {run} was entered as '{failed[0]:.200}'."
            )
        return Result(values, None) if len(cells) == len(self.outputs) else None

    def written(self, run: int) -> dict[str, Any]:
        cells = self.cells.get(run, {}).items()
        return {name: cell.text if isnan(cell.value) else cell.value for name, cell in cells}

    def replace_with(self, newer: "Entries") -> None:
        for run, cells in newer.cells.items():
            kept = {k: cell for k, cell in self.cells.get(run, {}).items() if not isnan(cell.value)}
            self.cells[run] = kept | cells

    def read(self, source: "pd.DataFrame | str | Path", options: "ReadOptions | None") -> None:
        from edsim.tables import read_table  # loads pandas

        table = read_table(source, options, expect=[RUN, SEED, *self.space.names, *self.outputs])
        present = [name for name in self.outputs if table.find(name)]
        if not (table.find(RUN) and present):
            raise InputError(
                f"{table.name}: A table of results needs the columns '{RUN}' and "
                f"'{self.outputs[0]}'. Restore their headers, or keep this file elsewhere."
            )
        entered = {name: _cells(table, name) for name in present}
        runs, texts = table.numbers(RUN, strict=False).tolist(), table.text(RUN).tolist()
        shown = self._shown(table)
        for row, (line, run) in enumerate(zip(table.lines, runs, strict=True)):
            cells = {name: cell for name in present if (cell := entered[name][row])}
            if cells:
                self._require_asked(f"{table.name}, line {line}", run, texts[row], shown[row])
                self._add(int(run), cells)
            if run in self.asked and isinstance(source, Path) and present == self.outputs:
                self.listings[int(run)] = source
        self.notes += [f"{table.name}: {note}" for note in table.notes]
        for reason, lines in table.skipped.items():
            self.notes.append(f"{table.name}: left out as {reason}: line {lines[0]}.")
        if absent := [name for name in self.outputs if name not in present]:
            self.notes.append(f"{table.name}: It has no column '{absent[0]}'.")

    def _add(self, run: int, cells: dict[str, Cell]) -> None:
        known = self.cells.setdefault(run, {})
        for name, cell in cells.items():
            if not _same((first := known.setdefault(name, cell)).value, cell.value):
                raise InputError(
                    f"{cell.place}: Run {run} has {cell.text!r} here, but {first.text!r} at "
                    f"{first.place}. Correct or clear one of them."
                )

    def _shown(self, table: "Table") -> list[dict[str, Any]]:
        """Each row's seed and plan, as far as the table has kept them."""
        as_text = {v.name for v in self.space.variables if v.choices}
        columns = {
            name: (table.text(name) if name in as_text else table.numbers(name, False)).tolist()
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
            if _differs(variable, number, shown.get(variable.name, nan))
        ]
        # A narrow column is saved as 1.23E+09.
        given = shown.get(SEED, nan)
        if not (isnan(given) or given in (float(f"{seed:.{n}e}") for n in (2, 3, 4, 5, 10))):
            wrong.insert(0, (SEED, seed))
        if wrong:
            name, value = wrong[0]
            raise InputError(
                f"{place}: Run {int(run)} has {name} = {brief(value)}, but this row has "
                f"{shown[name]:.12{'' if isinstance(shown[name], str) else 'g'}}. Restore the row, "
                "and enter the result of that very run. Was one column sorted alone, or is the "
                "table of another study?"
            )


def _differs(variable: Variable, number: float, shown: Any) -> bool:
    """A value that cannot be read says nothing: Excel turns a choice such as 8-16 into a date."""
    with suppress(ProblemError):
        given = variable.number(shown)
        if variable.integer or variable.step:
            return abs(given - number) > (variable.step or 1) / 2
        size = 10 * number if variable.log else variable.high - variable.low
        return abs(given - number) > max(NEAR * size, SAME * abs(number))
    return False


def _cells(table: "Table", name: str) -> list[Cell | None]:
    cells: list[Cell | None] = []
    numbers, texts = table.numbers(name, strict=False).tolist(), table.text(name).tolist()
    for line, number, text in zip(table.lines, numbers, texts, strict=True):
        place = f"{table.name}, line {line}, column {name!r}"
        if infinite := _INFINITE.fullmatch(text):
            number = float(f"{infinite[1]}inf")
        if not isnan(number) or _FAILED.fullmatch(text):
            cells.append(Cell(number, text, place))
        elif _BLANK.fullmatch(text):
            cells.append(None)
        else:
            raise InputError(
                f"{place}: {text[:60]!r} is not a number. Write one, or 'inf', or 'failed', or "
                "leave the cell blank until the run is done."
            )
    return cells


def _same(one: Floats | float, other: Floats | float) -> bool:
    return np.allclose(one, other, rtol=SAME, atol=0, equal_nan=True)
