"""Separate lists, against closed forms, and against the same lists written as units."""

import numpy as np
import pytest

from edsim.errors import InputError
from edsim.systems.department.record import STARTED, differing_patients
from optimize.problem.seeds import Purpose, seeds
from tests.edsim.systems.department.builders import (
    SEED,
    assert_mean,
    department,
    exponential,
    measure,
    today,
    visiting,
)


@pytest.mark.parametrize(
    ("rooms", "lists", "wait"),
    [(3, 3, 30), (3, 7, 30), (6, 3, 2), (4, 3, (30 + 30 + 2) / 3)],
)
def test_each_staffed_list_is_a_queue_of_its_own(rooms, lists, wait):
    """Each of three gets one patient an hour: M/M/1 waits 30 minutes, and M/M/2 waits 2."""
    scenario = department(
        run={"days": 120, "warmup_days": 1},
        arrivals={"per_hour": 3},
        units={"clinic": {"rooms": rooms, "lists": lists}},
        classes={"all": visiting(minutes=exponential(30))},
    )
    found = measure(scenario, 12)
    assert_mean(found["overall", "wait_mean"], wait, precision=0.04)
    assert_mean(found["units", "clinic", "utilisation"], 1.5 / rooms, precision=0.02)


def busy():
    steps = {
        "cubicle": {"unit": "cubicles", "minutes": 0, "keep": "cubicles", "next": "visit"},
        "visit": {
            "unit": "doctors",
            "minutes": exponential(30),
            "next": {"tests": 0.5, "exit": 0.5},
            "promote": {"after": 40, "priority": 0},
        },
        "tests": {"minutes": 20, "next": "visit"},
    }
    rooms = {"8-14": 5, "14-20": 3, "20-6": 1, "6-8": 0}
    return department(
        run={"days": 3},
        arrivals={"per_hour": 2},
        units={"cubicles": {"rooms": 9}, "doctors": {"rooms": rooms, "lists": 4}},
        classes={"all": {"share": 1, "patience": 200, "steps": steps}},
    )


def test_both_engines_agree_and_a_wait_that_changes_list_is_one_wait():
    scenario = busy()
    for seed in seeds(0, Purpose.MEASUREMENT, 5):
        simpy, compiled = (
            scenario.system.runner.replication(today(scenario), seed, engine)
            for engine in ("simpy", "compiled")
        )
        assert differing_patients(simpy.record, compiled.record) == []
        steps, patients = compiled.steps, compiled.record.patients
        lasted = steps["start"] - steps["joined"] + steps["seconds"] * (steps["fate"] == STARTED)
        stays = patients["departure"] - patients["arrival"]
        np.testing.assert_array_equal(np.bincount(steps["patient"], lasted), stays)
        assert set(compiled.record.visits["unit"]) == {0, 1}


@pytest.mark.parametrize("unit", [{"doctors": 2}, {"doctors": 1, "nurses": 1}])
def test_a_step_that_lists_cannot_serve_is_refused(unit):
    with pytest.raises(InputError, match="takes one place of that unit and nothing else"):
        department(
            units={"doctors": {"rooms": 4, "lists": 2}, "nurses": {"rooms": 2}},
            classes={"all": {"share": 1, "steps": {"visit": {"unit": unit, "minutes": 10}}}},
        )


def test_a_part_time_unit_has_no_lists():
    with pytest.raises(InputError, match=r"units\.clinic\.lists: Lists are for a unit that keeps"):
        department(units={"clinic": {"rooms": 2, "lists": 2, "open": "8-20"}})


def test_lists_of_a_unit_that_no_step_uses_change_nothing(engine):
    units = {"clinic": {"rooms": 1}, "spare": {"rooms": 3, "lists": 3}}
    waits = [
        measure(department(units=each), engine=engine)["overall", "wait_mean"]
        for each in (units, units | {"spare": {"rooms": 3}})
    ]
    assert waits[0] == waits[1]


@pytest.mark.parametrize(("lists", "passes_roster"), [(1, False), (2, True)])
def test_only_another_lists_overtime_lets_a_visit_begin_beyond_the_roster(lists, passes_roster):
    scenario = department(
        run={"days": 20},
        arrivals={"per_hour": 1.5},
        units={"clinic": {"rooms": {"6-18": 2, "other": 1}, "lists": lists}},
        classes={"all": visiting(minutes=exponential(50))},
    )
    holds = scenario.system.runner.replication(today(scenario), SEED, "compiled").holds
    beyond = 0
    for start in holds["start"][(holds["start"] // 3600 - 6) % 24 >= 12]:
        busy = holds[(holds["start"] <= start) & (start < holds["end"])]
        evening = start - (start - 18 * 3600) % 86400
        assert (busy["start"] >= evening).sum() == 1
        beyond += len(busy) > 1
    assert bool(beyond) == passes_roster
