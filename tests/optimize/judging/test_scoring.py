from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ttest_rel

from optimize import Limit, Objective, Problem, Space, Variable
from optimize.judging.scoring import differences, holm, score, scoring_margin
from optimize.problem.seeds import Purpose
from optimize.running.evaluator import Evaluator
from tests.optimize.problems import Noisy

PLANE = Space([Variable("x", 0, 10), Variable("y", 0, 10)])
X_ALONE = Problem(PLANE, Noisy(lambda plan: plan[0], noise=0), [Objective("first")])
BOTH = replace(X_ALONE, objectives=[Objective("first"), Objective("second", lambda p: p[:, 1])])


class Independent(Noisy):
    """x, with noise of its own for every plan."""

    def __call__(self, plans, seeds):
        return [[[p[0] + seed.generator(str(p)).normal()] for seed in seeds] for p in plans]


def scored(problem, answers, replications=10, seed=0):
    answers = [np.array(answer, dtype=float).reshape(-1, 2) for answer in answers]
    return score(Evaluator(problem, 10**6, seed=seed), answers, replications)


def test_all_answers_share_one_reference_point_beyond_the_worst():
    scores = scored(BOTH, [[[0, 10], [10, 0]], [[5, 5]], []])
    assert scores.reference == pytest.approx([11, 11])
    assert scores.pooled == pytest.approx(21 + 25)
    assert scores.values == pytest.approx([21 / 46, 36 / 46, 0])


def test_plans_meet_the_same_seeds_and_no_search_does():
    problem = replace(BOTH, simulator=Noisy(lambda plan: plan[0]))
    scored(problem, [[[1, 2]], [[2, 1], [1, 2]]], replications=4)
    seeds = [seed for _, seed in problem.simulator.calls]
    assert len(seeds) == 2 * len(set(seeds)) == 8
    assert {seed.purpose for seed in seeds} == {Purpose.MEASUREMENT}


def test_one_objective_scores_the_first_plan_and_not_the_luckiest():
    scores = scored(X_ALONE, [[[7, 0], [1, 0]], [[3, 0]]])
    assert scores.values.tolist() == [7, 3]
    assert not scores.higher_is_better


def test_a_maximised_objective_keeps_its_sign():
    problem = replace(X_ALONE, objectives=[Objective("first", maximize=True)])
    scores = scored(problem, [[[7, 0]], [[3, 0]], []])
    assert scores.values == pytest.approx([7, 3, 2.6])
    assert scores.higher_is_better


def test_only_a_plan_that_clearly_breaks_a_limit_is_out():
    problem = replace(X_ALONE, simulator=Noisy(lambda plan: plan), limits=[Limit("load", high=5)])
    noise = scored(problem, [[[0, 0]]]).costs[0, 0]
    scores = scored(problem, [[[1, 9], [2, 5.001 - noise]], [[4, 1]], [[1, 9]]])
    assert scores.values - noise == pytest.approx([2, 4, 4.2])


def test_without_scoring_noise_the_test_is_the_paired_t_test():
    one, other = [1, 2, 4, 3], [2, 4, 5, 7]
    scores = scored(X_ALONE, [[[x, 0]] for x in one + other])
    (found,) = differences(scores, {"a": [0, 1, 2, 3], "b": [4, 5, 6, 7]}, [("a", "b")])
    expected = ttest_rel(one, other)
    assert found.p_value == pytest.approx(expected.pvalue)
    assert found.gap[1:] == pytest.approx(expected.confidence_interval())


def test_equally_good_fixed_answers_seldom_differ_significantly():
    problem, trials = replace(X_ALONE, simulator=Independent(None)), 100
    findings = beyond_margin = 0
    for seed in range(trials):
        scores = scored(problem, [[[1, 0]]] * 3 + [[[1, 1]]] * 3, seed=seed)
        findings += differences(scores, {"a": [0, 1, 2], "b": [3, 4, 5]}, [("a", "b")])[
            0
        ].significant
        beyond_margin += abs(scores.values[0] - scores.values[3]) > scoring_margin(scores, 0, 3)
    assert 0 < findings == beyond_margin <= 0.05 * trials + 3 * np.sqrt(trials * 0.05 * 0.95)


def test_one_repeat_proves_nothing():
    (found,) = differences(
        scored(X_ALONE, [[[1, 0]], [[9, 0]]]), {"a": [0], "b": [1]}, [("a", "b")]
    )
    assert (found.gap.mean, found.p_value, found.significant) == (-8, None, False)


def test_holm_s_correction_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx([0.09, 0.04, 0.09, 0.9])
