"""From a file or a data frame to a table."""

import io
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from edsim.errors import InputError
from edsim.tables.clutter import find_clutter
from edsim.tables.conventions import ReadOptions
from edsim.tables.delimited import read_delimited
from edsim.tables.encoding import choose_encoding
from edsim.tables.grid import EncodedColumn, Grid, encode
from edsim.tables.header import VALUE_KINDS, HeaderRow, find_header
from edsim.tables.names import listed, normalise
from edsim.tables.sources import ByteSource, find_source
from edsim.tables.table import Table
from edsim.tables.workbook import read_sheets

TableLike = str | Path | io.BytesIO | pd.DataFrame

_MOST_CAPTIONS = 30
_UNNAMED_SHEET = re.compile(r"Sheet|Table|[^\W\d]+ ?1")  # as in Sheet1 and Feuil1


def read_table(
    source: TableLike,
    options: ReadOptions | None = None,
    *,
    expect: Collection[str] = (),
) -> Table:
    """Read a CSV, TSV or XLSX file as people save them, or take a data frame as it is.

    `options` say what the file does not, such as its order of dates.
    The file may be compressed as .gz or .zip, and `logs.zip/may.csv` names one table of several.
    A file in memory is an `io.BytesIO`. Messages call it by its `name`, if it has one.
    `expect` lists headers that the table may have. They help to find the worksheet and the
    header row, and none is required. A table with a header and no rows has length zero.
    """
    options = options or ReadOptions()
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, options)
    path = source if isinstance(source, io.BytesIO) else Path(source).expanduser()
    notes: list[str] = []
    try:
        found = find_source(path, options.sheet, notes)
        read = _from_workbook if found.is_workbook else _from_text
        return read(found, options, expect, notes)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check that no other program holds it."
        ) from None


def _from_text(
    source: ByteSource, options: ReadOptions, expect: Collection[str], notes: list[str]
) -> Table:
    grid, separator = read_delimited(source, choose_encoding(source, options.encoding, notes))
    if not grid:
        raise _empty(source)
    return _from_grid(source.name, grid, find_header(grid, expect), options, notes, separator)


def _from_workbook(
    source: ByteSource, options: ReadOptions, expect: Collection[str], notes: list[str]
) -> Table:
    grids = {sheet: grid for sheet, grid in read_sheets(source) if grid}
    if not grids:
        raise _empty(source)
    headers = {sheet: find_header(grid, expect) for sheet, grid in grids.items()}
    sheet = max(grids, key=lambda sheet: _likeness_to_a_table(grids[sheet], headers[sheet]))
    alike = [
        other
        for other, header in headers.items()
        if _names(header) == _names(headers[sheet]) and len(grids[other]) > header.first_data_row
    ]
    if len(alike) > 1:
        raise InputError(
            f"{source}: the worksheets {listed(alike)} have the same headers. "
            "Choose one with --sheet, or join them into one."
        )
    if others := listed(other for other in grids if other != sheet):
        notes.append(f"Read the worksheet {sheet!r}, not {others}. --sheet chooses another.")
    name = f"{source} [{sheet}]" if others else source.name
    return _from_grid(name, grids[sheet], headers[sheet], options, notes, sheet=sheet)


def _empty(source: ByteSource) -> InputError:
    return InputError(f"{source} is empty. A table needs a row of headers, and rows under it.")


def _likeness_to_a_table(grid: Grid, header: HeaderRow) -> tuple[bool, int, bool, int]:
    """How much a worksheet looks like the table, and unlike its notes or its summary."""
    rows = len(grid) - header.first_data_row
    has_values = any(kind in VALUE_KINDS for kind in header.kinds)
    return rows > 0, header.expected, has_values, rows * len(_names(header))


def _names(header: HeaderRow) -> set[str]:
    return {normalise(cell) for cell in header.cells if cell}


def _from_grid(
    name: str,
    grid: Grid,
    header: HeaderRow,
    options: ReadOptions,
    notes: list[str],
    separator: str = "",
    sheet: str = "",
) -> Table:
    _check_is_split(name, grid, header)
    titles = list(range(header.first_data_row if header.row is None else header.row))
    titles = titles[:-1] if header.groups else titles
    left_out = {"title": titles} | find_clutter(name, grid, header, notes)
    kept = np.arange(len(grid)) >= header.first_data_row
    for rows in left_out.values():
        kept[rows] = False
    if header.row is None:
        notes.append("There is no header row, so the columns are 'column 1', 'column 2' and so on.")
    if grid.merged:
        notes.append(f"Cells that are merged with one above take its value: {grid.merged:,}.")
    captions = [sheet] if sheet and not _UNNAMED_SHEET.fullmatch(sheet) else []
    for row in [*titles, *left_out.get("footnote", [])][:_MOST_CAPTIONS]:
        captions.append(" ".join(" ".join(grid.row(row)).split()))
    data = np.flatnonzero(kept)
    # The grid gives up each column in turn, so that the table is never in memory twice.
    columns = [grid.columns.pop(0).take(data) for _ in header.cells]
    skipped = {reason: grid.lines[rows].tolist() for reason, rows in left_out.items() if rows}
    named, aliases = _name_columns(header.cells, columns, [] if header.groups else notes), {}
    if header.groups:
        whole = [f"{a} {b}".strip() for a, b in zip(header.groups, header.cells, strict=True)]
        alone, named = named, _name_columns(whole, columns, notes)
        aliases = {old: new for old in alone for new in named if alone[old] is named[new]}
        notes.append(f"The header has two rows, which are joined, as in {max(whole, key=len)!r}.")
    return Table(
        name,
        named,
        grid.lines[data],
        options,
        notes=notes,
        skipped=skipped,
        separator=separator,
        from_1904=grid.from_1904,
        aliases=aliases,
        captions=list(dict.fromkeys(captions)),
    )


def _check_is_split(name: str, grid: Grid, header: HeaderRow) -> None:
    """A spreadsheet that opens a CSV file with the wrong separator puts each line in one cell."""
    if header.row is None or len(grid.columns) > 1 or len(grid) <= header.first_data_row:
        return
    first_row = grid.columns[0][header.first_data_row]
    for separator in ",;":
        if 2 <= header.cells[0].count(separator) <= first_row.count(separator):
            raise InputError(
                f"{name}, line {grid.lines[header.row]}: all the headers are in one cell. Use the "
                f"original file, or split the cells at {separator!r} with Text to Columns."
            )


def _from_frame(frame: pd.DataFrame, options: ReadOptions) -> Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    notes: list[str] = []
    columns = [encode(column.to_numpy(dtype=object)) for _, column in frame.items()]
    named = _name_columns([str(header).strip() for header in frame.columns], columns, notes)
    return Table(
        "the data frame", named, np.arange(len(frame)) + 2, options, notes=notes, skipped={}
    )


def _name_columns(
    headers: list[str], columns: list[EncodedColumn], notes: list[str]
) -> dict[str, EncodedColumn]:
    named: dict[str, EncodedColumn] = {}
    for number, (header, column) in enumerate(zip(headers, columns, strict=True), 1):
        if not header and not column.filled().any():
            continue
        name = wanted = header or f"column {number}"
        copy = 1
        while name in named or (name != header and name in headers):
            copy += 1
            name = f"{wanted} ({copy})"
        if header and name != header:
            notes.append(f"The header {header!r} is repeated: column {number} is called {name!r}.")
        named[name] = column
    return named
