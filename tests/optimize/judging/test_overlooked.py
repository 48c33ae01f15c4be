import numpy as np

from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.solving import conclude
from tests.optimize.problems import CENTRE, Noisy, bowl, limited_bowl, staffing


def concluded(problem, samples, answer):
    evaluator = Evaluator(problem, 1000)
    evaluator.evaluate(samples, 1)
    return conclude(evaluator, SearchResult(np.array([answer], dtype=float)), 10)


def test_today_is_not_called_the_best_while_better_samples_lie_in_the_study():
    solution = concluded(bowl(), [[0, 0], CENTRE, [2, 2]], [-2, 2])
    assert solution.validation.front[0].plan.tolist() == CENTRE.tolist()
    assert solution.validation_replications == 4 * 10


def test_a_sample_that_beats_one_plan_of_a_front_takes_its_place():
    solution = concluded(staffing(), [[7, 5, 2], [8, 8, 8]], [3, 3, 8])
    assert [each.plan.tolist() for each in solution.validation.front] == [[3, 3, 3], [7, 5, 2]]


def test_a_sample_within_the_limits_is_tried_if_no_candidate_is():
    problem = limited_bowl()
    problem.baseline[:] = 0
    solution = concluded(problem, [[1, 1], [-1, -1]], [0.2, 0.2])
    assert [each.plan.tolist() for each in solution.validation.front] == [[1, 1]]


def test_noise_alone_costs_no_further_validation():
    class Independent(Noisy):
        def __call__(self, plans, seeds):
            streams = [[seed.generator(str(plan)) for seed in seeds] for plan in plans]
            return np.array([[[each.normal()] for each in row] for row in streams])

    evaluator = Evaluator(bowl(simulator=Independent(None), baseline=None), 1000)
    evaluator.evaluate(np.random.default_rng(0).uniform(-2, 2, (200, 2)), 1)
    assert conclude(evaluator, SearchResult(np.zeros((1, 2))), 100).validation_replications == 100
