"""A plan that is overloaded or loses patients is never recommended, and each is run once."""

from collections import Counter

import numpy as np
import pytest

import edsim
from edsim.findings import MeasuredPlan
from edsim.jobs.steps.screening import CandidateScreen
from edsim.systems.department.runner import Runner
from optimize.problem import Purpose
from optimize.running.evaluator import Evaluator
from tests.edsim.systems.department.builders import department, exponential


def clinic(patience=None, **tables):
    """There is work for 2.4 doctors. With fewer, fewer wait for the scanner."""
    steps = {
        "visit": {"unit": "doctors", "minutes": exponential(24), "next": "scan"},
        "scan": {"unit": "scanner", "minutes": exponential(8)},
    }
    usual = {
        "run": {"days": 7, "replications": 2},
        "arrivals": {"per_hour": 6},
        "units": {"doctors": {"rooms": 4}, "scanner": {"rooms": 1, "doctor": False}},
        "classes": {
            "all": {"share": 1, "steps": steps} | ({"patience": patience} if patience else {})
        },
        "decisions": {"doctors": {"rooms": {"min": 0, "max": 4}}},
        "objectives": {
            "doctors": {"measure": "rooms"},
            "scan": {"measure": "between_mean", "from": "scan", "to": "scan"},
        },
    }
    return department(**usual | tables)


def planned(scenario, folder):
    return edsim.plan(scenario, folder, method="random", budget=40, validation=4, workers=1)


def test_the_search_spends_nothing_on_a_plan_that_cannot_keep_up(tmp_path):
    study = planned(clinic(), tmp_path)
    assert study.front["doctors"].min() == study.samples["doctors_rooms"].min() == 3


def test_the_search_sees_a_limit_on_leavers_that_the_user_can_replace(tmp_path):
    (default,) = clinic(60).problem().limits
    assert (default.name, default.high) == ("left_unseen", 0.1)
    assert planned(clinic(60), tmp_path / "default").front["doctors"].min() == 3
    own = clinic(60, limits={"gone": {"measure": "left_unseen", "at_most": 0.4}})
    assert [limit.name for limit in own.problem().limits] == ["gone"]
    assert planned(own, tmp_path / "own").front["doctors"].min() == 2


def test_an_overload_that_only_simulation_shows_is_set_aside_with_the_remedy(tmp_path):
    """Patients keep their cubicle, so the steps' own minutes understate its load."""
    steps = {
        "enter": {"unit": "cubicles", "minutes": 1, "keep": "cubicles", "next": "visit"},
        "visit": {"unit": "doctors", "minutes": exponential(24)},
    }
    tables = {
        "units": {"doctors": {"rooms": 9}, "cubicles": {"rooms": 4, "doctor": False}},
        "classes": {"all": {"share": 1, "steps": steps}},
        "decisions": {"cubicles": {"rooms": {"min": 2, "max": 4}}},
        "objectives": {"cubicles": {"measure": "rooms"}, "wait": {"measure": "wait_mean"}},
    }
    study = planned(clinic(**tables), tmp_path / "default")
    assert study.front["cubicles"].tolist() == [3, 4]
    assert any("overloads the unit 'cubicles'" in paragraph for paragraph in study.headline)
    limits = {"load": {"measure": "load", "unit": "cubicles", "at_most": 1.5}}
    assert planned(clinic(**tables, limits=limits), tmp_path / "own").front["cubicles"].min() == 2


def test_if_every_plan_is_overloaded_none_is_recommended(tmp_path):
    study = planned(clinic(arrivals={"per_hour": 12}), tmp_path)
    assert study.front.empty
    assert "Every candidate was set aside" in study.headline[0]  # as there is no limit to relax
    assert "A limit of your own on that unit's load" in " ".join(study.headline)


def test_a_variant_or_a_what_if_may_give_patients_a_patience():
    scenario = clinic(variants={"restless": {"classes": {"all": {"patience": 30}}}})
    what_if = {"classes.all.patience": 5}
    (plan,) = edsim.simulate(scenario, what_if=what_if, workers=1).plans
    assert plan.measure_changes["overall"]["left_unseen"]["mean"] > 0
    assert not plan.limits


