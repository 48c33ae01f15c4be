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

SLICE_BYTES = 40_000_000
_PIECE_BYTES = 100_000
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
