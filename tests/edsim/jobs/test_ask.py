import numpy as np
import pytest

import edsim
from optimize.methods import METHODS
from optimize.problem import Purpose, Seed
from optimize.running.deferred import ResultsWanted
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.solving import search

REALS = {"rate": {"min": 1e-3, "max": 10, "log": True, "today": 1}}
COUNTS = {"beds": {"min": 1, "max": 30, "integer": True, "today": 3}}


def model(decision, seed):
    (value,) = decision.values()
    return np.log(value / 5) ** 2 + np.random.default_rng(seed).normal(0, 0.1)


def scenario(function=None, variables=REALS):
    return edsim.function_scenario(function, variables, "loss", replications=1, budget=12)


@pytest.mark.usefixtures("brief_training")
def test_asking_and_telling_gives_what_calling_the_simulator_gives(tmp_path):
    settings, out = {"validation": 3, "workers": 1}, tmp_path / "by hand"
    while len(runs := edsim.ask(scenario(), out, **settings)):
        some = runs.sample(frac=1, random_state=0)[:8]
        some["loss"] = [model({"rate": run.rate}, run.seed) for run in some.itertuples()]
        edsim.tell(out, some)
    called = edsim.plan(scenario(model), tmp_path / "called", **settings)
    assert edsim.open_study(out).front.equals(called.front)


def test_a_run_told_again_is_corrected_and_a_refused_batch_changes_nothing(tmp_path):
    edsim.ask(scenario(), tmp_path, method="random")
    edsim.tell(tmp_path, {"run": 2, "loss": "failed"})
    edsim.tell(tmp_path, [{"run": 2, "loss": 1.5}])
    with pytest.raises(edsim.InputError, match="no run '99'"):
        edsim.tell(tmp_path, [{"run": 2, "loss": 7}, {"run": 99, "loss": 1}])
    assert 2 not in set(edsim.ask(scenario(), tmp_path, method="random")["run"])
    assert edsim.open_study(tmp_path).samples["loss"].tolist() == [1.5]


def test_a_simulator_that_edsim_calls_cannot_be_asked(tmp_path):
    with pytest.raises(edsim.InputError, match="use `plan`"):
        edsim.ask(scenario(model), tmp_path)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_stops_for_results_and_goes_on_without_wasting_one(method):
    problem = scenario(variables=COUNTS if method == "dflint" else REALS).problem()
    with Store() as store:
        asked, result = 0, None
        while result is None:
            try:
                result = search(evaluator := Evaluator(problem, 9, store=store), method, {})
            except ResultsWanted as wish:
                for purpose, plan, number in wish.wanted:
                    seed = int(Seed(0, Purpose(purpose), number))
                    loss = model(problem.space.decision(store.plan(plan)), seed)
                    store.write(purpose, [(plan, number, np.array([loss]), None)])
                asked += len(wish.wanted)
                assert asked <= 9
    assert len(result.plans)
    assert asked == evaluator.used


@pytest.mark.usefixtures("brief_training")
def test_the_default_method_needs_five_rounds_with_its_check(tmp_path):
    own = scenario().changed({"run.budget": 400})
    while len(runs := edsim.ask(own, tmp_path, validation=5)):
        loss = [model({"rate": run.rate}, run.seed) for run in runs.itertuples()]
        edsim.tell(tmp_path, runs.assign(loss=loss))
    study = edsim.open_study(tmp_path)
    assert study.summary["rounds"] == 5
    assert study.front["rate"][0] == pytest.approx(5, rel=0.2)
