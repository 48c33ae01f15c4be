"""A user's discipline, service times and routes, in the model and in what is read off it."""

import random
import re

import numpy as np
import pytest

import edsim
from edsim.errors import InputError
from edsim.systems.department.draws import draw
from edsim.systems.department.model import journey
from edsim.systems.department.record import differing_patients
from tests.edsim.systems.department.builders import (
    SEED,
    assert_mean,
    clock_times,
    department,
    exponential,
    run_on,
    scripted,
    today,
    visiting,
)
from tests.edsim.systems.department.generated import hospitals

AS_DRAWN = {
    "discipline": lambda patient, _: patient.priority,
    "service_time": lambda patient, _: patient.minutes,
    "routing": lambda patient, _: patient.next_step,
}


def replication(scenario):
    return scenario.system.runner.replication(today(scenario), SEED, "compiled")


def story(scenario, *patients):
    system = scenario.system
    roster = system.decisions.rosters(today(scenario)[None])[0]
    draws = scripted(scenario, *patients)
    return journey.run(system.layout, roster, draws, SEED, system.runner.extension)[1].patients


def means(scenario, replications=2):
    def flat(value, path):
        if isinstance(value, dict) and "mean" in value:
            return {path: value["mean"]}
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {
            key: mean for name, part in parts for key, mean in flat(part, (*path, name)).items()
        }

    result = edsim.simulate(scenario, replications=replications, workers=1)
    return flat(result.plans[0].measures, ())


def ward(scan=0.0, minutes=20, lists=1):
    """A cubicle is kept throughout, so that measures must follow each patient's whole journey."""
    steps = {
        "cubicle": {"unit": "cubicles", "minutes": 0, "keep": "cubicles", "next": "visit"},
        "visit": {"unit": "doctors", "minutes": minutes, "next": {"walk": scan, "exit": 1 - scan}},
        "walk": {"minutes": minutes / 2, "next": "scan"},
        "scan": {"unit": "scanner", "minutes": 15, "free": "cubicles"},
    }
    return department(
        run={"days": 2},
        arrivals={"per_hour": 3},
        units={
            "cubicles": {"rooms": 4},
            "doctors": {"rooms": 2},
            "scanner": {"rooms": lists, "lists": lists, "doctor": False},
        },
        classes={"all": {"share": 1, "patience": 30, "steps": steps}},
    )


def test_functions_that_keep_what_was_drawn_change_nothing():
    compared = 0
    for number in range(25):
        tables = hospitals(random.Random(number))
        for each in tables["classes"].values():
            each["patience"] = each["patience"] or 45
        try:
            plain = department(**tables)
        except InputError:  # a step may need two of a unit that has one
            continue
        draws, own = draw(plain.system.layout, SEED), replication(plain.extended(**AS_DRAWN))
        assert differing_patients(own.record, run_on("compiled", plain, draws)) == []
        # An extended run's legs hold the times that were spent, which hurry shortens.
        is_steady = np.array([not stage.hurry for stage in plain.system.layout.stages])
        steady = is_steady[draws.legs["stage"]]
        assert own.draws.legs[steady].tolist() == draws.legs[steady].tolist()
        assert own.steps.tolist() == replication(plain).steps.tolist()
        compared += 1
    assert compared > 15


def test_every_measure_follows_a_changed_service_time():
    doubled = ward(1.0, 10).extended(
        service_time=dict.fromkeys(["visit", "all.walk"], lambda patient, _: 2 * patient.minutes)
    )
    found, expected = means(doubled), means(ward(1.0, 20))
    assert found == pytest.approx(expected)
    assert found["overall", "time_in_delays"] > 5


@pytest.mark.parametrize("lists", [1, 2])
@pytest.mark.parametrize(("drawn", "to", "written"), [(0.0, "walk", 1.0), (1.0, "exit", 0.0)])
def test_every_measure_and_event_follows_a_changed_route(drawn, to, written, lists):
    routed = ward(drawn, lists=lists).extended(routing={"visit": lambda *_: to})
    plain = ward(written, lists=lists)
    assert means(routed) == pytest.approx(means(plain))
    logs = [edsim.simulate(s, replications=1, workers=1).log(events=True) for s in (routed, plain)]
    assert logs[0].equals(logs[1])


