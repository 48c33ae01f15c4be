"""Where a table's bytes are: in a file, in a gzip file, or in a member of a zip archive.

Nothing is unpacked to disk, so a killed command leaves no copy of a hospital's records behind.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

from edsim.errors import InputError
from edsim.tables import limits
from edsim.tables.names import listed, suggest

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".zip")
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one locked with a password",
    rb"%PDF-": "a PDF document",
    rb"PAR1\x15": "a Parquet file",
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]": (
        "an archive of another kind than .gz or .zip"
    ),
}
_SYSTEM_FILES = re.compile(
    r"(?:^|/)(?:__MACOSX/|\.[^/]|~\$|thumbs\.db$|desktop\.ini$)|/$", re.IGNORECASE
)
_READ_ME = re.compile(r"read.?me|licen[cs]e", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)
_MOST_LAYERS = 3  # as in a gzip file within a zip archive, which is compressed again


@dataclass(frozen=True)
class ByteSource:
    """Bytes that can be read any number of times, and their name for messages."""

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    is_workbook: bool = False
    sheet: str | None = None  # the worksheet that was asked for

    def __str__(self) -> str:
        return self.name

    def head(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)

    @contextmanager
    def text(self, encoding: str, errors: str = "strict") -> Iterator[IO[str]]:
        """With every kind of line ending read as a line feed."""
        with self.open() as file:
            yield io.TextIOWrapper(file, encoding, errors)


def find_source(file: Path | io.BytesIO, sheet: str | None, notes: list[str]) -> ByteSource:
    """The text or workbook in a file. A path may go on into an archive: `logs.zip/may.csv`.

    `sheet` chooses among an archive's tables too.
    """
    if isinstance(file, Path):
        source, member = _on_disk(file)
    else:
        name, content = str(getattr(file, "name", "the file")), file.getvalue()
        limits.check_size(name, len(content), limits.MAX_BYTES, "bytes")
        source, member = ByteSource(name, lambda: io.BytesIO(content)), None
    for layer in range(_MOST_LAYERS + 1):
        head = source.head(300)
        if head.startswith(_GZIP):
            source = _checked(_gunzipped(source))
        elif head.startswith(_ZIP):
            source = _in_memory(source) if layer else source  # a zip is read from its end
            members = _members(source)
            if "xl/workbook.xml" in members:
                return ByteSource(source.name, source.open, is_workbook=True, sheet=sheet or member)
            if member is None and sheet and (member := _named(members, sheet)):
                sheet = None
            chosen, member = _choose(source, members, member, notes), None
            source = _checked(_unzipped(source, chosen))
        else:
            _refuse_other_formats(source, head)
            return source
    raise InputError(f"{source} is an archive within archives. Unpack it, and name the table.")


def _on_disk(path: Path) -> tuple[ByteSource, str | None]:
    """The file, and the rest of the path if that goes on into it."""
    file = next((each for each in path.parents if each.is_file()), path)
    member = None if file == path else path.relative_to(file).as_posix()
    if not file.exists() or (member and not zipfile.is_zipfile(file)):
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    if not file.is_file():
        what = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"{path} is {what}. Name a CSV or XLSX file.")
    limits.check_size(str(file), file.stat().st_size, limits.MAX_BYTES, "bytes")
    return ByteSource(str(file), lambda: file.open("rb")), member


def _refuse_other_formats(source: ByteSource, head: bytes) -> None:
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{source} is {what}. Open it, and save the table as XLSX or CSV.")


def _gunzipped(packed: ByteSource) -> ByteSource:
    @contextmanager
    def unpack() -> Iterator[IO[bytes]]:
        with packed.open() as file, gzip.GzipFile(fileobj=file) as plain:
            yield cast(IO[bytes], plain)

    return ByteSource(packed.name, unpack)


def _unzipped(packed: ByteSource, member: zipfile.ZipInfo) -> ByteSource:
    if member.flag_bits & 1:
        raise InputError(
            f"{packed} is locked with a password. Unpack it with that, and name the table."
        )

    @contextmanager
    def unpack() -> Iterator[IO[bytes]]:
        with packed.open() as file, zipfile.ZipFile(file) as archive, archive.open(member) as plain:
            yield plain

    return ByteSource(f"{packed}/{_path_of(member)}", unpack)


def _in_memory(source: ByteSource) -> ByteSource:
    content = source.head(-1)
    return ByteSource(source.name, lambda: io.BytesIO(content))


def _checked(source: ByteSource) -> ByteSource:
    """Unpack it once, keeping nothing: only that shows its true size, and that it is whole."""
    size = 0
    try:
        with source.open() as file:
            while size <= limits.MAX_BYTES and (block := file.read(1 << 20)):
                size += len(block)
    except NotImplementedError:
        raise InputError(
            f"{source} is compressed in a way unknown to edsim. Unpack it, and name the table."
        ) from None
    except _DAMAGE as error:
        raise _damaged(source, error) from None
    limits.check_size(source.name, size, limits.MAX_BYTES, "bytes once unpacked")
    return source


def _damaged(source: ByteSource, error: Exception) -> InputError:
    return InputError(
        f"{source} is damaged or cut short ({error}). Copy, download or save it again."
    )


def _members(source: ByteSource) -> dict[str, zipfile.ZipInfo]:
    """The archive's files, but for those that file browsers and spreadsheets add."""
    try:
        with source.open() as file, zipfile.ZipFile(file) as archive:
            found = {_path_of(member): member for member in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise _damaged(source, error) from None
    for member, what in (
        ("content.xml", "an OpenDocument file (.ods)"),
        ("xl/workbook.bin", "a binary workbook (.xlsb)"),
        ("word/document.xml", "a Word document"),
        ("Index/Document.iwa", "a Numbers or Pages document"),
    ):
        if member in found:
            raise InputError(f"{source} is {what}. Open it, and save the table as XLSX or CSV.")
    return {name: member for name, member in found.items() if not _SYSTEM_FILES.search(name)}


def _path_of(member: zipfile.ZipInfo) -> str:
    return "".join(filter(str.isprintable, member.filename.replace("\\", "/"))).removeprefix("./")


def _named(members: dict[str, zipfile.ZipInfo], name: str) -> str | None:
    """The one member that has this name, with or without its folder and its suffix."""
    matches = [m for m in members if name in (PurePosixPath(m).name, PurePosixPath(m).stem)]
    return name if name in members else matches[0] if len(matches) == 1 else None


def _choose(
    source: ByteSource, members: dict[str, zipfile.ZipInfo], wanted: str | None, notes: list[str]
) -> zipfile.ZipInfo:
    if not members:
        raise InputError(f"{source} is an empty archive. Name a file that holds the table.")
    if wanted is not None:
        if name := _named(members, wanted):
            return members[name]
        raise InputError(
            f"{source} holds no {wanted!r}.{suggest(wanted, members)} It holds {listed(members)}."
        )
    tables = [
        name
        for name in members
        if name.lower().endswith(TABLE_SUFFIXES) and not _READ_ME.match(PurePosixPath(name).name)
    ] or list(members)
    if len(tables) > 1:
        raise InputError(
            f"{source} holds several tables: {listed(tables)}. Say which, by naming "
            f"{source}/{tables[0]} or with --sheet, or else unpack it."
        )
    if others := [name for name in members if name != tables[0]]:
        notes.append(f"Read {tables[0]!r} from the archive, and not {listed(others)}.")
    return members[tables[0]]
