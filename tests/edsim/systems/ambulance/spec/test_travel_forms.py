"""Tables as routing services export them, and the faults that only their speeds show."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.errors import InputError
from edsim.scenario.files import Copies, digests, keep_copies
from tests.edsim.systems.ambulance.builders import SEED
from tests.edsim.systems.ambulance.spec.test_travel import load, times_of

BASES = {"bases": {"A": {}, "B": {}}}
PAIRS = [("A", "p", 270), ("A", "q", 720), ("A", "r", 3900), ("B", "p", 540), ("B", "q", 180)]
PAIRS += [("B", "r", 600)]
MINUTES = [[4.5, 12, 65], [9, 3, 10]]


def pairs(headers, row):
    rows = (
        row.format(a=a, b=b, s=s, m=s / 60, t=datetime.timedelta(seconds=s), w=s // 60, r=s % 60)
        for a, b, s in PAIRS
    )
    return "\n".join([headers, *rows])


def drives(folder, times, zones=None, **more):
    return times_of(load(folder, times, zones, **(BASES | more)))[:2, 2:].tolist()


FORMS = {
    "clock": pairs("from,to,time", "{a},{b},{t}"),
    "pandas": pairs("from,to,duration", "{a},{b},0 days 0{t}"),
    "minutes and seconds": pairs("from,to,drive time", "{a},{b},{w}:{r:02}"),
    "suffix": pairs("originIndex,destinationIndex,duration", "{a},{b},{s}s"),
    "words": pairs("origin,destination,duration", "{a},{b},{w} mins {r} secs"),
    "ISO": pairs("origin,destination,duration", "{a},{b},PT{s}S"),
    "unit column": pairs("origin,destination,duration,unit", "{a},{b},{s},sec"),
    "two units": pairs("origin,destination,duration_s,duration_min", "{a},{b},{s},{m}"),
    "an hour": pairs("origin,destination,hours,departure_time,total_min", "{a},{b},8,8:00,{m}"),
    "on foot too": pairs("src,dst,walk_minutes,drive_minutes", "{a},{b},{s},{m}"),
    "ids and names": pairs(
        "from_id,from_name,from_lat,to_id,to_name,to_lat,minutes", "{s},{a},51.1,{w},{b},51.2,{m}"
    ),
    "attributes": "id,station,x,y,crews,p,q,r,mean\n1,A,3,4,2,4.5,12,65,27\n2,B,5,6,1,9,3,10,7",
    "any headers": pairs("station,district,minutes", "{a},{b},{m}"),
    "distances between": "base,p_min,p_km,q_min,q_km,r_min\nA,4.5,3,12,8,65\nB,9,6,3,2,10",
    "a unit in the title": "Drives (seconds)\n\nbase,p,q,r\nA,270,720,3900\nB,540,180,600",
    "a sum": "minutes,p,q,r,all\nA,4.5,12,65,81.5\nB,9,3,10,22",
    "a spare station": "minutes,p,q,r\nA,4.5,12,65\nC,1,1,1\nB,9,3,10",
    "clocks in a matrix": ",p,q,r\nA,0:04:30,0:12:00,1:05:00\nB,0:09:00,0:03:00,0:10:00",
    "zones down": "zone,population,A (min),B (min)\np,900,4.5,9\nq,20,12,3\nr,5,65,10",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_export_gives_the_same_drives(tmp_path, form):
    travel = {"unit": "minutes"} if form == "attributes" else {}
    assert drives(tmp_path, FORMS[form], travel=travel) == MINUTES


def test_a_title_may_say_that_a_matrix_has_distances(tmp_path):
    with pytest.raises(InputError, match="It says 'Road distances'"):
        drives(
            tmp_path, "Road distances\n\nbase,p,q,r\nA,4,9,6\nB,9,3,8", travel={"unit": "minutes"}
        )


def test_calls_beside_the_population_that_is_used_draw_a_warning(tmp_path):
    zones = "zone,population,% of calls\np,900,20%\nq,50,70%\nr,10,10%"
    [warning] = load(tmp_path, FORMS["clock"], zones, **BASES).system.layout.territory.warnings
    assert 'columns.weight = "% of calls"' in warning


def test_a_workbooks_durations(tmp_path):
    rows = [(a, b, datetime.timedelta(seconds=s)) for a, b, s in PAIRS]
    rows[0] = ("A", "p", datetime.time(0, 4, 30))
    edsim.tables.write_table(
        pd.DataFrame(rows, columns=["from", "to", "time"]), tmp_path / "t.xlsx"
    )
    assert drives(tmp_path, "", travel={"table": "t.xlsx"}) == MINUTES


def test_a_failed_route_is_a_gap_whatever_its_time(tmp_path):
    times = pairs("from,to,seconds,status", "{a},{b},{s},OK").replace("180,OK", "0,ZERO_RESULTS")
    with pytest.raises(InputError, match=r"lacks 1 of the 6 times .* 'B' to 'q'"):
        drives(tmp_path, times)


def test_what_was_read_and_what_was_not_is_said(tmp_path):
    times = pairs("from,to,km,seconds,seconds_at_peak", "{a},{b},{m},{s},{s}0")
    zones = "zone,calls,population\np,1,9\nq,3,9\nr,0,9"
    notes = " ".join(load(tmp_path, times, zones, **BASES).system.notes)
    for words in (
        "shared by 'calls', which adds up to 4: 'q' has the most, 75.0%",
        "not used: 'population'",
        "6 drives from 2 places to 3. Half take over 9.5 minutes, and the longest 65",
        "median speed is 60 km an hour",
        "from 'seconds', not from 'seconds_at_peak'",
    ):
        assert words in notes


@pytest.mark.parametrize(
    "times",
    [
        "origin,destination,minutes\n0,0,30\n0,1,5\n0,2,8\n1,0,6\n1,1,25\n1,2,7",
        "origin,destination,minutes\n0,0,30\n1,0,5\n2,0,8\n0,1,6\n1,1,25\n2,1,7",
        "minutes,0,1,2\n0,30,5,8\n1,6,25,7",
    ],
)
@pytest.mark.parametrize("zones", [None, "zone\n0\n1\n2"])
def test_sides_that_are_numbered_apart_are_other_places(tmp_path, times, zones):
    bases = {"A": {"place": "0"}, "B": {"place": "1"}}
    found = times_of(load(tmp_path, times, zones, bases=bases))
    assert found[:2, 2:].tolist() == found[2:, :2].T.tolist() == [[30, 5, 8], [6, 25, 7]]


@pytest.mark.parametrize(
    ("times", "was_misread"),
    [
        (pairs("from,to,time,drive_min", "{a},{b},17,{m}"), True),
        (pairs("from,to,time,minutes", "{a},{b},17,{m}"), False),
        (FORMS["a sum"], True),
        (FORMS["zones down"], False),
    ],
)
def test_an_early_study_is_measured_again_if_its_table_was_misread(tmp_path, times, was_misread):
    system = load(tmp_path, times, None, **BASES).system
    assert ("response" in system.corrected(np.empty((1, 0)), [SEED])) == was_misread


def test_numbers_that_may_be_shared_are_a_question(tmp_path):
    times, bases = "minutes,1,2,3\n1,2,9,8\n2,9,3,7", {"A": {"place": "1"}}
    with pytest.raises(InputError, match=r'separate places, or one\? Give `ids = "separate"`'):
        load(tmp_path, times, None, bases=bases)
    for ids, places in (("shared", 3), ("separate", 4)):
        scenario = load(tmp_path, times, "zone\n1\n2\n3", {"ids": ids}, bases=bases)
        assert len(times_of(scenario)) == places


@pytest.mark.parametrize(
    ("times", "zones", "question"),
    [
        (pairs("from,to,peak_min,night_min", "{a},{b},{m},{w}0"), None, "columns.time ="),
        (pairs("from,to,time,cost", "{a},{b},17,{m}"), None, "may be the hour of departure"),
        ("min,N,O,p,q\nA,53.551,10.123,4.5,6.1\nB,53.401,10.201,9.1,3.3", None, "'N' is unlike"),
        ("km,p,q\nA,3,8\nB,6,2", None, "and not distances"),
        (pairs("from,to,round_trip_min", "{a},{b},{m}"), None, "the drive one way"),
        (
            "min,bays,z1,z2,z3\nA,2,4,5,6\nB,1,7,8,9",
            None,
            '`columns.ignore = "bays"` under .travel',
        ),
        (FORMS["clock"], "zone,Einsätze\np,5\nq,1\nr,2", 'columns.weight = "Einsätze"'),
        (
            pairs("from,to,mode,minutes", "{a},{b},car,{m}") + "\nA,p,foot,50",
            None,
            "rows that differ in 'mode'",
        ),
    ],
)
def test_a_column_that_could_matter_is_a_question(tmp_path, times, zones, question):
    with pytest.raises(InputError, match=question):
        drives(tmp_path, times, zones, travel={"unit": "minutes"})


def test_a_study_that_was_saved_without_an_answer_opens_and_warns(tmp_path):
    zones, tables = "zone,jobs\np,5\nq,1\nr,2", BASES | {"decisions": {"add": 1}}
    demand = {"zones": "zones.csv", "columns": {"ignore": "jobs"}}
    scenario = load(tmp_path, FORMS["clock"], zones, demand=demand, **tables)
    keep_copies(inputs := scenario.system.inputs, tmp_path)
    earlier = scenario.text.replace('ignore = "jobs"', "")
    saved = edsim.loading.parse_scenario(earlier, "study", Copies(tmp_path, digests(inputs)))
    assert "'jobs' may be each zone's share" in saved.system.layout.territory.warnings[0]


PLACED = {
    "zones": "zone,x,y\np,3,0\nq,8,0\nr,0,40",
    "bases": {"A": {"at": [0, 0]}, "B": {"at": [9, 1]}},
}
SOUND = "minutes,p,q,r\nA,4,11,50\nB,8,0,55"


@pytest.mark.parametrize(
    ("times", "tables", "warning"),
    [
        (SOUND, PLACED, None),
        (SOUND.replace("minutes", "seconds"), PLACED, "an impossible speed, 2,[0-9]+ km an hour"),
        ("minutes,p,q,r\nA,240,660,2000\nB,480,90,2500", PLACED, "an impossible speed, 0.85"),
        (SOUND.replace("55", "1"), PLACED, "1 of 6 drives, such as 1 minutes from 'B' to 'r'"),
        (SOUND.replace("55", "999"), BASES, "15 times the usual time for 1 of 6"),
        ("minutes,p,q,r\nA,4,11,50\nB,0,0,0", BASES, "impossible speed for 3 of 6"),
        (SOUND.replace("minutes", "seconds"), BASES, "median drive takes 0.183 minutes"),
    ],
)
def test_drives_that_cannot_be_are_a_warning(tmp_path, times, tables, warning):
    found = load(tmp_path, times, **({"zones": None} | tables)).system.layout.territory.warnings
    assert [bool(re.search(warning, each)) for each in found] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("points", "coordinates", "warns"),
    [
        ([[-33.9, 151.1], [-33.2, 150.6]], "x, y", True),
        ([[-33.9, 151.1], [-33.2, 150.6]], "latitude, longitude", False),
        ([[30, 40], [42, 51]], "x, y", False),
    ],
)
def test_degrees_that_are_read_as_kilometres_are_a_warning(points, coordinates, warns):
    scenario = edsim.loading.parse_scenario(
        f'system = "ambulance"\nrun.days = 1\narrivals.per_hour = 1\ndemand.points = {points}\n'
        f'bases.A.at = {points[0]}\nmap = {{ speed = 50, coordinates = "{coordinates}" }}'
    )
    found = scenario.system.warnings({("overall", "load"): 0.1})
    assert any("look like degrees" in warning for warning in found) == warns
