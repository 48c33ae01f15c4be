"""Stories worked out on paper, told to both engines. Visits take 30 minutes unless stated."""

import numpy as np
import pytest

from edsim.systems.department.record import LEFT_UNSEEN, TREATED, UNFINISHED
from tests.edsim.systems.department.builders import (
    clock_times,
    department,
    run_on,
    scripted,
    visiting,
)


@pytest.fixture
def story(engine):
    def tell(*patients, **tables):
        scenario = department(**tables)
        return run_on(engine, scenario, scripted(scenario, *patients)).patients

    return tell


def seen(patients):
    return clock_times(patients["seen"])


def clinic(rooms, **keys):
    return {"clinic": {"rooms": rooms, **keys}}


def test_patients_wait_out_an_hour_with_no_rooms(story):
    patients = story("11:50", "11:55", "12:30", units=clinic({"12-13": 0, "other": 1}))
    assert seen(patients) == ["11:50", "13:00", "13:30"]


def test_a_visit_across_a_change_of_shift_keeps_its_room(story):
    patients = story("11:45", "11:50", units=clinic({"0-12": 1, "12-24": 1}))
    assert seen(patients) == ["11:45", "12:15"]


def test_new_rooms_are_filled_at_once(story):
    patients = story("11:45", "11:46", "11:47", "11:48", units=clinic({"0-12": 1, "12-24": 4}))
    assert seen(patients) == ["11:45", "12:00", "12:00", "12:00"]


def test_a_smaller_roster_interrupts_nobody_and_starts_nobody_until_it_has_room(story):
    patients = story("11:40", "11:45", "11:50", "11:55", units=clinic({"0-12": 3, "12-24": 1}))
    assert clock_times(patients["departure"]) == ["12:10", "12:15", "12:20", "12:50"]


def test_a_room_that_is_freed_as_its_shift_ends_takes_nobody(story):
    patients = story("11:30", "11:40", units=clinic({"12-13": 0, "other": 1}))
    assert seen(patients) == ["11:30", "13:00"]


TWO_PRIORITIES = {
    "minor": visiting(share=0.5, priority=2),
    "urgent": visiting(share=0.5, priority=1),
}


def test_queues_go_by_priority_then_arrival_without_interrupting(story):
    patients = story("09:00", "09:01", "09:02 urgent", "09:03 urgent", classes=TWO_PRIORITIES)
    assert seen(patients) == ["09:00", "10:30", "09:30", "10:00"]


def test_all_who_come_in_one_second_compete_for_a_room(story):
    patients = story("09:00", "09:00 urgent", "09:30 urgent", classes=TWO_PRIORITIES)
    assert seen(patients) == ["10:00", "09:00", "09:30"]


def test_a_part_time_unit_sees_its_queue_but_not_those_who_come_at_closing(story):
    patients = story("19:45", "19:50", "19:55", "20:00", units=clinic(1, open="8-20"))
    assert seen(patients) == ["19:45", "20:15", "20:45", "32:00"]


def test_a_unit_whose_hours_are_decided_is_part_time():
    scenario = department(decisions={"clinic": {"opening_hours": {"latest": 24}}})
    roster = scenario.system.decisions.rosters(np.array([[8.0] * 7 + [20.0] * 7]))[0]
    as_written = department(units=clinic(1, open="8-20"))
    assert (roster == as_written.system.layout.rooms * as_written.system.layout.is_open).all()
    assert scenario.system.layout.closing_rule == as_written.system.layout.closing_rule


def test_a_closed_unit_sends_patients_on_and_they_take_the_class_they_are_sent_to(story):
    units = {"fast": {"rooms": 1, "open": "8-20", "at_closing": "send_on"}, **clinic(1)}
    steps = {
        "visit": {"unit": "fast", "minutes": 30, "if_closed": "walk"},
        "walk": {"minutes": 5, "next": "green"},
    }
    classes = {"white": {"share": 1, "steps": steps}, "green": visiting(share=0)}
    patients = story("19:45", "19:50", "22:00", units=units, classes=classes)
    assert seen(patients) == ["19:45", "20:05", "22:05"]
    assert patients["class"].tolist() == patients["unit"].tolist() == [0, 1, 1]


def test_a_patient_who_has_been_seen_may_go_home_instead_of_to_a_closed_unit(story):
    steps = {
        "visit": {"unit": "clinic", "minutes": 30, "next": "xray"},
        "xray": {"unit": "xray", "minutes": 10, "if_closed": "advice"},
        "advice": {"minutes": 5},
    }
    units = {**clinic(1), "xray": {"rooms": 1, "open": "8-20"}}
    patients = story("10:00", "21:00", units=units, classes={"all": {"share": 1, "steps": steps}})
    assert clock_times(patients["departure"]) == ["10:40", "21:35"]


def test_patience_ends_after_the_rooms_of_that_second_are_given(story):
    patients = story("09:00", "09:05", "09:10", classes={"all": visiting(patience=20)})
    assert seen(patients) == ["09:00", None, "09:30"]
    assert clock_times(patients["departure"]) == ["09:30", "09:25", "10:00"]
    assert patients["outcome"].tolist() == [TREATED, LEFT_UNSEEN, TREATED]


def test_a_nurse_does_not_stop_the_door_to_doctor_clock_or_patience(story):
    steps = {
        "triage": {"unit": "nurse", "minutes": 10, "next": "visit"},
        "visit": {"unit": "clinic", "minutes": 30},
    }
    units = {"nurse": {"rooms": 1, "doctor": False}, **clinic(1)}
    classes = {"all": {"share": 1, "patience": 15, "steps": steps}}
    patients = story("09:00", "09:00", units=units, classes=classes)
    assert seen(patients) == ["09:10", None]
    assert clock_times(patients["departure"]) == ["09:40", "09:20"]


def test_tests_free_the_room_and_those_who_were_seen_never_give_up(story):
    steps = {
        "visit": {"unit": "clinic", "minutes": 30, "next": "tests"},
        "tests": {"minutes": 10, "next": "review"},
        "review": {"unit": "clinic", "minutes": 5},
    }
    classes = {"all": {"share": 1, "patience": 15, "steps": steps}}
    patients = story("09:00", "09:20", classes=classes)
    assert seen(patients) == ["09:00", "09:30"]
    assert clock_times(patients["departure"]) == ["10:05", "10:15"]


def test_the_run_goes_on_for_those_who_are_queueing_at_its_end(story):
    assert seen(story("23:50", "23:51", "23:52")) == ["23:50", "24:20", "24:50"]


def test_a_terminating_day_stops_with_patients_still_there(story):
    patients = story("22:00", "23:50", "23:51", run={"days": 1, "terminating": True})
    assert seen(patients) == ["22:00", "23:50", None]
    assert patients["outcome"].tolist() == [TREATED, UNFINISHED, UNFINISHED]


def test_rosters_wrap_from_sunday_to_monday(story):
    run = {"days": 1, "start": "2018-01-07T18:00"}
    patients = story("167:00", run=run, units=clinic({"mon 2-8": 1, "other": 0}))
    assert seen(patients) == ["170:00"]
