"""The cells of a file as trimmed text, stored compactly, before any meaning is given to them."""

import datetime
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from edsim.tables import limits

Mask = NDArray[np.bool_]
Integers = NDArray[np.integer[Any]]
Strings = np.ndarray[Any, Any]
Row = tuple[int, Sequence[object]]  # the line on which it starts, and its cells

_CELLS_PER_BLOCK = 500_000
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
_PADDING = _SPACES + "\0\x1a\ufeff\u200b\u200e\u200f"


@dataclass(frozen=True)
class EncodedColumn:
    """One column. Row i holds `values[codes[i]]`, so a value that repeats is parsed once.

    `native` marks the values that the source held as numbers: their spelling is ours, and says
    nothing of the user's decimal mark.
    """

    codes: Integers
    values: Strings
    native: Mask

    def __getitem__(self, row: int) -> str:
        return str(self.values[self.codes[row]])

    def filled(self) -> Mask:
        mask: Mask = (self.values != "")[self.codes]
        return mask

    def take(self, rows: Integers) -> "EncodedColumn":
        """These rows alone. Values that none of them holds are dropped."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        if used.all():
            return EncodedColumn(codes, self.values, self.native)
        renumbered = np.cumsum(used, dtype=np.int32) - 1
        return EncodedColumn(renumbered[codes], self.values[used], self.native[used])

    def sample(self, size: int = 300) -> "EncodedColumn":
        """Filled rows, one from each stretch. Even steps would miss rows that alternate."""
        rows = np.flatnonzero(self.filled())
        step = max(1, len(rows) // size)
        starts = np.arange(0, len(rows) - step + 1, step)
        return self.take(rows[starts + np.random.default_rng(0).integers(step, size=len(starts))])

    def first_row(self, marked_values: Mask) -> int:
        return int(np.argmax(marked_values[self.codes]))


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, each with its line number and its own count of cells."""

    columns: list[EncodedColumn]
    lines: Integers
    widths: Integers
    from_1904: bool = False  # whether a workbook counts its days from then, as old Macs did
    merged: int = 0  # cells that took the value of one above

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


def collect(name: str, rows: Iterable[Row], unescape: Callable[[str], str] = str) -> Grid:
    """Gather rows of any length into columns, a block at a time to bound the memory."""
    pieces: list[list[EncodedColumn]] = []
    lines: list[Integers] = [np.empty(0, np.int32)]
    widths = lines.copy()
    count = 0
    for block_lines, block_widths, block in _blocks(name, rows):
        pieces += [[_blank(count)] for _ in range(block.shape[1] - len(pieces))]
        count += len(block)
        limits.check_size(name, count, limits.MAX_ROWS, "rows")
        limits.check_size(name, count * len(pieces), limits.MAX_CELLS, "cells")
        for index, column in enumerate(pieces):
            present = index < block.shape[1]
            column.append(encode(block[:, index], unescape) if present else _blank(len(block)))
        lines.append(block_lines)
        widths.append(block_widths)
    columns = [_join(pieces.pop(0)) for _ in range(len(pieces))]
    return _without_empty_rows(Grid(columns, np.concatenate(lines), np.concatenate(widths)))


def encode(cells: NDArray[np.object_], unescape: Callable[[str], str] = str) -> EncodedColumn:
    """A column from Python objects. `unescape` undoes the file format's way of guarding text."""
    try:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:  # a data frame may hold lists, which have no hash
        codes, distinct = np.arange(len(cells)), cells
    texts = distinct.tolist()
    native = np.zeros(len(texts), bool)
    if pd.api.types.infer_dtype(distinct, skipna=False) != "string":
        native[:] = [isinstance(cell, float | int | np.number) for cell in texts]
        texts = [_spell(cell) for cell in texts]
    texts = [text.strip(_PADDING) for text in texts]
    together = "".join(texts)  # most columns need neither step below, and one look tells
    if "'" in together or "=" in together:
        texts = [unescape(text) for text in texts]
    if not together.isascii():
        texts = [unicodedata.normalize("NFC", text) for text in texts]
    return EncodedColumn(codes.astype(np.int32), np.array(texts, StringDType()), native)


def _spell(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' if cell.days < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _blocks(
    name: str, rows: Iterable[Row]
) -> Iterator[tuple[Integers, Integers, NDArray[np.object_]]]:
    lines: list[int] = []
    widths: list[int] = []
    cells: list[object] = []
    widest = 0
    for line, row in rows:
        if len(row) > widest:
            widest = len(row)
            limits.check_size(name, widest, limits.MAX_COLUMNS, "columns")
        lines.append(line)
        widths.append(len(row))
        cells += row
        if len(lines) * widest >= _CELLS_PER_BLOCK:
            yield _rectangle(lines, widths, cells)
            lines, widths, cells = [], [], []
    if lines:
        yield _rectangle(lines, widths, cells)


def _rectangle(
    lines: list[int], widths: list[int], cells: list[object]
) -> tuple[Integers, Integers, NDArray[np.object_]]:
    counts = np.array(widths, np.int32)
    present = np.arange(counts.max()) < counts[:, None]
    flat = np.fromiter(cells, object, len(cells))
    if present.all():
        block = flat.reshape(present.shape)
    else:
        block = np.full(present.shape, "", object)
        block[present] = flat
    return np.array(lines, np.int32), counts, block


def _blank(rows: int) -> EncodedColumn:
    return EncodedColumn(np.zeros(rows, np.int32), np.array([""], StringDType()), np.zeros(1, bool))


def _join(pieces: list[EncodedColumn]) -> EncodedColumn:
    starts = np.cumsum([0] + [len(piece.values) for piece in pieces[:-1]], dtype=np.int32)
    return EncodedColumn(
        np.concatenate([piece.codes + start for piece, start in zip(pieces, starts, strict=True)]),
        np.concatenate([piece.values for piece in pieces]),
        np.concatenate([piece.native for piece in pieces]),
    )


def _without_empty_rows(grid: Grid) -> Grid:
    filled = np.zeros(len(grid), dtype=bool)
    for column in grid.columns:
        filled |= column.filled()
    columns = [
        EncodedColumn(cells.codes[filled], cells.values, cells.native) for cells in grid.columns
    ]
    return Grid(columns, grid.lines[filled], grid.widths[filled])
