import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from edsim.errors import InputError
from edsim.tables import ReadOptions, limits, read_table
from edsim.tables import workbook as workbooks

VISITS = [["id", "arrival"], [1, datetime(2024, 3, 1, 8, 30)], [2, datetime(2024, 3, 2)]]


def test_cells_keep_their_meaning_and_their_row_number(workbook):
    rows = [[], [], [None, "day", "time", "wait"], [None, date(2024, 3, 1), time(8, 5), 1.234]]
    path = workbook(Visits=rows)
    table = read_table(path.rename(path.with_suffix(".csv")), ReadOptions(decimal=","))
    assert (table.headers, table.lines.tolist()) == (["day", "time", "wait"], [4])
    assert table.times("day", "time").tolist() == [datetime(2024, 3, 1, 8, 5)]
    assert table.numbers("wait").tolist() == [1.234]


def test_the_table_is_found_among_worksheets(workbook):
    path = workbook(Notes=[["field", "meaning"]] + [["id", "a number"]] * 9, Empty=[], Data=VISITS)
    table = read_table(path)
    assert table.times("arrival").tolist() == [row[1] for row in VISITS[1:]]
    assert "'Data'" in table.notes[0]
    assert read_table(path, expect=["meaning"]).headers == ["field", "meaning"]
    assert read_table(path, ReadOptions(sheet="notes")).headers == ["field", "meaning"]
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_table(path, ReadOptions(sheet="Dta"))


def test_a_long_worksheet_reads_the_same_in_slices(workbook, monkeypatch):
    rows = [[None if n > 20 else "early", n, datetime(2024, 3, 1, 8, n)] for n in range(60)]
    path = workbook(Notes=[["none"]], Data=[["part", "n", "arrival"], [], *rows])
    monkeypatch.setattr(workbooks, "SLICE_BYTES", 1000)
    monkeypatch.setattr(workbooks, "_PIECE_BYTES", 100)
    with zipfile.ZipFile(path) as archive:
        assert len(list(workbooks._slices(archive, workbooks._long_worksheet(archive, "Data")))) > 3
    table = read_table(path)
    assert table.lines.tolist() == list(range(3, 63))
    assert table.numbers("n").tolist() == table.times("arrival").dt.minute.tolist() == [*range(60)]


def test_worksheets_alike_are_for_the_user_to_choose(workbook):
    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        read_table(workbook(March=VISITS, April=VISITS))


def test_doubtful_text_among_number_cells(workbook):
    with pytest.raises(InputError, match=r"line 3.*'1\.200'.*--decimal"):
        read_table(workbook(Costs=[["cost"], [950], ["1.200"]])).numbers("cost")


def test_a_far_off_cell_is_refused_only_if_filled(workbook):
    path = workbook(Data=VISITS)
    book = openpyxl.load_workbook(path)
    book["Data"]["XFD9000"].number_format = "0.00"
    book.save(path)
    assert len(read_table(path)) == 2
    book["Data"]["XFD9000"] = "stray"
    book.save(path)
    with pytest.raises(InputError, match="too large"):
        read_table(path)


def test_a_far_off_cell_that_the_sheet_does_not_declare_is_refused(workbook, tmp_path):
    book = openpyxl.load_workbook(path := workbook(Data=VISITS))
    book["Data"]["XFD1048576"] = "stray"
    book.save(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"A1:XFD1048576", b"A1:B3"))
    with pytest.raises(InputError, match="CSV"):
        read_table(tmp_path / "new.xlsx")


def test_the_size_limit_is_on_the_unpacked_workbook(workbook, monkeypatch):
    path = workbook(Data=VISITS)
    monkeypatch.setattr(limits, "MAX_BYTES", path.stat().st_size + 1)
    with pytest.raises(InputError, match="once unpacked"):
        read_table(path)


def test_open_document(tmp_path):
    with zipfile.ZipFile(tmp_path / "table.ods", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="OpenDocument"):
        read_table(tmp_path / "table.ods")


@pytest.mark.parametrize("slice_bytes", [workbooks.SLICE_BYTES, 1000])
def test_a_merged_cell_belongs_to_all_its_rows(workbook, monkeypatch, slice_bytes):
    monkeypatch.setattr(workbooks, "SLICE_BYTES", slice_bytes)
    monkeypatch.setattr(workbooks, "_PIECE_BYTES", 100)
    rows = [[n, {0: "a", 40: "b"}.get(n)] for n in range(60)]
    book = openpyxl.load_workbook(path := workbook(Data=[["Title"], ["n", "kind"], *rows]))
    for cells in ("A1:B1", "B3:B42", "B43:B60"):
        book["Data"].merge_cells(cells)
    book.save(path)
    assert "".join(read_table(path).text("kind")) == "a" * 40 + "b" * 18


def test_days_may_be_counted_from_1904(workbook):
    book = openpyxl.load_workbook(path := workbook(Data=[["plain", "formatted"], [43890.5]]))
    book.epoch = datetime(1904, 1, 1)
    book["Data"]["B2"] = noon = datetime(2024, 3, 1, 12)
    book.save(path)
    table = read_table(path)
    assert [table.times(header)[0] for header in table.headers] == [noon, noon]
