import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edsim import InputError
from edsim.calibration.visits.roster import POOLED, given_rosters, shifts, stretches

days = st.lists(st.integers(0, 2), min_size=6, max_size=6).map(lambda rooms: np.repeat(rooms, 4))
weeks = st.lists(days, min_size=1, max_size=7).map(lambda some: np.resize(some, 168))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(weeks.filter(np.any))
def test_any_roster_reads_back_from_its_periods(roster):
    np.testing.assert_array_equal(given_rosters(stretches(roster), [])[POOLED].rooms, roster)


def test_a_given_roster_keeps_its_shifts_and_a_flat_one_gets_three():
    rosters = given_rosters(
        {"Fast track/8-20": 3, "fast_track/20-8": 2, "MU": 1}, ["MU", "Fast_track"]
    )
    assert list(shifts(rosters["Fast_track"].rooms.astype(int), estimated=False).values()) == [
        "8-20",
        "20-8",
    ]
    assert list(shifts(rosters["MU"].rooms.astype(int), estimated=False).values()) == [
        "0-8",
        "8-16",
        "16-24",
    ]


@pytest.mark.parametrize(
    ("rooms", "message"),
    [
        ({"8-20": 3}, "No period covers Monday 00:00"),
        ({"by day": 3}, "Cannot read 'by day'"),
        ({"XU/8-20": 3}, "no unit 'XU'. Its units are 'MU'"),
        ({"MU": 3, "other": 1}, "name the unit in each"),
        (0, "no room at any hour"),
        (5000, "1,?000"),
    ],
)
def test_a_bad_roster_is_refused(rooms, message):
    with pytest.raises(InputError, match=message):
        given_rosters(rooms, ["MU"])
