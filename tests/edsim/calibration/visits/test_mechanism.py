"""What makes patients wait is found, and the what-ifs come true."""

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.calibration.visits.mechanism import ALONE, DAILY, RUSH, Mechanism, flat
from tests.edsim.calibration.effort import simulating
from tests.edsim.calibration.visits.logs import clinic_log, read


def test_the_three_figures_are_those_of_their_definitions():
    log = read(frame := clinic_log(8).sort_values("arrival"))[0]
    ended = frame["seen"].fillna(frame["departure"])
    frame = frame.assign(
        wait=(frame["seen"] - frame["arrival"]).dt.total_seconds() / 60,
        alone=ended.cummax().shift() <= frame["arrival"] + pd.Timedelta("1s"),
        recent=frame.assign(one=1)
        .rolling("2h", on="arrival", closed="left")["one"]
        .sum()
        .fillna(0),
    ).dropna(subset="seen")
    by_hour = frame.groupby([frame["arrival"].dt.day_of_week, frame["arrival"].dt.hour])
    x, y = (frame[name] - by_hour[name].transform("mean") for name in ("recent", "wait"))
    daily = frame.groupby(frame["arrival"].dt.date)["wait"].mean()
    expected = [frame["wait"][frame["alone"]].mean(), np.polyfit(x, y, 1)[0], daily.std()]
    found = flat(Mechanism(log.visits, log).figures(log.visits))
    np.testing.assert_allclose(found, expected, rtol=0.002)


def lists_log(doctors_each, days=364):
    """Four lists that the log does not show. A year gives the SD of days to about 7%."""
    rng = np.random.default_rng(1)
    arrival = np.sort(rng.uniform(0, days * 1440, rng.poisson(days * 24 * 3.2)))
    ready, work = arrival + rng.gamma(3, 4, len(arrival)), rng.gamma(2, 20, len(arrival))
    free, seen, own = np.zeros((4, doctors_each)), ready.copy(), rng.integers(4, size=len(ready))
    for patient in ready.argsort():
        doctor = own[patient], free[own[patient]].argmin()
        seen[patient] = max(ready[patient], free[doctor])
        free[doctor] = seen[patient] + work[patient]
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(arrival // 1, unit="min")
    return pd.DataFrame({"Arrival": times, "Wait": np.rint(seen - arrival)})


def test_separate_lists_are_not_taken_for_a_delay():
    calibration = edsim.calibrate(lists_log(1), shifts={"8-20": 4, "20-8": 4}, workers=1)
    scenario = calibration.scenario
    (patients,) = scenario.spec.classes.values()
    assert scenario.spec.units["main"].lists == 4
    assert "at_once" not in patients.steps
    judged = [c["measure"] for c in calibration.checks if c["weeks"] == "all" and c["ok"]]
    assert {ALONE, RUSH, DAILY} <= set(judged)

    doubled = edsim.simulate(scenario, dict.fromkeys(scenario.today, 8), workers=1).plans[0]
    today, truth = (lists_log(each, 1000)["Wait"].mean() for each in (1, 2))
    assert doubled.objectives["wait"].mean == pytest.approx(truth, abs=3)
    change = doubled.changes["wait"]
    assert change.fits_low < truth - today < change.fits_high < 0.5 * (truth - today)
    assert change.fits_low < change.low < change.high < change.fits_high


@simulating()
def test_a_fit_that_has_the_mean_waits_and_not_the_bad_days_does_not_pass():
    frame = clinic_log(12)
    week = (frame["arrival"] - frame["arrival"].min().normalize()).dt.days // 7
    later = (week % 3 == 1) * np.where(frame["arrival"].dt.day % 2, 1.0, -1.0)
    frame = frame.assign(seen=frame["seen"] + 0.9 * later * (frame["seen"] - frame["arrival"]))
    calibration = edsim.calibrate(
        frame.drop(columns="departure"), rooms={"8-20": 2, "20-8": 1}, workers=1
    )
    (daily,) = (c for c in calibration.checks if (c["measure"], c["weeks"]) == (DAILY, "held out"))
    assert daily["ok"] is False
    assert "misses" in calibration.verdict
    assert calibration.verdict in calibration.scenario.spec.doubts.caveats


@pytest.mark.parametrize("has_requests", [True, False])
def test_boarding_is_measured_and_the_question_has_the_four_hour_standard(has_requests):
    frame, rng = clinic_log(8).dropna(subset="seen"), np.random.default_rng(0)
    admitted = rng.random(len(frame)) < 0.3
    boarding = pd.to_timedelta(rng.gamma(2, 100, len(frame)) * admitted, unit="min").round("s")
    frame = frame[["arrival", "class", "departure"]].assign(
        outcome=np.where(admitted, "admitted", "discharged"),
        departure=frame["departure"] + boarding,
        **{"bed request": frame["departure"].where(admitted)} if has_requests else {},
    )
    calibration = edsim.calibrate(frame, cubicles=40, workers=1)
    spec = calibration.scenario.spec
    steps = spec.classes["minor"].steps
    assert steps["visit"].next["until_request"] == pytest.approx(0.3, abs=0.03)
    assert steps["boarding"].minutes.mean == pytest.approx(200, abs=3 * 141 / 700**0.5)
    assert spec.units["cubicles"].rooms[0] == 40
    assert (spec.objectives["on_time"].measure, spec.objectives["on_time"].minutes) == (
        "stay_within",
        240,
    )
    (share,) = (
        c
        for c in calibration.checks
        if c["measure"] == "stay within 4 hours" and c["weeks"] == "all"
    )
    assert share["simulated"] == pytest.approx(share["observed"], abs=0.03)


@pytest.mark.slow
def test_the_french_log_meets_every_target_on_weeks_that_it_did_not_see(reference_data):
    path = reference_data / "french_ed_waits" / "base_tot.csv"
    calibration = edsim.calibrate(path, columns={"wait": "D.total"}, workers=1)
    observed = {c["measure"]: c["observed"] for c in calibration.checks if c["weeks"] == "all"}
    assert [observed[name] for name in (ALONE, RUSH, DAILY)] == pytest.approx(
        [30.7, 2.5, 11.8], rel=0.01
    )
    assert calibration.verdict.startswith("The fit meets all its targets, on weeks")
    classes = calibration.scenario.spec.classes
    assert [name for name in classes if "at_once" in classes[name].steps] in ([], ["level_1"])
