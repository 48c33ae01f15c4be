import numpy as np

from optimize.methods.wisopt import best_window, separated


def window(function, noise):
    rng = np.random.default_rng(0)
    points = rng.random((600, 2))
    return best_window(points, function(points).sum(axis=1) + rng.normal(0, noise, 600))


def test_the_window_is_wide_for_a_noisy_quadratic_and_narrow_for_a_bumpy_function():
    assert window(np.square, noise=0.1) > 0.3
    assert window(lambda points: np.sin(25 * points), noise=0.01) < 0.15


def test_starts_are_taken_in_order_and_kept_apart():
    points = np.array([[0.5], [0.55], [0.9], [0.8], [0.1], [0.3]])
    assert separated(points, 0.15, 10).ravel().tolist() == [0.5, 0.9, 0.1, 0.3]
    assert separated(points, 0.15, 2).ravel().tolist() == [0.5, 0.9]
