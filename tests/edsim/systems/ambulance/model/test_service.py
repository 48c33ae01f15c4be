"""Cases worked out on paper, in both engines. A kilometre takes a minute."""

import pytest

from edsim.scenario import ENGINES
from tests.edsim.systems.ambulance.builders import calls, minutes, run_today, service

pytestmark = pytest.mark.parametrize("engine", ENGINES)

TWO_BASES = {"A": {"at": [0, 0]}, "B": {"at": [10, 0]}}
TWO_PRIORITIES = {"high": {"share": 0.5}, "low": {"share": 0.5}}


def test_an_ambulance_is_busy_for_the_round_trip_and_the_scene(engine):
    draws = calls({"minute": 0, "at": [3, 4], "scene": 10}, {"minute": 6, "at": [0, 2]})
    result = run_today(service(), draws, engine)
    assert minutes(result.record.back) == [20, 24]
    assert minutes(result.response) == [5, 14 + 2]


def test_the_nearest_free_ambulance_goes(engine):
    draws = calls({"minute": 0, "at": [8, 0], "scene": 30}, {"minute": 1, "at": [9, 0]})
    result = run_today(service(bases=TWO_BASES), draws, engine)
    assert result.record.base.tolist() == [1, 0]
    assert minutes(result.response) == [2, 9]


def test_a_queueing_call_gets_the_first_ambulance_freed_however_far(engine):
    draws = calls(
        {"minute": 0, "at": [0, 0], "scene": 10},
        {"minute": 0, "at": [10, 0], "scene": 11},
        {"minute": 1, "at": [10, 0]},
    )
    result = run_today(service(bases=TWO_BASES), draws, engine)
    assert result.record.base.tolist() == [0, 1, 0]
    assert minutes(result.response)[2] == pytest.approx(9 + 10, abs=0.001)


def test_the_queue_goes_by_priority_and_then_by_arrival(engine):
    rows = [{"minute": n, "at": [5, 0], "priority": p} for n, p in enumerate([1, 1, 0, 1, 0])]
    result = run_today(service(priorities=TWO_PRIORITIES), calls(*rows), engine)
    assert minutes(result.record.assigned) == [0, 30, 10, 40, 20]


def test_priorities_with_one_number_share_a_queue(engine):
    priorities = {name: table | {"priority": 1} for name, table in TWO_PRIORITIES.items()}
    rows = [{"minute": n, "at": [5, 0], "priority": p} for n, p in enumerate([1, 1, 0])]
    result = run_today(service(priorities=priorities), calls(*rows), engine)
    assert minutes(result.record.assigned) == [0, 10, 20]


def test_a_call_at_the_instant_of_a_return_is_seen_with_it(engine):
    draws = calls(
        {"minute": 0, "at": [5, 0]},
        {"minute": 1, "at": [1, 0], "priority": 1},
        {"minute": 10, "at": [1, 0], "priority": 0},
    )
    result = run_today(service(priorities=TWO_PRIORITIES), draws, engine)
    assert minutes(result.record.assigned) == [0, 12, 10]


def test_of_two_bases_equally_near_the_first_sends(engine):
    result = run_today(service(bases=TWO_BASES), calls({"minute": 0, "at": [5, 1]}), engine)
    assert result.record.base.tolist() == [0]


def test_a_base_sends_as_many_ambulances_as_it_has(engine):
    bases = {"A": {"at": [0, 0], "ambulances": 2}, "B": {"at": [5, 0], "ambulances": 0}}
    result = run_today(service(bases=bases), calls(*[{"minute": 0, "at": [5, 0]}] * 3), engine)
    assert minutes(result.response) == [5, 5, 15]


def test_a_patient_is_taken_to_hospital_and_handed_over(engine):
    call = {"minute": 0, "at": [3, 4], "dispatch": 2, "scene": 10, "hospital": 0, "handover": 20}
    result = run_today(service(hospitals={"H": {"at": [3, 0]}}), calls(call), engine)
    assert minutes(result.response) == [2 + 5]
    assert minutes(result.record.back) == [7 + 10 + 4 + 20 + 3]


def test_grid_distance_and_detour(engine):
    scenario = service(map={"speed": 30, "distance": "grid", "detour": 1.5})
    result = run_today(scenario, calls({"minute": 0, "at": [3, -4]}), engine)
    assert minutes(result.response) == [7 * 1.5 * 2]


def test_a_run_may_have_no_calls(engine):
    assert len(run_today(service(), calls(), engine).record.base) == 0
