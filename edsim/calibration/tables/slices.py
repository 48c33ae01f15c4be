"""Cutting a long worksheet into small workbooks, each with a run of its rows.

Calamine loads a worksheet whole, at about 90 bytes a cell. Giving it a slice at a time keeps a
million rows under a gigabyte, and still leaves the meaning of every cell to it.
"""

import io
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

SLICE_BYTES = 50_000_000
_SHARED_PART = re.compile(r"_rels/\.rels|xl/(_rels/workbook\.xml\.rels|(?!calcChain)\w+\.xml)")
_ROWS_BEGIN = re.compile(rb"<(\w+:|)sheetData>")


def long_worksheet(archive: ZipFile, sheet: str) -> str | None:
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


def slices(archive: ZipFile, member: str) -> Iterator[io.BytesIO]:
    """Workbooks that differ from the archive only in having part of the member's rows."""
    shared = {
        name: archive.read(name) for name in archive.namelist() if _SHARED_PART.fullmatch(name)
    }
    with archive.open(member) as file:
        for rows in _runs_of_rows(file):
            book = io.BytesIO()
            with ZipFile(book, "w") as small:
                for name, content in (shared | {member: rows}).items():
                    small.writestr(name, content)
            book.seek(0)
            yield book


def _runs_of_rows(file: IO[bytes]) -> Iterator[bytes]:
    pending = file.read(SLICE_BYTES)
    begin = _ROWS_BEGIN.search(pending)
    if begin is None:
        yield pending + file.read()
        return
    opening, prefix = pending[: begin.end()], begin[1]
    row_end, closing = b"</%brow>" % prefix, b"</%bsheetData></%bworksheet>" % (prefix, prefix)
    while more := file.read(SLICE_BYTES):
        rows, found, rest = pending.rpartition(row_end)
        if found:
            yield rows + row_end + closing
            pending = opening + rest
        pending += more
    yield pending
