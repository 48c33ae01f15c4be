"""Rosters as clerks keep them. Each is read rightly, or stops with a question."""

import datetime
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from edsim import InputError
from edsim.calibration.side_tables import take_answers
from edsim.calibration.visits.roster import POOLED
from edsim.calibration.visits.roster_table.days import read_all_days
from edsim.calibration.visits.roster_table.hours import read_spans
from edsim.calibration.visits.shifts import against_the_log, given_staffing, roster_table
from edsim.cli import logs

WEEK = "Mon,Tue,Wed,Thu,Fri,Sat,Sun"
USUAL = {"mon-fri 8-20": 3, "sat,sun 8-20": 2, "20-8": 1}  # 312 hours


@pytest.fixture
def read(tmp_path):
    def read(text, units=(), **answers):
        (path := tmp_path / "roster.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return given_staffing(roster_table(path, **answers), None, list(units))

    return read


def cover(staffing):
    return staffing.rosters[POOLED].rooms.tolist()


def dated(row, days=14, form="%Y-%m-%d"):
    """The row for each date, with the usual count by day."""
    dates = pd.date_range("2025-06-02", periods=days)
    return "|".join(row.format(d=d.strftime(form), n=3 if d.weekday() < 5 else 2) for d in dates)


def by_person(row):
    return "|".join(
        row.format(name=name, day=day, next=day + datetime.timedelta(start > end), a=start, b=end)
        for day in (datetime.date(2025, 6, 2 + n) for n in range(7))
        for name, start, end in [
            ("Ash", "20", "08"),
            *((n, "08", "20") for n in ("Bo", "Cy", "Di")),
        ]
        if name != "Di" or day.weekday() < 5
    )


def hourly(row):
    counts = [(3, 2) if 8 <= hour < 20 else (1, 1) for hour in range(24)]
    return "|".join(row.format(h=hour, a=a, b=b) for hour, (a, b) in enumerate(counts))


FORMS = {
    "days in words": "days,hours,count|Mon to Fri,8am-8pm,3|Sat & Sun,0800 to 2000,2|"
    "daily,8pm-8am,1",
    "days under any header": "when,from,to,count|weekdays,8,20,3|W/E,8,20,2|,20,8,1",
    "days in the name": "shift,from,to,count|Day,8,20,3|Weekend day,8,20,2|Night,20,8,1",
    "days written once": "days,shift,hours,n|M-F,day,8-20,3|,night,20-8,1|Sa-Su,day,8-20,2|"
    ",night,20-8,1",
    "days as headings": "shift,hours,count|Weekdays,,|day,8-20,3|night,20-8,1|Weekends,,|"
    "day,8-20,2|"
    "night,20-8,1",
    "short names": "hours,Mon,Tues,Weds,Thur,Fri,Sat,Sun,Total|8-20,3,3,3,3,3,2,2,19|"
    "20-8,1,1,1,1,1,1,1,7",
    "initials": "hours,S,M,T,W,T,F,S|8-20,2,3,3,3,3,3,2|20-8,1,1,1,1,1,1,1",
    "German": "Dienst;Beginn;Ende;Mo;Di;Mi;Do;Fr;Sa;So|Tag;08:00;20:00;3;3;3;3;3;2;2|"
    "Nacht;20:00;08:00;1;1;1;1;1;1;1",
    "German days down": "Tag;Zeit;Anzahl|Mo;8-20;3|Di;8-20;3|Mi;8-20;3|Do;8-20;3|Fr;8-20;3|"
    "Sa, So;8-20;2|"
    "Mo-So;20-8;1",
    "Italian": "giorni;dalle;alle;medici|lun-ven;8.00;20.00;3|sab-dom;8.00;20.00;2|"
    "lun-dom;20.00;8.00;1",
    "weekend's counts": "from,to,doctors,weekend doctors,bank holiday|8,20,3,2,9|20,8,1,1,9",
    "extra on weekdays": "from,to,count,weekday extra|8,20,2,1|20,8,1,0",
    "ticks": f"hours,count,{WEEK}|8-20,3,x,x,x,x,x,,|8-20,2,,,,,,x,x|20-8,1,x,x,x,x,x,x,x",
    "hours under days": "shift,weekday hours,weekend hours,doctors,nurses|Day,8am-8pm,8am-8pm,2,5|"
    "Extra,8am-8pm,,1,0|Night,8pm-8am,8pm-8am,1,3",
    "people across": "day,Dr A,Dr B,Dr C,Dr D,Nurse E|Mon-Fri,8-20,8-20,8-20,20-8,8-20|"
    "Sat-Sun,off,8-20,8-20,20-8,8-20",
    "grades across": "days,hours,Consultants,SHOs,HCAs,Total,Cost|mon-fri,8-20,1,2,4,7,900|"
    "sat-sun,8-20,,2,4,6,700|all,20-8,0,1,2,3,400",
    "grades in a cell": "shift,weekdays,weekend|Day 8-20,1 consultant + 2 SHOs + 6 nurses,2 SHOs|"
    "Night 20-8,1 registrar,1 registrar",
    "staff under any header": "kind,days,hours,count|Medical,mon-fri,8-20,3|Medical,sat-sun,8-20,2|"
    "Medical,,20-8,1|Nursing,,7-19,8|Porters,,7-19,2",
    "staff as headings": "shift,days,hours,count|DOCTORS,,,|day,mon-fri,8-20,3|day,sat-sun,8-20,2|"
    "night,,20-8,1|NURSES,,,|day,,7-19,9",
    "staff written once": "grade,days,hours,count|Sisters,all,7-19,2|,all,19-7,2|"
    "Doctors,mon-fri,8-20,3|"
    ",sat-sun,8-20,2|,all,20-8,1",
    "a team written once": "team,days,hours,count|Nursing,all,8-20,6|,all,20-8,4|"
    "Medical,mon-fri,8-20,3|,sat-sun,8-20,2|,all,20-8,1",
    "starts and ends by day": "name,weekday from,weekday to,weekend from,weekend to|A,8,20,8,20|"
    "B,8,20,8,20|C,8,20,,|D,20,8,20,8",
    "hours across": "day,Day 08:00-20:00,Night 20:00-08:00|Mon-Fri,3,1|Saturday,2,1|Sunday,2,1",
    "a length": "days,start,hours,count|mon-fri,08:00,12,3|sat-sun,08:00,12,2|,20:00,12,1",
    "posts": f"post,{WEEK}|Registrar 1{',8-20' * 7}|Registrar 2{',08:00-20:00' * 7}|"
    f"SHO{',8am-8pm' * 5},OFF,A/L|Night SHO{',20-8' * 7}|Nurse in charge{',7-19' * 7}",
    "names in cells": f"shift,{WEEK}|8-20{',Ash/Bo/Cy' * 5}{',Ash & Bo' * 2}|"
    f"20-8{',Dr Porter' * 7}",
    "dates down": "date,hours,count|" + dated("{d},8-20,{n}|,20-8,1", form="%m/%d/%Y", days=7),
    "dates across": f"hours,{dated('{d}').replace('|', ',')}|8-20,{dated('{n}').replace('|', ',')}|"
    f"20-8{',1' * 14}",
    "dates without years": "day,hours,count|" + dated("{d},8-20,{n}|{d},20-8,1", form="%a %d %b"),
    "two weeks across": f"hours,{WEEK},{WEEK}|8-20,4,4,4,4,4,2,2,2,2,2,2,2,2,2|20-8{',1' * 14}",
    "two weeks down": f"week,hours,{WEEK}|1,8-20,4,4,4,4,4,2,2|1,20-8{',1' * 7}|"
    f"2,8-20{',2' * 7}|2,20-8{',1' * 7}",
    "a row for each person": "name,start,end,status|"
    + by_person("{name},{day} {a}:00,{next} {b}:00,Worked")
    + "|Ed,2025-06-03 08:00,2025-06-03 20:00,Cancelled",
    "hours in no known language": "dies,ab,ad,doctors|mon-fri,8,20,3|sat-sun,8,20,2|nightly,20,8,1",
    "a header of two rows": "Hours,Weekdays,,Weekends,,|,Consultants,SHOs,Consultants,SHOs,Notes|"
    "8-20,1,2,1,1,new|20-8,0,1,0,1,",
    "starts and ends under days": ",Weekday,,Weekend,|name,start,end,start,end|A,8,20,8,20|"
    "B,8,20,8,20|C,8,20,,|D,20,8,20,8",
    "numbered days beside dates": "date,weekday,hours,count|"
    + "|".join(
        f"2025-06-0{2 + d},{d},8-20,{3 - (d > 4)}|2025-06-0{2 + d},{d},20-8,1" for d in range(7)
    ),
    "ditto marks": "grade,days,hours,count|Nurse,all,7-19,8|ditto,all,19-7,5|GP,mon-fri,8-20,3|"
    "'',sat-sun,'',2|'',7 nights,20-8,1",
    "codes and their key": f"name,{WEEK}|A{',D' * 7}|B{',D' * 7}|C{',D' * 5},,|E{',N' * 7}||"
    "Key: D = 08:00-20:00  N = 20:00-08:00",
    "staff above each header": "NURSING|days,hours,count|all,7-19,8||MEDICAL|days,hours,count|"
    "mon-fri,8-20,3|sat-sun,8-20,2|all,20-8,1",
    "counts with their grades": "days,hours,staffing|mon-fri,8-20,1 GP + 2 SHOs + 5 nurses|"
    "sat-sun,8-20,2 x SHO|all,20-8,1 registrar",
    "counts in the titles": "grade,cover|SHO x2,8am-8pm daily|GP,Mon-Fri 8am-8pm|1 x SpR,20h às 8h",
    "each hour": "hour,weekday,weekend|" + hourly("{h},{a},{b}"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_each_form_gives_the_same_cover(read, text):
    found = read(text)
    assert cover(found) == cover(given_staffing(USUAL))
    assert (
        "312 doctor-hours a week (Mon 48, Tue 48, Wed 48, Thu 48, Fri 48, Sat 36" in found.notes[0]
    )


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon to Fri", "01234"),
        ("Fri \N{EN DASH} Mon", "0456"),
        ("Tues, Weds & Thurs.", "123"),
        ("Mondays and Fridays only", "04"),
        ("Sat/Sun/BH", "56"),
        ("daily except Sun", "012345"),
        ("Mon-Fri (not Wed)", "0134"),
        ("lunes a viernes", "01234"),
    ],
)
def test_days_in_words(text, days):
    assert read_all_days([text])[text] == (tuple(map(int, days)), "", "")


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("5pm-9am", (17, 16)),
        ("9-5pm", (9, 8)),
        ("1-9 p.m.", (13, 8)),
        ("12 noon until midnight", (12, 12)),
        ("12am-8am", (0, 8)),
        ("7.30 - 15.30", (7.5, 8)),
        ("8h-20h30", (8, 12.5)),
        ("730-1530hrs", (7.5, 8)),
        ("16:00-23:59", (16, 8)),
        ("24/7", (0, 24)),
    ],
)
def test_hours_in_words(text, hours):
    (span,), rest = read_spans(text)
    assert (span.start / 60, span.length / 60, rest) == (*hours, "")


