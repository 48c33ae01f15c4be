import numpy as np
import pytest
from scipy.stats import norm

from optimize.sequential.allocation import StoppingRule, allocate, allocate_paired


def alone(sample, rivals, goal):
    return allocate(sample, np.eye(rivals), np.zeros(rivals), np.eye(rivals) > 0, goal)


both = pytest.mark.parametrize("choose", [alone, allocate_paired])


def normal(means, rng):
    return lambda source, numbers: rng.normal(means[source], 1, len(numbers))


def test_the_confidence_is_that_of_equation_5_12_worked_by_hand():
    samples = np.array([[0.0, 2], [2, 4], [1, 5]])  # means 1, 3, 3, with variances 1, 1, 4
    weights = np.array([[1, 0, 0], [0, 0.5, 0.5]])
    goal = StoppingRule(indifference=0.1, confidence=0.99, first=2, most=2)
    choice = allocate(lambda s, _: samples[s], weights, np.array([0, -1]), weights > 0, goal)
    assert choice.best == 0
    assert choice.confidence == pytest.approx(norm.cdf(1.1 / (1 + 1 / 4 + 4 / 4) ** 0.5))


@both
def test_close_rivals_get_the_samples_and_the_choice_is_right_as_often_as_asked(choose):
    sample, goal = (
        normal([0.15, 0, 3], np.random.default_rng(0)),
        StoppingRule(0.1, 0.95, 200, 10**5),
    )
    choices = [choose(sample, 3, goal) for _ in range(300)]
    counts = np.mean([choice.counts for choice in choices], axis=0)
    assert counts[2] == 200 < counts[:2].min()
    assert np.mean([c.best == 1 for c in choices]) > 0.95 - 3 * (0.95 * 0.05 / 300) ** 0.5


@both
def test_an_exact_tie_is_settled_at_once(choose):
    choice = choose(
        lambda source, numbers: np.ones(len(numbers)), 3, StoppingRule(0, 0.9, 10, 1000)
    )
    assert (choice.confidence, choice.counts.tolist()) == (1, [10, 10, 10])


@both
def test_a_noisy_tie_ends_at_the_cap(choose):
    def sample(source, numbers):
        return (-1.0) ** (np.array(numbers) + source)

    choice = choose(sample, 2, StoppingRule(0, 0.9, 10, 100))
    assert (choice.confidence, choice.counts.tolist()) == (0.5, [100, 100])
