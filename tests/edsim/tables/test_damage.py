import numpy as np
import pandas as pd
import pytest

from edsim.errors import InputError
from edsim.tables import read_table


def times(start="2023-06-05", days=60):
    minutes = np.sort(np.random.default_rng(0).integers(0, days * 1440, 2000))
    return pd.Series(pd.Timestamp(start) + pd.to_timedelta(minutes, unit="min"))


def read(cells):
    return read_table(pd.DataFrame({"x": cells})).times("x")


@pytest.mark.parametrize("hours", [range(24), range(8, 18)])
def test_a_12_hour_clock_with_no_am_or_pm_is_refused(hours):
    true = times()[lambda t: t.dt.hour.isin(hours)]
    assert read(true.dt.strftime("%F %I:%M %p")).tolist() == true.tolist()
    with pytest.raises(InputError, match="AM and PM"):
        read(true.dt.strftime("%F %I:%M"))
    apart = read_table(pd.DataFrame({"day": true.dt.date, "time": true.dt.strftime("%I:%M")}))
    with pytest.raises(InputError, match="'time': every time"):
        apart.times("day", "time")


@pytest.mark.parametrize("hours", [range(7, 13), range(7)])
def test_a_morning_or_a_night_is_no_12_hour_clock(hours):
    true = times()[lambda t: t.dt.hour.isin(hours)]
    assert read(true).tolist() == true.tolist()


@pytest.mark.parametrize(
    ("span", "order", "later"),
    [
        (("2023-06-05", 60), 1, "%F %R"),  # by the holes
        (("2023-01-01", 365), 0, "%F %R"),  # by the order of the rows
        (("2023-01-01", 365), 1, "%d/%m/%Y %R"),  # by the spelling
    ],
)
def test_dates_that_a_spreadsheet_swapped_are_refused(span, order, later):
    true = times(*span).sample(frac=1, random_state=0) if order else times(*span)
    assert read(true.dt.strftime(later)).tolist() == true.tolist()
    with pytest.raises(InputError, match="day and month swapped"):
        read(true.dt.strftime(later).where(true.dt.day > 12, true.dt.strftime("%Y-%d-%m %R")))


@pytest.mark.parametrize("days", [[10], [5, 20], range(8, 15)])
def test_some_days_of_each_month_are_not_swapped_dates(days):
    true = times("2023-01-01", 365)[lambda t: t.dt.day.isin(days)]
    assert read(true).tolist() == true.tolist()
