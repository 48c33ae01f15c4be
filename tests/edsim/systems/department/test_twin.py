"""The two engines give the same record. EDSIM_EXAMPLES=5000 makes a longer search of it."""

import os
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edsim.loading import load_scenario
from edsim.systems.department import record
from edsim.systems.department.draws import draw
from edsim.systems.department.layout import FINISH, HOUR, WAIT
from edsim.systems.department.pathways import NONE
from tests.edsim.systems.department.builders import SEED, department, from_table, run_on, today
from tests.edsim.systems.department.strategies import departments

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
    hour, rule = until // HOUR, layout.closing_rule[unit]
    rooms, earlier = layout.rooms[unit, hour % 168], layout.rooms[unit, (hour - 1) % 168]
    at_change = (until % HOUR == 0) & (rooms != earlier)
    came_while_closed = layout.rooms[unit, visits["joined"] // HOUR % 168] == 0
    started, gave_up = fate == record.STARTED, fate == record.GAVE_UP
    waited = until > visits["joined"]
    fallback = np.array([stage.if_closed for stage in layout.stages])[visits["stage"]]
    is_delay = np.array([stage.unit == NONE for stage in layout.stages])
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

    @settings(max_examples=EXAMPLES)
    @given(departments(), st.sampled_from([1800, 3600, 900, 1]), st.integers(0, 1000))
    def compare(table, grid, root):
        scenario = from_table(table)
        draws = draw(scenario.system.layout, SEED._replace(root=root))
        draws = snapped(draws, scenario.system.layout.clock, grid)
        of_model, of_twin = run_on("simpy", scenario, draws), run_on("compiled", scenario, draws)
        assert record.differing_patients(of_model, of_twin) == []
        reached.update(cases_in(scenario, draws, of_model))

    compare()
    record_property("reached", dict(reached))
    assert [case for case, count in reached.items() if not count] == []


@pytest.mark.parametrize("name", ["rome", "treatment-centre"])
def test_built_in_scenarios_give_the_same_record_on_both_engines(name):
    scenario = load_scenario(name)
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
