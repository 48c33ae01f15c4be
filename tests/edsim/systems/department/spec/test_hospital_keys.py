"""The keys of a whole department: what they decide, cost and say, and their mistakes."""

import re

import numpy as np
import pytest

from edsim.errors import InputError
from edsim.loading import parse_scenario
from tests.edsim.systems.department.builders import SEED, department, measure, today, visiting

TEXT = """
run = { days = 7 }
arrivals = { per_hour = 2 }

[units]
cubicles = { rooms = 10 }
nurses = { rooms = 3, doctor = false }
ward = { rooms = 50, cost_per_hour = 2 }

[units.doctors.shifts]
early = { hours = "07:30-15:30", count = 3 }
late = { hours = "mon-fri 12-22", count = 2, cost_per_hour = 1.5 }

[decisions.doctors.shifts]
min = 1
max = 5

[classes.major]
share = 1

[classes.major.steps]
cubicle = { unit = "cubicles", minutes = 0, keep = "cubicles", next = "visit" }
visit = { unit = ["doctors", "nurses"], minutes = 20, next = { tests = 0.5, ward = 0.2, exit = 0.3 } }
tests = { minutes = 60, next = "visit" }
ward = { unit = "ward", minutes = 5000, free = "cubicles" }

[objectives]
on_time = { measure = "stay_within", minutes = 240 }
"""  # noqa: E501
HOSPITAL = parse_scenario(TEXT, "ours.toml")
STEPS = "classes.major.steps"


def test_shifts_are_variables_and_make_the_roster():
    assert HOSPITAL.today == {"doctors_early": 3, "doctors_late": 2}
    system = HOSPITAL.system
    roster, minutes = (
        system.decisions.rosters(np.array([[4.0, 1.0]]))[0],
        system.layout.timeline.minutes,
    )
    monday = minutes.searchsorted([449, 450, 720, 930, 1320], "right") - 1
    assert roster[3, monday].tolist() == [0, 4, 5, 1, 0]
    assert system.replay(today(HOSPITAL), SEED)[1] == 0
    assert not system.spec.units["cubicles"].doctor


@pytest.mark.parametrize(
    ("goal", "value"),
    [
        ({"measure": "staff_hours"}, 4 * 56 + 50),
        ({"measure": "room_hours", "day_weights": {"sun": 2}}, 4 * 64 + 50),
        ({"measure": "cost"}, 4 * 56 + 75),
        ({"measure": "cost", "unit": "ward"}, 168 * 100),
    ],
)
def test_costs(goal, value):
    for changes, plan in (
        ({}, [4.0, 1.0]),
        ({"decisions.doctors.shifts.fixed": "late", "units.doctors.shifts.late.count": 1}, [4.0]),
    ):
        scenario = HOSPITAL.changed({"objectives.spend": goal, **changes})
        assert scenario.problem().objectives[1].formula(np.array([plan])) == pytest.approx([value])


@pytest.mark.parametrize("name", ["wait_mean", "stay_p90", "time_waiting", "within_four_hours"])
def test_a_set_of_classes_is_measured_as_one_class(name):
    def classes(**shares):
        return {
            n: visiting(share=s, minutes=40, priority=1 + (n == "c")) for n, s in shares.items()
        }

    run, goals = {"days": 20}, {"goal": {"measure": name, "class": ["a", "b"]}}
    apart = department(run=run, classes=classes(a=0.25, b=0.25, c=0.5), objectives=goals)
    together = measure(department(run=run, classes=classes(ab=0.5, c=0.5)))
    value = apart.problem().simulator(today(apart)[None], [SEED])[0, 0]
    assert value == pytest.approx(together["classes", "ab", name])


def goal(**keys):
    return {"objectives.on_time": keys}


