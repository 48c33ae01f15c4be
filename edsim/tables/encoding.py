"""Decoding a text file, whichever encoding it is in."""

import codecs
import re
from contextlib import AbstractContextManager
from itertools import islice
from typing import IO

from charset_normalizer import from_bytes

from edsim.errors import InputError
from edsim.tables.sources import ByteSource

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_LATIN_SCRIPTS = ["cp1252", "cp1250", "cp850", "mac_roman"]
_HEAD_BYTES = 4096
_STRAY_BYTES = "edsim.cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Text pasted into a UTF-8 file is most often from Windows."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_cp1252)


def open_text(source: ByteSource, encoding: str) -> AbstractContextManager[IO[str]]:
    return source.text(encoding, _STRAY_BYTES)


def choose_encoding(source: ByteSource, given: str | None, notes: list[str]) -> str:
    """The encoding to read with: the file's own mark, else the one given, else the likeliest."""
    head = source.head(_HEAD_BYTES)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.startswith(codecs.BOM_UTF8):
        given = None
    if given is not None:
        if line := _first_undecodable_line(source, given):
            raise InputError(
                f"{source}, line {line}: this is not {given} text. "
                "Give another --encoding, or leave the flag out."
            )
        return given
    if wide := _unmarked_utf16(head):
        return wide
    line = _first_undecodable_line(source, "utf-8")
    if line is None:
        return "utf-8"
    encoding = _likeliest(_lines_beyond_ascii(source))
    how = "its stray bytes are read as cp1252" if encoding == "utf-8" else f"read as {encoding}"
    notes.append(f"Line {line} is not UTF-8: {how}. If letters look wrong, give --encoding.")
    return encoding


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and separators have a zero byte in UTF-16, always on the same side."""
    head = head.rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 10, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_undecodable_line(source: ByteSource, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with source.open() as file:
        while True:
            block = file.read(1 << 20)
            try:
                decoder.decode(block, final=not block)
            except UnicodeError as error:
                return line + _line_breaks(block[: getattr(error, "start", 0)])
            if not block:
                return None
            line += _line_breaks(block)


def _line_breaks(block: bytes) -> int:
    return block.count(b"\n") or block.count(b"\r")


def _lines_beyond_ascii(source: ByteSource) -> bytes:
    with source.text("latin-1") as file:
        lines = islice((line for line in file if not line.isascii()), 300)
        return "".join(lines).encode("latin-1")


def _likeliest(sample: bytes) -> str:
    as_utf8 = sample.decode("utf-8", "replace")
    if 2 * as_utf8.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", as_utf8)):
        return "utf-8"
    # Accents stand alone among plain letters; other scripts come in runs. Statistical detection
    # is good at the second kind, and erratic on the few accents of a table of numbers.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * in_runs > len(re.findall(rb"[\x80-\xff]", sample)):
        text = b" ".join(re.findall(rb"[\x80-\xff][\x40-\x7b\x7d-\xff ]*", sample))
        if match := from_bytes(text, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    return min(_LATIN_SCRIPTS, key=lambda page: _oddities(sample.decode(page, "replace")))


def _oddities(text: str) -> int:
    """Characters that no writer would put there: symbols within words, capitals after small."""
    within_words = re.findall(r"(?<=[a-z])[^\x00-\x7f](?=[a-z])", text)
    usual = "\u2019\u2013\u2014\u00a0\u00b4"
    return text.count("\ufffd") + sum(not (c.islower() or c in usual) for c in within_words)
