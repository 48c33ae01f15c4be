"""Reading the worksheets of an XLSX workbook into grids.

Calamine loads a worksheet whole, at about 90 bytes a cell. So a long one is cut into small
workbooks, each with a slice of its rows, which keeps a million rows under a gigabyte.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import PurePosixPath
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import ParseError
from zipfile import ZipFile

import numpy as np
from openpyxl.utils import column_index_from_string
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from edsim.errors import InputError
from edsim.tables import limits
from edsim.tables.grid import Grid, Row, collect
from edsim.tables.names import listed, normalise, suggest
from edsim.tables.sources import ByteSource

_DAMAGE = (zipfile.BadZipFile, zlib.error, CalamineError, ParseError, RuntimeError, EOFError)
_DIMENSION = re.compile(rb'dimension ref="\w+:([A-Z]{1,3})(\d+)"')
_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,3})(\d+)"[^>/]*><(?!/)')
_FROM_1904 = re.compile(rb"""date1904=["'](?:1|true)""")

Merge = tuple[tuple[int, int], tuple[int, int]]  # the first and last row and column, from zero
SLICE_BYTES = 40_000_000
_PIECE_BYTES = 100_000
_SHARED_PART = re.compile(r"_rels/\.rels|xl/(_rels/workbook\.xml\.rels|(?!calcChain)\w+\.xml)")
_ROWS_BEGIN = re.compile(rb"<(\w+:|)sheetData>")


def read_sheets(source: ByteSource) -> Iterator[tuple[str, Grid]]:
    """The wanted worksheet, or else each visible one, with its name."""
    try:
        with source.open() as packed, zipfile.ZipFile(packed) as archive, source.open() as file:
            _check_archive(source, archive)
            book = CalamineWorkbook.from_filelike(file)
            from_1904 = bool(_FROM_1904.search(archive.read("xl/workbook.xml")))
            for name in _sheet_names(source, book, source.sheet):
                merges: list[Merge] = []
                grid = collect(source.name, _rows(archive, book, name, merges))
                widths, merged = np.full(len(grid), len(grid.columns)), _fill_down(grid, merges)
                yield name, replace(grid, widths=widths, from_1904=from_1904, merged=merged)
    except _DAMAGE as error:
        raise InputError(
            f"{source} is a damaged workbook ({error}). Save it again as XLSX or CSV."
        ) from None


def _check_archive(source: ByteSource, archive: zipfile.ZipFile) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(source.name, unpacked, limits.MAX_BYTES, "bytes once unpacked")
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            unit = "cells between A1 and the last filled row and column of a worksheet"
            limits.check_size(source.name, _area(archive, member), limits.MAX_SHEET_CELLS, unit)


def _area(archive: zipfile.ZipFile, member: str) -> int:
    """A sheet is loaded as a full rectangle, so one far-off cell could exhaust the memory."""
    with archive.open(member) as file:
        block = file.read(1 << 20)
        if declared := _DIMENSION.search(block):
            area = column_index_from_string(declared[1].decode()) * int(declared[2])
            if area <= limits.MAX_SHEET_CELLS:
                return area
        # The declared size counts cells that are only formatted, so find the filled ones.
        rows = columns = 0
        while block and rows * columns <= limits.MAX_SHEET_CELLS:
            if cells := _FILLED_CELL.findall(block):
                letters = {column.decode() for column, _ in cells}
                columns = max(columns, *map(column_index_from_string, letters))
                rows = max(rows, int(cells[-1][1]))
            more = file.read(1 << 20)
            block = more and block[-200:] + more
    return rows * columns


def _sheet_names(source: ByteSource, book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        return [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
    matches = (
        [name for name in names if name == wanted]
        or [name for name in names if normalise(name) == normalise(wanted)]
        or [name for number, name in enumerate(names, 1) if str(number) == wanted]
    )
    if not matches:
        raise InputError(
            f"{source} has no worksheet {wanted!r}.{suggest(wanted, names)} "
            f"--sheet takes one of {listed(names)}."
        )
    return matches[:1]


def _fill_down(grid: Grid, merges: list[Merge]) -> int:
    """A merged cell's value belongs to each of its rows, though only the first holds it."""
    filled = 0
    for (top, column), (bottom, _) in merges:
        first, end = np.searchsorted(grid.lines, [top + 1, bottom + 2])
        if first < end and column < len(grid.columns) and grid.columns[column][first]:
            codes = grid.columns[column].codes
            codes[first:end] = codes[first]
            filled += int(end - first - 1)
    return filled


def _rows(
    archive: zipfile.ZipFile, book: CalamineWorkbook, name: str, merges: list[Merge]
) -> Iterator[Row]:
    """Also adds to `merges`, which a long worksheet lists only in its last slice."""
    member = _long_worksheet(archive, name)
    parts = map(CalamineWorkbook.from_filelike, _slices(archive, member)) if member else [book]
    line = 0
    for part in parts:
        sheet = part.get_sheet_by_name(name)
        merges += sheet.merged_cell_ranges or []
        if sheet.start is None or sheet.end is None:
            continue
        top, width = sheet.start[0], sheet.end[1] + 1
        line = max(line, top)  # rows need not carry their numbers, and then follow on
        for row in islice(sheet.iter_rows(), top, None):
            line += 1
            yield line, [*[""] * (width - len(row)), *row]
        del part, sheet  # before the next slice is loaded


def _long_worksheet(archive: ZipFile, sheet: str) -> str | None:
    """The archive's member that holds the worksheet, if it is longer than one slice."""
    long = [member.filename for member in archive.infolist() if member.file_size > SLICE_BYTES]
    if not long:
        return None
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    ids = [s.get(key) for s in sheets if s.get("name") == sheet for key in s.attrib if "}id" in key]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = [
        PurePosixPath("/xl", link.attrib["Target"]) for link in links if link.get("Id") in ids
    ]
    return next((member for member in long if PurePosixPath("/", member) in targets), None)


def _slices(archive: ZipFile, member: str) -> Iterator[io.BytesIO]:
    """Workbooks that differ from the archive only in having part of the member's rows."""
    with archive.open(member) as file:
        opening = file.read(_PIECE_BYTES)
        while not (begin := _ROWS_BEGIN.search(opening)):
            if not (more := file.read(_PIECE_BYTES)):
                return
            opening += more
        opening, rest, prefix = opening[: begin.end()], opening[begin.end() :], begin[1]
        while rest:
            with io.BytesIO() as book:
                with ZipFile(book, "w") as small:
                    for name in filter(_SHARED_PART.fullmatch, archive.namelist()):
                        small.writestr(name, archive.read(name))
                    with small.open(member, "w") as sheet:
                        sheet.write(opening)
                        rest = _copy_rows(rest, file, sheet, prefix)
                book.seek(0)
                yield book


def _copy_rows(pending: bytes, source: IO[bytes], target: IO[bytes], prefix: bytes) -> bytes:
    """Copy a slice of whole rows and close the worksheet. Returns what was read beyond them."""
    copied = 0
    while more := source.read(_PIECE_BYTES):
        rows, row_end, rest = pending.rpartition(b"</%brow>" % prefix)
        copied += target.write(rows + row_end)
        pending = rest + more
        if copied >= SLICE_BYTES:
            target.write(b"</%bsheetData></%bworksheet>" % (prefix, prefix))
            return pending
    target.write(pending)
    return b""
