import io

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim import InputError
from edsim.calibration.visits.roster import POOLED
from edsim.calibration.visits.shifts import given_staffing
from edsim.report.text.systems import text_of
from edsim.tables import read_table
from tests.edsim.calibration.visits.logs import plain_log

FLAGS = {"early=07:30-15:30": 3, "late=mon-fri 12-22": 2, "night=15:30-07:30": 1}
ARRIVALS = plain_log()[["arrival"]]


def from_text(text, units=()):
    frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    return given_staffing(read_table(frame), None, list(units))


def test_shifts_add_up_by_the_minute():
    rooms = given_staffing(FLAGS, None, []).rosters[POOLED].rooms
    assert rooms[[6, 7, 8, 12, 15, 16, 22]].tolist() == [1, 2, 3, 5, 4, 3, 1]
    assert rooms.sum() == 7 * (3 * 8 + 16) + 5 * 2 * 10


@pytest.mark.parametrize(
    "text",
    [
        "shift,days,from,to,count\nearly,,07:30,15:30,3\nlate,Mon-Fri,12,22,2\nnight,daily,15:30,7:30,1",
        "Name,Hours,Staff\nearly,07:30-15:30,3\nlate,mon-fri 12-22,2\nnight,15:30-07:30,1",
        "Start,End,Days,Doctors\n7:30 AM,3:30 PM,all,3\n12:00 PM,10:00 PM,weekdays,2\n1530,0730,,1",
        "from,to,Mon,Tue,Wed,Thu,Fri,Sat,Sun\n07:30,15:30,3,3,3,3,3,3,3\n12:00,22:00,2,2,2,2,2,,\n"
        "15:30,24:00,1,1,1,1,1,1,1\n00:00,07:30,1,1,1,1,1,1,1",
    ],
)
def test_a_table_says_the_same_as_flags(text):
    expected = given_staffing(FLAGS, None, []).rosters[POOLED].rooms
    np.testing.assert_array_equal(from_text(text).rosters[POOLED].rooms, expected)


def test_grades_of_doctor_add_up_nurses_are_left_out_and_cubicles_are_a_row():
    found = from_text(
        "staff,shift,hours,count\nConsultant,day,8-20,1\nRegistrar,day,8-20,2\n"
        "Nurses,day,8-20,9\nCubicles,,,22"
    )
    assert list(found.rosters[POOLED].shifts) == ["consultant_day", "registrar_day"]
    assert (found.rosters[POOLED].rooms.max(), found.cubicles) == (3, 22)
    assert "'Nurses' are left out" in " ".join(found.notes)


def test_the_scenario_decides_the_given_shifts_and_its_rota_reads_back():
    scenario = edsim.calibrate(ARRIVALS, shifts=FLAGS, workers=1).scenario
    assert scenario.today == {"main_early": 3, "main_late": 2, "main_night": 1}
    assert scenario.spec.decisions["main"].shifts.min == {"early": 1, "late": 0, "night": 1}
    rota = pd.DataFrame(text_of(scenario.system).rota(scenario.today))
    rotas = pd.concat([rota.assign(plan="today"), rota.assign(plan="1", Mon=9)])
    again = edsim.calibrate(
        ARRIVALS, shifts=rotas.assign(spare=1), columns={"shifts.ignore": "spare"}, workers=1
    )
    assert again.scenario.today == scenario.today
    assert any("380 doctor-hours a week" in note for note in again.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "No shifts were found under 'a'"),
        ("hours,count\nmornings,2", "Cannot read 'mornings'"),
        ("hours,count\n8-20,2.5", "line 2, column 'count': Give a whole number"),
        ("hours,count\n8-20,2\n20-8,", "line 3, column 'count': Give a whole number"),
        ("hours,count\n8-20,0", "have nobody on them"),
        ("staff,hours,count\nnurse,8-20,3", "no shift of doctors"),
        ("unit,hours,count\nXU,8-20,1", "no unit 'XU'"),
        ("unit,hours,count\nMU,8-20,1\n,20-8,1", "name the unit of every shift"),
    ],
)
def test_a_bad_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        from_text(text, ["MU"])


def test_an_answer_about_a_roster_needs_one():
    with pytest.raises(InputError, match="about the table of --shifts, and there is none"):
        edsim.calibrate(ARRIVALS, columns={"shifts.ignore": "spare"})


def test_a_roster_is_given_in_one_way():
    with pytest.raises(InputError, match="both given for one unit"):
        edsim.calibrate(ARRIVALS, shifts=FLAGS, rooms=2)