def test_nine_to_five_is_eight_hours_and_flags_take_words_too(read):
    found = read("hours,count|9-5,2")
    assert cover(found) == cover(given_staffing({"Mon to Sun 9am-5pm": 2}))
    assert sum(cover(found)) == 112
    assert "Nobody is on duty in mon-sun 0-9; mon-sun 17-24" in found.notes[0]


def test_uneven_weeks_keep_their_mean_and_a_holiday_leaves_no_gap(read):
    counts = [2] * 7 + [3] * 14
    rows = [
        f"{day:%d.%m.%Y},8-20,{count}|{day:%d.%m.%Y},20-8,{int(number > 1)}"
        for number, (day, count) in enumerate(
            zip(pd.date_range("2025-06-02", periods=21), counts, strict=True)
        )
    ]
    rooms = np.array(cover(read("date,hours,count|" + "|".join(rows))))
    assert rooms.min() == 1
    assert rooms.sum() == 12 * (round(7 * np.mean(counts)) + 7)


@pytest.mark.parametrize(
    ("text", "cubicles"),
    [
        ("staff,hours,count|GP,0-24,1|Resus bays,,4|Cubicles,,11|Total cubicles,,15", 15),
        ("staff,hours,count|GP,0-24,1|Cubicles,8-20,11|Cubicles,20-8,6", 11),
        ("hours,doctors,cubicles|0-16,1,12|8-24,1,12", 12),
    ],
)
def test_cubicles_add_up_where_they_are_different_ones(read, text, cubicles):
    assert read(text).cubicles == cubicles


