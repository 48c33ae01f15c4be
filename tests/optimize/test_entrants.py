import inspect

import numpy as np
import pytest

from optimize import ProblemError
from optimize.entrants import Entrant, halved_budgets, require_accepted, run_entrant
from optimize.methods import METHODS, find_method
from optimize.running.store import Store
from tests.optimize.problems import bowl, staffing


def test_budgets_halve_down_to_one_evaluation():
    assert halved_budgets(staffing(), 100, 3) == [100, 50, 25]
    assert halved_budgets(staffing(), 13, 9) == [13, 6, 3]


def test_acceptance_is_checked_without_simulating():
    problem = bowl()
    require_accepted(problem, Entrant("nsga2"), 100)
    with pytest.raises(ProblemError, match="needs integer variables"):
        require_accepted(problem, Entrant("dflint"), 100)
    assert problem.simulator.calls == []


def test_acceptance_draws_no_sample(monkeypatch):
    monkeypatch.setattr("optimize.problem.sampling.repair", None)
    require_accepted(staffing(), Entrant("adaptive"), 10_000)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_checks_its_options_before_it_draws(method):
    for option in list(inspect.signature(find_method(method)).parameters)[2:]:
        with pytest.raises(ProblemError):
            require_accepted(bowl(), Entrant(method, {option: "nonsense"}), 1000)


def test_a_smaller_budget_is_charged_but_replayed_and_a_kept_run_is_not_run():
    problem, kept = staffing(), Store()
    entrant = Entrant("random", {"replications": 1, "recheck": False})
    runs = run_entrant(problem, entrant, 3, [40, 20], kept=kept, results=Store())
    assert [run.used for run in runs] == [40, 20]
    again = run_entrant(problem, entrant, 3, [40, 20], kept=kept, results=Store())
    assert len(problem.simulator.calls) == 40
    np.testing.assert_array_equal(again[1].plans, runs[1].plans)
    assert again[0].label == "random:recheck=false:replications=1"
