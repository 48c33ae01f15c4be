"""What Deng's methods and SciPy's have in common."""

import numpy as np
import pytest

from optimize import Constraint, ProblemError, Space, Variable
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from tests.optimize.problems import CENTRE, bowl, bowl_height, limited_bowl

SCIPY = ["nelder-mead", "cobyqa", "direct"]
DENG = ["classifier-search", "noisy-direct", "vnsp-uobyqa", "noisy-uobyqa", "wisopt"]
FENCED = Space(
    [Variable("x", -2, 2), Variable("y", -2, 2)], [Constraint("sum", {"x": 1, "y": 1}, low=1)]
)


@pytest.mark.parametrize("method", SCIPY + DENG)
@pytest.mark.parametrize(
    ("problem", "best", "slack"),
    [
        (bowl, 1, 0.01),
        (lambda: bowl(space=FENCED), 1.845, 0.05),
        (limited_bowl, 1.845, 0.3),
    ],
    ids=["free", "constraint", "limit"],
)
def test_the_bowl_is_solved_in_400_replications(method, problem, best, slack):
    plan = search(Evaluator(problem(), 400), method, {}).plans[0]
    assert bowl_height(plan) == pytest.approx(best, abs=slack)


@pytest.mark.parametrize("method", SCIPY + DENG)
def test_one_free_variable_is_enough(method):
    space = Space([Variable("x", -2, 2), Variable("y", 1, 1)])
    plan = search(Evaluator(bowl(space=space), 200), method, {}).plans[0]
    assert plan[0] == pytest.approx(CENTRE[0], abs=0.1)


@pytest.mark.parametrize("method", SCIPY + DENG)
def test_a_flat_function_ends_with_a_plan(method):
    assert len(search(Evaluator(bowl(lambda plan: 0.0), 200), method, {}).plans) == 1


@pytest.mark.parametrize("method", SCIPY)
def test_scipy_sees_one_fixed_sample_and_spends_the_budget(method):
    evaluator = Evaluator(bowl(), 600)
    search(evaluator, method, {"replications": 4})
    assert set(evaluator.history().replications) == {0, 1, 2, 3}
    assert evaluator.used == 600


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("cobyqa", {"replications": 0}),
        ("classifier-search", {"replications": 1.5}),
        ("noisy-direct", {"most_replications": 2}),
        ("vnsp-uobyqa", {"radius": 0.6}),
        ("noisy-uobyqa", {"radius": "wide"}),
        ("wisopt", {"refine": "uobyqa"}),
    ],
)
def test_a_wrong_option_is_refused_by_name(method, options):
    with pytest.raises(ProblemError, match=f"The option {next(iter(options))} is"):
        search(Evaluator(bowl(), 100), method, options)


@pytest.mark.parametrize("method", ["vnsp-uobyqa", "noisy-uobyqa", "wisopt"])
def test_too_many_variables_for_a_quadratic_are_refused_before_anything_is_spent(method):
    space = Space([Variable(f"x{i}", 0, 1) for i in range(31)])
    evaluator = Evaluator(bowl(np.sum, space=space, baseline=None), 100)
    with pytest.raises(ProblemError, match="has 31"):
        search(evaluator, method, {})
    assert evaluator.used == 0
