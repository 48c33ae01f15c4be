import numpy as np

from optimize.problem.sampling import latin_hypercube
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
