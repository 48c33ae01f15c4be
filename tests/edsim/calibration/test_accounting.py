"""Every column of a log is used or named, each unread cell is counted, and doubts are asked."""

import json

import numpy as np
import pandas as pd
import pytest

from edsim import InputError
from edsim.calibration.calls.demand import hourly_rates
from edsim.calibration.calls.log import read_log as read_calls
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.visits.demand import measure_demand
from edsim.calibration.visits.reading.cleaning import read_log as read_visits
from edsim.calibration.visits.reading.roles import recognise
from edsim.cli.logs import flags
from edsim.jobs.steps.opening_logs import open_log
from edsim.tables.account import QuestionError
from tests.edsim.calibration.calls import test_dispatch as calls
from tests.edsim.calibration.visits.logs import assert_same_visits, notes, plain_log, read

PLAIN = plain_log()
ROW = np.arange(len(PLAIN))
A_MINUTE = pd.Timedelta(minutes=1)
ARRIVAL, SEEN, DEPARTURE = (PLAIN[role] for role in ("arrival", "seen", "departure"))
WAITS, STAYS = ((times - ARRIVAL) / A_MINUTE for times in (SEEN, DEPARTURE))
SOME = ROW % 4 == 0
LONGER = DEPARTURE.mask(SOME, DEPARTURE + 90 * A_MINUTE)


def account(frame, **columns):
    """With no fit, and with any questions that are open."""
    try:
        log = open_log(frame, columns, {}, None)
        if log.has_calls:
            return read_calls(log.table, log.columns, [], Remarks(), planar=False).account
        read_visits(reading := recognise(log.table, log.columns, {}))
    except QuestionError as error:
        return error.account
    return reading.account


def roles(frame, **columns):
    return {role: header for role, header in account(frame, **columns).roles.items() if header}


def test_the_account_is_plain_data_with_every_column_and_unread_cell():
    seen = SEEN.astype(str).mask(ROW < 3, "pending").mask(ROW == 3, "2024-13-45 10:00")
    found = account(PLAIN.assign(seen=seen, Age=ROW % 90), ignore="class")
    columns = json.loads(json.dumps(found.to_dict()))["columns"]
    assert [(c["header"], c["role"], c["ignored"]) for c in columns] == [
        ("arrival", "arrival", False),
        ("class", None, True),
        ("seen", "seen", False),
        ("departure", "departure", False),
        ("Age", None, False),
    ]
    assert columns[2]["unread"] == {"count": 4, "wanted": "a date", "example": "pending", "line": 2}
    assert f"those seen wait {WAITS[4:].mean():.1f} minutes" in found.understood[1]


def test_a_mistyped_time_is_no_leaving_and_a_rare_remark_is_cut_short():
    seen = SEEN.astype(str).mask(ROW == 0, "ask about Example").mask(ROW == 1, "2024-03-11 25:61")
    log, _, told = read(PLAIN.assign(seen=seen))
    assert log.visits.left[:3].tolist() == [True, False, False]
    assert "2 cells are not a date, such as 'ask about ...' on line 2" in " ".join(told.notes)


def test_any_number_of_columns_may_be_ignored():
    given = flags(["ignore=seen", "class=", "Ignore=departure"], None)["columns"]
    assert roles(PLAIN, **given) == {"arrival": "arrival"}


@pytest.mark.parametrize("has_doctor", [True, False])
def test_harmless_columns_draw_no_question(has_doctor):
    extras = {
        "Visit": 2_000_000_000 + 977 * ROW,
        "Phone": 2_125_550_000 + 4111 * ROW,
        "Postcode": 21_200 + ROW % 30,
        "Day number": ARRIVAL.dt.day_of_year,
        "Shift number": 3 * ARRIVAL.dt.day_of_year + ARRIVAL.dt.hour // 8,
        **{part: getattr(ARRIVAL.dt, part) for part in ("year", "month", "day", "hour")},
        "Triage time": ARRIVAL + 4 * A_MINUTE,
        "ECG time": ARRIVAL + 9 * A_MINUTE,
        "Treatment time": 5 + ROW % 70,
        "Bed": np.where(STAYS > 120, "B2", ""),
        "Admission source": np.where(STAYS > 200, "Care home", "Home"),
        "Decision time": DEPARTURE - 10 * A_MINUTE,
        "Last updated": DEPARTURE + 30 * A_MINUTE,
    }
    plain = PLAIN if has_doctor else PLAIN.drop(columns="seen")
    frame = plain.assign(**extras)
    assert not account(frame).questions
    assert_same_visits(read(frame)[0], read(plain)[0])


