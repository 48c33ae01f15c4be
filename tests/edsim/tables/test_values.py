import numpy as np
import pandas as pd
import pytest

from edsim.errors import InputError


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1\u202f234,5", "1'234'567", "12,34,567"], [1234.5, 1234567, 1234567]),
        (["\u22123", "+4", "(5)", "6-", "1e-3", ".5"], [-3, 4, -5, -6, 0.001, 0.5]),
        (["15%", "€ 20", "-$7"], [0.15, 20, -7]),
        (["52.028", "5.122"], [52.028, 5.122]),
    ],
)
def test_numbers(column, cells, numbers):
    assert column(*cells).numbers("x").tolist() == numbers


def test_other_columns_settle_the_decimal_mark(read):
    assert read("a\tb\n1.234\t0,5\n").numbers("a")[0] == 1234
    assert read("a;b\n1.234;0.5\n").numbers("a")[0] == 1.234


def test_custom_settles_the_decimal_mark_with_a_note(column):
    table = column("1,200", "950", separator=",")
    assert table.numbers("x").tolist() == [1200, 950]
    assert "--decimal" in table.notes[0]


def test_an_ambiguous_number_names_the_flag(column):
    with pytest.raises(InputError, match=r"line 3, column 'x': '1\.234'.*--decimal"):
        column("7", "1.234", separator=";").numbers("x")
    assert column("1.234", separator=";", decimal=",").numbers("x")[0] == 1234


@pytest.mark.parametrize("cell", ["", "NA", "inf", "1e999", "1.2.3", "1_000", "about 8", "-"])
def test_what_is_not_a_number(column, cell):
    table = column("1", cell)
    np.testing.assert_array_equal(table.numbers("x", strict=False), [1, np.nan])
    with pytest.raises(InputError, match="line 3, column 'x'"):
        table.numbers("x")


SPELLINGS = [
    "2024-03-15 20:05",
    "2024-03-15T20:05:00.000Z",
    "2024-03-15 20:05:00 +01:00",
    "2024/3/15 20:05:00",
    "15/03/2024 20.05.00",
    "15.03.24 20:05",
    "15/3/24 8:05 pm",
    "15-Mar-24 8:05PM",
    "15MAR2024:20:05:00",
    "15 März 2024, 20:05 Uhr",
    "Friday, March 15th, 2024 at 8:05 p.m.",
    "202403152005",
    "20240315T200500",
    "15/03/2024 2005",
    "45366.836806",
    "45366,836806",
]


@pytest.mark.parametrize("cells", [[cell] for cell in SPELLINGS] + [SPELLINGS, ["3/15/24 20:05"]])
def test_spellings_of_one_moment(column, cells):
    assert set(column(*cells).times("x", strict=True)) == {pd.Timestamp("2024-03-15 20:05")}


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%y-%m-%d %H:%M"])
def test_times_come_back_from_strftime(column, form):
    minutes = np.random.default_rng(0).integers(0, 2 * 365 * 1440, 500)
    times = pd.Timestamp("2023-01-01") + pd.to_timedelta(minutes, unit="min")
    assert column(*times.strftime(form)).times("x").tolist() == times.tolist()


def test_midnight_and_noon(column):
    cells = ["2024-02-29 24:00", "2024-03-01", "2024-03-01 12:00 AM", "2024-03-01 12:00 PM"]
    since = column(*cells).times("x") - pd.Timestamp("2024-03-01")
    assert (since / pd.Timedelta(hours=1)).tolist() == [0, 0, 0, 12]


@pytest.mark.parametrize(
    "cell", ["", "NA", "2023-02-29", "2024-03-15 25:00", "2024-03-15 8:61", "9999-12-31", "08:30"]
)
def test_what_is_not_a_date(column, cell):
    table = column("2024-03-15", cell)
    assert table.times("x").isna().tolist() == [False, True]
    with pytest.raises(InputError, match="line 3, column 'x'"):
        table.times("x", strict=True)


def test_other_columns_settle_the_date_order(read):
    assert read("in,out\n03/12/2024,03/13/2024\n").times("in")[0].month == 3
    assert read("in,out\n03/12/2024,13/12/2024\n").times("in")[0].month == 12


def test_an_ambiguous_date_names_the_flag(column):
    with pytest.raises(InputError, match=r"line 3, column 'x': '01/02/2024'.*--date-order mdy"):
        column("01/01/2024", "01/02/2024").times("x")
    assert column("01/02/2024", date_order="mdy").times("x")[0].day == 2
    with pytest.raises(InputError, match="some are day first and some month first"):
        column("13/01/2024", "14/01/2024", "01/15/2024", "01/16/2024").times("x")
    with pytest.raises(InputError, match="'13/02/2024' is not month first"):
        column("01/02/2024", "13/02/2024", date_order="mdy").times("x")


@pytest.mark.parametrize(
    "cells",
    [
        ["05:30", "18:00:00"],
        ["5:30 AM", "6pm"],
        ["0530", "1800"],
        ["53000", "180000"],
        ["05.30", "18.00"],
        ["05.30.00", "18.00.00"],
        ["5.5", "18"],
        ["0.229167", "0.75"],
        ["1899-12-30 05:30", "1899-12-30 18:00"],
    ],
)
def test_times_of_day(column, cells):
    assert (column(*cells).clock("x") / pd.Timedelta(hours=1)).tolist() == [5.5, 18]


def test_a_date_without_its_time_is_not_midnight(read):
    table = read("day,time\n2024-03-15,23:10\n2024-03-15,\n")
    assert table.times("day", "time").tolist() == [pd.Timestamp("2024-03-15 23:10"), pd.NaT]


def test_durations_across_a_clock_change_are_real(read):
    rows = [
        "2024-03-31 01:30,2024-03-31 03:30",
        "2024-03-31 01:30,2024-03-31 02:30",
        "2024-10-27 01:30,2024-10-27 03:30",
        "2024-10-27 02:45,2024-10-27 02:15",
        "2024-07-01T10:00Z,2024-07-01 13:00+02:00",
    ]
    table = read("in,out\n" + "\n".join(rows), timezone="Europe/Rome")
    arrival = table.times("in")
    stay = table.times("out", not_before=arrival) - arrival
    assert (stay / pd.Timedelta(hours=1)).tolist() == [1, 1, 3, 0.5, 1]
    assert arrival.dt.hour.tolist() == [1, 1, 1, 2, 12]


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["1,5", "NA", ""], "number"),
        (["2024-03-15", "2024-03-15 08:00"], "datetime"),
        (["15 Mar 2024"], "date"),
        (["08:00", "9 pm"], "time"),
        (["08.30.00"], "time"),
        (["red", "3"], "text"),
        (["", ""], "empty"),
    ],
)
def test_kinds(column, cells, kind):
    assert column(*cells).kind("x") == kind


def test_a_table_without_rows_has_empty_columns(read):
    table = read("a,b\n", timezone="Europe/Rome")
    columns = [table.numbers("a"), table.text("a"), table.times("a", "b"), table.clock("b")]
    assert [len(column) for column in columns] == [0, 0, 0, 0]
