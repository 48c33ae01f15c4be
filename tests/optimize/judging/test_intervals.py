import numpy as np
import pytest
from scipy import stats

from optimize import Limit, Objective, Space, Variable, function_problem, solve
from optimize.judging.intervals import interval, intervals, t_interval

SAMPLES = 4000
NOISE = 3 * np.sqrt(0.95 * 0.05 / SAMPLES)


def test_the_interval_of_symmetric_values_is_students():
    values = np.array([-3.0, -1, 0, 2, 4, 5, 7])
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert interval(np.append(values, np.nan))[1:] == pytest.approx(expected)
    assert t_interval(values)[1:] == pytest.approx(expected)
    assert interval(np.array([3.0])) == (3.0, None, None)


def test_each_column_has_its_own_interval():
    table = np.array([[-1, np.nan, np.nan, 2, 1], [1, 5, np.nan, 2, np.inf]])
    first, *others = intervals(table)
    assert first == pytest.approx((0, -12.7062, 12.7062))
    assert others == [(5, None, None), (None, None, None), (2, 2, 2), (None, None, None)]


@pytest.mark.parametrize(
    ("law", "count"),
    [
        (stats.norm(5, 2), 10),
        (stats.expon(scale=9), 10),
        (stats.lognorm(1), 10),
        (stats.gamma(0.3, scale=20), 10),
        (stats.beta(40, 0.4), 10),
        (stats.poisson(0.5), 30),
        (stats.bernoulli(0.02), 30),
    ],
    ids=lambda each: getattr(getattr(each, "dist", None), "name", None),
)
def test_the_interval_holds_the_mean_95_times_in_100(law, count):
    table = law.rvs((count, SAMPLES), random_state=0)
    _, lows, highs = np.array(intervals(table, trials=1)).T
    assert ((lows <= law.mean()) & (law.mean() <= highs)).mean() > 0.95 - NOISE


def test_symmetric_results_pay_little_for_it():
    table = stats.norm(50, 2).rvs((30, 200), random_state=0)
    ours, students = np.array(intervals(table)), np.array([t_interval(x) for x in table.T])
    assert np.median((ours[:, 2] - ours[:, 1]) / (students[:, 2] - students[:, 1])) < 1.06


def test_an_event_that_was_never_seen_is_not_impossible():
    never, always, no_share = intervals(np.tile([0.0, 1, 0], (10, 1)), np.array([50, 50, 0]))
    bound = stats.binomtest(0, 500).proportion_ci().high
    assert [*never, *always, *no_share] == pytest.approx([0, 0, bound, 1, 1 - bound, 1, 0, 0, 0])


def test_a_rare_output_of_ones_own_simulator_has_an_upper_bound():
    problem = function_problem(
        lambda decision, seed: float(np.random.default_rng(seed).random() < 1e-6),
        Space([Variable("beds", 1, 2, integer=True)]),
        [Objective("cost", "beds")],
        [Limit("overflow", high=0.1)],
    )
    (best,) = solve(problem, "random", budget=20, validation=100).validation.front
    assert best.estimates["overflow"] == pytest.approx((0, 0, 0.0362), abs=1e-4)


def test_a_change_in_one_run_of_many_is_within_the_noise():
    changes = np.eye(100)[0]
    assert interval(changes).low == interval(-changes).high == 0
