import numpy as np
import pandas as pd
import pytest

from edsim.calibration.visits.demand import daily_dispersion, measure_demand, recent_scale
from edsim.systems.engines import arrival_hours
from tests.edsim.calibration.visits.logs import read

RATES = np.outer(
    [1.2, 1, 1, 1, 1, 0.8, 0.9], 3 + 2 * np.sin(np.arange(24) / 24 * 2 * np.pi)
).ravel()


def arrivals(rates=RATES, weeks=30):
    return arrival_hours(rates, 0, weeks * 168, np.random.default_rng(0))


def log_of(hours, **columns):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, unit="h").round("s")
    return read(pd.DataFrame({"arrival": times, **columns}))


def test_smoothed_rates_keep_the_total_and_halve_the_error():
    log = log_of(hours := arrivals())[0]
    rates, raw = measure_demand(log).per_hour, log.calendar.counts.mean(axis=0)
    assert 30 * rates.sum() == pytest.approx(len(hours))
    assert np.std(rates - RATES) < 0.6 * np.std(raw - RATES)
    assert log.calendar.gap_hours == 0
    assert daily_dispersion(log.calendar, rates) is recent_scale(log.calendar, rates) is None


def test_gaps_are_not_quiet_hours_and_a_stray_date_is_left_out():
    hours = arrivals()
    kept = ((hours < 500) | (hours > 1300)) & ((hours < 2000) | (hours > 2020))
    log, _, account = log_of(np.append(hours[kept], -24 * 365 * 50))
    assert log.calendar.gap_hours == pytest.approx(820, abs=4)
    assert measure_demand(log).per_hour.mean() == pytest.approx(RATES.mean(), rel=0.03)
    assert list(account.left_out.values()) == [[kept.sum() + 2]]


def test_regular_closing_is_no_gap():
    rates = np.where((np.arange(168) % 24 >= 8) & (np.arange(168) < 5 * 24 + 12), RATES, 0)
    log = log_of(arrivals(rates))[0]
    assert log.calendar.gap_hours == 0
    np.testing.assert_array_equal(measure_demand(log).per_hour > 0, rates > 0)


def test_a_rise_in_demand_shows_as_overdispersion_and_as_a_recent_scale():
    hours = arrivals()
    early = (hours < 17 * 168) & (np.arange(len(hours)) % 3 == 0)
    log = log_of(hours[~early])[0]
    rates = measure_demand(log).per_hour
    assert daily_dispersion(log.calendar, rates) > 2
    assert recent_scale(log.calendar, rates) == pytest.approx(30 / (13 + 17 * 2 / 3), abs=0.03)


def test_the_mix_of_classes_follows_the_hour():
    hours = arrivals()
    share = np.where(hours % 24 < 8, 0.5, 0.2)
    red = np.random.default_rng(1).random(len(hours)) < share
    shares = measure_demand(log_of(hours, triage=np.where(red, "red", "green"))[0]).shares
    np.testing.assert_allclose(shares[[3, 4, 12, 13], 0], [0.5, 0.5, 0.2, 0.2], atol=0.05)
