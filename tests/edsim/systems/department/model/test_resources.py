"""Stories of places that are shared, kept and freed, worked out on paper for both engines."""

import pytest

from edsim.systems.department.replication.logs import event_log
from tests.edsim.systems.department.builders import (
    clock_times,
    department,
    read,
    replication,
    scripted,
)


@pytest.fixture
def story(engine):
    """Each class is given as its steps, or as its one step. The earlier class goes first."""

    def tell(patients, units, patience=None, tables=None, **classes):
        written = {
            name: {
                "share": 1 / len(classes),
                "priority": priority,
                "steps": {"visit": steps} if "minutes" in steps else steps,
                **({} if patience is None else {"patience": patience}),
            }
            for priority, (name, steps) in enumerate(classes.items(), 1)
        }
        units = {name: u if isinstance(u, dict) else {"rooms": u} for name, u in units.items()}
        scenario = department(units=units, classes=written, **tables or {})
        return replication(engine, scenario, scripted(scenario, *patients.split(", ")))

    return tell


def times(run, field="seen"):
    return clock_times(run.record.patients[field])


def step(unit, minutes=30, **keys):
    return {"unit": unit, "minutes": minutes, **keys}


def test_a_step_takes_all_or_nothing_and_holds_up_no_unit_that_it_does_not_lack(story):
    classes = {"both": step(["doctor", "nurse"]), "a": step("doctor"), "b": step("nurse", 10)}
    run = story("09:00 a, 09:05 both, 09:10 b, 09:15 a", {"doctor": 1, "nurse": 1}, **classes)
    assert times(run) == ["09:00", "09:30", "09:10", "10:00"]
    # `both` lacked the doctor for 25 minutes and the nurse for 10, and its wait is shared so.
    waits = [
        read(run, measure="time_waiting", unit=unit, **{"class": run.layout.classes[0]})
        for unit in [*run.layout.units, None]
    ]
    assert waits == pytest.approx([25 * 25 / 35, 25 * 10 / 35, 25])


@pytest.mark.parametrize(
    ("hurry", "patience", "minutes"),
    [
        (1, None, [60, 15, 20, 30, 60]),
        (0.5, 70, [60, 30]),
        (1, 75, [60, 15, 20]),
        (0, 70, [60, 60]),
    ],
)
def test_a_step_that_hurries_is_shorter_for_those_who_still_wait(story, hurry, patience, minutes):
    steps = {"visit": step("doctor", 60, hurry=hurry, next="rest"), "rest": {"minutes": 10}}
    run = story(", ".join(f"09:0{n} a" for n in range(5)), {"doctor": 1}, patience, a=steps)
    visits, rests = (run.steps[run.steps["stage"] == n][: len(minutes)] for n in (0, 1))
    assert (visits["seconds"] / 60).tolist() == minutes
    assert (rests["start"] == visits["start"] + visits["seconds"]).all()
    assert (run.record.patients["departure"][: len(minutes)] == rests["start"] + 600).all()


def test_hurry_goes_by_the_queue_for_each_place_and_forgets_those_who_left(story):
    patients = "09:00 a, 09:01 a, 09:02 a, 09:40 a, 09:41 a, 09:42 a"
    run = story(patients, {"doctor": 2}, 30, a=step("doctor", 60, hurry=1))
    assert times(run, "departure") == ["10:00", "10:01", "09:32", "10:30", "10:41", "10:12"]


def test_one_who_needs_two_is_not_passed_by_those_who_need_one(story):
    run = story(
        "09:00 one, 09:05 two, 09:10 one", {"van": 2}, two=step({"van": 2}), one=step("van")
    )
    assert times(run) == ["09:00", "09:30", "10:00"]


def test_one_who_needs_more_than_are_on_duty_holds_up_nobody(story):
    van = {"rooms": {"12-13": 2, "other": 1}}
    run = story("09:05 two, 09:10 one", {"van": van}, two=step({"van": 2}), one=step("van"))
    assert times(run) == ["12:00", "09:10"]


def test_alternatives_are_tried_in_order_and_then_the_first_to_come_free_will_do(story):
    run = story(
        "09:00, 09:10, 09:20, 09:25", {"junior": 1, "senior": 1}, all=step("senior or junior")
    )
    assert times(run) == ["09:00", "09:10", "09:30", "09:40"]
    assert run.record.patients["unit"].tolist() == [1, 0, 1, 0]


BOARDING = {
    "visit": step(["doctor", "cubicle"], 20, keep="cubicle", next="tests"),
    "tests": {"minutes": 40, "next": "ward"},
    "ward": step("ward", 180, free="cubicle", free_after=10, ends_stay=True),
}


@pytest.fixture
def boarding(story):
    return story("09:00, 09:05, 09:10", {"doctor": 1, "cubicle": 1, "ward": 1}, all=BOARDING)


