import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from edsim.errors import InputError
from edsim.tables import read_table, write_table

TEXTS = [
    "=1+1",
    "@SUM(A1)",
    "-2+3",
    "+x",
    "'=a",
    "a;=b",
    'say "é"\nagain',
    "NA",
    "007",
    "",
    "Total",
]
FRAME = pd.DataFrame(
    {
        "=label": TEXTS,
        "change": np.arange(len(TEXTS)) - 5,
        "wait": [0.1 + 0.2, -1.234, 1e-20, np.nan, *range(7)],
        "start": pd.date_range("2024-03-01", periods=len(TEXTS), freq="361min"),
    }
)


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "new/out.XLSX"])
def test_what_is_written_reads_back(tmp_path, name):
    write_table(FRAME, tmp_path / name)
    table = read_table(tmp_path / name)
    assert table.headers == list(FRAME.columns)
    assert table.text("=label").tolist() == TEXTS
    for header in ("change", "wait"):
        np.testing.assert_array_equal(table.numbers(header, strict=False), FRAME[header])
    assert table.times("start").tolist() == FRAME["start"].tolist()


def test_a_workbook_holds_no_formula(tmp_path):
    write_table(FRAME, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert {cell.data_type for cell in sheet["A"] if cell.value} == {"s"}
    assert (sheet["B2"].value, sheet["C3"].value) == (-5, -1.234)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_csv_file_holds_no_formula(tmp_path, dtype):
    write_table(FRAME.astype({"=label": dtype}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert rows[1][1] == "-5"


def test_a_place_that_cannot_be_written(tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        write_table(FRAME, tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]
