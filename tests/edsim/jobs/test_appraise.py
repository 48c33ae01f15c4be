import json
from functools import cache

import docx
import pandas as pd
import pytest

import edsim
from edsim import InputError
from edsim.cli.app import main
from edsim.loading import parse_scenario

CLINIC = """
run = { days = 22, warmup_days = 1, replications = 6 }
arrivals.per_hour = 4
decisions.main.shifts.max = 4
objectives.wait.measure = "wait_mean"
objectives.hours.measure = "room_hours"
objectives.stay.measure = "stay_mean"

[units.main.shifts]
day = { hours = "8-20", count = 2 }
late = { hours = "16-24", count = 0 }
night = { hours = "20-8", count = 2 }

[classes.major]
share = 0.5
steps.visit = { unit = "main", minutes = 30, next = "boarding" }
steps.boarding.minutes = { distribution = "gamma", mean = 90, sd = 30 }

[classes.minor]
share = 0.5
priority = 2
steps.before = { minutes = 2, next = "visit" }
steps.visit = { unit = "main", minutes = { distribution = "exponential", mean = 20 } }
"""
DOUBLE = """
[fits.double]
units.main.effective.times = 2
times.classes.major.steps.visit.minutes = 2
times.classes.minor.steps.visit.minutes = 2
"""
FLU = "[variants.flu]\narrivals.scale = 1.1\n"
LATE = {"add_shift": {"unit": "main", "hours": "16-24", "count": 1, "cost_per_hour": 110}}
TRACK = {"fast_track": {"classes": ["minor"], "hours": "10-22", "minutes": 15, "cost_per_hour": 90}}
IMPROVES = "This change improves the mean door-to-doctor time"
CUBICLES = {
    "units.cubicles.rooms": 5,
    "classes.major.steps": {
        "cubicle": {"unit": "cubicles", "minutes": 0, "keep": "cubicles", "next": "visit"},
        "visit": {"unit": "main", "minutes": 30, "next": "boarding"},
        "boarding": {"minutes": 90},
    },
}


@cache
def clinic(tables=""):
    return parse_scenario(CLINIC + tables, "ours.toml")


def appraised(scenario, demand=1, replications=None, **options):
    file = {"demand": demand, "options": options}
    return edsim.appraise(scenario, file, replications=replications, workers=1)


def only(scenario, option, **settings):
    return appraised(scenario, x=option, **settings).options[-1]


def test_an_added_shift_is_the_same_as_that_plan_in_every_variant_and_fit():
    scenario = clinic(FLU + DOUBLE)
    (plan,) = edsim.simulate(scenario, {"main_late": 1}, workers=1).plans
    result = appraised(scenario, shift=LATE, variable={"set": {"main_late": 1}})
    _, shift, variable = result.options
    assert shift.plan.changes == variable.plan.changes == plan.changes
    assert shift.plan.fits == plan.fits
    assert (shift.extra_cost, variable.extra_cost) == (110 * 8 * 7, None)
    assert any("no price" in warning for warning in result.warnings)


def test_no_figure_of_today_follows_those_of_a_higher_demand():
    *_, of_the_stay, last = appraised(clinic(), [1, 1.1], shift=LATE).briefing.recommendation.asides
    assert of_the_stay.endswith("today.")
    assert last.startswith("With 10% more demand")


def test_demand_multiplies_whatever_else_changes_it():
    fewer = {"set": {"arrivals": {"scale": 0.8}}}
    result = appraised(clinic(FLU + DOUBLE), [1, 1.25], fewer=fewer)
    today, _, more, both = result.options
    assert both.plan.estimates == today.plan.estimates
    assert both.plan.fits["double"].results == today.plan.fits["double"].results
    wait = [each.plan.objectives["wait"].mean for each in (both, more)]
    assert both.plan.changes["wait"].mean == pytest.approx(wait[0] - wait[1])