def test_unix_time_beside_written_time():
    cells = (DEPARTURE - pd.Timestamp(0)) // pd.Timedelta(milliseconds=1)
    np.testing.assert_allclose(read(PLAIN.assign(departure=cells))[0].visits.stay, STAYS)


def test_a_named_time_that_cannot_be_read_draws_a_question():
    cells = DEPARTURE.dt.strftime("%Y-W%W-%u %H:%M")
    [question] = account(PLAIN.drop(columns="departure").assign(exit_time=cells)).questions
    assert question.answers == {"ignore": '--column "ignore=exit_time"'}


@pytest.mark.parametrize(
    ("form", "none"),
    [
        ("%F %R", "0"),
        ("%F %R", "2099-12-31 00:00"),
        ("%F %R", ARRIVAL.dt.strftime("%F 00:00")),
        ("%R", "00:00"),
        ("%I:%M %p", "11:59 PM"),
        ("%H%M", "9999"),
    ],
)
def test_what_stands_for_no_time_is_no_time(form, none):
    log, _, told = read(PLAIN.assign(seen=SEEN.dt.strftime(form).mask(SOME, none)))
    assert log.visits.left[SOME].all()
    assert log.visits.wait[log.visits.timed].mean() == pytest.approx(WAITS[~SOME].mean(), abs=0.2)
    assert told.account.columns[2].unread.count == log.visits.left.sum() <= SOME.sum() + 2


def test_one_midnight_for_no_time_is_known_by_its_wait():
    row = int(np.flatnonzero(ARRIVAL.dt.hour == 9)[0])
    visits = read(PLAIN.assign(seen=SEEN.dt.strftime("%R").mask(row == ROW, "00:00")))[0].visits
    assert np.flatnonzero(visits.left).tolist() == [row]


def test_triage_is_no_arrival_and_a_flag_is_no_class():
    frame = pd.DataFrame(
        {
            "hora_triagem": ARRIVAL + 3 * A_MINUTE,
            "senha": ARRIVAL,
            "inicio_atendimento": SEEN,
            "triagem": 1 - (ROW % 30 == 0),
            "risco": PLAIN["class"].map({1: "Vermelho", 2: "Amarelo", 3: "Verde"}),
        }
    )
    assert roles(frame) == {"arrival": "senha", "seen": "inicio_atendimento", "class": "risco"}


def test_the_flags_of_the_first_message_read_a_log_in_any_language():
    times = {
        "Wypis": DEPARTURE,
        "Segregacja": ARRIVAL + 3 * A_MINUTE,
        "Przyjęcie": ARRIVAL,
        "Badanie": SEEN,
    }
    frame = pd.DataFrame({header: cells.dt.strftime("%R") for header, cells in times.items()})
    frame["Dzień"] = ARRIVAL.dt.date
    answers = {next(iter(q.answers)): q.header for q in account(frame).questions}
    assert answers == {"seen": "Badanie", "departure": "Wypis"}
    assert_same_visits(read(frame, answers)[0], read(PLAIN.drop(columns="class"))[0])


@pytest.mark.parametrize("header", ["After consultation", "Behandlungsende", "fin_atencion"])
def test_the_end_of_the_visit_is_not_its_start(header):
    frame = PLAIN.drop(columns="seen").assign(**{header: SEEN + 15 * A_MINUTE})
    assert roles(frame).keys() == {"arrival", "departure", "class"}


def test_a_doctors_time_that_is_never_soon_and_half_understood_draws_a_question():
    frame = PLAIN.drop(columns="seen").assign(**{"Consult wrapped": SEEN + 15 * A_MINUTE})
    with pytest.raises(InputError, match="could be when the doctor finished"):
        read(frame)
    assert read(frame, {"seen": "Consult wrapped"})[0].has_waits
    assert read(frame.assign(**{"Consult wrapped": SEEN}))[0].has_waits


@pytest.mark.parametrize("decision", ["Discharge decision", "Disposition", "Alta"])
@pytest.mark.parametrize("shape", ["visits", "events"])
def test_the_decision_does_not_end_the_stay(decision, shape):
    others = {
        decision: DEPARTURE - 12 * A_MINUTE,
        "Discharge letter sent": DEPARTURE + 50 * A_MINUTE,
    }
    frame = PLAIN.rename(columns={"departure": "Discharged home"}).assign(case=ROW, **others)
    if shape == "events":
        frame = frame.melt(["case", "class"], None, "Event", "Time")
    np.testing.assert_allclose(read(frame)[0].visits.stay, STAYS)


