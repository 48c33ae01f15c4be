"""Measures against a slow and plain reading of the same record."""

import random

import numpy as np
import pytest

from edsim.systems.department.record import LEFT_UNSEEN, SENT_ON, STARTED, TREATED, UNFINISHED
from tests.edsim.systems.department.builders import (
    SEED,
    department,
    exponential,
    from_table,
    measure,
    today,
    visiting,
)
from tests.edsim.systems.department.generated import departments


def mean(values):
    return np.mean(values) if len(values) else np.nan


def ratio(amount, total):
    return amount / total if total else np.nan


def of_patients(patients, targets):
    seen, treated = patients["seen"] >= 0, patients["outcome"] == TREATED
    waits = (np.where(seen, patients["seen"], patients["departure"]) - patients["arrival"]) / 60
    stays = (patients["departure"] - patients["arrival"]) / 60
    target = targets[patients["class"]]
    return {
        "patients": len(patients),
        "wait_mean": mean(waits),
        "wait_median": np.median(waits) if len(waits) else np.nan,
        "wait_p90": np.quantile(waits, 0.9) if len(waits) else np.nan,
        "within_target": mean((seen & (waits <= target))[~np.isnan(target)]),
        "stay_mean": mean(stays),
        "left_unseen": mean(patients["outcome"] == LEFT_UNSEEN),
        "unfinished": mean(patients["outcome"] == UNFINISHED),
        "treated": treated.sum(),
        "stay_of_treated": mean(stays[treated]),
        "stay_median": np.median(stays) if len(stays) else np.nan,
        "stay_p90": np.quantile(stays, 0.9) if len(stays) else np.nan,
        "within_four_hours": mean((stays <= 240) & (patients["outcome"] != UNFINISHED)),
    }


def headcount(begins, ends, seconds):
    """How many of the spans cover each of those seconds."""
    return np.sort(begins).searchsorted(seconds, "right") - np.sort(ends).searchsorted(
        seconds, "right"
    )


def of_units(visits, roster, units, seconds):
    hours, visits = seconds // 3600 % 168, visits[np.isin(visits["unit"], units)]
    rostered = within = beyond = 0
    for unit in units:
        started = visits[(visits["unit"] == unit) & (visits["fate"] == STARTED)]
        busy = headcount(started["until"], started["until"] + started["seconds"], seconds)
        rooms = roster[unit, hours]
        rostered += rooms.sum()
        within += np.minimum(busy, rooms).sum()
        beyond += np.maximum(busy - rooms, 0).sum()
    queueing = np.bincount(hours, headcount(visits["joined"], visits["until"], seconds), 168)
    observed = np.bincount(hours, minlength=168)
    joined = visits[(seconds[0] <= visits["joined"]) & (visits["joined"] <= seconds[-1])]
    waits = (joined["until"] - joined["joined"]) / 60
    return {
        ("queued",): len(joined),
        ("queue_wait",): mean(waits),
        ("queue_wait_of_started",): mean(waits[joined["fate"] == STARTED]),
        ("utilisation",): ratio(within, rostered),
        ("load",): ratio(joined["seconds"][joined["fate"] != SENT_ON].sum(), rostered),
        ("overtime",): 168 * beyond / len(seconds),
        **{("queue_by_hour", hour): ratio(queueing[hour], observed[hour]) for hour in range(168)},
    }


def of_time(patients, visits, members, units, seconds):
    """`members` marks a group among all patients."""
    arrival, hours = patients["arrival"], seconds // 3600 % 168
    present = np.bincount(
        hours, headcount(arrival[members], patients["departure"][members], seconds), 168
    )
    observed = np.bincount(hours, minlength=168)
    members = members & (seconds[0] <= arrival) & (arrival <= seconds[-1])
    visits, each = visits[members[visits["patient"]]], 60 * members.sum()
    waits, left = visits["until"] - visits["joined"], patients["departure"][visits["patient"]]
    care = np.minimum(visits["seconds"], left - visits["until"])[visits["fate"] == STARTED].sum()
    stays = (patients["departure"] - arrival)[members].sum()
    return {
        ("time_waiting",): ratio(waits.sum(), each),
        ("time_in_care",): ratio(care, each),
        ("time_in_delays",): ratio(stays - care - waits.sum(), each),
        **{("present_by_hour", hour): ratio(present[hour], observed[hour]) for hour in range(168)},
    }, {unit: ratio(waits[visits["unit"] == n].sum(), each) for n, unit in enumerate(units)}


