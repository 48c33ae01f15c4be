"""The default method on a small department whose best rota can be found by trying them all."""

import shutil
from itertools import product

import numpy as np
import pytest

import edsim
from edsim.loading import parse_scenario
from optimize.methods.adaptive.period_learning import learnt_cycle
from optimize.problem.seeds import Purpose, seeds
from optimize.running.store import Store

TEXT = """
format = 1
system = "department"
name = "Four shifts"
constraints = ["hours <= 588"]
run = { days = 15, warmup_days = 1, replications = 10 }
arrivals.per_hour = { "0-6" = 2, "6-12" = 9, "12-18" = 12, "18-24" = 5 }

[units.doctors.shifts]
night = { hours = "0-6", count = 3 }
early = { hours = "6-12", count = 4 }
day = { hours = "12-18", count = 4 }
late = { hours = "18-24", count = 3 }

[classes.all]
share = 1
steps.visit = { unit = "doctors", minutes = { distribution = "gamma", mean = 18, sd = 12 } }

[decisions.doctors.shifts]
min = 1
max = 7

[objectives]
wait = { measure = "wait_mean" }
hours = { measure = "staff_hours" }
"""
QUICK = {"budget": 120, "validation": 20, "workers": 1}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return edsim.plan(parse_scenario(TEXT), tmp_path_factory.mktemp("hours"), **QUICK)


@pytest.fixture
def copy(study, tmp_path):
    return shutil.copytree(study.folder, tmp_path / "copy")


def regret(study, staff):
    """How much longer the front's plan with so many staff waits than the best of all such plans."""
    problem = study.scenario.problem()
    plans = np.array([p for p in product(range(1, 8), repeat=4) if sum(p) == staff], float)
    waits = problem.simulator(plans, seeds(7, Purpose.MEASUREMENT, 20)).mean(axis=1)[:, 0]
    front = study.front[problem.space.names].to_numpy()
    (chosen,) = front[front.sum(axis=1) == staff]
    return waits[(plans == chosen).all(axis=1)][0] / waits.min() - 1


def test_it_finds_the_best_rota_of_hundreds(study):
    assert study.findings.summary.method_notes["learnt_from"] == "periods"
    assert regret(study, 14) < 0.05


def test_a_stopped_study_goes_on_from_its_stored_sums(study, copy, monkeypatch):
    monkeypatch.setattr(Store, "write_sums", lambda *_: pytest.fail("It simulated again."))
    assert edsim.plan(study.scenario, copy, **QUICK).front.equals(study.front)


def test_it_is_solved_again_under_another_budget(copy):
    again = edsim.optimize(copy, changes={"constraints": ["hours <= 630"]}, workers=1)
    assert regret(again, 15) < 0.05


@pytest.mark.usefixtures("brief_training")
def test_it_is_retrained_by_the_hour_unless_it_is_tuned(copy):
    assert learnt_cycle(edsim.train(copy).model) is not None
    assert learnt_cycle(edsim.train(copy, tune=1).model) is None


def test_a_few_runs_of_more_demand_give_a_plan_for_it(study, tmp_path):
    busier = study.scenario.changed({"arrivals.scale": 1.08})
    edsim.sample(busier, 20, tmp_path / "busier", replications=2, workers=1)
    training = edsim.train(tmp_path / "busier", start=study.folder)
    assert learnt_cycle(training.model).exposure.sum() == pytest.approx(1.08 * 14 * 168)
    assert training.saved
    answer = edsim.optimize(tmp_path / "busier", validation=20, workers=1)
    best = answer.front.iloc[-1]
    assert best["wait"] < 0.5 * (best["wait"] - best["wait_change"])  # today's rota's wait
    # Most of a hypercube is overloaded, and must not set the level of the good plans.
    plan = best[list(training.model.input_names)].to_numpy(dtype=float)
    assert training.model.predict_members(plan)[0, 0] == pytest.approx(best["wait"], abs=5)