@pytest.fixture
def runs(monkeypatch):
    """How often each plan has been run on each seed."""
    counts, replications = Counter(), Runner.replications

    def counting(self, plans, seeds, engine):
        if len(seeds) > 1:  # the check of the warm-up makes one run of its own
            counts.update((id(self), *plan, seed) for plan in plans for seed in seeds)
        return replications(self, plans, seeds, engine)

    monkeypatch.setattr(Runner, "replications", counting)
    return counts


def test_a_what_if_runs_each_replication_once(runs):
    plans = [{"doctors_rooms": 3}, {"doctors_rooms": 4}, {"doctors_rooms": 3}]
    edsim.simulate(clinic(), plans, what_if={"arrivals.scale": 1.1}, workers=1)
    assert list(runs.values()) == [1] * 3 * 2


def test_validation_runs_each_replication_once(runs, tmp_path):
    assert planned(clinic(), tmp_path).findings.front[0].measures["overall"]["patients"]
    assert [n for key, n in runs.items() if key[-1].purpose == Purpose.VALIDATION] == [1] * 2 * 4


def test_a_terminating_run_may_be_overloaded_but_not_leave_many_more_unfinished(tmp_path):
    run = {"hours": 10, "terminating": True, "replications": 2}
    scenario = clinic(
        run=run,
        arrivals={"per_hour": 11},
        objectives={"n": {"measure": "rooms"}},
        limits={"any": {"measure": "treated", "at_least": 1}},
    )
    study = planned(scenario, tmp_path)
    (plan,) = study.findings.front
    assert plan.measures["units"]["doctors"]["load"]["mean"] > 1
    assert plan.measure_changes["overall"]["unfinished"]["mean"] <= 0.1
    assert plan.decision["doctors_rooms"] >= 3


def test_a_longer_validation_runs_only_its_new_replications(runs):
    scenario, plans = clinic(), np.array([[4.0], [3.0]])
    longer, at_once = (
        CandidateScreen(scenario, "compiled", Evaluator(scenario.problem(), 0)) for _ in "ab"
    )
    longer(plans, 3)
    longer(plans, 6)
    assert list(runs.values()) == [1] * 2 * 6
    shown = [
        MeasuredPlan(decision={"doctors_rooms": n}, objectives={}, limits={}, changes={})
        for n in (4, 3)
    ]
    assert longer.with_measures(shown, 6) == at_once.with_measures(shown, 6)


def test_simulate_may_run_more_replications_than_an_evaluation_has(tmp_path):
    scenario = clinic(run={"days": 7, "replications": 5, "search_replications": 2})
    assert edsim.simulate(scenario, workers=1).replications == 5
    assert edsim.sample(clinic(), 1, tmp_path, workers=1).size["replications"] == 2
    assert set(edsim.sample(scenario, 1, tmp_path, workers=1).samples["replications"]) == {2}
    fewer = scenario.changed({"run.replications": 1})
    assert fewer.problem().replications == edsim.simulate(fewer, workers=1).replications == 1
    assert fewer.system.difference(scenario.system) == "run.replications"


@pytest.mark.parametrize(
    ("limited", "names"), [(["a", "b"], ["a", "b"]), (["a", "c"], ["a", "c", "left_unseen"])]
)
def test_limits_by_class_replace_the_default_if_they_cover_all_who_can_leave(limited, names):
    steps = {"visit": {"unit": "doctors", "minutes": 20}}
    classes = {name: {"share": 0.25, "steps": steps, "patience": 60} for name in "ab"}
    scenario = clinic(
        classes=classes | {"c": {"share": 0.5, "steps": steps}},
        objectives={"doctors": {"measure": "rooms"}},
        limits={n: {"measure": "left_unseen", "class": n, "at_most": 0.4} for n in limited},
    )
    assert [limit.name for limit in scenario.problem().limits] == names


def test_a_limit_on_leavers_excuses_no_overload_of_a_unit_that_nobody_can_leave():
    """The hospital limits its leavers, but only minors leave, and they need no cubicle."""
    scenario = edsim.load_scenario("general-hospital")
    units = scenario.system.layout.units
    means = {("overall", "left_unseen"): 0.01, ("overall", "unfinished"): 0.0}
    means |= {("units", name, "queued"): 100.0 for name in units}
    means |= {("units", name, "load"): 1.1 if name == "cubicles" else 0.8 for name in units}
    (objection,) = scenario.system.safeguards.objections(means, means)
    assert "overloads the unit 'cubicles'" in objection
