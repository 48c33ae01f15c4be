import bz2
import csv

import pandas as pd
import pytest

from edsim.errors import InputError
from edsim.tables import ReadOptions, grid, limits, read_table

PLANS = "plan,rooms,wait\nCittà,3,10.5\nlate,4,8.25\nshort,2,20\n"
EUROPEAN = PLANS.replace(",", ";").replace(".", ",")


def assert_is_plans(table):
    assert table.headers == ["plan", "rooms", "wait"]
    assert table.text("plan").tolist() == ["Città", "late", "short"]
    assert table.numbers("rooms").tolist() == [3, 4, 2]
    assert table.numbers("wait").tolist() == [10.5, 8.25, 20]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    table = read(PLANS.encode(encoding))
    assert_is_plans(table)
    assert any("--encoding" in note for note in table.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("word", "encoding"), [("Приёмное отделение", "cp1251"), ("Białystok", "cp1250")]
)
def test_other_code_pages(read, word, encoding):
    assert read(f"unit,n\n{word},1\n".encode(encoding)).text("unit")[0] == word


def test_a_given_encoding_is_used_and_checked(read):
    content = "unit,n\na,1\nč,2\n".encode("cp1250")
    assert read(content, encoding="cp1250").text("unit")[1] == "č"
    with pytest.raises(InputError, match=r"line 3.*--encoding"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize(
    "content",
    [
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        PLANS.replace(",", " | "),
        PLANS.replace("\n", "\r"),
        PLANS.replace("\n", "\r\r\n"),
        PLANS.replace("\n", ",,\n"),
        PLANS.replace("late", ' "late" '),
        PLANS.replace("à", "a\u0300"),
        "".join(f",{line}\n" for line in PLANS.splitlines()),
        "Plans; north, south\n\n" + PLANS,
        "Hospital:,North\nExported:,2024-03-01\n" + PLANS,
        ",Input,Output\n" + PLANS,
        PLANS.replace("wait\n", "wait\n,-,(min)\n"),
        PLANS + "Total,9,38.75\n",
        PLANS + ",9,38.75\n",
        PLANS + "Average,3,12.92\n",
        PLANS + "Total,9,\n\nSource: records, north site\n(3 rows affected)\n",
        PLANS + "\x1a",
    ],
)
def test_ways_to_save_the_same_table(read, content):
    assert_is_plans(read(content))


@pytest.mark.parametrize("cells_per_block", [4, 1000])
def test_every_line_is_accounted_for(read, monkeypatch, cells_per_block):
    monkeypatch.setattr(grid, "_CELLS_PER_BLOCK", cells_per_block)
    table = read('Report\n\nid,remark,n\n1,"two\nlines",5\n\nid,remark,n\n2,NA\nTotal,,5\n* draft')
    assert table.lines.tolist() == [4, 8]
    assert table.text("remark").tolist() == ["two\nlines", "NA"]
    assert table.blank("n").tolist() == [False, True]
    assert table.skipped == {"title": [1], "repeated header": [7], "total": [9], "footnote": [10]}


@pytest.mark.parametrize("name", ["Total", "Total rebuild", "Average", "# 3", "Source: board"])
def test_a_plan_with_a_suspicious_name_stays(read, name):
    assert read(PLANS + f"{name},5,7\n").text("plan").iloc[-1] == name


def test_a_last_plan_with_blank_cells_stays(read):
    assert len(read(PLANS + "as it is,,\n")) == 4


def test_sparse_rows_of_a_double_spaced_file_are_not_footnotes(read):
    rows = [f"case {n},2024-01-0{n},,,,\n\n" for n in range(1, 6)]
    assert len(read("case,day,a,b,c,d\n\n" + "".join(rows))) == 5


@pytest.mark.parametrize(
    ("content", "headers", "rows"),
    [
        ("wait\n1,5\n2,25\n", ["wait"], 2),
        ("a,b\n", ["a", "b"], 0),
        ("a,b\n1,2\n", ["a", "b"], 1),
        ("a,b\nx,y\n\nz,w\n", ["a", "b"], 2),
        ("a,b,c\nx,NA,NA\ny,1,2\nz,3,4\n", ["a", "b", "c"], 3),
        (",wait\n0,1.5\n1,2.5\n", ["column 1", "wait"], 2),
        ("day,0,1,2\nMon,5,3,4\nTue,6,2,2\n", ["day", "0", "1", "2"], 2),
        ("a,a,b\n1,2,3\n", ["a", "a (2)", "b"], 1),
        ("36.7,-76.1\n36.8,-76.2\n", ["column 1", "column 2"], 2),
        ("Site,North\n\nday,n\n2024-01-01,4\n2024-01-02,5\n", ["day", "n"], 2),
    ],
)
def test_headers(read, content, headers, rows):
    table = read(content)
    assert (table.headers, len(table)) == (headers, rows)


def test_expected_names_find_the_header_of_a_table_of_words(read):
    assert read("Site,North\nunit,colour\nA,red\n", expect=["Colour"]).headers == ["unit", "colour"]


def test_a_row_shifted_by_a_bare_separator_is_never_misread(read):
    with pytest.raises(InputError, match="line 5: this row has 4 cells"):
        read(PLANS + "late, short,3,9\n")
    table = read(PLANS + "same,1,1\n" * 200 + "late, short,3,9\n")
    assert table.skipped == {"more cells than headers": [205]}


def test_a_remark_past_the_last_column_keeps_its_row(read):
    assert read(PLANS + "x,1,2,ask the board\n").numbers("wait")[-1] == 2


def test_an_unclosed_quote_does_not_swallow_rows(read):
    with pytest.raises(InputError, match="line 3: a quotation mark"):
        read(PLANS.replace("late", '"late'))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n,,\n", "is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (bytes(range(256)) * 4, "neither text nor a workbook"),
        (bz2.compress(b"a,b"), "another kind than .gz or .zip"),
        (b'"a,b,c"\n"1,2,3"\n', "in one cell"),
        (b"<html><table>", "HTML"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_what_is_not_a_table(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_folder_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read_table(tmp_path / "none.csv")


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_size_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="too large"):
        read(PLANS)


@pytest.mark.parametrize("option", ["encoding", "decimal", "date_order", "timezone"])
def test_a_bad_option_names_its_flag(option):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        ReadOptions(**{option: "Rome"})


def test_a_mark_in_every_row_but_the_header_is_no_separator(read):
    rows = "".join(f"{n},Base {n},north | east\n" for n in range(20))
    assert read(f"Bases,,\nid,name,where\n{rows}").headers == ["id", "name", "where"]


def test_a_data_frame():
    frame = pd.DataFrame({"plan": ["Città", "late", "short"], "rooms": [3, 4, 2]})
    assert_is_plans(read_table(frame.assign(wait=[10.5, 8.25, 20]).set_index("plan")))


def test_reference_data_agrees_with_pandas(reference_data):
    paths = sorted(reference_data.glob("*/*.csv"))
    assert paths
    for path in paths:
        table = read_table(path)
        if "title" in table.skipped:
            continue  # pandas would take it for the header
        with path.open(encoding="utf-8") as file:
            separator = csv.Sniffer().sniff(file.readline()).delimiter
        plain = pd.read_csv(path, sep=separator, dtype=str, keep_default_na=False)
        assert table.headers == list(plain.columns)
        for header in table.headers:
            assert table.text(header).tolist() == plain[header].str.strip().tolist()
