from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info

from optimize import Constraint, Objective
from optimize.methods import weighted_surrogate
from optimize.methods.parts.response_surface import ResponseSurface
from optimize.methods.weighted_surrogate import descend_by_slsqp
from optimize.problem.dominance import spread_out
from tests.optimize.problems import CENTRE, bowl, limited_bowl

START, ONE = np.array([[-1.5, 1.5]]), np.ones(1)


class ExactBowl:
    """A model of the bowl, and optionally of x + y, that notes how it is called."""

    def __init__(self, outputs=1):
        self.outputs, self.seen = outputs, set()

    def predict_members(self, x):
        return self.value_and_gradient(x)[0][None]

    def value_and_gradient(self, x):
        self.seen.add((x.dtype, torch.get_num_threads()))
        values = np.column_stack([1 + ((x - CENTRE) ** 2).sum(axis=1), x.sum(axis=1)])
        gradients = np.stack([2 * (x - CENTRE), np.ones_like(x)], axis=1)
        return values[:, : self.outputs], gradients[:, : self.outputs]


def constrained(*constraints):
    return bowl(space=replace(bowl().space, constraints=constraints))


def test_descent_leaves_its_start_in_float64_on_one_thread_and_restores_the_threads():
    model, before = ExactBowl(), torch.get_num_threads()
    torch.set_num_threads(2)
    pools = threadpool_info()
    try:
        end = descend_by_slsqp(ResponseSurface(bowl(), model, ONE), START, ONE)[0]
        assert (torch.get_num_threads(), threadpool_info()) == (2, pools)
    finally:
        torch.set_num_threads(before)
    assert end == pytest.approx(CENTRE, abs=1e-3)
    assert model.seen == {(np.dtype("float64"), 1)}


def test_a_limit_on_a_predicted_output_binds():
    end = descend_by_slsqp(ResponseSurface(limited_bowl(), ExactBowl(2), ONE), START, ONE)[0]
    assert end == pytest.approx([0.95, 0.05], abs=1e-3)


def test_an_equality_stated_twice_does_not_stop_the_solver():
    same = Constraint("same", {"x": 1, "y": -1}, 0, 0)
    end = descend_by_slsqp(ResponseSurface(constrained(same, same), ExactBowl(), ONE), START, ONE)[
        0
    ]
    assert end == pytest.approx([-0.15, -0.15], abs=1e-3)


def test_success_at_an_infeasible_point_is_not_believed(monkeypatch):
    lie = SimpleNamespace(x=np.zeros(2), success=True)
    monkeypatch.setattr(weighted_surrogate, "minimize", lambda *_, **__: lie)
    problem = constrained(Constraint("north east", {"x": 1, "y": 1}, low=1))
    assert (
        descend_by_slsqp(ResponseSurface(problem, ExactBowl(), ONE), START, ONE).sum() >= 1 - 1e-7
    )


def test_the_plans_no_worse_than_today_are_the_best_for_its_cost_and_the_cheapest_for_its_result():
    cost, today = Objective("cost", lambda plans: plans[:, 0]), np.add(CENTRE, [-1, 1])
    problem = replace(bowl(), objectives=[*bowl().objectives, cost], baseline=today)
    steps = np.array([[-2, 0], [-1.4, 0], [-1.2, 0], [-1, 0], [-0.9, 0], [0, 0]])
    found = ResponseSurface(problem, ExactBowl(), np.ones(2))
    plans = CENTRE + steps  # today's result is 3, which a step of 1.4 just beats
    assert found.no_worse_than_today(plans, found.means(plans), 1) == [3, 1]
    costs = problem.costs(plans, found.means(plans))
    assert spread_out(costs, 4, kept=[3, 1]).tolist() == [0, 1, 3, 5]
