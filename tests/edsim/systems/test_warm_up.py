"""The warning that `plan` and `simulate` give unasked, and `advise` on a slow resource."""

import re

import numpy as np
import pytest
import tomlkit

import edsim
from edsim.loading import builtin_scenarios, parse_scenario

STAY_DAYS = 6


def lasting(mean):
    return {"distribution": "exponential", "mean": mean}


ON_THE_WARD = {"bed": {"unit": "beds", "minutes": lasting(1440 * STAY_DAYS), "ends_stay": True}}
BED_IS_KEPT = {
    "bed": {"unit": "beds", "minutes": 0, "keep": "beds", "next": "recovery"},
    "recovery": {"minutes": lasting(1440 * STAY_DAYS)},
}


def department(steps, units, per_hour, days, warmup_days, **more):
    tables = {
        "run": {"days": days, "warmup_days": warmup_days, "replications": 5},
        "arrivals": {"per_hour": per_hour},
        "units": {name: {"rooms": rooms} for name, rooms in units.items()},
        "classes": {"all": {"share": 1, "steps": steps}},
    }
    return parse_scenario(tomlkit.dumps(tables | more), "test.toml")


def ward(steps=ON_THE_WARD, days=19, warmup_days=5, **more):
    """M/M/165 at a load of 144, behind doctors who settle within the hour."""
    steps = {"visit": {"unit": "doctors", "minutes": lasting(30), "next": "bed"}} | steps
    return department(steps, {"doctors": 2, "beds": 165}, 1, days, warmup_days, **more)


def clinic(per_hour, days, warmup_days, **more):
    steps = {"visit": {"unit": "clinic", "minutes": lasting(60)}}
    return department(steps, {"clinic": 1}, per_hour, days, warmup_days, **more)


def warnings(scenario, **options):
    (plan,) = edsim.simulate(scenario, workers=1, **options).plans
    return [warning for warning in plan.warnings if "warm-up" in warning]


@pytest.mark.parametrize("steps", [ON_THE_WARD, BED_IS_KEPT], ids=["a step", "a kept bed"])
def test_a_ward_that_is_still_filling_is_named_and_the_remedy_works(steps):
    doctors, beds = (scenario := ward(steps)).system.transients
    exact = STAY_DAYS / 14 * (np.exp(-5 / STAY_DAYS) - np.exp(-19 / STAY_DAYS))
    assert beds.shortfall == pytest.approx(exact, abs=0.05)
    assert doctors.shortfall == 0
    (warning,) = warnings(scenario)
    assert "unit 'beds' is still filling" in warning
    days = int(re.search(r"to (\d+) or more", warning)[1])
    assert days > 6 * STAY_DAYS
    assert not warnings(ward(steps, days + 14, days))


def test_waiting_is_not_taken_for_a_long_hold():
    """Cubicles are kept for days, but only because the doctor is overloaded."""
    steps = {
        "cubicle": {"unit": "cubicles", "minutes": 0, "keep": "cubicles", "next": "visit"},
        "visit": {"unit": "doctor", "minutes": lasting(60)},
    }
    assert not warnings(department(steps, {"cubicles": 500, "doctor": 1}, 2, 10, 1))


def test_a_queue_near_capacity_needs_a_longer_warm_up():
    (warning,) = warnings(clinic(0.93, days=8, warmup_days=1), replications=100)
    assert "unit 'clinic' is close to capacity" in warning
    assert not warnings(clinic(0.93, days=80, warmup_days=50), replications=20)
    assert not warnings(clinic(0.6, days=8, warmup_days=1))


def test_a_clinic_that_is_empty_every_night_needs_no_warm_up():
    assert warnings(clinic(0.5, days=0.3, warmup_days=0), replications=20)
    assert not warnings(clinic({"8-16": 0.5, "other": 0}, days=1, warmup_days=0))


def test_a_fleet_is_judged_too():
    scenario = edsim.load_scenario("ambulance").changed({"run.hours": 4})
    assert "the fleet is still filling" in warnings(scenario)[0]


@pytest.mark.parametrize("name", builtin_scenarios())
def test_no_built_in_scenario_is_warned(name):
    assert not warnings(name, replications=3)


def test_advice_finds_the_goal_that_a_ward_biases():
    boarding = {"measure": "between_mean", "from": "bed", "to": "bed", "at_most": 60}
    scenario = ward(limits={"boarding": boarding | {"label": "Boarding"}})
    advice = edsim.advise(scenario, replications=30, workers=1)
    (found,) = advice.warmup.itertuples()
    assert (found.measure, found.verdict) == ("Boarding", "too short")
    blocked = 1.0
    for beds in range(1, 166):  # Erlang B, and from it Erlang C
        blocked = 144 * blocked / (beds + 144 * blocked)
    exact = blocked / (1 - 144 / 165 * (1 - blocked)) * 1440 * STAY_DAYS / (165 - 144)
    assert found.long_run == pytest.approx(exact, abs=2 * (found.bias_high - found.bias))
    assert found.bias < -0.9 * found.long_run


def test_advice_finds_a_slow_resource_that_no_goal_measures():
    advice = edsim.advise(ward(), replications=5, workers=1)
    (found,) = advice.warmup.itertuples()
    assert (found.measure, found.verdict) == ("Mean use of unit 'beds'", "too short")
    assert found.long_run == pytest.approx(144, rel=0.03)