def test_a_fast_track_that_never_closes_is_a_queue_of_its_own():
    track = {"fast_track": TRACK["fast_track"] | {"hours": "0-24"}}
    option = only(clinic(), track, replications=20)
    wait = option.plan.measures["classes"]["minor"]["wait_mean"]
    expected = 2 + 15 * 0.5 / (1 - 0.5)  # M/M/1, at a load of two visits of 15 minutes an hour
    assert wait["mean"] == pytest.approx(expected, abs=2 * (wait["high"] - wait["mean"]))
    assert option.plan.measure_changes["overall"]["patients"] == {"mean": 0, "low": 0, "high": 0}
    assert (option.plan.changes["hours"].mean, option.extra_cost) == (168, 168 * 90)


def test_a_fast_track_takes_a_share_and_needs_no_cubicle():
    track = {"classes": "major", "hours": "0-24", "count": 3, "share": 0.25}
    units = only(clinic().changed(CUBICLES), {"fast_track": track}).plan.measures["units"]
    sent, kept = (units[name]["queued"]["mean"] for name in ("fast_track", "cubicles"))
    assert sent / (sent + kept) == pytest.approx(0.25, abs=0.02)


def test_kinds_combine_and_their_costs_add_up():
    option = only(clinic(DOUBLE), LATE | TRACK | {"boarding": 0.5, "cost_per_week": 1000})
    assert option.extra_cost == 110 * 56 + 90 * 84 + 1000
    assert option.plan.changes["hours"].mean == 56 + 84
    major = option.plan.measure_changes["classes"]["major"]
    assert major["stay_mean"]["mean"] - major["wait_mean"]["mean"] == pytest.approx(-45, abs=1)


def test_boarding_that_is_a_queue_for_the_ward_falls_by_the_factor():
    ward = {"unit": "ward", "minutes": {"distribution": "exponential", "mean": 300}}
    steps = {"visit": {"unit": "main", "minutes": 30, "next": "ward"}, "ward": ward}
    ward["ends_stay"] = True
    scenario = clinic().changed({"units.ward.rooms": 12, "classes.major.steps": steps})
    today, option = appraised(scenario, x={"boarding": 0.6}).options
    before, after = (
        e.plan.measures["units"]["ward"]["queue_wait"]["mean"] for e in (today, option)
    )
    assert after / before == pytest.approx(0.6, abs=0.02)
    assert not option.cannot_judge


@pytest.mark.parametrize(
    ("changes", "option", "doubt"),
    [
        ({}, TRACK, ""),
        ({"classes.minor.steps.before.minutes": 68}, TRACK, "68 are a set delay"),
        ({}, LATE, ""),
        ({"units.main.shifts.day.count": 9, "units.main.shifts.night.count": 9}, LATE, "Nobody"),
        ({}, {"boarding": 0.6}, "hold no place during boarding"),
        (CUBICLES, {"boarding": 0.6}, ""),
        (CUBICLES | {"units.cubicles.rooms": 50}, {"boarding": 0.6}, "almost never fill"),
        (CUBICLES | {"units.cubicles.rooms": 50}, {"set": {"units.cubicles.rooms": 60}}, "Nobody"),
        ({}, {"set": {"units.main.label": "Doctors"}}, "nothing in the model responds"),
    ],
)
def test_it_says_when_the_model_cannot_judge(changes, option, doubt):
    said = " ".join(only(clinic().changed(changes), option, replications=3).cannot_judge)
    assert doubt in said
    assert bool(said) == bool(doubt)


def test_an_option_that_badly_harms_a_class_never_leads():
    swap = {"set": {"classes.major.priority": 3, "classes.minor.steps.visit.minutes.mean": 19}}
    result = appraised(clinic().changed({"arrivals.per_hour": 4.3}), replications=20, swap=swap)
    option = result.options[1]
    assert option.plan.changes["wait"].high < 0
    assert "major patients wait" in option.bad_harms[0]
    assert result.recommended is None
    assert appraised(clinic(), swap=swap, late=LATE).recommended == "late"


