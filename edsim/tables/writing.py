"""Writing a table in which text stays text and numbers stay numbers."""

import csv
import datetime
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter

from edsim.errors import InputError
from edsim.tables.delimited import escape
from optimize.files import replacing

_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_TITLE_CHARACTERS = 28  # of 31: a repeated title gets a number
_NOT_IN_TITLES = re.compile(r"[\x00-\x1f\\/*?:\[\]']")


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write the columns, without the index, as XLSX, TSV or else CSV, by the path's suffix.

    The file is replaced whole or not at all. No text becomes a formula in a spreadsheet.
    """
    write_tables({"Table": frame}, path)


def write_tables(frames: Mapping[str, pd.DataFrame], path: str | Path) -> None:
    """As `write_table`, with a worksheet for each name. A text file takes only one table."""
    path, (frame, *others) = Path(path), frames.values()
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods", ".xlsm", ".xlsb"):
        raise InputError(f"{path}: edsim does not write {suffix} files. Use .csv or .xlsx.")
    if suffix == ".xlsx":
        for sheet in frames.values():
            _check_fits_sheet(sheet, path)
    elif others:
        raise InputError(f"{path}: It can hold one table, and there are {len(frames)}. Use .xlsx.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            if suffix == ".xlsx":
                _write_workbook(frames, temporary)
            else:
                _write_text(frame, temporary, "\t" if suffix == ".tsv" else ",")
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. "
            "Close it if it is open in a spreadsheet, or choose another place."
        ) from error


def _write_text(frame: pd.DataFrame, path: Path, separator: str) -> None:
    headers = [escape(str(header)) for header in frame.columns]
    safe = frame.set_axis(range(len(headers)), axis="columns")
    texts = list(headers)
    for index in safe.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        safe[index] = safe[index].map(lambda cell: escape(cell) if isinstance(cell, str) else cell)
        texts += {cell for cell in safe[index] if isinstance(cell, str)}
    # A spreadsheet set to another separator would cut bare text there, and calculate the rest.
    has_separator = any(mark in text for text in texts for mark in ";\t|\r")
    safe.to_csv(
        path,
        sep=separator,
        header=headers,
        index=False,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if has_separator else csv.QUOTE_MINIMAL,
        # Without the mark, Excel reads accents in the local code page.
        encoding="utf-8" if all(text.isascii() for text in texts) else "utf-8-sig",
    )


def _check_fits_sheet(frame: pd.DataFrame, path: Path) -> None:
    if len(frame) >= _SHEET_ROWS:
        raise InputError(f"{path}: {len(frame):,} rows do not fit a worksheet. Use .csv.")
    cells = frame.select_dtypes(exclude="number").to_numpy(dtype=object).flat
    if any(isinstance(cell, str) and len(cell) > _CELL_CHARACTERS for cell in cells):
        raise InputError(f"{path}: a text is too long for a worksheet's cell. Use .csv.")


def _write_workbook(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    book = Workbook(write_only=True)
    for name, frame in frames.items():
        title = _NOT_IN_TITLES.sub(" ", name)[:_TITLE_CHARACTERS].strip()
        _fill(book.create_sheet(title or "Table"), frame)
    book.save(path)


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for number, (header, column) in enumerate(frame.items(), 1):
        longest = max(len(str(value)) for value in [header, *column.head(100)])
        sheet.column_dimensions[get_column_letter(number)].width = min(longest, 40) + 2
    for row in _rows(frame):
        sheet.append([_cell(sheet, value) for value in row])


def _rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    yield tuple(map(str, frame.columns))
    yield from frame.itertuples(index=False, name=None)


def _cell(sheet: Any, value: Any) -> object:
    if pd.isna(value) is True:
        return None
    if isinstance(value, float) and math.isfinite(value):
        cell = WriteOnlyCell(sheet, str(value))  # openpyxl would round away the last digit
        cell.data_type = "n"
        return cell
    is_naive_time = isinstance(value, datetime.date | datetime.time | datetime.timedelta) and (
        getattr(value, "tzinfo", None) is None  # a worksheet has no time zones
    )
    if is_naive_time or pd.api.types.is_integer(value) or pd.api.types.is_bool(value):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
    cell.data_type = "s"
    return cell