@pytest.mark.parametrize(
    ("header", "ward", "none"),
    [("Admitting service", "Renal", ""), ("Zielstation", "C3", "-"), ("Ward", "AMU", "home")],
)
def test_a_ward_tells_who_was_admitted(header, ward, none):
    frame = PLAIN.assign(departure=LONGER)
    log, _, told = read(frame.assign(**{header: np.where(SOME, ward, none)}))
    np.testing.assert_array_equal(log.visits.admitted, SOME)
    assert "25.0% are admitted and stay" in told.notes[1]


def test_an_unknown_column_that_long_stays_have_is_offered_and_not_taken():
    frame = PLAIN.assign(departure=LONGER, Aval=np.where(SOME, "C", ""))
    assert "admitted" not in roles(frame)
    assert '--column "admitted=Aval"' in notes(frame)


def test_a_duration_that_may_be_the_stay_is_offered():
    told = read(PLAIN.drop(columns="departure").assign(**{"Mins in dept": STAYS}))[2]
    assert '--column "stay=Mins in dept"' in told.warnings[0]


def test_the_admitted_may_leave_by_a_time_of_their_own():
    frame = PLAIN.assign(departure=DEPARTURE.mask(SOME), admit_time=DEPARTURE.where(SOME))
    visits = read(frame)[0].visits
    np.testing.assert_allclose(visits.stay, STAYS)
    np.testing.assert_array_equal(visits.admitted, SOME)


def test_a_date_in_parts_and_durations_in_units_that_no_header_names():
    parts = {p: getattr(ARRIVAL.dt, p) for p in ("year", "month", "day", "hour", "minute")}
    frame = pd.DataFrame(parts).assign(wait=60 * WAITS, los=STAYS / 60, triage=PLAIN["class"])
    assert_same_visits(read(frame)[0], read(PLAIN)[0])
    assert [c.role for c in account(frame).columns[:5]] == ["arrival"] * 3 + ["arrival_time"] * 2


def test_rows_that_may_not_be_a_visit_each_draw_a_question():
    steps = PLAIN.drop(columns="class").set_axis(list("abc"), axis=1).assign(Vaka=ROW)
    hours = PLAIN.groupby([ARRIVAL.dt.floor("h"), "class"]).size()
    for frame, role, header in (
        (steps.melt("Vaka", None, "Etap", "Zaman"), "event", "Etap"),
        (hours.rename("Antal").reset_index(), "count", "Antal"),
        (pd.concat([PLAIN.assign(Akte=ROW)] * 2), "case", "Akte"),
    ):
        with pytest.raises(InputError, match=f'--column "{role}={header}"'):
            read(frame)
        assert len(read(frame, {role: header})[0].visits.hour) == len(PLAIN)


def test_long_codes_are_no_unix_times():
    codes = np.array([1064891000000107, 1064901000000108, 1077251000000100])
    ends = 1066301000000103 + 10**12 * (1 + ROW % 20)
    found = account(PLAIN.assign(**{"class": codes[PLAIN["class"] - 1], "Complaint": ends}))
    assert (found.roles["class"], found.columns[-1].holds) == ("class", "number")


def test_a_wait_in_hours_and_minutes_spelled_out():
    cells = [f"{wait // 60:.0f}h {wait % 60:.0f}m" for wait in WAITS]
    log = read(PLAIN.drop(columns="seen").assign(**{"Door to provider": cells}))[0]
    np.testing.assert_allclose(log.visits.wait, WAITS)


def test_letters_for_colours_are_ordered_by_their_waits():
    letters = PLAIN["class"].map({1: "R", 2: "V", 3: "B"})
    assert read(PLAIN.assign(**{"class": letters}))[0].classes == ["r", "v", "b"]


def test_a_spreadsheets_error_is_no_level():
    log = read(PLAIN.assign(**{"class": PLAIN["class"].astype(str).mask(SOME, "#DIV/0!")}))[0]
    assert log.classes == ["level_1", "level_2", "level_3", "other"]


