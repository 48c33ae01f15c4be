import numpy as np
import pytest
from scipy import stats

from optimize import Constraint, Objective, Space, Variable, function_problem
from optimize.problem.sampling import latin_hypercube, plain_hypercube
from tests.optimize.problems import bowl, staffing, timetable, weekly_hours


def test_each_stratum_of_each_real_variable_gets_one_point():
    plans = latin_hypercube(bowl(), 40, np.random.default_rng(0))
    for column in plans.T:
        assert sorted(((column + 2) * 10).astype(int)) == list(range(40))


def test_timetables_are_feasible_distinct_and_cover_every_budget():
    problem = timetable()
    plans = latin_hypercube(problem, 1400, np.random.default_rng(0))
    assert problem.space.feasible(plans).all()
    assert len(np.unique(problem.space.canonical(plans), axis=0)) == 1400
    hours = weekly_hours(plans)
    assert (hours.min(), hours.max()) == (21, 91)
    counts, _ = np.histogram(hours, 7)
    assert np.abs(counts - 200).max() < 4 * np.sqrt(200)


def test_a_small_space_gives_what_it_has():
    plans = latin_hypercube(staffing(), 5000, np.random.default_rng(0))
    assert len(plans) == 36 * 8


WARDS = [f"ward_{n}" for n in range(12)]


def _wards(*rules, integer=False, high=60):
    return Space([Variable(name, 0, high, integer=integer) for name in WARDS], rules)


def _total(names=WARDS, weights=1, **bounds):
    weights = np.broadcast_to(weights, len(names))
    return Constraint("total", dict(zip(names, weights, strict=True)), **bounds)


def _sample(space, *objectives):
    problem = function_problem(lambda decision, seed: 0, space, ["wait", *objectives])
    return latin_hypercube(problem, 600, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("rules", "share", "others"),
    [
        ([_total(high=60)], lambda x: x / 60, 12),
        ([_total(low=60, high=60)], lambda x: x / 60, 11),
        ([_total(low=59.9), _total(high=60)], lambda x: x / 60, 11),
        ([_total(low=660)], lambda x: 1 - x / 60, 12),
        ([_total(weights=np.arange(1, 13), high=60)], lambda x: x * np.arange(1, 13) / 60, 12),
        ([_total(WARDS[:6], high=30), _total(WARDS[6:], high=30)], lambda x: x / 30, 6),
    ],
    ids=["at most", "exactly", "between", "at least", "priced", "two sites"],
)
def test_plans_are_uniform_under_a_total(rules, share, others):
    """On a simplex, each variable's share of the total has a beta distribution."""
    plans = _sample(space := _wards(*rules))
    assert space.feasible(plans).all()
    for column in share(plans).T:
        assert stats.kstest(column, stats.beta(1, others).cdf).pvalue > 1e-4


def test_whole_numbers_under_a_total_are_zero_as_often_as_in_all_feasible_plans():
    space = _wards(_total(high=48), integer=True)
    plans = plain_hypercube(space, 600, np.random.default_rng(1))
    assert (plans == 0).mean() == pytest.approx(12 / (48 + 12), abs=4 * 0.4 / np.sqrt(plans.size))


def test_cheap_plans_are_spread_as_evenly_as_dear_ones():
    plans = _sample(_wards(_total(high=60)), Objective("beds", lambda x: x.sum(axis=1)))
    beds = plans.sum(axis=1)
    assert stats.kstest(beds / 60, "uniform").pvalue > 0.01
    cheap = plans[(beds > 0) & (beds < 20)]
    assert stats.kstest(cheap[:, 0] / cheap.sum(axis=1), stats.beta(1, 11).cdf).pvalue > 0.01