def test_units_are_rows_or_columns_and_add_up_if_the_log_has_none(read):
    down = "area,hours,count|Majors,0-24,2|Minors,8-20,1"
    for text in (down, down.replace("area", "where"), "hours,Majors,Minors|8-20,2,1|20-8,2,0"):
        rosters = read(text, ["majors", "minors"]).rosters
        assert {unit: own.rooms.sum() for unit, own in rosters.items()} == {
            "majors": 336,
            "minors": 84,
        }
    assert sum(cover(read(down))) == 420


def test_what_is_not_used_is_named_and_no_person_is(read):
    found = read("name,grade,hours,locum|Ann Lee,SHO,8-20,no|Raj Rao,SHO,8-20,yes|Jo,Nurse,8-20,no")
    assert [(n, s.count) for n, s in found.rosters[POOLED].shifts.items()] == [("8_to_20", 2)]
    assert "not used: 'locum'" in " ".join(found.notes)
    assert "'Nurse' are left out" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("text", "question", "answers", "hours"),
    [
        (
            "hours,doctors,Tier 3|8-20,1,2",
            "'Tier 3' holds numbers.*--label \"shifts.doctor=Tier 3\"",
            {"labels": {"doctor": ["Tier 3"]}},
            252,
        ),
        (
            "hours,count,spare|8-20,1,2",
            '--column "shifts.ignore=spare"',
            {"columns": {"ignore": "spare"}},
            84,
        ),
        (
            "hours,count,consultants|8-20,3,1",
            "'count' may include 'consultants'",
            {"columns": {"ignore": "consultants"}},
            252,
        ),
        (
            "staff,hours,count|Doctor,8-20,1|ODP,8-20,2",
            "Are 'ODP' doctors",
            {"labels": {"not_doctor": ["odp"]}},
            84,
        ),
        (
            "shift,hours,doctors|Day,8-20,1|Consultant on call,20-8,1",
            "Are 'Consultant on call' doctors who see patients",
            {"labels": {"not_doctor": ["Consultant on call"]}},
            84,
        ),
        (
            "hours,doctors,in use|8-20,1,Y|16-24,1,N",
            "'in use' has 'Y', 'N'",
            {"columns": {"plan": "in use"}},
            84,
        ),
        (
            "season,hours,count|wet,8-20,3|dry,8-20,2",
            "'season' has 'wet', 'dry'",
            {"columns": {"plan": "season"}},
            252,
        ),
        (
            "hours,count,notes|8-20,2,|12-22,1,not at weekends",
            "'notes' says 'not at weekends'",
            {"columns": {"ignore": "notes"}},
            238,
        ),
        (
            "hours,min doctors,max doctors|8-20,2,4",
            "'max doctors' may add to 'min doctors'",
            {"columns": {"ignore": "max doctors"}},
            168,
        ),
    ],
)
def test_a_doubt_is_a_question_that_can_be_answered(read, text, question, answers, hours):
    with pytest.raises(InputError, match=question):
        read(text)
    assert sum(cover(read(text, **answers))) == hours


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shift,hours,count|Day,8-8,2|Night,8-8,1", "'8-8' could be by day or by night"),
        ("hours,count|8-4,2|4-12,1", "'4-12' could be by day or by night"),
        ("hours,Mon,Tue|8-20,2,2-3", "column 'Tue': Cannot read '2-3'"),
        ("hours,Mon,Tue|8-20,2,tbc", "Cannot read 'tbc'"),
        ("name,Mon,Tue|Ash,8-20,LD", "'LD' gives no start and end"),
        ("days,hours,count|term time,8-20,2", "Cannot read 'term time'"),
        ("date,hours,count|2025-06-02,8-20,2", "Its dates include no Tuesday"),
        ("days,hours,count|,8-20,3|Sat,8-20,1", "has no days, and line 3 has it on some"),
        (
            "hours,count,weekend count|8-20,3,|20-8,1,1",
            "line 2, column 'weekend count'.*0 for nobody",
        ),
        ("start,end,count|2025-01-03 20:00,2025-01-06 08:00,1", "lasts days"),
        ("name,start,end,start,end|Ash,8,16,8,16", "as in 'Mon start'"),
        ("hours,count|8-20,n/a|20-8,1", "line 2, column 'count': Give a whole number"),
        ("hours,count,weekend|8-20,3,Y|12-22,1,N", "'weekend' speaks of some days"),
        ("hours,count,days off|8-20,2,Sat Sun", "'days off' says 'Sat Sun'"),
        ("Pass,hours,count|Dag,8-16,4|Helgdag,9-18,2|Natt,16-8,1", "'Dag' has no days"),
        ("shift,hours,n,när|Day,8-20,3,vardag|Day,9-21,2,helg", "'Day vardag' has no days"),
        ("grade,hours,how many|GP,9-21,one|SHO,8-18,two", "Cannot read 'one'"),
        ("shift,hours,Mon,Sun|Day,8-20,2,2|Late*,16-24,1,1||* winter only", "says '. winter only'"),
        ("shift,start,count|early,08:00,2|late,14:00,2", "no start and end"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


BY_NUMBER = "weekday,hours,count|" + "|".join(f"{d},8-20,{1 + (d == 1)}" for d in range(1, 8))
BY_MONTH = "month,hours,count|" + "|".join(f"{m},8-20,2|{m},20-8,1" for m in range(1, 13))
TWO_SETS = (
    "shift,hours,count|Hjúkrun dag,7-19,5|Læknir dag,8-20,2|Hjúkrun nótt,19-7,3|Læknir nótt,20-8,1"
)


@pytest.mark.parametrize(
    ("text", "chosen", "week"),
    [
        (BY_NUMBER, ["monday=1"], {"mon 8-20": 2, "tue-sun 8-20": 1}),
        (BY_NUMBER, ["monday=2"], {"sun 8-20": 2, "mon-sat 8-20": 1}),
        ("days,hours,count|0-4,8-20,3|5 6,8-20,2|0-6,20-8,1", ["monday=0"], USUAL),
        ("hours,weekday,weekend|8-20,36,24|20-8,12,12", ["counts=hours"], USUAL),
        ("hours,weekday,weekend|8-20,33,22|20-8,11,11", ["counts=hours"], USUAL),
        ("hours,count|8-16,8", ["counts=people"], {"8-16": 8}),
        ("hours,FTE|8-20,2|20-8,1", ["count=FTE"], {"8-20": 2, "20-8": 1}),
        ("hours,total hours|8-20,24|20-8,12", ["count=", "counts=hours"], {"8-20": 2, "20-8": 1}),
        ("shift,hours,count|Dag vardag,8-20,3|Dag helg,8-20,2", ["repeats=add"], {"8-20": 5}),
        ("site code,hours,doctors|101,8-20,2|102,8-20,3", ["plan=site"], {"8-20": 2}),
        ("name,lag,hours|A,x,8-20|B,x,20-8|C,z,7-19|D,z,19-7", ["plan=lag"], {"0-24": 1}),
        ("yrke,hours,n|Lege,8-20,1|Lege,20-8,1|Pleier,7-15,5", ["plan=yrke"], {"0-24": 1}),
        ("shift,hours,doctors|Day,8-20,2|Late (Nov-Feb),14-22,1", ["not_doctor="], {"8-20": 2}),
        (BY_MONTH, ["week=month"], {"8-20": 2, "20-8": 1}),
        (TWO_SETS, ["not_doctor=Hjúkrun", ".doctor=Læknir"], {"8-20": 2, "20-8": 1}),
        ("grade,hours,n|GP,8-20,1|SHO,8-20,2|Medical,8-20,3", ["not_doctor="], {"8-20": 3}),
        ("ED nursing rota||shift,hours,count|Day,8-20,6", [".doctor="], {"8-20": 6}),
        ("hours,count|8-20,2|20-8,1||Note: weekends only", ["titles="], {"8-20": 2, "20-8": 1}),
        ("shift,hours,count|Tag,8-20,3|Wochenende,9-20,2", ["repeats="], {"8-20": 3, "9-20": 2}),
        ("shift,hours,count|Day,8-20,3|Day helg,9-20,2", ["repeats="], {"8-20": 3, "9-20": 2}),
        ("shift,hours,doctors|Day,8-20,2|Winter surge,9-17,1", ["not_doctor="], {"8-20": 2}),
        ("date,hours,count|2025-06-02,8-20,2|2025-06-03,8-20,4", ["plan=date"], {"8-20": 2}),
        ('hours,count,"on ""$tandby"""|8-20,2,1', ["ignore="], {"8-20": 2}),
    ],
)
def test_the_flags_that_a_question_offers_work_as_they_are_pasted(read, text, chosen, week):
    typed, offered = {"--column": [], "--label": []}, []

    def answered():
        flags = logs.flags(typed["--column"], typed["--label"])
        return read(text, **{key: take_answers(own, "shifts", "r") for key, own in flags.items()})

    for choice in chosen:
        with pytest.raises(InputError) as error:
            answered()
        offered += re.findall(r"""--\w+ (?:"[^"]*"|'[^']*')""", str(error.value))
        flag, value = next(shlex.split(each) for each in offered if choice in each)
        typed[flag].append(value)
    assert cover(answered()) == cover(given_staffing(week))


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("name,age,hours|Ash,34,8-20|Bo,51,8-20|Cy,29,20-8", 252),
        ("staff no,name,Mon,Tue|4411,Ash,8-16,off|4412,Bo,8-16,16-24", 24),
        ("plan,staff,from,to,Mon,Tue|new,Visit rooms,08:00,20:00,2,1", 36),
        ("id,hours,count|101,8-20,1|102,8-20,1|103,20-8,1", 252),
        ("grade,hours,paid hours,break (min),rate|SHO,8-20,11.5,30,55|GP,8-16,7.5,30,90", 140),
        ("grade,hours,count|GP,8-20,1|Registrar,8-20,1|SHO,8-20,2", 336),
        ("shift,hours,count|Tidlig vakt,8-16,2|Sen vakt,16-24,2|Natt vakt,0-8,1", 280),
    ],
)
def test_harmless_columns_and_names_draw_no_question(read, text, hours):
    assert sum(cover(read(text))) == hours