def sampled(storm):
    """Ten an hour from 9 to 13 on one day a month, a stormy day, and a few stray records."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2022-01-10 09:00", periods=16, freq="30D")
    starts = days.repeat(rng.poisson(40 * np.where(np.arange(16) == 5, storm, 1)))
    strays = days[9] + pd.to_timedelta([6, 9, 14], unit="h")
    times = starts + pd.to_timedelta(rng.integers(0, 240, len(starts)), unit="min")
    return pd.DataFrame({"arrival": times.append(strays)})


@pytest.mark.parametrize("storm", [4, 40])
def test_a_stormy_day_is_named_and_sets_no_rate(storm):
    frame = sampled(storm)
    log, _, told = read(frame)
    calls_log, remarks = calls.read(frame.assign(lat=52.1, lon=5.1))
    for rates, warnings in (
        (measure_demand(log).per_hour, told.warnings),
        (hourly_rates(calls_log, remarks), remarks.warnings),
    ):
        np.testing.assert_allclose(rates, 10, rtol=0.12)  # three standard errors
        assert warnings[0].startswith("2022-06-09 had")
        assert "a sample of hours, and has none from 13:00 to 09:00" in warnings[1]
    assert len(told.left_out["outside the hours that the log samples"]) == 3


@pytest.mark.parametrize("step", ["h", "D"])
def test_a_stormy_day_is_found_in_a_table_of_counts(step):
    times = pd.date_range("2024-03-04", "2024-04-28 23:00", freq="h")
    counts = np.random.default_rng(0).poisson(np.where(times.day_of_year == 80, 50, 5))
    frame = (
        pd.Series(counts, times).resample(step).sum().rename_axis("date").reset_index(name="count")
    )
    log, remarks = calls.read(frame.assign(lat=52.1, lon=5.1))
    assert hourly_rates(log, remarks).mean() == pytest.approx(5, rel=0.04)  # three standard errors
    assert any(warning.startswith("2024-03-20 had") for warning in remarks.warnings)


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%Y-%m-01"])
def test_a_year_and_month_in_one_column_and_the_day_in_another(form):
    log = plain_log(weeks=6)
    arrival = log["arrival"].dt
    frame = pd.DataFrame(
        {"YearMonth": arrival.strftime(form), "Day": arrival.day, "Time": arrival.strftime("%R")}
    )
    assert_same_visits(read(frame)[0], read(log[["arrival"]])[0])


def test_a_weekday_that_is_always_busy_is_not_odd():
    mondays = PLAIN[ARRIVAL.dt.day_of_week == 0]
    busier = [mondays.assign(arrival=mondays["arrival"] + n * A_MINUTE) for n in range(1, 4)]
    assert not read(pd.concat([PLAIN, *busier])[["arrival"]])[0].calendar.odd_days


def test_calls_with_unix_times_and_zeros_for_none():
    stamps = {h: (calls.OURS[h] - pd.Timestamp(0)).dt.total_seconds() for h in calls.STAMPS}
    log, remarks = calls.read(calls.OURS.assign(**stamps).fillna(0).assign(Crew="A"))
    np.testing.assert_allclose(log.responses, calls.RESPONSES)
    assert f"arrives in {calls.RESPONSES.mean():.1f} minutes" in remarks.notes[0]
    assert remarks.notes[1] == "These columns are not used: 'Crew'."
    assert f"'Left scene', {calls.OURS['Left scene'].isna().sum()} cells" in remarks.notes[2]


def test_an_unknown_time_soon_after_the_call_draws_a_question():
    frame = calls.OURS[["lat", "lon", "Received", "Assigned", "At scene", "Clear"]]
    frame = frame.set_axis(["lat", "lon", "aviso", "salida", "llegada", "libre"], axis=1)
    [question] = account(frame).questions
    assert question.answers["reached"] == '--column "reached=llegada"'
    np.testing.assert_allclose(calls.read(frame, reached="llegada")[0].responses, calls.RESPONSES)


def test_calls_with_one_coordinate_are_not_taken_for_visits():
    with pytest.raises(InputError, match="It has no coordinates"):
        account(calls.OURS.drop(columns="lon"))


def test_the_chilean_log_is_read_as_it_comes(reference_data):
    log, columns, _ = read(reference_data / "chile_ed/urgencias.csv")
    assert list(columns.values()) == [
        *("fecha_admisión", "fecha_atencion", "fecha_egreso", "categoria", "area")
    ]
    assert (len(log.visits.hour), len(log.units)) == (34_068, 4)
    assert log.visits.left.mean() == pytest.approx(0.215, abs=0.001)
    # Its source has 116, with waits of up to six weeks.
    assert log.visits.wait[log.visits.timed].mean() == pytest.approx(114.1, abs=0.1)
