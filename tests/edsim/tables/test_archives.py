"""Tables that come as .gz or .zip files."""

import gzip
import io
import tarfile
import zipfile

import pytest

from edsim.errors import InputError
from edsim.tables import ReadOptions, limits, read_table

BEDS = "ward;beds\r\nSüd;12\r\nNord;7\r\n".encode("cp1252")


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


MAC = {"out/": b"", "__MACOSX/out/._beds.csv": b"\0\5\26\7", "out/.DS_Store": b"\0"}
PACKINGS = {
    "gzip": gzip.compress,
    "zip": lambda content: zipped({"beds": content}),
    "from a Mac": lambda content: zipped(MAC | {"out/beds.csv": content}),
    "both": lambda content: zipped({"beds.csv.gz": gzip.compress(content)}),
}


@pytest.mark.parametrize("pack", [bytes, *PACKINGS.values()])
def test_a_file_in_memory_is_read_any_number_of_times(workbook, pack):
    book = workbook(Beds=[["ward", "beds"], ["Süd", 12], ["Nord", 7]]).read_bytes()
    for content in (BEDS, book):
        upload = io.BytesIO(pack(content))
        upload.name = "upload"
        for table in (read_table(upload), read_table(upload)):
            assert table.name.startswith("upload")
            assert table.text("ward").tolist() == ["Süd", "Nord"]


@pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)
def test_text_and_workbooks_are_unpacked_whatever_the_name(read, workbook, pack):
    book = workbook(Beds=[["ward", "beds"], ["Süd", 12], ["Nord", 7]]).read_bytes()
    for table in (read(pack(BEDS)), read(pack(book), sheet="Beds")):
        assert table.text("ward").tolist() == ["Süd", "Nord"]
        assert table.numbers("beds").tolist() == [12, 7]
        assert table.lines.tolist() == [2, 3]


def test_an_archive_of_several_tables_asks_which(tmp_path):
    path = tmp_path / "all.zip"
    path.write_bytes(zipped({"2025/beds.csv": BEDS, "2025/staff.csv": b"grade,n\nnurse,4\n"}))
    with pytest.raises(
        InputError, match=r"several tables.*all\.zip/2025/beds\.csv or with --sheet"
    ):
        read_table(path)
    assert read_table(path / "2025" / "beds.csv").headers == ["ward", "beds"]
    assert read_table(path, ReadOptions(sheet="staff.csv")).headers == ["grade", "n"]
    with pytest.raises(InputError, match=r"holds no 'bed\.csv'.*Did you mean"):
        read_table(path / "bed.csv")


def test_papers_beside_the_table_are_named(read):
    table = read(zipped({"README.txt": b"Hello", "codes.pdf": b"%PDF-", "beds.txt": BEDS}))
    assert len(table) == 2
    assert "not 'README.txt', 'codes.pdf'" in table.notes[0]


@pytest.mark.parametrize("pack", PACKINGS.values(), ids=PACKINGS)
def test_the_limit_is_on_the_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="5,000 bytes once unpacked"):
        read(pack(BEDS * 1000))


def changed(content, at, value):
    return content[:at] + bytes([value]) + content[at + 1 :]


def tarred():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("beds.csv"))
    return packed.getvalue()


ZIP = zipped({"beds.csv": BEDS * 9})
LISTING = ZIP.index(b"PK\x01\x02")
FAULTS = {
    "cut gzip": (gzip.compress(BEDS)[:-9], "damaged or cut short"),
    "changed gzip": (changed(gzip.compress(BEDS), -6, 0), "damaged"),
    "cut zip": (ZIP[:-30], "damaged or cut short"),
    "changed zip": (changed(ZIP, 50, 0), "damaged"),
    "encrypted": (changed(ZIP, LISTING + 8, 1), "locked with a password"),
    "Deflate64": (changed(ZIP, LISTING + 10, 9), "compressed in a way"),
    "no table": (zipped(MAC), "empty archive"),
    "tar": (tarred(), "another kind than .gz or .zip"),
    "deep": (zipped({"a": zipped({"b": zipped({"c": ZIP})})}), "within archives"),
}


@pytest.mark.parametrize(("content", "cause"), FAULTS.values(), ids=FAULTS)
def test_an_archive_that_cannot_be_read_says_why(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