def test_a_detour_draws_its_steps_own_times_and_the_same_under_every_plan():
    steps = {"visit": {"unit": "clinic", "minutes": exponential(10)}}
    scenario = department(
        run={"days": 20}, arrivals={"per_hour": 2}, classes={"all": {"share": 1, "steps": steps}}
    ).extended(routing=lambda patient, _: "visit" if len(patient.history) < 3 else "exit")
    one, other = (replication(scenario.changed({"units.clinic.rooms": n})) for n in (2, 3))
    assert one.steps["seconds"].tolist() == other.steps["seconds"].tolist()
    minutes = one.steps["seconds"].reshape(-1, 3) / 60
    for visit in minutes.T:
        assert_mean(visit, 10, precision=0.04)
    assert np.abs(np.corrcoef(minutes.T)[np.triu_indices(3, 1)]).max() < 4 / np.sqrt(len(minutes))
    assert abs(np.corrcoef(minutes[:256, 1], minutes[256:512, 1])[0, 1]) < 0.25


def test_a_discipline_orders_a_queue_and_ties_keep_the_usual_order():
    last_come = department().extended(discipline={"clinic": lambda patient, _: patient.waited})
    seen = story(last_come, "08:00", "08:10", "08:20", "08:20")["seen"]
    assert clock_times(seen) == ["08:00", "09:30", "08:30", "09:00"]


def test_a_function_sees_the_patient_and_the_department_as_they_are():
    def look(patient, state):
        facts = (patient.number, patient.patient_class, patient.step, patient.priority)
        facts += (patient.arrival, patient.waited, patient.minutes, patient.units, patient.seen)
        facts += (state.now, f"{state.time:%a %H:%M}", state.present, state.waiting("clinic"))
        facts += (state.busy("clinic"), state.capacity("clinic"), patient.next_step)
        state.notes[patient.number] = facts
        if patient.number == 2:
            raise LookupError(state.notes[1])
        return patient.minutes

    scenario = department(classes={"all": visiting(priority=7)}).extended(service_time=look)
    facts = (1, "all", "visit", 7, 490.0, 20.0, 30.0, ("clinic",), True)
    facts += (510.0, "Mon 08:30", 2, 1, 1, 1, "exit")
    with pytest.raises(InputError, match=re.escape(f"`look` raised LookupError: {facts}")):
        story(scenario, "08:00", "08:10", "08:20")


def test_the_more_exactly_named_function_applies():
    classes = {name: visiting(share=0.5) for name in ("a", "b")}
    functions = {"b.visit": lambda *_: 5, "visit": lambda *_: 10}
    scenario = department(classes=classes).extended(service_time=functions)
    departures = story(scenario, "08:00 a", "09:00 b")["departure"]
    assert clock_times(departures) == ["08:10", "09:05"]


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({}, "Give a function for at least one"),
        ({"routing": "exit"}, "routing: Give a function itself"),
        ({"routing": {"vist": print}}, r"extension.routing.vist: .* Did you mean 'visit'"),
        ({"discipline": {"visit": print}}, "There is no unit 'visit'"),
        ({"service_time": lambda *_: None}, "returned None for patient 0 .* Return minutes"),
        ({"service_time": lambda *_: -1}, "returned -1"),
        ({"service_time": lambda patient: 1}, r"called as function\(patient, department\)"),
        ({"service_time": lambda _, state: state.busy("doctor")}, "Did you mean 'doctors'"),
        ({"service_time": lambda *_: 9 * np.random.default_rng().random()}, "`patient.rng`"),
        ({"discipline": lambda *_: np.nan}, "Return a number or a tuple"),
        ({"routing": lambda *_: "scna"}, "returned 'scna' .* Did you mean 'scan'"),
        ({"routing": {"cubicle": lambda *_: "exit"}}, "before a doctor had seen them"),
        ({"routing": {"cubicle": lambda *_: "walk"}}, "before a doctor had seen them"),
        ({"routing": lambda *_: "walk", "service_time": lambda *_: 0}, "End that loop"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(functions, message, tmp_path):
    with pytest.raises(InputError, match=message):
        edsim.plan(ward().extended(**functions), tmp_path / "study", workers=1)
    assert not (tmp_path / "study").exists()


def test_units_whose_patients_compete_cannot_have_two_disciplines():
    scenario = department(
        units={"a": {"rooms": 1}, "b": {"rooms": 1}}, classes={"all": visiting("a or b")}
    )
    with pytest.raises(InputError, match="stand in one order"):
        scenario.extended(discipline={"a": lambda *_: 1, "b": lambda *_: 2})