def test_a_shift_opens_a_unit_that_is_shut_and_a_sum_of_means_cannot_judge_a_new_unit():
    sunday = {"add_shift": {"unit": "Minor injuries unit", "hours": "sun 8:30-18", "count": 2}}
    track = {"fast_track": {"classes": ["green"], "hours": "8-14"}}
    variables = {"set": {"miu_open_mon": 7}}
    _, *options = appraised("rome", replications=2, a=sunday, b=track, c=variables).options
    assert [each.plan.changes["hours"].mean for each in options] == [10, 0, 1]
    assert options[0].plan.measure_changes["units"]["MIU"]["queued"]["mean"] > 20
    assert "adds a term" in options[1].cannot_judge[-1]


def test_a_room_that_a_variant_shuts_stays_shut():
    shift = {"add_shift": {"unit": "doctor", "hours": "8-20"}}
    (plan,) = edsim.simulate("winter", {"doctor_rooms_day": 6}, replications=3, workers=1).plans
    assert only("winter", shift, replications=3).plan.changes == plan.changes


@pytest.mark.parametrize(("name", "base"), [("ambulance-shifts", "Eastcliff"), ("ambulance", "A")])
def test_an_ambulance_service_takes_a_shift_at_a_base_or_a_site(name, base):
    shift = {"add_shift": {"base": base, "hours": "8-20", "cost_per_hour": 80}}
    option = only(name, shift, replications=3)
    assert option.extra_cost == 80 * 84
    assert option.plan.changes["response"].mean < 0
    with pytest.raises(InputError, match=r"options\.x\.boarding: This is for a department"):
        only(name, {"boarding": 0.5})


def test_the_command_writes_its_files_and_labels_stay_text(tmp_path, capsys):
    label = "<b>=1+1</b> & $x$"
    (tmp_path / "ours.toml").write_text(CLINIC + DOUBLE)
    (tmp_path / "options.toml").write_text(
        f'currency = "GBP"\ndemand = [1, 1.08]\n[options."=late"]\nlabel = "{label}"\n'
        'add_shift = { hours = "16-24", cost_per_hour = 110 }'
    )
    files = [str(tmp_path / name) for name in ("ours.toml", "options.toml", "out")]
    with pytest.raises(SystemExit, match="0"):
        main(["appraise", files[0], "--options", files[1], "--out", files[2], "--json"])
    printed, out = json.loads(capsys.readouterr().out), tmp_path / "out"
    assert (printed["recommended"], printed["currency"]) == ("=late", "GBP")
    table = pd.read_csv(out / "options.csv")
    assert list(table)[:4] == ["option", "demand", "extra_cost", "wait"]
    assert {"wait_change_fits_low", "hours", "stay_change_high"} < set(table)
    assert table[["option", "demand", "extra_cost"]].to_numpy().tolist() == [
        [name, level, cost]
        for level in (1, 1.08)
        for name, cost in (("today", 0), ("'=late", 6160))
    ]
    page = (out / "report.html").read_text()
    assert "£6,160 a week" in page
    assert "<b>=1" not in page
    paper = docx.Document(str(out / "paper.docx"))
    assert label in [cell.text for cell in paper.tables[0].columns[0].cells]
    assert (out / "options.png").read_bytes().startswith(b"\x89PNG")


def test_another_jobs_report_is_not_replaced(tmp_path):
    (tmp_path / "report.html").write_text("a study's")
    with pytest.raises(InputError, match="belongs to no appraisal"):
        edsim.appraise(clinic(), {"options": {"x": LATE}}, tmp_path)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ({"option": {}}, "Did you mean 'options'"),
        ({"options": {"today": LATE}}, "options.today: This name stands for doing nothing"),
        ({"options": {"x": {"cost_per_week": 5}}}, "options.x: This option changes nothing"),
        ({"options": {"x": {"add_shfit": {}}}}, "Did you mean 'add_shift'"),
        ({"options": {"x": {"add_shift": {"unit": "mian", "hours": "8-9"}}}}, "mean 'main'"),
        ({"options": {"x": {"add_shift": {"hours": "8-9", "count": 0}}}}, "adds nobody"),
        ({"options": {"x": {"fast_track": {"classes": "minro", "hours": "8-9"}}}}, "mean 'minor'"),
        ({"options": {"x": {"boarding": 67}}}, "0.67 for a third less"),
        ({"options": {"x": {"set": {"main_lat": 1}}}}, r"options.x.set: .* mean 'main_late'"),
        ({"options": {"x": {"set": {"arrivals.scael": 1}}}}, r"options.x.set: .* mean 'scale'"),
        ({"options": {"x": {"set": {"run.days": 9}}}}, "keeps the run and the question"),
        ({"options": {"x": LATE, "y": LATE | {"label": "x"}}}, "has this label"),
        ({"options": {"x": LATE}, "demand": [1, 8]}, "1.08 for 8% more"),
        ({"options": {"x": LATE}, "demand": [1, 1]}, "each level once"),
        ({"options": {f"x{n}": LATE for n in range(13)}}, "the limit is 12"),
    ],
)
def test_mistakes_are_named(file, message):
    with pytest.raises(InputError, match=message):
        edsim.appraise(clinic(), file)


