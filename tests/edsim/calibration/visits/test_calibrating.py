from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.calibration.visits import remarks
from edsim.calibration.visits.fitting.parameters import hold_their_rooms
from edsim.calibration.visits.fitting.stages import FittedModel
from edsim.calibration.visits.streams import find_streams
from edsim.calibration.visits.writing import Draft
from edsim.loading import parse_scenario
from tests.edsim.calibration.effort import simulating
from tests.edsim.calibration.visits.logs import clinic_log, guessed_model, plain_log, read, rome_log

ROSTER = {"8-20": 2, "20-8": 1}


def figure(calibration, measure, group, weeks="all"):
    wanted = (measure, group, weeks)
    return next(c for c in calibration.checks if (c["measure"], c["group"], c["weeks"]) == wanted)


def test_known_parameters_are_recovered():
    calibration = edsim.calibrate(clinic_log(20), rooms=ROSTER, workers=1)
    urgent, minor = calibration.scenario.spec.classes.values()
    assert urgent.priority < minor.priority
    assert urgent.patience is None
    found = [
        c.steps[step].minutes.mean for step in ("visit", "before_queue") for c in (urgent, minor)
    ]
    np.testing.assert_allclose([*found, minor.patience.mean], [36, 20, 3, 8, 150], rtol=0.15)
    assert list(calibration.scenario.today.values()) == [2, 1]
    assert {check["ok"] for check in calibration.checks if check["weeks"] == "all"} == {True, None}
    assert "poor" not in calibration.verdict
    assert not calibration.scenario.spec.doubts.illustrative
    held_out, whole = (
        figure(calibration, "arrivals", "all patients", w) for w in ("held out", "all")
    )
    assert held_out["count"] / whole["count"] == pytest.approx(1 / 3, abs=0.03)


@pytest.mark.parametrize("tests", [True, False])
def test_a_room_that_is_held_until_departure_is_noticed_even_in_whole_minutes(tests):
    frame = clinic_log(8, tests=tests)
    frame = frame.assign(
        **{name: frame[name].dt.floor("min") for name in ("arrival", "seen", "departure")}
    )
    assert hold_their_rooms(read(frame)[0].visits, 2).tolist() == [not tests] * 2


def test_a_part_time_unit_and_its_routes_are_found():
    streams, log = rome_log()
    truth = edsim.load_scenario("rome").system.layout
    expected = truth.is_open[[truth.units.index(name) for name in streams.names]]
    np.testing.assert_array_equal(streams.is_open, expected)
    green, fast = log.classes.index("green"), streams.names.index("MIU")
    assert streams.routes[green, fast] == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(
    ("change", "visit", "warning"),
    [
        (lambda f: f, 38, None),
        (lambda f: f[:150], 20, "The log has no sat, sun"),
        (lambda f: f.assign(seen=f["seen"].mask(f.index % 10 == 1)), 20, "10% of visits have no"),
        (lambda f: f.assign(LWBS=f.index % 5 == 0), 38, "may be overloaded"),
        (lambda f: f.assign(LWBS=f.index % 5 == 0), 20, None),
    ],
)
def test_what_a_good_fit_would_hide_is_warned_of(change, visit, warning):
    frame = plain_log(5).assign(LWBS=lambda f: f.index == 0)
    streams, log = find_streams(read(change(frame))[0], {})
    model = replace(
        guessed_model(log, streams), visit=np.full((3, 1), visit), rooms=np.ones((1, 168))
    )
    fitted = FittedModel(replace(model, delay=model.delay._replace(mean=np.zeros(3))), [], [])
    said = " ".join(remarks.warnings(log, streams, fitted))
    assert warning in said if warning else not said


@simulating()
def test_waits_that_no_queue_causes_are_matched_and_said_to_be_so():
    calibration = edsim.calibrate(plain_log(5), workers=1)
    assert figure(calibration, "door to doctor", "level_3")["simulated"] == pytest.approx(45, abs=2)
    assert any("more rooms do little" in warning for warning in calibration.warnings)
    doubts = calibration.scenario.spec.doubts
    assert doubts.illustrative
    assert doubts.caveats[0].startswith("This log cannot tell what staffing does")
    assert doubts.caveats[0] in calibration.verdict


