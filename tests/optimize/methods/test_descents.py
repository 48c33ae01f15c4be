from itertools import takewhile
from math import gamma, log, pi

import numpy as np
import pytest

from optimize import Constraint, Objective, ProblemError, Space, Variable, function_problem
from optimize.gradients.estimators import ESTIMATORS
from optimize.methods import METHODS
from optimize.methods.mlsl import critical_distance, local_runs, unlinked
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from tests.optimize.problems import CENTRE, Noisy, bowl, bowl_height, limited_bowl

DESCENTS = [name for name, place in METHODS.items() if place.startswith("descents:")]
ALL = [*DESCENTS, "pattern-search", "mlsl"]


def answer(problem, method, budget=400, **options):
    return search(Evaluator(problem, budget, seed=1), method, options).plans[0]


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("unit", [1e-6, -1e6])
def test_the_centre_of_a_bowl_is_found_whatever_the_unit_and_sense_of_the_cost(method, unit):
    simulator = Noisy(lambda plan: unit * bowl_height(plan), noise=abs(unit) / 100)
    problem = bowl(simulator=simulator, objectives=[Objective("height", maximize=unit < 0)])
    np.testing.assert_allclose(answer(problem, method), CENTRE, atol=0.05)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("method", ["gradient-descent", "ssc-sabb"])
def test_any_estimator_serves_on_fixed_and_on_fresh_seeds(method, estimator):
    np.testing.assert_allclose(answer(bowl(), method, estimator=estimator), CENTRE, atol=0.1)


def test_gradient_descent_has_a_diminishing_step_too():
    end = answer(bowl(), "gradient-descent", rule="diminishing")
    np.testing.assert_allclose(end, CENTRE, atol=0.05)


@pytest.mark.parametrize("method", ["nms2", "ssc-sabb"])
def test_a_descent_slides_along_a_constraint(method):
    space = Space(bowl().space.variables, [Constraint("sum", {"x": 1, "y": 1}, low=1)])
    np.testing.assert_allclose(answer(bowl(space=space), method), [0.95, 0.05], atol=0.05)


def newsvendor(most):
    """Demand is Burr's, with 4/8 of it below the best order, as in SimOpt's CNTNEWS-1."""

    def loss(decision, seed):
        demand = (np.random.default_rng(seed).random() ** (-1 / 20) - 1) ** 0.5
        return 4 * decision["order"] - 8 * min(decision["order"], demand)

    return function_problem(
        loss, Space([Variable("order", 0, most)]), "loss", baseline={"order": 0}
    )


@pytest.mark.parametrize(
    ("method", "most"), [*((method, 4) for method in DESCENTS), ("ssc-sabb", 40), ("gbb", 40)]
)
def test_an_optimum_within_a_difference_step_of_a_bound_is_found(method, most):
    best = (2 ** (1 / 20) - 1) ** 0.5
    assert answer(newsvendor(most), method, 600, step=0.1)[0] == pytest.approx(best, abs=0.08)


@pytest.mark.parametrize("method", DESCENTS)
def test_a_steep_slope_into_a_bound_does_not_hold_up_the_other_variables(method):
    problem = bowl(lambda plan: 1000 * plan[0] + bowl_height(plan), baseline=np.array([-2.0, 1.5]))
    np.testing.assert_allclose(answer(problem, method), [-2, CENTRE[1]], atol=0.1)


def test_noise_does_not_shrink_the_step_in_a_corner_that_is_best():
    def cost(decision, seed):
        return decision["x"] + np.random.default_rng([seed, hash(decision["x"])]).normal(0, 0.01)

    problem = function_problem(cost, Space([Variable("x", 0, 1)]), "cost", baseline={"x": 0})
    result = search(Evaluator(problem, 400, seed=1), "ssc-sabb", {"step": 0.1})
    assert result.notes["step"] == 0.1
    assert result.plans[0, 0] < 0.01


