"""Crews on shifts as variables, costs and rules."""

import numpy as np
import pytest

import edsim
from edsim.errors import InputError
from tests.edsim.systems.ambulance.builders import service

DAY = {"hours": "8-20", "count": 2}
LATE = {"hours": "mon-fri 14:30-22", "count": 1, "cost_per_hour": 50}
COSTS = {name: {"measure": name} for name in ("fleet", "crew_hours", "crew_cost", "response_mean")}


def rostered(base=None, **rules):
    return service(
        service={"cost_per_hour": 40},
        bases={"A": {"at": [0, 0], "shifts": {"day": DAY, "late": LATE}} | (base or {})},
        sites={"B": {"at": [5, 5]}},
        decisions={"shifts": {"max": 3} | rules},
        objectives=COSTS,
    )


def allows(scenario, **changes):
    plan = np.array([[*(scenario.today | changes).values()]], float)
    return bool(scenario.problem().space.feasible(plan)[0])


def test_each_shift_at_each_base_is_a_variable_and_those_on_offer_start_empty():
    assert rostered().today == {"crews_a_day": 2, "crews_a_late": 1}
    assert rostered(offer={"day": "7-19"}, fixed="late").today == {
        "crews_a_day": 2,
        "crews_b_day": 0,
    }
    weekends = rostered(same_days=["mon-fri", "sat,sun"], fixed="late").today
    assert weekends == {"crews_a_day_mon_fri": 2, "crews_a_day_sat_sun": 2}


def test_costs_count_shifts_and_ambulances_round_the_clock():
    result = edsim.simulate(rostered({"ambulances": 1}), {"crews_a_late": 2}, replications=1)
    found = {name: value.mean for name, value in result.plans[0].objectives.items()}
    assert found["crew_hours"] == pytest.approx(168 + 2 * 84 + 2 * 37.5)
    assert found["fleet"] == pytest.approx(found["crew_hours"] / 168)
    assert found["crew_cost"] == pytest.approx(40 * (168 + 2 * 84) + 50 * 2 * 37.5)


def test_a_bases_max_holds_while_shifts_overlap_and_some_crew_stays():
    scenario = rostered({"max": 4})
    assert allows(scenario, crews_a_day=3, crews_a_late=1)
    assert not allows(scenario, crews_a_day=3, crews_a_late=2)
    assert not allows(scenario, crews_a_day=0, crews_a_late=0)


def test_two_shifts_that_cover_the_day_are_one_ambulance_when_no_job_crosses_them():
    tables = {
        "run": {"days": 3},
        "demand": {"points": [[0, 0]]},
        "service": {"scene_minutes": 0.01},
    }
    shifts = {"day": {"hours": "8-20", "count": 1}, "night": {"hours": "20-8", "count": 1}}
    plain, shifted = (
        edsim.simulate(service(bases={"A": {"at": [0, 0]} | own}, **tables), replications=2)
        .plans[0]
        .measures["overall"]
        for own in ({}, {"shifts": shifts})
    )
    assert shifted.pop("overtime")["mean"] == 0
    assert not any(hour["mean"] for hour in shifted.pop("no_crew_by_hour"))
    assert shifted == plain


def test_the_measures_by_base_hospital_and_period_add_up(cli):
    command = ["simulate", "ambulance-shifts", "--replications", 1, "--workers", 1]
    measures = cli(*command, "--json").json["plans"][0]["measures"]
    for group, name in [("bases", "overtime"), ("hospitals", "handover_hours_lost")]:
        total = sum(each[name]["mean"] for each in measures[group].values())
        assert 0 < total == pytest.approx(measures["overall"][name]["mean"])
    scenario = edsim.load_scenario("ambulance-shifts")
    log = edsim.simulate(scenario, replications=1).log()
    by_night = log["response_minutes"][~log["arrival"].dt.hour.between(8, 19)].mean()
    night = measures["periods"]["20:00-08:00"]["response_mean"]["mean"]
    assert night == pytest.approx(by_night, abs=0.001)
    assert "20:00-08:00" in cli(*command).out


@pytest.mark.parametrize(
    ("shifts", "message"), [(2, "1,400 variables, and the limit"), (16, "1,600 shifts at all")]
)
def test_too_large_a_question_is_refused(shifts, message):
    rules = {"max": 1, "per_day": True, "offer": {f"s{n}": "8-20" for n in range(shifts)}}
    with pytest.raises(InputError, match=message):
        service(bases={f"b{n}": {"at": [n, 0]} for n in range(100)}, decisions={"shifts": rules})


@pytest.mark.parametrize(
    ("base", "rules", "message"),
    [
        ({"max": 2}, {}, "bases.A.max: The base has 3 today at times"),
        ({"min": 1}, {}, "bases.A.min: The base has 0 today at times"),
        ({}, {"fixed": "night"}, "decisions.shifts.fixed: There is no shift 'night'"),
        ({}, {"at": "sites"}, "There is no shift to decide"),
        ({}, {"offer": {"night": "late"}}, "decisions.shifts.offer.night: Cannot read 'late'"),
    ],
)
def test_a_mistake_is_named(base, rules, message):
    with pytest.raises(InputError, match=message):
        rostered(base, **rules)
