"""Warnings, logs, objectives and random streams."""

import numpy as np
import pytest

from edsim.loading import load_scenario
from edsim.systems.department.draws import draw
from optimize.problem.seeds import Purpose, Seed, seeds
from tests.edsim.systems.department.builders import (
    SEED,
    department,
    exponential,
    measure,
    today,
    visiting,
)


def warnings_of(scenario, engine):
    means = {path: values[0] for path, values in measure(scenario, 1, engine).items()}
    return scenario.system.warnings({path: None if np.isnan(v) else v for path, v in means.items()})


def test_a_unit_that_copes_gets_no_warning(engine):
    assert warnings_of(department(run={"days": 7}), engine) == []


def test_an_overloaded_unit_is_named(engine):
    (warning,) = warnings_of(department(run={"days": 7}, arrivals={"per_hour": 3}), engine)
    assert "'clinic' is overloaded" in warning
    assert "run's length" in warning


@pytest.mark.parametrize("unit", [{"rooms": 0}, {"rooms": 2, "open": []}])
def test_a_unit_that_is_never_staffed_is_named_and_the_run_ends(engine, unit):
    staffing, unfinished = warnings_of(department(units={"clinic": unit}), engine)
    assert "'clinic' is never staffed" in staffing
    assert unfinished.startswith("100.0% of patients")


@pytest.mark.parametrize("terminating", [False, True])
def test_fewer_rooms_never_shorten_the_mean_wait(engine, terminating):
    scenario = department(
        run={"hours": 12, "terminating": terminating},
        arrivals={"per_hour": 6},
        classes={"all": visiting(minutes=exponential(30))},
        decisions={"clinic": {"rooms": {"min": 0, "max": 5}}},
    )
    plans = np.arange(6.0)[:, None]
    waits = scenario.problem(engine).simulator(plans, seeds(1, Purpose.SEARCH, 5))[..., 0]
    assert (np.diff(waits, axis=0) <= 0).all()
    assert (waits[1] > waits[-1]).all()


def test_seeds_replications_and_purposes_share_no_stream():
    layout = department(
        run={"days": 100}, classes={"all": visiting(minutes=exponential(9))}
    ).system.layout
    names = [(2, Purpose.SEARCH, 3), (3, Purpose.SEARCH, 2), (2, Purpose.VALIDATION, 3)]
    draws = [draw(layout, Seed(*name)) for name in names]
    streams = [row[:2000] for d in draws for row in (np.diff(d.arrival), d.legs["seconds"])]
    assert np.abs(np.corrcoef(streams) - np.eye(6)).max() < 4 / np.sqrt(2000)


def test_changing_one_duration_leaves_all_other_draws_alone():
    scenario = load_scenario("treatment-centre")
    slower = scenario.changed({"classes.trauma.steps.treat.minutes": exponential(50)})
    before, after = draw(scenario.system.layout, SEED), draw(slower.system.layout, SEED)
    assert (before.arrival == after.arrival).all()
    assert (before.legs[["stage", "onward"]] == after.legs[["stage", "onward"]]).all()
    changed = set(before.legs["stage"][before.legs != after.legs])
    assert [scenario.system.layout.stages[n].name for n in changed] == ["trauma.treat"]


def test_class_shares_follow_the_hour():
    classes = {
        "day": visiting(share={"8-20": 0.8, "20-8": 0}),
        "night": visiting(share={"8-20": 0.2, "20-8": 1}),
    }
    draws = draw(department(arrivals={"per_hour": 500}, classes=classes).system.layout, SEED)
    by_day = np.isin(draws.arrival // 3600 % 24, range(8, 20))
    assert draws.patient_class[~by_day].all()
    error = np.sqrt(0.2 * 0.8 / by_day.sum())
    assert draws.patient_class[by_day].mean() == pytest.approx(0.2, abs=4 * error)


def test_a_batch_gives_what_its_plans_and_seeds_give_alone(engine):
    problem = load_scenario("treatment-centre").problem(engine)
    plans, some = np.array([problem.baseline, problem.space.high]), seeds(1, Purpose.SEARCH, 3)
    alone = [[problem.simulator(plan[None], [seed])[0, 0] for seed in some] for plan in plans]
    assert (problem.simulator(plans, some) == alone).all()


def test_objectives_and_limits_read_the_measures_that_they_name():
    goals = {
        "objectives.stay": {"measure": "wait_p90", "class": "non_trauma"},
        "limits.busy": {"measure": "utilisation", "unit": "exam", "at_most": 0.8},
        "limits.done": {"measure": "treated", "class": "non_trauma", "unit": "exam", "at_least": 9},
    }
    scenario = load_scenario("treatment-centre").changed(goals)
    problem, found = scenario.problem(), measure(scenario)
    assert problem.simulator(problem.baseline[None], [SEED])[0, 0].tolist() == [
        found["classes", "non_trauma", "wait_p90"][0],
        found["units", "exam", "utilisation"][0],
        found["cells", "non_trauma", "exam", "treated"][0],
    ]
    assert [(limit.low, limit.high) for limit in problem.limits] == [(-np.inf, 0.8), (9, np.inf)]


def test_the_log_holds_the_measured_patients_at_their_local_times(engine):
    scenario = department(
        run={"days": 2, "warmup_days": 1, "start": "2024-02-28T06:00", "terminating": True},
        arrivals={"per_hour": 6},
        classes={"all": visiting(patience=45)},
    )
    log, found = scenario.system.log(today(scenario), SEED, engine), measure(scenario, 1, engine)
    assert len(log) == found["overall", "patients"]
    assert log["arrival"].between("2024-02-29 06:00", "2024-03-01 06:00").all()
    assert set(log["outcome"]) == {"treated", "left unseen", "unfinished"}
    assert log["seen"][log["outcome"] == "left unseen"].isna().all()
    assert (log["departure"].isna() == (log["outcome"] == "unfinished")).all()
    stays = (log["departure"] - log["arrival"])[log["outcome"] == "treated"].dt.total_seconds()
    assert stays.mean() / 60 == pytest.approx(found["overall", "stay_of_treated"][0])
