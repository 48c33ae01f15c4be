import numpy as np
import pytest
from scipy import stats

from edsim.systems.engines import arrival_hours

WEEKS = 400
STEP = np.tile([0.5] * 12 + [30.0] * 12, 7)


def arrivals(per_hour, start=0, end=168 * WEEKS):
    return arrival_hours(per_hour, start, end, np.random.default_rng(1))


@pytest.mark.parametrize("zero_hours", [[], [0], [167], range(0, 168, 2), range(168)])
def test_hourly_counts_match_the_rates_through_steps_and_zeros(zero_hours):
    rates = np.where(np.isin(np.arange(168), zero_hours), 0, STEP)
    counts = np.bincount(arrivals(rates).astype(int) % 168, minlength=168)
    assert (np.abs(counts - WEEKS * rates) <= 4 * np.sqrt(WEEKS * rates)).all()


def test_gaps_are_exponential_on_the_clock_of_expected_arrivals():
    expected = np.cumsum([0, *np.tile(STEP, 20)])
    gaps = np.diff(np.interp(arrivals(STEP, end=168 * 20), np.arange(len(expected)), expected))
    assert gaps.min() >= 0
    assert stats.kstest(gaps, "expon").pvalue > 0.001


def test_a_period_may_begin_and_end_within_an_hour():
    times = arrivals(np.full(168, 10_000.0), 167.75, 168.5)
    assert 167.75 <= times[0] < times[-1] < 168.5
    assert len(times) == pytest.approx(7500, abs=4 * np.sqrt(7500))