@simulating()
def test_a_miss_on_the_held_out_weeks_is_said_plainly():
    frame = plain_log(6)
    week = (frame["arrival"] - frame["arrival"][0].normalize()).dt.days // 7
    frame.loc[week % 3 == 1, ["seen", "departure"]] += pd.Timedelta(minutes=40)
    calibration = edsim.calibrate(frame, workers=1)
    assert figure(calibration, "door to doctor", "level_3", "held out")["ok"] is False
    assert calibration.verdict.startswith("The fit is poor")
    assert "door to doctor (level_3) misses its target" in calibration.warnings[0]
    assert calibration.verdict in calibration.scenario.text


def test_with_no_doctor_times_the_rest_is_measured_and_the_waits_are_marked_as_assumed():
    calibration = edsim.calibrate(clinic_log(8).drop(columns="seen"), workers=1)
    assert "waits are assumed" in calibration.verdict
    assert "}  # assumed" in calibration.scenario.text
    doubts = calibration.scenario.spec.doubts
    assert doubts.illustrative
    assert doubts.caveats[0].startswith("Today's roster and waits are assumed")
    for measure, allowed in (("stay", 3), ("left unseen", 0.02), ("arrivals", 1)):
        check = figure(calibration, measure, "all patients")
        assert check["simulated"] == pytest.approx(check["observed"], abs=allowed)


@simulating()
def test_dates_shifted_over_a_century_are_noticed_in_visits_that_say_where_patients_live():
    frame = plain_log()[["arrival", "departure"]].astype("datetime64[us]")
    frame = frame.add(pd.to_timedelta(frame.index * 91, unit="D").as_unit("us"), axis=0)
    frame = frame.assign(Latitude=41.9, Longitude=12.5, Ambulance="No", Doctor="N. N.")
    calibration = edsim.calibrate(frame, workers=1)
    assert calibration.rows_used == len(frame)
    assert "probably shifted" in calibration.scenario.text


@simulating()
def test_units_and_classes_may_have_any_name():
    frame = plain_log().drop(columns="seen")
    names = np.random.default_rng(0).choice(['1st "floor"', "Île rapide", "at once"], len(frame))
    classes = np.array(["exit", "Διαλογή.λ", "visit"])[frame["class"] - 1]
    scenario = edsim.calibrate(frame.assign(Area=names, **{"class": classes}), workers=1).scenario
    assert set(scenario.spec.units) == {"unit_1st_floor", "Île_rapide", "at_once"}
    assert len(scenario.spec.classes) == len(scenario.spec.constraints) == 3


@pytest.mark.parametrize(
    ("path", "visits", "stay"),
    [
        ("rambam_ed/rambam_internal_ed_25weeks.csv", 23_409, 4.10 * 60),
        ("uk_hourly_arrivals/h2_hourly.csv", 14.97 * 43_080, None),
        ("sepsis_event_log/sepsis.csv", 1_050, None),
    ],
)
def test_public_logs_give_their_published_totals(reference_data, path, visits, stay):
    calibration = edsim.calibrate(reference_data / path, workers=1)
    arrivals = figure(calibration, "arrivals", "all patients")
    assert arrivals["count"] == pytest.approx(visits, rel=0.001)
    assert arrivals["simulated"] == pytest.approx(arrivals["observed"], rel=0.03)
    if stay:
        assert figure(calibration, "stay", "all patients")["simulated"] == pytest.approx(
            stay, rel=0.02
        )


@pytest.mark.parametrize(("one_in", "most"), [(20, 0.1), (5, 0.25)])
def test_a_log_with_many_leavers_gets_a_limit_that_its_own_share_keeps(one_in, most):
    frame = plain_log(5).assign(LWBS=lambda f: f.index % one_in == 0)
    streams, log = find_streams(read(frame)[0], {})
    text = Draft("Test", log, streams, guessed_model(log, streams)).text
    (limit,) = parse_scenario(text).problem().limits
    assert (limit.name, limit.high) == ("left_unseen", most)
    assert ("[limits]" in text) == (most > 0.1)