MISTAKES = [
    ({f"{STEPS}.visit.keep": "doctors"}, f"{STEPS}.visit", "circle doctors -> doctors"),
    ({f"{STEPS}.tests.next": "cubicle"}, f"{STEPS}.cubicle", "deadlock"),
    (
        {
            f"{STEPS}.ward.keep": "ward",
            f"{STEPS}.ward.next": "again",
            f"{STEPS}.again": {"unit": "cubicles", "minutes": 1},
        },
        f"{STEPS}.ward",
        "circle cubicles -> ward -> cubicles",
    ),
    ({f"{STEPS}.tests.next": "tests"}, f"{STEPS}.tests", "loop (major.tests -> major.tests)"),
    ({f"{STEPS}.visit.next": {"tests": 1, "ward": 0}}, f"{STEPS}.", "never get out"),
    ({f"{STEPS}.visit.if_closed": "tests"}, f"{STEPS}.", "never get out"),
    (
        {f"{STEPS}.cubicle.keep": None, "units.cubicles.doctor": False},
        f"{STEPS}.ward.free",
        "Add `keep`",
    ),
    ({f"{STEPS}.visit.keep": "ward"}, f"{STEPS}.visit.keep", "Add it to `unit`"),
    ({f"{STEPS}.visit.unit": "doctors or nurse"}, f"{STEPS}.visit.unit", "Did you mean 'nurses'"),
    ({f"{STEPS}.visit.unit": {"doctors": 0}}, f"{STEPS}.visit.unit.doctors", "1 or more"),
    ({f"{STEPS}.visit.unit": {"doctors": 21}}, f"{STEPS}.visit.unit.doctors", "20 or less"),
    ({f"{STEPS}.visit.unit": {"doctors": 11}}, f"{STEPS}.visit.unit", "never has more than 10"),
    ({f"{STEPS}.ward.unit": {"nurses or ward": 4}, "units.ward.rooms": 2}, STEPS, "'nurses' at"),
    ({f"{STEPS}.visit.unit": 3}, f"{STEPS}.visit.unit", "not a name"),
    (
        {f"{STEPS}.visit.promote": {"after": 5, "priority": 2}},
        f"{STEPS}.visit.promote.priority",
        "lower",
    ),
    ({f"{STEPS}.cubicle.ends_stay": True}, f"{STEPS}.cubicle.ends_stay", "with a doctor"),
    ({"units.doctors.rooms": 2}, "units.doctors.rooms", "Remove this key"),
    ({"decisions.ward.shifts": {"max": 2}}, "decisions.ward.shifts", "no `shifts`"),
    ({"decisions.doctors.rooms": {"max": 2}}, "decisions.doctors.rooms", "Decide its `shifts`"),
    ({"changes.flu": {"from": "2025-01-01", "scale": 2}}, "changes.flu", "never in force"),
    ({"changes.flu": {"unit": "ward", "scale": 2}}, "changes.flu", "Give `scale`"),
    ({"arrivals.streams.van": {"per_hour": 1, "to": "majr"}}, "arrivals.streams.van.to", "'major'"),
    (
        {"arrivals.streams.van": {"per_hour": 1, "to": {"major": 0.5}}},
        "arrivals.streams.van.to",
        "add up",
    ),
    ({"days.demand_sd": 10}, "days.demand_sd", "1 or less"),
    (goal(measure="stay_within"), "objectives.on_time.minutes", "Add it"),
    (goal(measure="stay_mean", minutes=4), "objectives.on_time.minutes", "Remove it"),
    (goal(measure="wait_percentile", percentile=0.9), "objectives.on_time.percentile", "1 or more"),
    (goal(measure="between_mean"), "objectives.on_time.to", "Name a step"),
    (goal(measure="between_mean", to="wrad"), "objectives.on_time.to", "'ward'"),
    (
        goal(measure="between_mean", to="visit", **{"from": "ward"}),
        "objectives.on_time.to",
        "later step",
    ),
    (goal(measure="open_hours"), "objectives.on_time.measure", "staff_hours"),
    (
        {f"{STEPS}.tests.minutes": {"distribution": "empirical", "values": [1, 2], "weights": [1]}},
        f"{STEPS}.tests.minutes.weights",
        "Give 2",
    ),
    ({"classes": {str(n): visiting() for n in range(51)}}, "classes", "has 51 entries"),
]


@pytest.mark.parametrize(("changes", "key", "remedy"), MISTAKES, ids=[m[2] for m in MISTAKES])
def test_a_mistake_is_placed_and_has_a_remedy(changes, key, remedy):
    with pytest.raises(InputError, match=f": {re.escape(key)}.*{re.escape(remedy)}"):
        HOSPITAL.changed(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {f"{STEPS}.visit.unit": {"doctors": 10}},  # only some plans have so many
        {f"{STEPS}.visit.unit": {"doctors": 1, "nurses or ward": 4}},
        {
            f"{STEPS}.visit.unit": {"doctors": 1, "nurses": 4},
            "changes.agency": {"from": 3, "unit": "nurses", "add": 1},
        },
    ],
)
def test_a_step_may_need_more_than_a_unit_usually_has(changes):
    assert HOSPITAL.changed(changes).today == HOSPITAL.today


def test_a_way_round_a_kept_unit_is_no_deadlock():
    scenario = HOSPITAL.changed({f"{STEPS}.ward.unit": "cubicles or ward"})
    assert measure(scenario)["overall", "unfinished"] == 0


@pytest.mark.parametrize(
    "step",
    [
        {"unit": "clinic", "minutes": 1, "next": {"visit": 0.95, "exit": 0.05}},
        {"unit": {"clinic": 20}, "minutes": 1, "next": {"visit": 0.7, "exit": 0.3}},
    ],
    ids=["laps", "places"],
)
def test_a_run_that_would_not_fit_in_memory_is_refused_on_loading(step):
    tables = {
        "units": {"clinic": {"rooms": 1000}},
        "arrivals": {"per_hour": 1000},
        "classes": {"all": {"share": 1, "steps": {"visit": step}}},
    }
    department(run={"days": 7}, **tables)
    with pytest.raises(InputError, match=r"GB of memory, and the limit is 2\.5"):
        department(run={"days": 40}, **tables)
