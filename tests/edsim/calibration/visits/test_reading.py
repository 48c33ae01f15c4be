import numpy as np
import pandas as pd
import pytest

from edsim import InputError, ReadOptions
from experiments.trials.messy_log import DELETED, DID_NOT_WAIT, as_recorded, true_visits
from tests.edsim.calibration.visits.logs import (
    assert_same_visits,
    clinic_log,
    notes,
    plain_log,
    read,
)

PLAIN = plain_log()
TIMES = ["arrival", "seen", "departure"]


@pytest.fixture(scope="module")
def clean():
    return read(PLAIN)[0]


def test_a_clean_log_gives_its_own_figures(clean):
    waits = (PLAIN["seen"] - PLAIN["arrival"]).dt.total_seconds() / 60
    np.testing.assert_allclose(clean.visits.wait, waits)
    np.testing.assert_array_equal(clean.visits.patient_class, PLAIN["class"] - 1)
    hours = 24 * PLAIN["arrival"].dt.day_of_week + PLAIN["arrival"].dt.hour
    np.testing.assert_array_equal(clean.visits.hour_of_week, hours)
    assert (clean.classes, clean.calendar.days) == (["level_1", "level_2", "level_3"], 21)


@pytest.mark.parametrize(
    "headers",
    [
        ("Arrival Date", "Triage Priority", "Dr Seen Date", "Depart Actual Date"),
        ("ED_ARRIVAL_DTTM", "ESI_LEVEL", "FIRST_PROVIDER_CONTACT_DTTM", "ED_DEPARTURE_DTTM"),
        ("intime", "acuity", "doctortime", "outtime"),
        ("Data ora accesso", "Codice colore", "Data ora visita", "Data ora dimissione"),
        ("Ankunftszeit", "Dringlichkeit", "Erster Arztkontakt", "Entlassung"),
        ("Check-in time", "Triage category", "Time seen by doctor", "Time left department"),
        ("Registered", "MTS colour", "Treatment start", "Discharged"),
        ("Presentation date/time", "CTAS", "Physician initial assessment", "Disposition time"),
    ],
)
def test_usual_headers_are_told_from_their_neighbours(clean, headers):
    others = {
        "Date of birth": "1950-06-01",
        "Arrival mode": "Walked",
        "Triage time": PLAIN["arrival"] + pd.Timedelta(minutes=1),
        "Seen by nurse": PLAIN["arrival"] + pd.Timedelta(minutes=2),
        "TimeDiff Arrival-Depart (mins)": 120,
        "Triage nurse": "N. N.",
        "Bed request status": "Cancelled",
        "Diagnosis": "Deletion of chromosome 22",
        "Presenting complaint": "Cough",
        "Visit number": np.arange(len(PLAIN)) + 41000,
    }
    log, columns, _ = read(PLAIN.set_axis(headers, axis=1).assign(**others).iloc[::-1, ::-1])
    assert [columns[role] for role in PLAIN] == list(headers)
    assert_same_visits(log, clean)


def dated(role, date=None, time=None):
    parts = {date: PLAIN[role].dt.strftime("%d/%m/%Y"), time: PLAIN[role].dt.strftime("%H:%M")}
    return {header: cells for header, cells in parts.items() if header}


