from types import SimpleNamespace

import numpy as np
import pytest

from optimize import Space, Variable
from optimize.judging.gradient_check import check_gradient
from optimize.running.evaluator import Evaluator
from tests.optimize.problems import bowl


@pytest.mark.parametrize(("variables", "runs"), [(2, 100), (29, 50), (99, 30)])
def test_many_variables_get_fewer_runs_each(variables, runs):
    space = Space([Variable(f"x{n}", 0, 20) for n in range(variables)])
    evaluator = Evaluator(bowl(np.sum, space=space, baseline=None), 10**6)
    model = SimpleNamespace(predict_members=lambda plans: plans.sum(axis=1)[None, :, None])
    effects = check_gradient(evaluator, model, np.ones(variables), 300)
    assert evaluator.used == (variables + 1) * runs
    assert [effect.simulated.mean for effect in effects] == pytest.approx([1] * variables)
