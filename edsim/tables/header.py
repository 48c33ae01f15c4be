"""Finding the header row, under whatever titles stand above it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from edsim.tables.grid import Grid
from edsim.tables.kinds import Kind, cell_kind, column_kind
from edsim.tables.names import normalise
from edsim.tables.numbers import to_number

_ROWS_SEARCHED = 100
VALUE_KINDS = ("number", "datetime", "date", "time")


@dataclass(frozen=True)
class HeaderRow:
    row: int | None  # None if the table has no header
    first_data_row: int
    cells: list[str]
    expected: int  # how many of the caller's names it holds
    kinds: list[Kind]  # of the columns under it
    groups: tuple[str, ...] = ()  # for each column, if the row above is part of the header


@dataclass(frozen=True)
class _Candidate:
    row: int
    cells: list[str]
    filled: int
    values: int  # cells that are numbers, dates or times
    contrast: int  # cells unlike the numbers, dates or times under them
    expected: int

    @property
    def first(self) -> str:
        return next(cell for cell in self.cells if cell)


def find_header(grid: Grid, expect: Collection[str]) -> HeaderRow:
    """The header is about as wide as the rows under it, and unlike them."""
    top = [grid.row(index) for index in range(min(len(grid), _ROWS_SEARCHED))]
    later = range(len(top), len(grid), max(1, len(grid) // _ROWS_SEARCHED))
    body = _body(top + [grid.row(index) for index in later])
    kinds = [column_kind(column, share=0.5) for column in zip(*body, strict=True)]
    width = median_high(map(_filled, body))
    names = {normalise(name) for name in expect} - {""}
    rows = [_describe(index, cells, kinds, names) for index, cells in enumerate(top)]
    best, *others = [row for row in rows if _is_wide(row, width)] or rows
    for other in others:
        if other.values and not other.contrast and other.filled >= width and not best.values:
            break  # the data have begun
        after_gap = grid.lines[other.row] - grid.lines[other.row - 1] > 1
        if _is_better(other, best, bool(after_gap)):
            best = other
    if _is_data(best):
        return HeaderRow(None, best.row, [""] * len(kinds), 0, kinds)
    groups = _groups(top[best.row - 1], best.cells) if best.row else ()
    return HeaderRow(best.row, best.row + 1, best.cells, best.expected, kinds, groups)


def _groups(above: list[str], cells: list[str]) -> tuple[str, ...]:
    """The row above, spread to the right, if that tells repeated headers apart.

    So "Mon" stands over one "start" and "end", and "Tue" over the next. The last group is no wider
    than the others, which leaves out a column of notes after it.
    """
    repeated = {cell for cell, count in Counter(cells).items() if cell and count > 1}
    starts = [at for at, cell in enumerate(above) if cell and (not at or cell != above[at - 1])]
    if not repeated or len(starts) < 2:
        return ()
    widest = max(end - start for start, end in pairwise(starts))
    last = starts[-1] + max(widest, above.count(above[starts[-1]]))
    groups = [""] * len(cells)
    for start, end in pairwise([*starts, last]):
        if repeated.intersection(cells[start:end]):
            groups[start:end] = [above[start]] * len(cells[start:end])
    groups = [group if cell else own for group, cell, own in zip(groups, cells, above, strict=True)]
    pairs = [(group, cell) for group, cell in zip(groups, cells, strict=True) if cell]
    return tuple(groups) if len(set(pairs)) == len(pairs) else ()


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _body(rows: list[list[str]]) -> list[list[str]]:
    """Rows that are very likely data: the later of those that are not titles or footnotes."""
    several = [row for row in rows if _filled(row) > 1]
    rows = several if len(several) > 1 else rows
    return rows[(len(rows) + 2) // 3 :] or rows


def _describe(row: int, cells: list[str], kinds: list[Kind], names: set[str]) -> _Candidate:
    own = [cell_kind(cell) for cell in cells]
    contrast = sum(
        below in VALUE_KINDS and kind != "empty" and kind[:4] != below[:4]  # date or datetime
        for kind, below in zip(own, kinds, strict=True)
    )
    values = sum(kind in VALUE_KINDS for kind in own)
    expected = len(names & {normalise(cell) for cell in cells})
    return _Candidate(row, cells, _filled(cells), values, contrast, expected)


def _is_wide(row: _Candidate, width: int) -> bool:
    blank_corner = not row.cells[0] and row.filled == width - 1
    return blank_corner or row.expected > 1 or row.filled >= max(min(2, width), 0.6 * width)


def _is_better(later: _Candidate, best: _Candidate, after_gap: bool) -> bool:
    if later.expected != best.expected:
        return later.expected > best.expected
    distinct = set(later.cells) - {""}
    if later.values or not later.contrast or 2 * len(distinct) <= later.filled:
        return False
    if later.contrast != best.contrast:
        return later.contrast > best.contrast
    is_caption = after_gap or best.first.endswith(":") or best.first.startswith("#")
    is_wider = len(distinct) > len(set(best.cells) - {""})
    return later.cells != best.cells and (is_caption or is_wider)


def _is_data(row: _Candidate) -> bool:
    """Whether the best row is like the rest. Hours or years in a run are still headers."""
    if row.contrast or row.expected or not row.values:
        return False
    numbers = [to_number(cell) for cell in row.cells if cell_kind(cell) in VALUE_KINDS]
    return len(numbers) < 2 or numbers != [numbers[0] + step for step in range(len(numbers))]
