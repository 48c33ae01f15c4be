import numpy as np
import pytest
from scipy.optimize import least_squares

from optimize import Objective, ProblemError, Space, Variable
from optimize.problem import Problem
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from optimize.trust_region.least_change import Models, curving_points, spanning_points


class Exact:
    batch_size, releases_gil = 100, True

    def __init__(self, function):
        self.function = function

    def __call__(self, plans, seeds):
        return np.array([[np.atleast_1d(self.function(plan))] * len(seeds) for plan in plans])


def fit(residuals, start, low, high, budget, *, squares=True, combine="squares", **options):
    start = np.array(start, dtype=float)
    space = Space([Variable(f"x{n}", low, high) for n in range(len(start))])
    parts = [f"r{n}" for n in range(len(residuals(start)))]
    objective = Objective("misfit", parts=parts, combine=combine) if squares else Objective("sum")
    simulator = Exact(residuals if squares else lambda x: (residuals(x) ** 2).sum())
    evaluator = Evaluator(Problem(space, simulator, [objective], (), start, 1), budget)
    return search(evaluator, "pounders", options).plans[0], evaluator.used


def rosenbrock(x):
    return np.concatenate([10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1]])


def decay(x):
    times = np.linspace(0, 4, 12)
    return (
        x[0] * np.exp(-x[1] * times) + x[2] - (2 * np.exp(-1.3 * times) + 0.1 * np.sin(3 * times))
    )


def test_it_follows_rosenbrocks_valley_in_few_evaluations():
    best, _ = fit(rosenbrock, [-1.2, 1], -2, 2, 50)
    np.testing.assert_allclose(best, 1, atol=1e-4)


@pytest.mark.parametrize("low", [-3, 0.3])
def test_it_agrees_with_a_solver_that_has_derivatives_and_then_stops(low):
    best, used = fit(decay, [1, 0.5, 1], low, 3, 1000)
    expected = least_squares(decay, [1, 0.5, 1], bounds=(low, 3), xtol=1e-14, ftol=1e-14).x
    np.testing.assert_allclose(best, expected, atol=1e-4)
    assert used < 150


def test_linear_residuals_are_solved_soon_after_one_point_per_variable():
    rng = np.random.default_rng(1)
    matrix, truth = rng.normal(size=(40, 20)), rng.uniform(-0.5, 0.5, 20)
    best, _ = fit(lambda x: matrix @ (x - truth), np.zeros(20), -1, 1, 28)
    np.testing.assert_allclose(best, truth, atol=1e-6)


def test_a_model_for_each_residual_beats_one_model_which_still_gets_there():
    def misfit(budget, squares):
        best, _ = fit(rosenbrock, np.zeros(5), -2, 2, budget, squares=squares)
        return (rosenbrock(best) ** 2).sum()

    assert misfit(70, squares=True) < 1e-6 < 0.1 < misfit(70, squares=False)
    assert misfit(900, squares=False) < 1e-4


def test_absolute_values_ignore_an_outlier_that_bends_a_fit_by_squares():
    times, truth = np.linspace(0, 4, 12), [2, 1.3, 0.5]

    def curve(x):
        return x[0] * np.exp(-x[1] * times) + x[2]

    def residuals(x):
        return 1e-9 * (curve(x) - curve(truth) - 5 * (np.arange(12) == 5))

    np.testing.assert_allclose(
        fit(residuals, [1, 1, 1], 0, 3, 25, combine="absolute")[0], truth, atol=1e-4
    )
    assert np.abs(fit(residuals, [1, 1, 1], 0, 3, 25)[0] - truth).max() > 0.3


@pytest.mark.parametrize("sign", [1, -1])
def test_variables_that_are_only_in_a_known_term_cost_no_samples(sign):
    def known(plans):
        return sign * (rosenbrock(plans.T[1:]) ** 2).sum(axis=0)

    space = Space([Variable(f"x{n}", 0, 2) for n in range(12)])
    objective = Objective("y", maximize=sign < 0, known=known, unsimulated=space.names[2:])
    simulator = Exact(lambda x: sign * ((x[:2] - [0.4, 1]) ** 2).sum() + known(x[None])[0])
    evaluator = Evaluator(Problem(space, simulator, [objective], (), np.full(12, 0.7), 1), 12)
    np.testing.assert_allclose(
        search(evaluator, "pounders", {}).plans[0], [0.4] + [1] * 11, atol=0.01
    )


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"parts": ["a"], "combine": "absolut"}, "Did you mean 'absolute'"),
        ({"parts": ["a"], "known": np.sum}, "Remove one"),
        ({"unsimulated": ["x"]}, "as `known`"),
        ({"known": np.sum, "unsimulated": ["z"]}, "no variable 'z'"),
    ],
)
def test_a_structure_that_makes_no_sense_is_refused(fields, message):
    with pytest.raises(ProblemError, match=message):
        Problem(Space([Variable("x", 0, 1)]), Exact(sum), [Objective("cost", **fields)])


def test_models_interpolate_and_learn_a_quadratics_curvature():
    rng = np.random.default_rng(2)
    gradient, hessian = rng.normal(size=3), np.diag([1.0, -2.0, 3.0])
    models = Models.flat(1, 3)
    for _ in range(60):
        offsets = rng.normal(size=(9, 3))
        offsets = offsets[curving_points(offsets, spanning_points(offsets).points)]
        steps = 0.5 * offsets
        changes = steps @ gradient + ((steps @ hessian) * steps).sum(axis=1) / 2
        models = models.through(offsets, changes[:, None], 0.5)
    np.testing.assert_allclose(models.hessians[0], hessian, atol=1e-4)
    np.testing.assert_allclose(models.gradients[0], gradient, atol=1e-4)


def test_points_on_a_line_leave_the_other_direction_unexplored():
    basis = spanning_points(np.array([[0.0, 0], [1, 0], [-1, 0.001]]))
    np.testing.assert_allclose(np.abs(basis.unexplored), [[0, 1]], atol=0.01)


@pytest.mark.parametrize("options", [{"radius": 2}, {"radius": "wide"}, {"final_radius": 0}])
def test_a_bad_radius_is_refused(options):
    with pytest.raises(ProblemError, match="final_radius <= radius"):
        fit(rosenbrock, [0, 0], -2, 2, 10, **options)
