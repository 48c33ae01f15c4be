"""Reading CSV, TSV and their kin into a grid, and guarding their text against spreadsheets."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

from edsim.errors import InputError
from edsim.tables.encoding import open_text
from edsim.tables.grid import Grid, Row, collect
from edsim.tables.sources import ByteSource

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = "\t;|,"  # the comma is last, and loses ties: it is also a decimal mark
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b\x1c]")
_OTHER_TEXT = re.compile(r'\s*(<[?!a-zA-Z][^\n]*>|\{\s*"|\[\s*\{)')
_HEAD_CHARACTERS = 200_000
_RISKY = re.compile(r"[\s']*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007


def read_delimited(source: ByteSource, encoding: str) -> tuple[Grid, str]:
    """The file's cells, and the separator between them (empty if it has one column)."""
    with open_text(source, encoding) as file:
        head = file.read(_HEAD_CHARACTERS).lstrip("\ufeff")
    _check_is_table(source, head)
    declared = _DECLARATION.match(head)
    separator = declared[1] if declared else _choose_separator(head)

    def read(strict: bool) -> Grid:
        with open_text(source, encoding) as file:
            first = file.readline().lstrip("\ufeff")
            lines = chain(["" if declared else first], file)
            return collect(source.name, _rows(source, lines, separator, strict), unescape)

    try:
        return read(strict=True), separator
    except csv.Error:  # text after a closing quote is harmless, so look closer
        return read(strict=False), separator


def _check_is_table(source: ByteSource, head: str) -> None:
    if len(_CONTROL.findall(head)) > max(2, len(head) / 100) or head.startswith("\0"):
        raise InputError(f"{source} is neither text nor a workbook. Save the table as CSV or XLSX.")
    if _OTHER_TEXT.match(head):
        raise InputError(f"{source} holds HTML, XML or JSON. Save the table as CSV or XLSX.")


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> "Reader":
    unused = "\x1f"
    return csv.reader(lines, delimiter=separator or unused, skipinitialspace=True, strict=strict)


def _choose_separator(head: str) -> str:
    """The one that cuts most lines into the same number of cells."""
    scores = {separator: _regularity(head, separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    return best if scores[best] else ""


def _regularity(head: str, separator: str) -> float:
    try:
        rows = [row for row in islice(_reader(io.StringIO(head), separator), 300) if row]
    except csv.Error:
        rows = [line.split(separator) for line in head.splitlines()[:300]]
    split = [row for row in rows if len(row) > 1]
    if not split:
        return 0
    # Under a header that stays whole, a comma between digits is a decimal mark.
    if len(rows[0]) == 1 and all(re.fullmatch(r"-?[\d.]+,\d+", separator.join(r)) for r in split):
        return 0
    [(width, count)] = Counter(map(len, split)).most_common(1)
    stray_quotes = sum(any(cell.endswith('"') for cell in row) for row in split)
    others = _SEPARATORS.replace(separator, "").replace(",", "")
    # A mark that the first two full rows do not both have, as a header would, is only text.
    top = [separator.join(row) for row in split if len(row) == width][:2]
    others = "".join(other for other in others if all(other in line for line in top))
    uncut = sum(any(other in cell for cell in row for other in others) for row in split)
    return (count + len(split) - (stray_quotes + uncut) / 2) * (1 - 0.1 / width)


def _rows(source: ByteSource, lines: Iterable[str], separator: str, strict: bool) -> Iterator[Row]:
    reader = _reader(lines, separator, strict)
    line = 1
    try:
        for row in reader:
            if not strict and reader.line_num > line and _swallows_rows(row, separator):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise
        raise InputError(
            f'{source}, line {line}: a quotation mark (") opens a cell and is not closed, so the '
            "next lines run into it. Close it or remove it."
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    return any("\n" in cell and cell.count(separator) >= max(1, len(row) - 1) for cell in row)


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would calculate."""
    return "'" + text if _RISKY.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    if text.startswith("'") and _RISKY.match(text, 1):
        return text[1:].strip()
    quoted = _QUOTED_FORMULA.fullmatch(text)
    return quoted[1].strip() if quoted else text
