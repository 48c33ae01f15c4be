import numpy as np
import pytest
from scipy.signal import lfilter

from edsim.calibration.calendar import lay_out_weeks
from edsim.calibration.history import history_of
from edsim.calibration.records import Records
from edsim.calibration.time_series import likeliest_change, standard_error
from edsim.calibration.visits.following import WAIT
from edsim.calibration.writing import calibration_table
from edsim.loading import builtin_scenarios, parse_scenario
from edsim.report import history as words
from edsim.scenario.movement import movement
from edsim.tables import read_table

MONDAY_2024 = 19_719  # days from the calendar's first Monday to 1 January 2024


def history(wait_by_day, seed=0):
    """Forty visits a day, whose waits scatter around each day's figure."""
    rng, days = np.random.default_rng(seed), len(wait_by_day)
    clock = 1440 * (MONDAY_2024 + np.sort(rng.uniform(0, days, 40 * days)))
    calendar, hour = lay_out_weeks(clock, np.zeros(len(clock), np.int64), None)
    waits = np.asarray(wait_by_day)[(clock // 1440).astype(int) - MONDAY_2024]
    values = {WAIT: waits + rng.normal(0, 10, len(clock))}
    return history_of(Records(calendar, hour, values, np.zeros(len(hour), np.int64)))


def correlated(rng, days, correlation):
    return lfilter([1], [1, -correlation], rng.standard_normal(days + 50))[50:]


def test_a_step_is_dated_and_each_month_has_its_own_figure():
    found = history([40] * 60 + [55] * 61)
    assert [row["period"] for row in found.periods] == ["2024-01", "2024-02", "2024-03", "2024-04"]
    assert [row["days"] for row in found.periods] == [31, 29, 31, 30]
    assert [row["wait_mean"] for row in found.periods] == pytest.approx([40, 40, 55, 55], abs=1)
    (shift,) = found.shifts
    assert (shift.kind, str(shift.date)) == ("step", "2024-03-01")
    assert (shift.before, shift.after) == pytest.approx((40, 55), abs=1)
    assert "around 1 March 2024, the mean wait rose" in words.sentences(found)[-1]


def test_a_trend_is_told_from_a_step_and_a_long_log_goes_by_quarter():
    found = history(np.linspace(50, 40, 540))
    assert (found.period, found.periods[0]["period"]) == ("quarter", "2024 Q1")
    (shift,) = found.shifts
    assert (shift.kind, shift.date) == ("trend", None)
    assert (shift.before, shift.after) == pytest.approx((50, 40), abs=1)


def test_a_weekly_cycle_is_no_shift_and_a_short_log_is_not_tested():
    assert history([70, 40, 40, 40, 40, 30, 30] * 13).shifts == []
    short = history([40] * 14 + [80] * 14)
    assert (short.is_tested, short.shifts, short.compared[0]) == (False, [], "week")


def test_the_standard_error_takes_in_the_correlation_of_days():
    rng = np.random.default_rng(0)
    errors = [standard_error(correlated(rng, 730, 0.6), np.arange(730)) for _ in range(50)]
    truth = 1 / (1 - 0.6) / np.sqrt(730)  # twice that of independent days
    assert np.mean(errors) == pytest.approx(truth, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.6])
def test_steady_series_seldom_raise_an_alarm(correlation):
    rng, days = np.random.default_rng(1), np.arange(91)
    skewed = (np.exp(0.3 * correlated(rng, 91, correlation)) for _ in range(150))
    assert sum(likeliest_change(each, days).p_value <= 0.005 for each in skewed) <= 5


def test_the_weeks_that_show_a_gain_follow_from_the_logs_own_noise():
    past = history(50 + np.random.default_rng(2).normal(0, 14, 364))
    table = calibration_table(read_table("data/example_visits.csv"), {}, {}, past)
    text = builtin_scenarios()["rome"] + '\n[objectives.mean]\nmeasure = "wait_mean"\n' + table
    scenario = parse_scenario(text)
    moved = movement(scenario, "mean", -5)
    assert moved.weeks == pytest.approx(2 * (2.8 * 14 / np.sqrt(7) / 5) ** 2, rel=0.5)
    assert (moved.period, moved.periods, moved.is_smaller) == ("month", 12, True)
    assert moved.low == pytest.approx(min(row["wait_mean"] for row in past.periods), abs=0.01)
    assert movement(scenario, "mean", -50).weeks == 1
    assert movement(scenario, "mean", 0).weeks is None
    assert movement(scenario.changed({"objectives.mean.class": "red"}), "mean", -5) is None
    assert movement(scenario.changed({"calibration": None}), "mean", -5) is None
