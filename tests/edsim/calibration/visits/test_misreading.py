"""Logs that could be read in more than one way: the right one is taken, or the other is named."""

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim import InputError
from edsim.calibration.visits.demand import measure_demand
from tests.edsim.calibration.visits.logs import notes, plain_log, read

PLAIN = plain_log()
ARRIVALS = PLAIN[["arrival"]]
ROW = np.arange(len(PLAIN))
A_MINUTE = pd.Timedelta(minutes=1)
STAYS = (PLAIN["departure"] - PLAIN["arrival"]) / A_MINUTE


def warnings(frame, *given):
    return " ".join(read(frame, *given)[2].warnings)


def test_an_ordinary_log_draws_no_warning():
    extras = {
        "Born": PLAIN["arrival"] - pd.Timedelta(days=9000),
        "Triage time": PLAIN["arrival"] + 2 * A_MINUTE,
        "Ambulance called": (PLAIN["arrival"] - 40 * A_MINUTE).where(ROW % 4 == 0),
        "Age": ROW % 90,
        "Minutes here": STAYS,
    }
    assert not warnings(PLAIN.assign(**extras))
    assert not warnings(PLAIN.drop(columns="seen").assign(**extras))


def test_a_date_gives_way_to_a_time_stamp():
    frame = PLAIN.rename(columns={"arrival": "Registered at desk"})
    assert (
        read(frame.assign(Arrival=PLAIN["arrival"].dt.date))[1]["arrival"] == "Registered at desk"
    )


def test_the_way_out_of_the_hospital_is_not_the_departure():
    home = PLAIN["departure"] + pd.to_timedelta(6 * (ROW % 5 == 0), unit="D")
    log, _, account = read(ARRIVALS.assign(Exit=home, Released=PLAIN["departure"]))
    np.testing.assert_allclose(log.visits.stay, STAYS)
    assert "These columns are not used: 'Exit'." in account.notes
    assert '"departure=T4"' in warnings(ARRIVALS.assign(Exit=home, T4=PLAIN["departure"]))


@pytest.mark.parametrize(
    ("column", "cells", "role"),
    [
        ("T0", PLAIN["arrival"] - 15 * A_MINUTE, "arrival"),
        ("Delta", np.random.default_rng(0).exponential(40, len(ROW)).round(), "wait"),
    ],
)
def test_a_column_that_could_fill_a_role_is_offered_with_a_flag_that_works(column, cells, role):
    frame = ARRIVALS.assign(**{column: cells})
    assert f'--column "{role}={column}"' in warnings(frame)
    assert read(frame, {role: column})[1][role] == column


@pytest.mark.parametrize(
    ("cells", "role"),
    [
        (PLAIN["seen"], "seen"),
        (PLAIN["seen"].dt.strftime("%H:%M"), "seen"),
        (PLAIN["departure"], "departure"),
    ],
)
def test_an_unknown_time_within_the_visit_draws_a_question_and_each_answer_works(cells, role):
    frame = ARRIVALS.assign(T2=cells)
    with pytest.raises(InputError, match=f'Give --column "{role}=T2".* --column "ignore=T2"'):
        read(frame)
    assert read(frame, {role: "T2"})[1][role] == "T2"
    assert (
        read(frame, {"ignore": "T2"})[1] == read(frame, {"seen": ""})[1] == {"arrival": "arrival"}
    )


def test_a_department_is_no_departure():
    columns = read(ARRIVALS.assign(Departamento="Norte", Categoria=PLAIN["class"]))[1]
    assert columns == {"arrival": "arrival", "class": "Categoria"}


def test_a_log_with_no_dates_is_not_sent_to_a_flag():
    times = PLAIN["arrival"].dt
    with pytest.raises(InputError, match="no column holds dates") as error:
        read(pd.DataFrame({"Day": times.day_name(), "Arrival": times.strftime("%H:%M")}))
    assert "--column" not in str(error.value)


def test_unlike_rows_are_parted_or_their_column_is_named():
    assert read(PLAIN.assign(**{"Site no.": 1 + (ROW % 3 == 0)}))[0].units == ["unit_1", "unit_2"]
    assert "'Facility' are pooled" in warnings(PLAIN.assign(Facility=ROW % 40))
    assert "told apart by 'Klinik'" in notes(PLAIN.assign(Klinik=np.where(ROW % 2, "Ost", "West")))


@pytest.mark.parametrize("names", [["कक्ष", "किला", "कुल"], ["ห้องใต้", "หองใต"]])
def test_names_keep_their_marks(names):
    frame = ARRIVALS.assign(Unit=np.resize(names, len(ROW)))
    units = edsim.calibrate(frame, workers=1).scenario.spec.units
    assert {unit.split("_")[0] for unit in units} == set(names)


def windows(days, first, hours, an_hour):
    rng = np.random.default_rng(0)
    starts = days.repeat(rng.poisson(an_hour * hours, len(days)))
    seconds = rng.uniform(first, first + hours, len(starts)) * 3600
    return pd.DataFrame({"arrival": starts + pd.to_timedelta(seconds.round(), unit="s")})


@pytest.mark.parametrize(("first", "an_hour"), [(14, 12), (22, 12), (14, 2)])
def test_hours_that_were_never_sampled_are_not_quiet(first, an_hour):
    frame = windows(pd.date_range("2023-01-17", periods=20, freq="29D"), first, 4, an_hour)
    log, _, account = read(frame)
    np.testing.assert_allclose(measure_demand(log).per_hour, len(frame) / 80, rtol=0.15)
    assert f"none from {(first + 4) % 24:02}:00 to {first}:00" in account.warnings[0]


