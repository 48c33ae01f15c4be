"""Rows under the header that are not data: totals, footnotes, repeated headers, broken rows."""

import re

import numpy as np

from edsim.errors import InputError
from edsim.tables.grid import EncodedColumn, Grid, Integers, Mask
from edsim.tables.header import VALUE_KINDS, HeaderRow
from edsim.tables.kinds import cell_kind
from edsim.tables.numbers import read_numbers, to_number

_TOTAL = re.compile(
    r"\b(?:(?P<surely>(?:grand|sub)[ -]?total\w*|gesamtergebnis)|total[es]?|totaal|totali|sum"
    r"|summe|somma|suma|gesamt|count|(?P<average>average|mean))\b",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"[#*†]|\(?\d+ (?:rows?|records?)\b|(?:notes?|source|fonte|quelle|n\.?b\.?)\s*:|page \d"
    r"|(?:generated|exported|printed|created|confidential|end of)\b",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_:+ ]{3,}|```\w*")
_UNIT = re.compile(r"\(.*\)|\[.*\]|min(ute)?s?|h|hours?|s|seconds?|days?|km|%|-|[dmyhs/:. -]{5,}")
_MOST_FOOTNOTES = 50
_MOST_SUMS_CHECKED = 3  # each check reads the whole table


def find_clutter(
    name: str, grid: Grid, header: HeaderRow, notes: list[str]
) -> dict[str, list[int]]:
    """The rows to leave out, by reason."""
    body = _Body(grid, header)
    body.leave_out("repeated header", body.repeated_headers())
    body.leave_out("repeated title", body.repeated_titles())
    body.leave_out("units or rule under the header", body.subheaders())
    body.leave_out("footnote", body.footnotes())
    body.leave_out("total", body.totals())
    body.leave_out("footnote", body.comments())
    body.leave_out("more cells than headers", body.shifted_rows(name, notes))
    return body.left_out


class _Body:
    def __init__(self, grid: Grid, header: HeaderRow) -> None:
        self.grid, self.header = grid, header
        self.kept: Mask = np.arange(len(grid)) >= header.first_data_row
        self.left_out: dict[str, list[int]] = {}
        self.filled = np.zeros(len(grid), np.int32)
        self.first_column = np.zeros(len(grid), np.int32)
        self.gappy = np.zeros(len(grid), bool)  # blank where rows seldom are
        for index, column in reversed(list(enumerate(grid.columns))):
            filled = column.filled()
            self.filled += filled
            self.first_column[filled] = index
            if 2 * (filled & self.kept).sum() > self.kept.sum():
                self.gappy |= ~filled
        self.width = sum(map(bool, header.cells)) or len(grid.columns)

    def leave_out(self, reason: str, rows: list[int]) -> None:
        if rows:
            self.left_out[reason] = sorted(self.left_out.get(reason, []) + rows)
            self.kept[rows] = False

    def rows(self, mask: Mask | bool = True) -> Integers:
        return np.flatnonzero(self.kept & mask)

    def label(self, row: int) -> str:
        return self.grid.columns[int(self.first_column[row])][row]

    def label_is_misplaced(self, row: int) -> bool:
        """Whether the row begins with words in a column of numbers or dates."""
        is_value_column = self.header.kinds[self.first_column[row]] in VALUE_KINDS
        return is_value_column and cell_kind(self.label(row)) == "text"

    def copies_of(self, row: int) -> list[int]:
        same = self.kept & (self.filled == self.filled[row])
        for column in self.grid.columns:
            if column[row] and same.any():
                same &= (column.values == column[row])[column.codes]
        return [int(index) for index in self.rows(same)]

    def repeated_headers(self) -> list[int]:
        return [] if self.header.row is None else self.copies_of(self.header.row)

    def repeated_titles(self) -> list[int]:
        return sorted(
            {row for title in range(self.header.row or 0) for row in self.copies_of(title)}
        )

    def subheaders(self) -> list[int]:
        return [
            int(row)
            for row in self.rows()[:1]
            if all(_RULE.fullmatch(c) or _UNIT.fullmatch(c) for c in self.grid.row(row) if c)
            and not any(cell_kind(cell) == "number" for cell in self.grid.row(row))
            and set(self.header.kinds) & set(VALUE_KINDS)
        ]

    def footnotes(self) -> list[int]:
        """Remarks after the last row of data. Totals may stand among them."""
        last = [int(row) for row in self.rows()[-_MOST_FOOTNOTES:]]
        tail: list[int] = []
        while len(last) > 1 and self.could_be_remark(last[-1]):
            tail.insert(0, last.pop())
        found: list[int] = []
        apart = False
        for row in tail:
            apart |= bool(self.grid.lines[row] - self.grid.lines[row - 1] > 1) and self.width > 1
            if (apart or self.reads_as_remark(row)) and not _TOTAL.match(self.label(row)):
                found.append(row)
        return found

    def reads_as_remark(self, row: int) -> bool:
        """A short label alone in its row may be a plan whose cells are yet to be filled."""
        label = self.label(row)
        if _NOTE.match(label) or (self.label_is_misplaced(row) and re.search("[ :]", label)):
            return True
        is_sentence = len(label.split()) > 4 or re.search(r" .*\.$|: ", label)
        is_cut_short = " " in label and self.grid.widths[row] == 1
        return bool(self.width > 1 and self.filled[row] == 1 and (is_sentence or is_cut_short))

    def could_be_remark(self, row: int) -> bool:
        label = self.label(row)
        if cell_kind(label) != "text":
            return False
        is_sparse = self.filled[row] <= max(1, self.width // 2)
        is_marked = bool(_NOTE.match(label) or label.endswith(":"))
        cells = zip(self.grid.row(row), self.header.kinds, strict=True)
        if any(kind in VALUE_KINDS and cell_kind(cell) == kind for cell, kind in cells):
            return bool(is_sparse and (is_marked or _TOTAL.match(label)))
        return bool(is_sparse or (is_marked and self.width > 1))

    def comments(self) -> list[int]:
        alone = self.rows((self.filled == 1) & (self.width > 1))
        return [
            int(r) for r in alone if _NOTE.match(self.label(r)) or _RULE.fullmatch(self.label(r))
        ]

    def totals(self) -> list[int]:
        rows = self.rows(self.mentions_total())
        found = [int(row) for row in rows if self.looks_like_total(row)]
        for row in rows[-_MOST_SUMS_CHECKED:]:
            is_plausible = self.total_word(row) or not self.kept[row + 1 :].any()
            if row not in found and is_plausible and self.adds_up(row, least_rows=2):
                found.append(int(row))
        for last in self.rows()[-1:]:
            unlabelled = self.first_column[last] > self.first_column[self.rows()[0]]
            if last not in found and unlabelled and self.adds_up(last, least_rows=3):
                found.append(int(last))
        return found

    def mentions_total(self) -> Mask:
        """Rows that begin with a word such as Total, in any of the languages known."""
        mask = np.zeros(len(self.grid), bool)
        for index in np.unique(self.first_column):
            column, rows = self.grid.columns[index], self.rows(self.first_column == index)
            labels = column.take(rows)
            found = (not text.isdigit() and bool(_TOTAL.search(text)) for text in labels.values)
            mask[rows] = np.fromiter(found, bool, len(labels.values))[labels.codes]
        return mask

    def total_word(self, row: int) -> re.Match[str] | None:
        return _TOTAL.fullmatch(self.label(row).strip(":*. "))

    def looks_like_total(self, row: int) -> bool:
        """The word is not enough: a plan may well be called "Total rebuild", or "Average"."""
        word = self.total_word(row)
        if self.label_is_misplaced(row) or (word and word["surely"]):
            return True
        if word and not word["average"]:
            return bool(self.gappy[row])
        is_last = not self.kept[row + 1 :].any()
        return bool(is_last and self.gappy[row] and (word or self.filled[row] <= self.width // 2))

    def adds_up(self, row: int, least_rows: int) -> bool:
        """Whether most numbers in the row are the sums, or the means, of those above them."""
        word = self.total_word(row)
        is_mean = bool(word and word["average"])
        above = self.rows()
        above = above[above < row]
        if len(above) < least_rows + int(is_mean):
            return False
        matches = [
            np.isclose(_sum(column.take(above)) / (len(above) if is_mean else 1), total, rtol=0.005)
            for column in self.grid.columns
            if np.isfinite(total := to_number(column[row])) and total
        ]
        return bool(2 * sum(matches) > len(matches))

    def shifted_rows(self, name: str, notes: list[str]) -> list[int]:
        """Rows that run past the header, where a separator within a cell moved the rest along."""
        if self.header.row is None:
            return []
        end = int(self.grid.widths[self.header.row])
        overflows = np.zeros(len(self.grid), bool)
        for column in self.grid.columns[end:]:
            overflows |= column.filled()
        rows = self.rows(overflows)
        shifted = [int(row) for row in rows if not self.only_has_remark(row, end)]
        if len(shifted) > self.kept.sum() / 100:
            raise InputError(
                f"{name}, line {self.grid.lines[shifted[0]]}: this row has "
                f"{self.grid.widths[shifted[0]]} cells, but the header has {end}. Put quotation "
                "marks around a cell that holds the separator, or add the missing header."
            )
        if remarks := sorted(set(rows.tolist()) - set(shifted)):
            line = self.grid.lines[remarks[0]]
            notes.append(
                f"Text past the last header, first on line {line}, is a column of its own."
            )
        return shifted

    def only_has_remark(self, row: int, end: int) -> bool:
        kinds = [cell_kind(cell) for cell in self.grid.row(row)]
        pairs = zip(kinds[:end], self.header.kinds, strict=False)
        fits = all(
            own == "empty" or (own == "text") == (usual not in VALUE_KINDS) for own, usual in pairs
        )
        return fits and not set(kinds[end:]) & set(VALUE_KINDS)


def _sum(cells: EncodedColumn) -> float:
    return float(np.nansum(read_numbers(cells).preferring(".")[cells.codes]))