def test_what_a_scenario_cannot_take_is_refused():
    with pytest.raises(InputError, match="Nobody boards in this scenario"):
        only("rome", {"boarding": 0.5})
    with pytest.raises(InputError, match="does not convert them to EUR"):
        edsim.appraise(
            clinic().changed({"currency": "GBP"}), {"currency": "EUR", "options": {"x": LATE}}
        )


def test_a_crowded_fast_track_is_warned_of_and_keeps_its_stated_pace():
    hurried = clinic().changed({"classes.minor.steps.visit.hurry": 0.5})
    track = {"fast_track": {"classes": "minor", "hours": "0-24", "minutes": 29}}
    plan = only(hurried, track).plan
    assert plan.measures["units"]["fast_track"]["load"]["mean"] == pytest.approx(58 / 60, abs=0.06)
    assert "share = 0.5" in plan.warnings[-1]


def test_cubicles_are_the_headline_only_if_no_staff_would_empty_them():
    full = clinic().changed(CUBICLES).changed({"units.cubicles.rooms": 4})
    staff = appraised(full, late=LATE).briefing
    assert staff.recommendation.headline == "The limit is cubicles, not staff"
    assert "adds 1 doctor" in " ".join(staff.paragraphs[:2])
    staffed = full.changed({f"units.main.shifts.{name}.count": 3 for name in ("day", "night")})
    flow = appraised(staffed, late=LATE, flow={"boarding": 0.3}).briefing.recommendation
    assert flow.sentences[0].endswith("by 70%; it has no stated cost.")
    assert flow.headline == "Choose 'flow'"
    assert flow.asides[0].startswith("The limit is cubicles")
    # Here the cubicles are full of patients who wait for a doctor.
    slow = full.changed({"classes.major.steps.boarding.minutes": 5, "units.cubicles.rooms": 2})
    slow = slow.changed({"classes.major.priority": 3})
    assert appraised(slow, late=LATE).briefing.recommendation.headline == IMPROVES


def test_a_single_option_is_headed_by_what_it_does():
    better = appraised(clinic(), late=LATE)
    worse = appraised(clinic(), busier={"set": {"arrivals.scale": 1.1}})
    assert (better.briefing.recommendation.headline, better.recommended) == (IMPROVES, "late")
    assert worse.briefing.recommendation.headline == IMPROVES.replace("improves", "worsens")
    assert worse.recommended is None


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"arrivals.scale": 1.1}, "raises demand by 10%"),
        ({"arrivals.scale": 0.95}, "lowers demand by 5%"),
        ({"units.main.shifts.day.count": 3}, "changes main (8-20) from 2 to 3"),
        ({"classes.minor.priority": 3}, "sets classes.minor.priority to 3"),
    ],
)
def test_a_set_of_demand_or_of_a_count_is_described_in_plain_words(values, said):
    assert only(clinic(), {"set": values}, replications=2).description == said


def test_a_harm_at_another_demand_is_not_set_against_today():
    result = appraised(clinic(), [1, 1.08], cut={"set": {"main_night": 1}})
    now, later = (each for each in result.warnings if "badly harms" in each)
    assert now.endswith(" today.")
    assert later.endswith(" without it.")