def test_words_that_are_not_understood_and_draw_no_question_are_shown_back(read):
    found = read("Rota from Monday 3 March||shift,hours,count|Day,8-20,2|Fast track,10-22,1")
    assert "No days are given for 'Fast track', so" in " ".join(found.notes)
    assert "it says 'Rota from Monday 3 March'" in " ".join(found.notes)


def test_the_name_of_a_worksheet_may_say_who_works(tmp_path):
    frame = pd.DataFrame({"hours": ["8-20"], "count": [6]})
    frame.to_excel(tmp_path / "rota.xlsx", sheet_name="Nurses", index=False)
    with pytest.raises(InputError, match="it says 'Nurses'"):
        given_staffing(roster_table(tmp_path / "rota.xlsx"))


def test_a_roster_out_of_proportion_to_the_visits_draws_a_warning():
    def warnings(shifts, visits):
        return " ".join(against_the_log(given_staffing(shifts), visits))

    assert "924 doctor-hours for 280 visits a week" in warnings({"8-20": 7, "20-8": 4}, 280)
    assert "all the doctors" in warnings({"mon 8-16": 1}, 280)
    assert not warnings(USUAL, 280)
    assert not warnings({"0-24": 1}, 30)  # a small department cannot have fewer
    assert not warnings(None, 280)