LAYOUTS = {
    "a pair each": {k: v for r in TIMES for k, v in dated(r, f"{r} date", f"{r} time").items()},
    "one date": dated("arrival", "Date", "Time in")
    | dated("seen", time="Seen")
    | dated("departure", time="Time out"),
    "plain time after each date": dated("arrival", "Arrived", "Time")
    | dated("seen", "Seen", "Hour")
    | dated("departure", "Left", "Ora"),
    "serial numbers": {
        r: (PLAIN[r] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1) for r in TIMES
    },
    "the hour beside the time": dated("arrival", "Arrival date", "Arrival time")
    | {"Arrival hour": PLAIN["arrival"].dt.hour, **PLAIN[TIMES[1:]]},
    "a consultation after the doctor": {
        "Consult date": PLAIN["departure"],
        **PLAIN[TIMES].rename(columns={"seen": "Treating clinician seen date"}),
    },
    "durations named by their ends": {
        "Arrival": PLAIN["arrival"],
        "Treatment minutes": 12,
        "TimeDiff Dr-Depart (mins)": 60,
        "Door to Doc": (PLAIN["seen"] - PLAIN["arrival"]) / pd.Timedelta(minutes=1),
        "TimeDiff Arrival-Depart": (PLAIN["departure"] - PLAIN["arrival"]).dt.seconds / 60,
    },
    "hours and minutes": {"Arrival": PLAIN["arrival"]}
    | {
        header: (pd.Timestamp(0) + (PLAIN[role] - PLAIN["arrival"])).dt.strftime("%H:%M")
        for header, role in (("Time to doctor", "seen"), ("Length of stay", "departure"))
    },
    "durations": {
        "Arrival": PLAIN["arrival"],
        "Wait (min)": (PLAIN["seen"] - PLAIN["arrival"]) / pd.Timedelta(minutes=1),
        "LOS hours": (PLAIN["departure"] - PLAIN["arrival"]) / pd.Timedelta(hours=1),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_dates_and_times_may_be_laid_out_in_any_way(clean, layout):
    assert_same_visits(read(pd.DataFrame(LAYOUTS[layout]).assign(Triage=PLAIN["class"]))[0], clean)


@pytest.mark.parametrize(
    ("spellings", "names"),
    [
        (["Red|RED|rosso", "Yellow|giallo ", "green"], ["red", "yellow", "green"]),
        (["Arancione", "Azzurro", "Verde"], ["arancione", "azzurro", "verde"]),
        (["orange", "green", "blue"], ["orange", "green", "blue"]),
        (
            ["Immediate", "very urgent|Very-Urgent", "Non urgent"],
            ["immediate", "very_urgent", "non_urgent"],
        ),
        (["1.0|1|01", "Cat 2|2 - Emergency|emergency", "III|3"], ["level_1", "level_2", "level_3"]),
        (
            ["1064891000000107", "1064911000000105|1064911000000100", "1064901000000108"],
            ["level_1", "level_2", "level_3"],
        ),
        (
            [
                "Immediate resuscitation level emergency care",
                "Urgent: to be seen by a doctor within 30 minutes",
                "Semi-urgent (1 hour)",
            ],
            ["immediate_resuscitation", "urgent", "semi_urgent"],
        ),
        (["4", "3", "1"], ["level_4", "level_3", "level_1"]),
        (["Zebra", "Ant", "Moth"], ["zebra", "ant", "moth"]),
    ],
)
def test_triage_in_any_spelling_gives_the_same_classes(clean, spellings, names):
    choices = [[*text.split("|"), text.split("|")[0]] for text in spellings]
    labels = [choices[c - 1][n % len(choices[c - 1])] for n, c in enumerate(PLAIN["class"])]
    log = read(PLAIN.assign(**{"class": labels}))[0]
    assert log.classes == names
    assert_same_visits(log, clean)


def test_codes_for_no_triage_are_no_levels():
    levels = PLAIN["class"].replace(3, 5)
    levels[:15], levels[15:30] = 0, 9
    assert read(PLAIN.assign(**{"class": levels}))[0].classes[::3] == ["level_1", "other"]


def test_a_code_and_its_description_may_differ_in_a_few_rows():
    described = PLAIN["class"].map({1: "red", 2: "yellow", 3: "green"}).mask(PLAIN.index < 3)
    frame = PLAIN[TIMES].assign(**{"Triage code": PLAIN["class"], "Triage desc": described})
    assert read(frame)[1]["class"] == "Triage code"


def test_a_rare_label_is_never_a_name():
    labels = PLAIN["class"].astype(str)
    labels[:3], labels[3:6], labels[6:30] = "see note on Mr Example", "4", ""
    log, _, account = read(PLAIN.assign(**{"class": labels}))
    assert log.classes == ["level_1", "level_2", "level_3", "other"]
    assert (log.visits.patient_class[:7] == [3, 3, 3, 2, 2, 2, 3]).all()
    assert "Example" not in str(account.notes)


def test_the_status_decides_who_left_and_every_row_is_accounted_for(tmp_path):
    recorded = as_recorded(true_visits(7, 0), 0)
    with pd.ExcelWriter(path := tmp_path / "visits.xlsx") as workbook:
        pd.DataFrame({"Notes": ["Simulated."]}).to_excel(workbook, sheet_name="Notes")
        pd.concat([recorded, recorded[:1]]).to_excel(workbook, sheet_name="Visits", index=False)
    log, columns, account = read(path, {"case": "record no"})
    status = recorded[columns["outcome"]]
    assert log.visits.left.sum() == (status == DID_NOT_WAIT).sum() > 100
    assert account.left_out == {
        "marked for deletion": (np.flatnonzero(status == DELETED) + 2).tolist(),
        "a repeat of an earlier row's case and arrival": [len(recorded) + 2],
    }
    assert len(log.visits.hour) == account.kept.sum() == (status != DELETED).sum()
    assert account.partly_used["wait unknown: over 24 hours"] == [len(recorded) // 2 + 2]
    assert 0 == np.nanmin(log.visits.wait) < np.nanmax(log.visits.wait) < 24 * 60


@pytest.mark.parametrize(
    ("header", "gone", "stayed", "labels"),
    [
        ("Disposition", "Left Without Being Seen", "Left against medical advice", {}),
        ("Status", "left before treatment", "Left before treatment completed", {}),
        ("Esito", "Abbandona il PS prima della visita", "Abbandona dopo la visita", {}),
        ("Status", "Left care setting after initial assessment", "Treatment completed", {}),
        ("Status", "Left at own risk without treatment", "Left at own risk after treatment", {}),
        ("Discharge status", 1066301000000103, 1066321000000107, {}),
        ("Remark", "Didn't wait", "", {}),
        ("LWBS", "Y", "N", {}),
        ("Outcome", 8, 7, {"unseen": "8"}),
    ],
)
def test_leaving_unseen_has_many_names(header, gone, stayed, labels):
    left = np.arange(len(PLAIN)) % 9 == 0
    log = read(PLAIN.assign(**{header: np.where(left, gone, stayed)}), labels=labels)[0]
    np.testing.assert_array_equal(log.visits.left, left)


@pytest.mark.parametrize(("header", "columns"), [("IsDeleted", {}), ("Bad", {"deleted": "bad"})])
def test_a_flag_marks_rows_for_deletion(header, columns):
    account = read(PLAIN.assign(**{header: np.arange(len(PLAIN)) == 3}), columns)[2]
    assert account.left_out == {"marked for deletion": [5]}


@pytest.mark.parametrize("mark", ["Duplicate - please delete", "Registration error", "Cancelled"])
def test_a_status_marks_rows_for_deletion_in_many_words(mark):
    account = read(PLAIN.assign(Status=np.where(PLAIN.index == 3, mark, "Not deleted")))[2]
    assert account.left_out == {"marked for deletion": [5]}


def test_the_status_counts_before_a_destination_that_lumps_all_who_walked_out():
    left, more = (np.where(PLAIN.index % n == 0, "Did not wait", "Home") for n in (10, 5))
    assert read(PLAIN.assign(Destination=more, Status=left))[1]["outcome"] == "Status"


@pytest.mark.parametrize(
    ("cells", "units"),
    [(["North", "North", "South"], ["North", "South"]), (["North", "", "South"], []), (["N"], [])],
)
def test_several_hospitals_are_separate_queues(cells, units):
    assert read(PLAIN.assign(Hospital=np.resize(cells, len(PLAIN))))[0].units == units


def test_overlapping_extracts_with_no_case_are_remarked_on():
    assert "repeat" not in notes(pd.concat([PLAIN, PLAIN[:3]]))
    assert "90 rows repeat" in notes(pd.concat([PLAIN, PLAIN[:90]]))


def test_dates_with_no_time_are_not_a_rush_at_midnight():
    untimed = PLAIN["arrival"].mask(PLAIN.index < 40, PLAIN["arrival"].dt.normalize())
    lines = read(PLAIN.assign(arrival=untimed))[2].left_out["a date with no time of day"]
    assert lines[:40] == list(range(2, 42))


def test_many_doctor_times_at_the_departure_are_remarked_on():
    seen = PLAIN["seen"].mask(PLAIN.index < 40, PLAIN["departure"])
    assert "40 visits have the doctor's time equal" in notes(PLAIN.assign(seen=seen))


@pytest.mark.parametrize("blank", [pd.NaT, pd.Timestamp("1900-01-01")])
def test_with_no_status_a_blank_doctor_time_means_leaving(blank):
    left = np.arange(len(PLAIN)) % 9 == 0
    log, _, account = read(PLAIN.assign(seen=PLAIN["seen"].mask(left, blank)))
    np.testing.assert_array_equal(log.visits.left, left)
    assert "--label unseen" in account.notes[-1]


def test_a_row_per_event_gives_the_same_visits(clean):
    names = {"arrival": "Registration", "seen": "Seen by doctor", "departure": "Discharge home"}
    frame = PLAIN.assign(case=np.arange(len(PLAIN)) % 400, Triage=PLAIN["arrival"])  # some return
    events = frame.rename(columns=names).melt(["case", "class"], None, "Activity", "Timestamp")
    events["class"] = events["class"].astype(str).where(events["Activity"] == "Triage", "")
    assert_same_visits(read(events.sample(frac=1, random_state=0))[0], clean)


@pytest.mark.parametrize("form", ["stamps", "no zeros", "hours from 1"])
def test_counts_per_hour_give_the_same_arrivals(clean, form):
    counts = PLAIN.resample("h", on="arrival").size().rename("Attendances").reset_index()
    if form == "no zeros":
        counts = counts[counts["Attendances"] > 0]
    if form == "hours from 1":
        hours = counts.pop("arrival").dt
        counts = counts.assign(Date=hours.strftime("%Y-%m-%d"), Hour=hours.hour + 1)
    log, columns, _ = read(counts)
    assert columns["count"] == "Attendances"
    np.testing.assert_array_equal(log.calendar.counts, clean.calendar.counts)
    assert log.calendar.days == pytest.approx(21, abs=0.2)


def test_returning_patients_and_counts_of_other_things_do_not_change_the_shape():
    numbers = np.arange(len(PLAIN))
    frame = PLAIN[["arrival"]].assign(MRN=numbers % 200, Status="Admitted", Visits=numbers % 3)
    twins = frame.assign(MRN=frame["MRN"] + 200)
    assert len(read(pd.concat([frame, twins]))[0].visits.hour) == 2 * len(PLAIN)


def test_replications_that_repeat_their_dates_are_laid_end_to_end():
    log = read(frame := clinic_log(2, 3, engine="simpy"))[0]
    assert (log.calendar.days, log.calendar.runs, len(log.visits.hour)) == (42, 3, len(frame))
    assert log.visits.left.sum() == (frame["outcome"] == "left unseen").sum()


def test_a_wait_across_a_clock_change_is_elapsed_time():
    frame = PLAIN.copy()
    frame.loc[0, TIMES] = pd.to_datetime(
        ["2024-03-31 01:50", "2024-03-31 03:10", "2024-03-31 04:00"]
    )
    visits = read(frame, options=ReadOptions(timezone="Europe/Rome"))[0].visits
    assert visits.wait[np.isclose(visits.hour, 20 * 24 + 1 + 50 / 60)].tolist() == [20]


@pytest.mark.parametrize(
    ("frame", "given", "message"),
    [
        (PLAIN.set_axis(list("wxyz"), axis=1), {}, '(?s)"seen=y".*"departure=z"'),
        (PLAIN.assign(arrival=PLAIN["arrival"].dt.date), {}, "no time of day"),
        (PLAIN.assign(arrival=PLAIN["arrival"].dt.time), {}, "holds times of day"),
        (PLAIN.resample("h", on="arrival").size().reset_index()[["arrival"]], {}, "a row per hour"),
        (PLAIN[TIMES].melt(var_name="Event", value_name="When"), {}, "tells whose they are"),
        (PLAIN[:5], {}, "has 5 usable visits"),
        (PLAIN[:0], {}, "no rows"),
        (PLAIN.assign(Seen_at=PLAIN["departure"]), {}, "could be 'seen', 'Seen_at'"),
        (PLAIN, {"columns": {"sean": "seen"}}, "Did you mean 'seen'"),
        (PLAIN, {"columns": {"seen": "class"}}, "does not hold dates or times"),
        (PLAIN, {"labels": {"unseen": "DNW"}}, "no outcome or event"),
        (PLAIN, {"labels": {"gone": "DNW"}}, "no meaning 'gone'"),
    ],
)
def test_a_log_that_cannot_be_read_is_refused_with_the_remedy(frame, given, message):
    with pytest.raises(InputError, match=message):
        read(frame, **given)
