from typing import Annotated

import pytest

from edsim.errors import InputError
from edsim.scenario.schema import Amount, Section, validated
from edsim.scenario.week import days_of, hours_of, weekly


class Rates(Section):
    rate: Annotated[tuple[float, ...], weekly(Amount)]


def read(value):
    return list(validated(Rates, {"rate": value}, "ours.toml").rate)


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("sun", [6]),
        ("Mon \u2013 Wed", [0, 1, 2]),
        ("Saturday-Monday", [5, 6, 0]),
        ("mon, fri-sat, fri", [0, 4, 5]),
    ],
)
def test_days(text, days):
    assert days_of(text) == days


@pytest.mark.parametrize(
    ("period", "hours"),
    [
        ("tue 08:00 - 10:00", [32, 33]),
        ("sun 23-2", [167, 0, 1]),
        ("mon 22-0", [22, 23]),
        ("mon", range(24)),
        ("0-24", range(168)),
        ("23-24", range(23, 168, 24)),
    ],
)
def test_periods(period, hours):
    assert hours_of(period) == list(hours)


@pytest.mark.parametrize("period", ["", "8", "8-8", "8-25", "8:30-20", "lun", "mon-", "8am-8pm"])
def test_an_unclear_period_is_refused_with_an_example(period):
    with pytest.raises(ValueError, match="like '8-20'"):
        hours_of(period)


def test_the_ways_to_write_a_week():
    day = list(range(24))
    assert read(3) == [3] * 168
    assert read(day) == day * 7
    assert read(list(range(168))) == list(range(168))
    assert read({"other": 1, "sat,sun": day}) == [1] * 120 + day * 2
    assert read({"8-20": day, "20-8": 0}) == ([0] * 8 + day[8:20] + [0] * 4) * 7


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([1] * 23, "rate: This list has 23 values"),
        ([1] * 23 + [-1], r"rate\[24\]: -1 is too small"),
        ({"8-20": 1}, "rate: No period covers Monday 00:00"),
        ({"8-20": 1, "19-8": 1}, "rate.19-8: Monday 19:00 is named twice"),
        ({"sun": "two", "other": 1}, "rate.sun: 'two' is not a number"),
    ],
)
def test_mistakes(value, message):
    with pytest.raises(InputError, match=message):
        read(value)