def plain_measures(scenario):
    layout, clock = scenario.system.layout, scenario.system.layout.clock
    patients, visits = scenario.system.runner.record(today(scenario), SEED, "simpy")
    seconds = np.arange(clock.measure_from, clock.measure_to)
    found = {}
    for row, name in [*enumerate(layout.classes), (None, None)]:
        members = (patients["class"] == row) | (row is None)
        times, by_unit = of_time(patients, visits, members, layout.units, seconds)
        group, waiting = (
            (("classes", name), ("waiting", name)) if name else (("overall",), ("units",))
        )
        found |= {(*group, *path): value for path, value in times.items()}
        found |= {(*waiting, unit, "time_waiting"): value for unit, value in by_unit.items()}
    patients = patients[(seconds[0] <= patients["arrival"]) & (patients["arrival"] <= seconds[-1])]
    groups, unit_groups = {("overall",): patients}, {("overall",): range(len(layout.units))}
    for number, unit in enumerate(layout.units):
        groups["units", unit] = here = patients[patients["unit"] == number]
        unit_groups["units", unit] = [number]
        for row, name in enumerate(layout.classes):
            groups["classes", name] = patients[patients["class"] == row]
            groups["cells", name, unit] = here[here["class"] == row]
    targets = np.array([c.target_minutes for c in scenario.spec.classes.values()], float)
    for group, members in groups.items():
        found |= {(*group, name): value for name, value in of_patients(members, targets).items()}
    for group, units in unit_groups.items():
        values = of_units(visits, layout.rooms * layout.is_open, list(units), seconds)
        found |= {(*group, *name): value for name, value in values.items()}
    visits = visits[(seconds[0] <= visits["joined"]) & (visits["joined"] <= seconds[-1])]
    for number, stage in enumerate(layout.stages):
        own = visits[visits["stage"] == number]
        found["steps", stage.name, "queue_wait"] = mean((own["until"] - own["joined"]) / 60)
        found["steps", stage.name, "deadlocked"] = 0  # as nobody keeps a place here
    return found


def assert_measures_are_plain(scenario, engine):
    found = {path: values[0] for path, values in measure(scenario, 1, engine).items()}
    plain = plain_measures(scenario)
    assert found == pytest.approx({path: plain[path] for path in found}, nan_ok=True)
    return found


@pytest.mark.parametrize("number", range(30))
def test_every_measure_of_generated_departments(number):
    assert_measures_are_plain(from_table(departments(random.Random(number))), "compiled")


def test_every_measure_over_more_than_a_week(engine):
    scenario = department(
        run={"days": 9.3, "warmup_days": 0.6, "start": "2024-02-29T07:20"},
        arrivals={"per_hour": 3},
        units={"clinic": {"rooms": {"8-14": 6, "other": 2}, "open": "mon-sat 6-22"}},
        classes={"all": visiting(minutes=exponential(70), patience=300, target_minutes=20)},
    )
    found = assert_measures_are_plain(scenario, engine)
    assert found["overall", "overtime"] > 0
    assert 0 < found["overall", "left_unseen"] < 1


def test_a_visit_from_the_warm_up_keeps_its_room_busy_in_the_measured_period(engine):
    scenario = department(
        run={"days": 2, "warmup_days": 1},
        arrivals={"per_hour": {"mon 23-24": 30, "other": 0}},
        classes={"all": visiting(minutes=7 * 60, patience=0)},
    )
    first = scenario.system.runner.record(today(scenario), SEED, engine).patients[0]
    found = measure(scenario, 1, engine)
    assert found["overall", "patients"] == 0
    assert found["overall", "utilisation"] == pytest.approx(first["departure"] / 86400 - 1)


def test_an_unvisited_cell_is_empty_and_adds_nothing_to_a_sum_of_means(engine):
    scenario = department(
        arrivals={"per_hour": 3},
        classes={name: visiting(share=s) for name, s in {"a": 0.5, "b": 0.5, "none": 0}.items()},
        objectives={"wait": {"measure": "sum_of_mean_waits", "class_weights": {"b": 3}}},
    )
    found = measure(scenario, 1, engine)
    a, b, none = (found["cells", name, "clinic", "wait_mean"] for name in ("a", "b", "none"))
    assert np.isnan(none)
    total = scenario.problem(engine).simulator(today(scenario)[None], [SEED])
    assert total[0, 0] == pytest.approx(a + 3 * b)


def test_a_department_with_no_patients_has_empty_measures(engine):
    found = assert_measures_are_plain(department(arrivals={"per_hour": 0}), engine)
    assert found["overall", "patients"] == found["overall", "utilisation"] == 0
    assert np.isnan(found["overall", "wait_mean"])
