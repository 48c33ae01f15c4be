"""A deadlock and a starving team are named, and nothing else is taken for them."""

import pytest

import edsim
from edsim.errors import InputError
from tests.edsim.systems.department.builders import department, exponential, visiting


def simulated(scenario, **arguments):
    return edsim.simulate(scenario, replications=3, workers=1, **arguments).plans[0]


def shuttle(back="beds or chairs", **tables):
    """Patients keep a bed while they wait for the scanner, and the scanner while they wait back."""
    steps = {
        "bed": {"unit": "beds", "minutes": 0, "keep": "beds", "next": "visit"},
        "visit": {"unit": "doctors", "minutes": exponential(15), "next": "scan"},
        "scan": {"unit": "scanner", "minutes": 10, "keep": "scanner", "free": "beds"},
    }
    if back:
        steps["scan"]["next"] = "back"
        steps["back"] = {"unit": back, "minutes": 5, "free": "scanner"}
    units = {name: {"rooms": 2} for name in ("doctors", "beds", "chairs")}
    return department(
        run={"days": 6},
        arrivals={"per_hour": 3},
        units=units | {"scanner": {"rooms": 1}},
        classes={"all": {"share": 1, "steps": steps}},
        **tables,
    )


SHUT = {"unit": "chairs", "rooms": 0, "from": 1}


@pytest.mark.parametrize(
    "changes",
    [
        {"units.chairs.rooms": 0},
        {"units.chairs.rooms": 0, "run.terminating": True},
        {"units.chairs.rooms": {"mon-wed": 0, "other": 2}},
        {"units.chairs.rooms": 1, "classes.all.steps.back.unit": {"beds or chairs": 2}},
        {"changes.repair": SHUT},
        {"changes.repair": SHUT | {"until": 4}},
    ],
)
def test_a_deadlock_is_named_and_no_load_is_blamed(changes):
    warnings = simulated(shuttle().changed(changes)).warnings
    assert "Patients deadlock in 100% of replications" in warnings[0]
    assert "at all.scan for 'scanner'; at all.back for 'beds or chairs'" in warnings[0]
    assert "The way out is 'chairs'" in warnings[0]
    assert not any("overloaded" in warning for warning in warnings)


def test_a_plan_or_a_routing_function_can_cause_the_deadlock():
    decided = shuttle(decisions={"chairs": {"rooms": {"min": 0, "max": 2}}})
    assert "deadlock" in simulated(decided, overrides={"chairs_rooms": 0}).warnings[0]
    again = {"scan": lambda patient, _: "bed" if len(patient.history) == 3 else "exit"}
    assert "at all.bed for 'beds'" in simulated(shuttle(None).extended(routing=again)).warnings[0]


def test_a_plan_that_deadlocks_is_set_aside_for_that_reason(tmp_path):
    scenario = shuttle(
        decisions={"chairs": {"rooms": {"min": 0, "max": 2}}},
        objectives={"wait": {"measure": "wait_mean"}, "hours": {"measure": "room_hours"}},
    )
    study = edsim.plan(scenario, tmp_path, method="random", budget=90, workers=1)
    assert study.front["chairs_rooms"].min() == 1
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "lets patients deadlock at all.scan and all.back" in page
    assert "overloads" not in page


@pytest.mark.parametrize(
    "changes",
    [{}, {"arrivals.per_hour": 9}, {"units.doctors.rooms": 0}, {"units.scanner.rooms": 0}],
)
def test_a_long_queue_or_a_closed_unit_is_no_deadlock(changes):
    warnings = simulated(shuttle().changed(changes)).warnings
    assert bool(warnings) == bool(changes)
    assert not any("deadlock" in warning for warning in warnings)


def theatre():
    return department(
        run={"days": 30, "warmup_days": 1},
        arrivals={"per_hour": 4},
        units={"surgeons": {"rooms": 1}, "nurses": {"rooms": 1}},
        classes={
            "trauma": visiting(["surgeons", "nurses"], 10, 0.04, priority=1),
            "review": visiting("surgeons", exponential(24), 0.48, priority=3),
            "wounds": visiting("nurses", exponential(24), 0.48, priority=3),
        },
    )


def test_a_team_that_is_overtaken_is_named_and_reserving_mends_it():
    (warning,) = simulated(theatre()).warnings
    assert "Add `reserve = true` to classes.trauma.steps.visit" in warning
    mended = simulated(theatre(), what_if={"classes.trauma.steps.visit.reserve": True})
    assert mended.warnings == []
    # At worst it waits for the longer of two exponential visits, and for another team.
    assert mended.measures["steps"]["trauma.visit"]["queue_wait"]["mean"] < 1.5 * 24 + 2


@pytest.mark.parametrize(
    "changes", [{"classes.trauma.priority": 5}, {"arrivals.per_hour": 0.4}], ids=["last", "quiet"]
)
def test_a_team_that_is_not_urgent_or_not_kept_waiting_is_not_named(changes):
    assert simulated(theatre().changed(changes)).warnings == []


def test_reserving_is_refused_where_it_is_idle_or_could_deadlock():
    with pytest.raises(InputError, match="needs several units at once"):
        theatre().changed({"classes.review.steps.visit.reserve": True})
    bed = {"classes.all.steps.bed.unit": ["beds", "doctors"], "classes.all.steps.bed.reserve": True}
    with pytest.raises(
        InputError, match=r"they reserve 'doctors' and wait for 'beds'.* Remove `res"
    ):
        shuttle(None).changed(bed)
