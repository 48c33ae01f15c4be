"""Hours with calls and no crew are named."""

import edsim
from edsim.scenario.week import hours_of, periods_of
from tests.edsim.systems.ambulance.builders import service


def warnings(shifts, per_hour=0.1):
    crews = {f"s{n}": {"hours": hours, "count": 1} for n, hours in enumerate(shifts)}
    scenario = service(
        run={"days": 14},
        arrivals={"per_hour": per_hour},
        bases={"A": {"at": [0, 0], "shifts": crews}},
    )
    return edsim.simulate(scenario, replications=2, workers=1).plans[0].warnings


def test_the_hours_and_their_share_of_the_calls_are_named():
    (warning,) = warnings(["6-22", "mon-sat 22-6"])
    assert "No crew is on duty in these hours: mon 0-6; sun 22-24. 4.76% of calls" in warning


def test_a_gap_of_minutes_is_named():
    (warning,) = warnings(["07:00-19:00", "19:30-07:00"])
    assert "all or part of these hours: mon-sun 19-20. 2.08% of calls" in warning


def test_full_cover_or_hours_without_calls_bring_no_warning():
    assert warnings(["7-19", "19-7"]) == []
    assert warnings(["7-19"], per_hour={"7-19": 0.1, "other": 0}) == []


def test_periods_read_back_as_their_hours():
    hours = {*hours_of("mon,wed-fri 20-8"), *hours_of("sun")}
    assert {hour for period in periods_of(hours) for hour in hours_of(period)} == hours
