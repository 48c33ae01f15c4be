"""The two engines give the same record. EDSIM_EXAMPLES=5000 makes a longer search of it."""

import os
import random
from collections import Counter

import numpy as np
import pytest

from edsim.errors import InputError
from edsim.loading import load_scenario
from edsim.systems.department import record
from edsim.systems.department.draws import draw
from edsim.systems.department.measures.catalogue import TIME_SPENT
from edsim.systems.department.spec.layout import FINISH, WAIT
from edsim.systems.department.spec.stage import NONE
from edsim.time_units import HOUR_SECONDS
from tests.edsim.systems.department.builders import (
    SEED,
    department,
    from_table,
    read,
    replication,
    run_on,
    today,
)
from tests.edsim.systems.department.generated import departments, hospitals

EXAMPLES = int(os.environ.get("EDSIM_EXAMPLES", "150"))


def snapped(draws, clock, grid):
    """Arrivals and patience on a grid of seconds, to meet each other and the shift changes."""
    arrival = np.maximum(draws.arrival // grid * grid, clock.start)
    deadline = np.maximum(draws.deadline // grid * grid, arrival)
    patient = draws.deadline == clock.stop
    return draws._replace(arrival=arrival, deadline=np.where(patient, clock.stop, deadline))


def cases_in(scenario, draws, result):
    """Which of the hard cases happened in this run, as opposed to being allowed by its rules."""
    layout, patients, visits = scenario.system.layout, result.patients, result.visits
    unit, fate, until = visits["unit"], visits["fate"], visits["until"]
    hour, rule = until // HOUR_SECONDS, layout.closing_rule[unit]
    rooms, earlier = layout.rooms[unit, hour % 168], layout.rooms[unit, (hour - 1) % 168]
    at_change = (until % HOUR_SECONDS == 0) & (rooms != earlier)
    came_while_closed = layout.rooms[unit, visits["joined"] // HOUR_SECONDS % 168] == 0
    started, gave_up = fate == record.STARTED, fate == record.RENEGED
    waited = until > visits["joined"]
    fallback = np.array([stage.if_closed for stage in layout.stages])[visits["stage"]]
    is_delay = np.array([stage.resource == NONE for stage in layout.stages])
    first_visit = until == patients["seen"][visits["patient"]]
    at_deadline = until == draws.deadline[visits["patient"]]
    cases = {
        "joining together": repeats(visits[["unit", "joined"]]),
        "called in at a shift change": started & waited & at_change,
        "called in as patience ends": started & waited & first_visit & at_deadline,
        "leaving at a shift change": gave_up & waited & at_change,
        "leaving unseen": gave_up & waited,
        "overtime": started & (rooms == 0) & (rule == FINISH),
        "waiting out a closure": started & came_while_closed & (rule == WAIT),
        "sent on": fate == record.SENT_ON,
        "sent on through a delay": (fate == record.SENT_ON) & is_delay[fallback],
        "a change of class": patients["class"] != draws.patient_class,
        "never staffed": ~layout.rooms.any(axis=1)[unit],
        "a return visit": repeats(visits[started][["patient", "unit"]]),
        "no doctor": started & ~layout.doctor[unit],
        "cut off by the end of a day": (fate == record.CUT_OFF) & scenario.spec.run.terminating,
        "a mid-week start": started & (layout.clock.start > 0),
    }
    return {name: int(np.any(happened)) for name, happened in cases.items()}


def repeats(rows):
    return len(set(rows.tolist())) < len(rows)


def test_generated_departments_give_the_same_record_on_both_engines(record_property):
    reached = Counter()
    for number in range(EXAMPLES):
        rng = random.Random(number)
        scenario = from_table(departments(rng))
        draws = draw(scenario.system.layout, SEED._replace(root=number))
        draws = snapped(draws, scenario.system.layout.clock, rng.choice([1800, 3600, 900, 1]))
        of_model, of_compiled = (run_on(e, scenario, draws) for e in ("simpy", "compiled"))
        assert record.differing_patients(of_model, of_compiled) == [], number
        reached.update(cases_in(scenario, draws, of_model))
    record_property("reached", dict(reached))
    assert [case for case, count in reached.items() if not count] == []


def hospital_cases(run):
    """Which of the rules beyond one room at a time came into play."""
    layout, steps, holds = run.layout, run.steps, run.holds

    def of_stage(read):
        return np.array([read(stage) for stage in layout.stages])[steps["stage"]]

    started, waited = steps["fate"] == record.STARTED, steps["start"] - steps["joined"]
    holder = steps[holds["step"]]
    kept = holds["end"] > holder["start"] + holder["seconds"]
    outcome = run.record.patients["outcome"][holder["patient"]]
    places = [run.roster[unit, layout.timeline.columns] for unit in range(len(run.roster))]
    at_end = np.array(places)[holds["unit"], layout.timeline.times[1:-1].searchsorted(holds["end"])]
    first_choice = of_stage(lambda s: sum(1 << s.claims.index(need[0]) for need in s.needs))
    cases = {
        "several units, after a wait": started
        & (waited > 0)
        & of_stage(lambda s: len(s.needs) > 1),
        "several places, after a wait": started
        & (waited > 0)
        & of_stage(lambda s: any(c.amount > 1 for c in s.claims)),
        "a second choice": started & (steps["units"] != first_choice),
        "promoted": started
        & (waited > of_stage(lambda s: s.promotion[0] if s.promotion else np.inf)),
        "freed by a step that queued": (waited > 0) & started & of_stage(lambda s: bool(s.frees)),
        "freed by a delay": of_stage(lambda s: bool(s.frees) and not s.needs),
        "leaving unseen from a kept place": kept & (outcome == record.LEFT_UNSEEN),
        "kept past closing": kept & (at_end == 0),
        "a loop": repeats(steps[["patient", "stage"]]),
        "the stay ends before the exit": started & of_stage(lambda s: s.ends_stay),
        "sent on from several units": (steps["fate"] == record.SENT_ON)
        & of_stage(lambda s: len(s.claims) > 1),
        "called in at a shift's odd minute": started
        & (waited > 0)
        & np.isin(steps["start"], layout.timeline.times)
        & (steps["start"] % HOUR_SECONDS > 0),
        "a dated change": len(layout.timeline.eras) > 1,
    }
    return {name: int(np.any(happened)) for name, happened in cases.items()}


def assert_places_suffice_and_time_adds_up(run):
    timeline, holds = run.layout.timeline, run.holds
    for unit, roster in enumerate(run.roster):
        starts, ends = (np.sort(holds[name][holds["unit"] == unit]) for name in ("start", "end"))
        busy = starts.searchsorted(starts, "right") - ends.searchsorted(starts, "right")
        rooms = roster[timeline.columns[timeline.times.searchsorted(starts, "right") - 1]]
        assert ((busy <= rooms) | ((rooms == 0) & (run.layout.closing_rule[unit] == FINISH))).all()
    parts = sum(read(run, measure=name) for name in TIME_SPENT)
    assert parts == pytest.approx(read(run, measure="stay_mean"), nan_ok=True)


def staffed_hospital(rng):
    """Some that are generated have a step that needs two of a unit with one place."""
    while True:
        try:
            return from_table(hospitals(rng))
        except InputError as error:
            if "never has more than" not in str(error):
                raise


def test_generated_hospitals_give_the_same_record_on_both_engines(record_property):
    reached = Counter()
    for number in range(EXAMPLES):
        rng = random.Random(number)
        scenario = staffed_hospital(rng)
        draws = draw(scenario.system.layout, SEED._replace(root=number))
        draws = snapped(draws, scenario.system.layout.clock, rng.choice([1800, 900, 1]))
        of_model, of_compiled = (replication(e, scenario, draws) for e in ("simpy", "compiled"))
        assert record.differing_patients(of_model.record, of_compiled.record) == [], number
        assert of_model.holds.tolist() == of_compiled.holds.tolist()
        assert_places_suffice_and_time_adds_up(of_compiled)
        reached.update(hospital_cases(of_model))
    record_property("reached", dict(reached))
    assert [case for case, count in reached.items() if not count] == []


@pytest.mark.parametrize("name", ["rome", "treatment-centre", "general-hospital"])
def test_built_in_scenarios_give_the_same_record_on_both_engines(name):
    scenario = load_scenario(name)
    if name == "general-hospital":  # SimPy takes seconds over the whole of it
        scenario = scenario.changed({"run.days": 3, "run.warmup_days": 1})
    for plan in (today(scenario), scenario.problem().space.low):
        patients, differing = scenario.system.replay(plan, SEED)
        assert patients > 150
        assert differing == 0


@pytest.mark.parametrize(("rows", "field"), [("patients", "seen"), ("visits", "until")])
def test_a_difference_of_one_second_is_noticed(rows, field):
    scenario = department()
    one, other = (scenario.system.runner.record(today(scenario), SEED, "simpy") for _ in range(2))
    getattr(other, rows)[field][3] += 1
    assert record.differing_patients(one, other) == [3]