def test_a_patient_boards_in_the_cubicle_and_the_stay_ends_on_the_ward(boarding):
    assert times(boarding) == ["09:00", "10:10", "13:10"]
    assert times(boarding, "departure") == ["10:00", "13:00", "16:00"]
    assert [read(boarding, measure=f"time_in_{part}") for part in ("care", "delays")] == [20, 40]
    ward = boarding.layout.units[2]
    assert read(boarding, measure="time_waiting", unit=ward) == pytest.approx(220 / 3)


def test_measures_with_settings(boarding):
    ward = {"from": "ward", "to": "all.ward"}  # 0, 110 and 110 minutes
    assert read(boarding, measure="between_mean", **ward) == pytest.approx(220 / 3)
    assert read(boarding, measure="between_within", minutes=109, **ward) == 1 / 3
    assert read(boarding, measure="between_percentile", percentile=25, **ward) == 55
    assert read(boarding, measure="between_mean", **{"from": "tests"}) == pytest.approx(340 / 3)
    assert read(boarding, measure="between_mean", to="tests") == pytest.approx((20 + 85 + 260) / 3)
    assert read(boarding, measure="stay_within", minutes=235) == 2 / 3
    assert read(boarding, measure="stay_percentile", percentile=100) == 410
    assert read(boarding, measure="wait_within", minutes=64) == 1 / 3
    assert read(boarding, measure="present_peak") == 2.75
    assert read(boarding, measure="present_mean", hours="12-14") == 1.5


def test_the_log_of_events(boarding):
    log = event_log(boarding)
    second = log[log["entity_id"] == 2].assign(clock=log["timestamp"].dt.strftime("%H:%M"))
    assert second[["clock", "event_type", "event", "kept"]].to_numpy().tolist() == [
        ["09:05", "arrival_departure", "arrival", ""],
        ["09:05", "queue", "waiting for doctor and cubicle", ""],
        ["10:10", "resource_use", "cubicle", "cubicle 1"],
        ["10:10", "resource_use", "doctor", "cubicle 1"],
        ["10:30", "resource_use_end", "done with cubicle", "cubicle 1"],
        ["10:30", "resource_use_end", "done with doctor", "cubicle 1"],
        ["10:30", "queue", "tests", "cubicle 1"],
        ["11:10", "queue", "waiting for ward", "cubicle 1"],
        ["13:00", "arrival_departure", "depart", "cubicle 1"],
    ]
    assert second["time"].iloc[[0, -1]].tolist() == [9 * 60 + 5, 13 * 60]
    assert log["time"].is_monotonic_increasing


def test_a_freed_place_is_the_next_to_be_used(story):
    log = event_log(story("09:00, 09:10, 09:30, 09:35", {"clinic": 3}, all=step("clinic")))
    assert log.query("event_type == 'resource_use'")["resource_id"].tolist() == [1, 2, 1, 3]


def test_a_kept_place_outlasts_its_shift_and_counts_against_the_next(story):
    shifts = {
        "early": {"hours": "07:30-09:15", "count": 1},
        "late": {"hours": "09:45-18", "count": 1},
    }
    steps = {"visit": step("crew", keep="crew", next="rest"), "rest": {"minutes": 30}}
    run = story("07:00, 09:00, 09:10", {"crew": {"shifts": shifts, "doctor": True}}, all=steps)
    assert times(run) == ["07:30", "09:00", "10:00"]
    assert run.occupancy.seconds[2, 0] == 30 * 60


def test_one_who_leaves_unseen_frees_the_cubicle_in_the_next_second(story):
    steps = {"cubicle": step("cubicle", 0, keep="cubicle", next="visit"), "visit": step("doctor")}
    run = story("09:00, 09:30", {"cubicle": 1, "doctor": 0}, patience=60, all=steps)
    assert times(run, "departure") == ["10:00", "10:30"]
    assert run.holds["start"].tolist() == [9 * 3600, 10 * 3600 + 1]


def test_promotion_is_to_the_back_of_the_new_priority(story):
    minor = step("clinic", promote={"after": 20, "priority": 1})
    patients = "09:00 urgent, 09:01 minor, 09:20 urgent, 09:22 urgent"
    run = story(patients, {"clinic": 1}, urgent=step("clinic"), minor=minor)
    assert times(run) == ["09:00", "10:00", "09:30", "10:30"]


def test_a_dated_change_comes_and_goes(story):
    change = {"from": "2018-01-01T09:15", "until": 0.5, "unit": "clinic", "add": -5}
    run = story(
        "09:00, 09:20", {"clinic": 2}, tables={"changes": {"leak": change}}, all=step("clinic")
    )
    assert times(run) == ["09:00", "12:00"]
