"""Noisy DIRECT, the classifier search and WISOPT."""

import numpy as np
import pytest
from scipy.optimize import direct

from experiments.papers.deng.problems import goldstein_price, white_goldstein_price
from optimize.methods import classifier_search, noisy_direct
from optimize.running.evaluator import Evaluator
from optimize.running.scalar import Scalar
from optimize.solving import search
from tests.optimize.problems import Noisy, bowl


def explored(method, problem, allowance):
    scalar = Scalar(Evaluator(problem, 10 * allowance), "mine")
    sampled = method.explore(scalar, np.random.default_rng(0), allowance)
    assert 0.9 * allowance < scalar.evaluator.used <= allowance
    return sampled


def test_the_boxes_to_divide_are_those_on_the_lower_hull():
    sizes = np.array([1.0, 2, 3, 4, 4, 5])
    costs = np.array([[1.5, 1, 3.5, 4, 3, 6]])
    assert noisy_direct.potentially_optimal(costs, sizes).tolist() == [[-1, 1, -1, 4, 5]]


def test_without_noise_the_points_are_those_of_scipys_direct():
    theirs = []

    def recorded(point):
        theirs.append(tuple(point.round(9)))
        return goldstein_price(4 * point - 2)

    direct(recorded, [(0, 1)] * 2, maxfun=45, locally_biased=False)
    sampled = explored(noisy_direct, white_goldstein_price(0).problem, 3 * len(theirs))
    assert sampled.counts.tolist() == [3] * 49
    assert set(map(tuple, sampled.points.round(9))) == set(theirs)


def test_noisy_direct_replicates_only_where_the_choice_is_close():
    sampled = explored(noisy_direct, white_goldstein_price(10).problem, 2000)
    assert np.median(sampled.counts[sampled.means > 100]) == 3
    assert np.median(sampled.counts[sampled.means < 5]) > 15


def test_the_classifiers_send_the_fine_sample_to_the_best_tenth():
    sampled = explored(classifier_search, bowl(), 1000)
    coarse = int(1000 * classifier_search.COARSE_SHARE)
    assert np.mean(sampled.means[coarse:] < np.quantile(sampled.means[:coarse], 0.1)) > 0.5


def test_balancing_drops_far_and_borderline_negatives_and_doubles_the_positives():
    points = np.array([0.0, 0.1, 0.12, *np.linspace(0.9, 1, 50)])[:, None]
    rows = classifier_search.balanced(points, np.arange(53) < 2, np.random.default_rng(0))
    assert sorted(rows)[:4] == [0, 0, 1, 1]
    assert len(rows) == 5
    assert 2 not in rows


def two_wells(plan):
    """A wide well under today's plan, and a deeper one far from it."""
    return min(1 + ((plan - 1) ** 2).sum(), 4 * ((plan + 1.2) ** 2).sum())


@pytest.mark.parametrize("explore", ["noisy-direct", "classifier-search"])
@pytest.mark.parametrize("refine", ["vnsp-uobyqa", "noisy-uobyqa"])
def test_wisopt_finds_the_deeper_well(explore, refine):
    evaluator = Evaluator(bowl(simulator=Noisy(two_wells, 0.01)), 800)
    result = search(evaluator, "wisopt", {"explore": explore, "refine": refine})
    assert result.plans[0] == pytest.approx([-1.2, -1.2], abs=0.05)
