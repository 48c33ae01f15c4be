"""The optional rules, on cases worked out on paper, in both engines. A kilometre takes a minute."""

import pytest

from edsim.scenario import ENGINES
from edsim.systems.ambulance.measures.catalogue import MEASURES, MeasureQuery
from edsim.systems.measures.tally import value_in
from tests.edsim.systems.ambulance.builders import calls, minutes, run_today, service

pytestmark = pytest.mark.parametrize("engine", ENGINES)

FREE = {"free_when": "job_ends"}
TWO_PRIORITIES = {"high": {"share": 0.5}, "low": {"share": 0.5}}


def measure(result, name):
    return value_in(result, MEASURES[name].measure(MeasureQuery(result.layout)))


def on_shifts(**shifts):
    return {"A": {"at": [0, 0], "shifts": {n: {"hours": h, "count": 1} for n, h in shifts.items()}}}


def test_a_crew_takes_a_queueing_call_from_where_its_job_ends(engine):
    draws = calls({"minute": 0, "at": [10, 0], "scene": 5}, {"minute": 1, "at": [10, 2]})
    result = run_today(service(service=FREE), draws, engine)
    assert minutes(result.record.reached) == [10, 17]


def test_a_crew_is_sent_from_where_it_is_on_its_way_home(engine):
    """It leaves the first call at minute 10, so at minute 14 it is 6 km from its base."""
    draws = calls({"minute": 0, "at": [10, 0]}, {"minute": 14, "at": [6, 3], "dispatch": 1})
    bases = {"A": {"at": [0, 0]}, "B": {"at": [6, 7], "ambulances": 0}}
    result = run_today(service(service=FREE, bases=bases), draws, engine)
    assert minutes(result.response) == [10, 1 + 3]
    assert measure(result, "utilisation") == pytest.approx(14 / (24 * 60))


def test_a_crew_is_diverted_and_the_call_that_loses_it_gets_the_next(engine):
    draws = calls(
        {"minute": 0, "at": [10, 0], "priority": 1},
        {"minute": 6, "at": [6, 2], "scene": 60},
    )
    tables = {"bases": {"A": {"at": [0, 0]}, "B": {"at": [25, 0]}}, "priorities": TWO_PRIORITIES}
    result = run_today(service(service=FREE | {"divert": True}, **tables), draws, engine)
    assert minutes(result.response) == [6 + 15, 2]
    assert measure(result, "diverted") == 0.5
    assert minutes(result.busy) == [68, 15]  # the broken drive is work too
    assert minutes(run_today(service(service=FREE, **tables), draws, engine).response)[0] == 10


@pytest.mark.parametrize(("minute", "priorities"), [(10, (1, 0)), (6, (0, 0)), (6, (0, 1))])
def test_no_crew_is_diverted_from_the_scene_or_to_a_call_no_more_urgent(engine, minute, priorities):
    draws = calls(
        {"minute": 0, "at": [10, 0], "scene": 5, "priority": priorities[0]},
        {"minute": minute, "at": [10, 0], "priority": priorities[1]},
    )
    scenario = service(service=FREE | {"divert": True}, priorities=TWO_PRIORITIES)
    assert minutes(run_today(scenario, draws, engine).record.reached) == [10, 15]


def test_only_the_drive_to_a_call_has_its_prioritys_speed(engine):
    scenario = service(
        priorities={"high": {"share": 1, "speed": 120}}, hospitals={"H": {"at": [4, 0]}}
    )
    record = run_today(scenario, calls({"minute": 0, "at": [10, 0], "hospital": 0}), engine).record
    assert [minutes(m) for m in (record.reached, record.done, record.back)] == [[5], [11], [15]]


def test_a_drive_keeps_the_speed_of_the_hour_in_which_it_starts(engine):
    scenario = service(map={"speed": {"mon 1-2": 20, "other": 60}})
    record = run_today(scenario, calls({"minute": 55, "at": [10, 0]}), engine).record
    assert (minutes(record.reached), minutes(record.back)) == ([65], [95])


def test_a_crew_is_chosen_after_call_handling_and_is_free_until_then(engine):
    draws = calls({"minute": 0, "at": [1, 0], "handling": 9}, {"minute": 2, "at": [2, 0]})
    result = run_today(service(), draws, engine)
    assert minutes(result.response) == [10, 2]
    assert measure(result, "queued") == 0


def test_a_call_waits_for_a_shift_and_a_job_in_hand_is_finished_in_overtime(engine):
    draws = calls(
        {"minute": 30, "at": [5, 0]},
        {"minute": 110, "at": [5, 0], "scene": 20},
        {"minute": 120, "at": [5, 0]},
    )
    result = run_today(service(service=FREE, bases=on_shifts(early="1-2")), draws, engine)
    assert minutes(result.record.assigned) == [60, 110, 25 * 60]
    assert measure(result, "overtime") == pytest.approx(7 * (15 + 5) / 60)  # with the drive home
    assert measure(result, "utilisation") == pytest.approx((5 + 25) / 60)


def test_a_drive_home_that_another_job_cuts_short_is_no_overtime(engine):
    draws = calls({"minute": 0, "at": [40, 0]}, {"minute": 41, "at": [39, 0]})
    result = run_today(service(service=FREE, bases=on_shifts(early="0-1")), draws, engine)
    assert measure(result, "overtime") == pytest.approx(7 * 20 / 60)


def test_the_next_shift_does_not_wait_for_the_crew_in_overtime(engine):
    draws = calls({"minute": 50, "at": [5, 0], "scene": 60}, {"minute": 55, "at": [5, 0]})
    result = run_today(service(bases=on_shifts(one="sun 22-1", two="1-9")), draws, engine)
    assert minutes(result.record.assigned) == [50, 60]


def test_crews_queue_for_a_bay_in_the_order_in_which_they_arrive(engine):
    """They reach the door at minutes 40, 20 and 25, and each handover takes 30."""
    rows = [
        {"minute": 0, "at": [0, 0], "scene": n, "hospital": 0, "handover": 30} for n in (40, 20, 25)
    ]
    scenario = service(
        service=FREE | {"transport_share": 1},
        bases={"A": {"at": [0, 0], "ambulances": 3}},
        hospitals={"H": {"at": [0, 0], "bays": 1}},
    )
    result = run_today(scenario, calls(*rows, {"minute": 1, "at": [0, 0]}), engine)
    assert minutes(result.handover) == pytest.approx([70, 30, 55, float("nan")], nan_ok=True)
    assert minutes(result.response)[3] == 49
    shares = [measure(result, f"handover_over_{mark}") for mark in (15, 30, 60)]
    assert shares == pytest.approx([1, 2 / 3, 1 / 3])
    assert measure(result, "handover_hours_lost") == pytest.approx(7 * (40 + 25) / 60)