def test_the_flag_to_ignore_a_column_may_be_repeated(read):
    flags = logs.columns("--column", ["shifts.ignore=a", "shifts.ignore=b"])
    answers = take_answers(flags, "shifts", "roster.csv")
    assert sum(cover(read("hours,count,a,b|8-20,1,2,3", columns=answers))) == 84


def test_a_data_frame_is_read_without_a_log():
    grid = pd.DataFrame(
        {"from": [datetime.time(8), datetime.time(20)], "to": [20 / 24, 8 / 24], "unit": "Majors"}
        | {day: [3 - (day[0] == "S"), 1] for day in WEEK.split(",")}
    )
    found = given_staffing(roster_table(grid))
    assert found.rosters["Majors"].rooms.tolist() == cover(given_staffing(USUAL))
    assert all(column.role for column in found.account.columns)


def pay(staffing):
    return [shift.cost_per_hour for shift in staffing.rosters[POOLED].shifts.values()]


@pytest.mark.parametrize("header", ["Pay per hour", "cost_per_hour", "Hourly rate (£)", "Rate/hr"])
def test_a_price_by_the_hour_becomes_the_cost_of_its_shift(read, header):
    found = read(
        f"Shift,From,To,{WEEK},{header}|Day,08:00,20:00,2,2,2,2,2,,,£100|"
        "Day,08:00,20:00,,,,,,2,2,135|Night,20:00,08:00,1,1,1,1,1,1,1,140|Late,12:00,22:00,1,,,,,,,"
    )
    assert pay(found) == [{"mon-fri": 100, "sat,sun": 135}, 140, 120]
    assert "costs 100 to 140" in found.notes[1]
    assert "as on line 5, get the mean, 120" in found.notes[2]


@pytest.mark.parametrize(
    "text",
    [
        "hours,count,pay per shift|8-20,2,900",
        "hours,count,pay|8-20,2,90",
        "hours,count,locum rate per hour|8-20,2,90",
        "hours,consultants,SHOs,pay per hour|8-20,1,2,90",
        "hours,count,pay per hour|8-20,2,",
    ],
)
def test_an_unclear_price_is_named_as_unused(read, text):
    found = read(text)
    assert set(pay(found)) == {None}
    assert found.account.columns[-1].role is None