@pytest.mark.parametrize(
    "form",
    [
        *({"judge": j} for j in ("selective", "alternating", "linear", "quadratic", "cubic")),
        {"three_way": True},
        {"searcher_steps": 3},
        {"clip": 0.2},
    ],
)
def test_each_form_of_supervision_takes_its_own_path_to_the_centre(form):
    def run(**options):
        evaluator = Evaluator(bowl(), 300, seed=1)
        return search(evaluator, "ssc-sabb", options).plans[0], evaluator.history().plans

    end, path = run(**form)
    np.testing.assert_allclose(end, CENTRE, atol=0.05)
    assert not np.array_equal(path, run()[1])


def test_a_surrogates_gradient_serves_too_and_its_limit_holds():
    problem = limited_bowl()
    result = search(Evaluator(problem, 200, seed=1), "ssc-sabb", {"estimator": "surrogate"})
    assert result.surrogate.predict(result.plans)[0, 1] >= 1 - 1e-3
    assert bowl_height(result.plans[0]) == pytest.approx(bowl_height([0.95, 0.05]), abs=0.15)


@pytest.mark.parametrize("method", ["nms2", "ssc-sabb", "pattern-search", "mlsl"])
def test_a_simulator_that_fails_around_todays_plan_is_still_searched(method):
    problem = bowl(lambda plan: np.nan if plan.min() > 0.2 else bowl_height(plan))
    np.testing.assert_allclose(answer(problem, method), CENTRE, atol=0.1)


def test_multistart_leaves_the_basin_in_which_pattern_search_stays():
    problem = bowl(lambda plan: min(((plan - 1) ** 2).sum(), ((plan + 1) ** 2).sum() - 0.5))
    np.testing.assert_allclose(answer(problem, "pattern-search"), 1, atol=0.05)
    np.testing.assert_allclose(answer(problem, "mlsl"), -1, atol=0.05)


def test_from_the_same_samples_mipe_starts_some_of_the_runs_and_no_others():
    def starts(seed, mipe):
        def waves(x):
            return (np.cos(11 * x) + x).sum(axis=-1)

        runs = local_runs(waves, np.zeros(2), 10, np.random.default_rng(seed), mipe=mipe)
        return {tuple(s) for _ in range(8) for s in takewhile(lambda s: s is not None, runs)}

    pairs = [(starts(seed, True), starts(seed, False)) for seed in range(5)]
    assert all(set() < fewer <= more for fewer, more in pairs)
    assert any(fewer < more for fewer, more in pairs)


def test_single_linkage_starts_one_run_in_each_basin():
    assert critical_distance(40, 3) == pytest.approx(
        (5 * gamma(2.5) * log(40) / 40) ** (1 / 3) / pi**0.5
    )
    points = np.linspace(0, 1, 201)[:, None]
    starts = unlinked(points, np.cos(4 * pi * points[:, 0]), np.full(201, True))
    np.testing.assert_allclose(points[starts, 0], [0.25, 0.75])


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("nms2", {"estimator": "nmxf"}, "Did you mean 'nmxfd'"),
        ("nms2", {"estimator": 3}, "Choose from: forward"),
        ("sa", {"step": 0}, "above 0"),
        ("sa", {"step": 0.1, "estimator": "surrogate"}, "Remove the option step"),
        ("ssc-sabb", {"judge": "selectiv"}, "Did you mean 'selective'"),
        ("ssc-sabb", {"clip": 0}, "first gradient's length"),
        ("ssc-saqprop", {"searcher_steps": 0}, "whole number"),
        ("ssc-saqprop", {"three_way": "yes"}, "true or false"),
        ("gbb", {"replications": 0.5}, "whole number"),
        ("gradient-descent", {"rule": "armjo"}, "Did you mean 'armijo'"),
        ("pattern-search", {"radius": "wide"}, "share of each variable's range"),
        ("mlsl", {"mipe": 1}, "true or false"),
        ("mlsl", {"points": 1}, "from 2"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_spent(method, options, message):
    evaluator = Evaluator(bowl(), 100)
    with pytest.raises(ProblemError, match=message):
        search(evaluator, method, options)
    assert evaluator.used == 0
