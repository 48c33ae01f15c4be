import numpy as np
import pytest
from scipy import signal, stats

from optimize.judging import run_length as advice


def cold_series(replications, length, start, memory=0.9, seed=0):
    """AR(1) around zero with unit noise. Its mean at time t is start * memory**t."""
    noise = np.random.default_rng(seed).normal(size=(replications, length))
    noise[:, 0] += start
    return signal.lfilter([1], [1, -memory], noise)


@pytest.mark.parametrize(("margin", "expected"), [(1.0, 7), (0.5, 18), (0.2, 99), (0.1, 387)])
def test_replications_follow_the_table_of_students_t(margin, expected):
    reach = [stats.t.ppf(0.975, n - 1) / np.sqrt(n) for n in (expected, expected - 1)]
    assert reach[0] <= margin < reach[1]
    assert advice.replications_for(3.0, 3 * margin) == expected


def test_no_noise_needs_the_fewest_and_no_margin_cannot_be_had():
    assert advice.replications_for(0.0, 0.0) == advice.FEWEST
    assert advice.replications_for(1.0, 0.0) is None
    assert advice.replications_to_detect(1.0, 0.0) is None


@pytest.mark.parametrize("difference", [-0.2, 0.5, 1.0])
def test_the_advised_replications_find_a_difference_nine_times_in_ten(difference):
    count = advice.replications_to_detect(1.0, difference)

    def power(n):
        return stats.nct.sf(stats.t.ppf(0.975, n - 1), n - 1, abs(difference) * np.sqrt(n))

    assert power(count - 2) < 0.9 <= power(count) + 0.005


def test_welchs_window_shrinks_at_the_start():
    smoothed = advice.welch(np.array([0.0, 3, 9, 3, 5, 0, 3]), 2)
    assert smoothed == pytest.approx([0, 12 / 3, 20 / 5, 20 / 5, 20 / 5])


def test_mser_removes_a_known_bias_and_little_else():
    series = [cold_series(20, 400, start=-30, seed=seed).mean(axis=0) for seed in range(40)]
    cuts = np.array([advice.mser(means) for means in series])
    noise = 10 / np.sqrt(20 * 400)  # the standard error of a whole series' mean
    bias_left = 30 * 0.9**cuts / (1 - 0.9) / (400 - cuts)
    assert np.mean(series) == pytest.approx(-30 / 0.1 / 400, abs=4 * noise / np.sqrt(40))
    assert bias_left.max() < noise
    assert np.median(cuts) < 60


def test_mser_keeps_a_series_that_starts_settled_and_never_cuts_over_half():
    noise = np.random.default_rng(0).normal(size=(50, 200))
    assert np.median([advice.mser(row) for row in noise]) <= 2
    assert advice.mser(np.arange(200.0)) == 100


def test_a_cycle_hides_a_cold_start_until_it_is_taken_out():
    series = cold_series(200, 112, start=-5, memory=0.7) + np.tile([30, 0, 0, 0, 0, -9, -40], 16)
    left = advice.from_long_run(series, 7).mean(axis=0)
    assert left[:3] == pytest.approx(-5 * 0.7 ** np.arange(3), abs=0.4)
    assert advice.mser(series.mean(axis=0)) <= 1 < 5 <= advice.mser(left)


def test_a_trend_is_drift_and_an_early_bias_is_not():
    settling = [cold_series(30, 400, start=-30, seed=seed) for seed in range(50)]
    assert not any(map(advice.is_drifting, settling))
    assert all(advice.is_drifting(series + 0.03 * np.arange(400)) for series in settling)