def test_hours_and_days_that_are_always_empty_are_named():
    log, _, account = read(windows(pd.bdate_range("2024-01-01", periods=30), 8, 10, 3))
    assert (measure_demand(log).per_hour > 0).sum() == 50
    assert "from 18:00 to 08:00 or on sat, sun" in account.warnings[0]


@pytest.mark.parametrize("code", [-7, 0, 7, 99])
def test_a_code_off_the_scale_is_no_level(code):
    log = read(PLAIN.assign(**{"class": PLAIN["class"].mask(ROW % 20 == 0, code)}))[0]
    assert log.classes == ["level_1", "level_2", "level_3", "other"]


def test_a_zero_that_is_seen_first_is_a_level():
    assert read(PLAIN.assign(**{"class": PLAIN["class"] - 1}))[0].classes[0] == "level_0"


@pytest.mark.parametrize(
    "scales",
    [
        [["V. urgent", "Urgent", "Non-urg"]],
        [["I resus", "III urgent", "V minor"]],
        [["1", "2", "3"], ["red", "yellow", "green"]],
        [["2", "3", "4"], ["High", "Medium", "Low"]],
    ],
)
def test_labels_are_ranked_without_waits(scales):
    labels = [scales[n % len(scales)][level - 1] for n, level in enumerate(PLAIN["class"])]
    log = read(ARRIVALS.assign(Triage=labels))[0]
    np.testing.assert_array_equal(log.visits.patient_class, PLAIN["class"] - 1)


def test_an_order_that_is_in_doubt_is_warned_of():
    words = PLAIN["class"].map({1: "red", 2: "red", 3: "green"})
    assert "several scales" in warnings(
        ARRIVALS.assign(Triage=words.mask(ROW % 2 == 0, PLAIN["class"]))
    )
    assert "A guess" in warnings(ARRIVALS.assign(Triage=np.where(ROW % 2, "Oak", "Elm")))
    words = PLAIN["class"].map({1: "green", 2: "yellow", 3: "red"})
    assert "red is taken as the most urgent" in warnings(PLAIN.assign(**{"class": words}))


def test_a_blank_wait_with_no_departure_is_unknown():
    visits = read(ARRIVALS.assign(Wait=STAYS.mask(ROW < 30)))[0].visits
    assert (visits.left.sum(), np.isnan(visits.wait).sum()) == (0, 30)


def test_times_on_different_clocks_are_warned_of():
    assert "on one clock" in warnings(PLAIN.assign(seen=PLAIN["seen"] - 60 * A_MINUTE))


ADMITTED = ROW % 4 == 0
REQUESTS = (PLAIN["departure"] - 15 * A_MINUTE).where(ADMITTED)


@pytest.mark.parametrize(
    ("extra", "columns", "labels"),
    [
        ({"Disposition": np.where(ADMITTED, "Admitted to ward", "Not admitted")}, {}, {}),
        ({"Admitted?": np.where(ADMITTED, "Y", "N")}, {}, {}),
        ({"Went to": np.where(ADMITTED, "Cardiology", "")}, {"admitted": "Went to"}, {}),
        ({"Group": 1 + ADMITTED}, {"admitted": "Group"}, {"admitted": "2"}),
        ({"Decision to admit": REQUESTS}, {}, {}),
    ],
)
def test_admissions_have_many_forms(extra, columns, labels):
    log = read(PLAIN.assign(**extra), columns, labels)[0]
    np.testing.assert_array_equal(log.visits.admitted, ADMITTED)


def test_what_only_sounds_like_admission_is_not():
    frame = PLAIN.assign(**{"Admission code": 1 + ROW % 3, "Came from": "Ward"})
    assert not read(frame)[0].visits.admitted.any()
    with pytest.raises(InputError, match="--label admitted="):
        read(frame, {"admitted": "Admission code"})


def test_boarding_runs_from_the_request_for_a_bed_in_visits_and_in_events():
    frame = PLAIN.assign(**{"Bed requested": REQUESTS})
    ends = {
        "Admission": PLAIN["departure"].where(ADMITTED),
        "departure": PLAIN["departure"].mask(ADMITTED),
    }
    events = frame.assign(case=ROW, **ends).melt(["case", "class"], None, "Event", "Time").dropna()
    for table in (frame, events):
        np.testing.assert_allclose(read(table)[0].visits.boarding, np.where(ADMITTED, 15, np.nan))


def test_the_french_log(reference_data):
    path = reference_data / "french_ed_waits/base_tot.csv"
    assert '--column "wait=D.total"' in read(path)[2].warnings[0]
    log, _, account = read(path, {"wait": "D.total"})
    assert (len(log.visits.hour), log.calendar.days, log.visits.left.sum()) == (69_035, 730, 0)
    assert (log.classes, account.warnings) == (["level_1", "level_2", "level_3"], [])


def test_rambam(reference_data):
    path = reference_data / "rambam_ed/rambam_internal_ed_25weeks.csv"
    log, _, account = read(path, {"admitted": "exit_group"}, {"admitted": "2"})
    assert log.visits.admitted.mean() == pytest.approx(0.413, abs=0.001)
    assert log.visits.stay.mean() / 60 == pytest.approx(4.10, abs=0.01)
    assert not account.warnings
