"""Dates that only a whole column shows: bare digits, parts in several columns, and one a day."""

import numpy as np
import pandas as pd
import pytest

from edsim.errors import InputError
from edsim.tables import read_table
from edsim.tables.date_parts import complete_dates

TIMES = pd.Series(pd.date_range("2024-03-02 00:07", periods=300, freq="157min", unit="us"))
SECONDS = (TIMES - pd.Timestamp(0)) // pd.Timedelta(seconds=1)


def times(cells):
    return read_table(pd.DataFrame({"when": cells, "n": 1})).times("when")


@pytest.mark.parametrize("ticks", [1, 1.0, 1000, 10**6, 10**9])
def test_unix_time_in_any_unit(ticks):
    assert times(SECONDS * ticks).equals(TIMES)


def test_a_count_that_would_end_in_the_future_is_from_1960():
    late = TIMES + (pd.Timestamp.now().normalize() - pd.Timestamp("2025-03-02"))
    assert times((late - pd.Timestamp("1960")) // pd.Timedelta(seconds=1)).equals(late)


@pytest.mark.parametrize(
    ("layout", "step"),
    [
        ("%y%m%d", "D"),
        ("%d%m%y", "D"),
        ("%m%d%Y", "D"),
        ("%Y%m%d%H", "h"),
        ("%y%m%d%H%M", "min"),
        ("%d%m%Y%H%M%S", "min"),
    ],
)
def test_dates_in_bare_digits_with_or_without_their_leading_zero(layout, step):
    cells = TIMES.dt.strftime(layout)
    assert times(cells).equals(TIMES.dt.floor(step))
    assert times(cells.str.lstrip("0")).equals(TIMES.dt.floor(step))


def test_digits_that_could_be_two_dates_draw_a_question():
    with pytest.raises(InputError, match="--date-order"):
        times(TIMES[:80].dt.strftime("%d%m%Y"))


@pytest.mark.parametrize("step", [1, 3_000_000])
def test_identifiers_are_no_dates(step):
    assert times(1_234_567_000 + step * np.arange(300)).isna().all()


def test_hours_and_minutes_that_lost_a_last_zero():
    cells = TIMES.dt.hour + TIMES.dt.minute / 100
    clocks = read_table(pd.DataFrame({"at": cells.round(2), "n": 1})).clock("at")
    assert clocks.equals(TIMES - TIMES.dt.normalize())


@pytest.mark.parametrize(
    "headers", [("day", "month", "year", "hour", "minute"), ("den", "mesic", "rok", "h", "m")]
)
def test_parts_are_joined_by_their_headers_or_their_values(headers):
    parts = [TIMES.dt.day, TIMES.dt.strftime("%b"), TIMES.dt.year, TIMES.dt.hour, TIMES.dt.minute]
    complete_dates(table := read_table(pd.DataFrame(dict(zip(headers, parts, strict=True)))))
    assert table.times(*table.parts).equals(TIMES)


def test_a_date_is_filled_down_only_where_it_heads_each_day():
    dates = TIMES.dt.strftime("%F")
    frame = pd.DataFrame({"day": dates.mask(dates.duplicated()), "some": dates[::40], "n": 1})
    complete_dates(table := read_table(frame))
    assert table.text("day").tolist() == dates.tolist()
    assert table.blank("some").sum() == frame["some"].isna().sum()
