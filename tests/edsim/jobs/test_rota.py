import json
import sys
import tomllib
from itertools import product

import docx
import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.calibration.visits.shifts import given_staffing, roster_table
from edsim.jobs.rostering.integer_program import RotaProgram
from edsim.jobs.rostering.problem import cover_problem, learnable, without_costs
from edsim.jobs.rostering.rewriting import with_rota
from edsim.jobs.rostering.rules import RotaRules
from edsim.jobs.rostering.staff import by_hour, staff_of
from edsim.loading import parse_scenario
from edsim.systems.department.spec.cover import on_duty
from optimize.problem.seeds import Purpose, seeds

# Four in five come between 10:00 and 22:00, yet two doctors are on duty at all hours.
CLINIC = """
name = "An invented clinic"
run = { days = 8, warmup_days = 1 }
arrivals.per_hour = { "10-22" = 5, other = 0.8 }

[units.doctors]
rooms = 2

[classes.all]
share = 1
steps.visit = { unit = "doctors", minutes = { distribution = "gamma", mean = 22, sd = 10 } }
"""
ON_SHIFTS = {
    "units.doctors.rooms": None,
    "units.doctors.cost_per_hour": 100,
    "units.doctors.shifts": {
        "day": {"hours": "07:30-20:00", "count": 2},
        "night": {"hours": "19:30-08:00", "count": 2, "cost_per_hour": 150},
    },
    "decisions.doctors.shifts": {"min": {"day": 2, "night": 1}, "max": 4},
    "objectives": {"wait": {"measure": "wait_mean"}, "cost": {"measure": "cost"}},
}
BY_HOUR = {
    "units.doctors.rooms": {"8-20": 3, "20-8": 2},
    "decisions.doctors.rooms": {"max": 4, "shifts": {"day": "8-20", "night": "20-8"}},
}
PART_TIME = {
    "units.doctors.open": "mon-sat 9-21",
    "arrivals.per_hour": {"mon-sat 9-20": 4, "other": 0},
}
GOOD, FLAT, BAD = {(10, 12): 3, (22, 12): 1}, {(10, 12): 2, (22, 12): 2}, {(10, 12): 1, (22, 12): 3}


def clinic(changes=None):
    return parse_scenario(CLINIC).changed(changes or {})


def program_for(scenario, units=(), **rules):
    rules = RotaRules(**rules)
    return RotaProgram(staff_of(scenario.system, units, rules), rules.spend)


def counts_of(program, shifts):
    """From counts by start and length, in hours, on every day."""
    times = [(each.start / 60, each.length / 60) for each in program.staff[0].candidates]
    return np.array([shifts.get(each, 0) for each in times], dtype=float)


def cover(scenario):
    decisions = scenario.system.decisions
    return on_duty(decisions, decisions.today)[0]


@pytest.fixture
def finding(monkeypatch):
    """Design with a search that finds the given rotas, in turn."""

    def design(scenario, *rotas, **given):
        def search(program, evaluator):
            return (counts_of(program, shifts) for shifts in rotas)

        monkeypatch.setattr(sys.modules[edsim.rota.__module__], "search", search)
        return edsim.rota(scenario, workers=1, **{"validation": 12} | given)

    return design


def test_the_command_moves_staff_to_the_rush_within_every_rule(cli, tmp_path):
    path, out = tmp_path / "clinic.toml", tmp_path / "out"
    label = "=Doctors <b>&"
    path.write_text(clinic({**ON_SHIFTS, "units.doctors.label": label, "currency": "GBP"}).text)
    rules = "--lengths 8,12 --spend 1.05 --earliest 7 --latest 22 --most-shifts 3 --least 1"
    sizes = "--replications 200 --validation 20 --workers 1 --json"
    found = cli("rota", path, "--out", out, *rules.split(), *sizes.split()).json
    assert found["verdict"] == "better"
    assert (
        found["plan"]["changes"]["wait"]["high"]
        < -0.5 * found["today"]["objectives"]["wait"]["mean"]
    )

    table = pd.read_csv(out / "rota.csv")
    (roster,) = given_staffing(roster_table(out / "rota.csv"), None, []).rosters.values()
    assert roster.rooms.sum() == table["hours_a_week"].sum()  # `calibrate --shifts` reads it
    assert list(table)[:6] == ["plan", "staff", "shift", "from", "to", "Mon"]
    starts, ends = (table[end].str[:2].astype(int) for end in ("from", "to"))
    assert len(table) <= 3
    assert starts.between(7, 22).all()
    assert set((ends - starts) % 24) <= {8, 12}
    assert table[["Mon", "Tue", "Wed", "Thu", "Fri"]].fillna(0).nunique(axis=1).max() == 1

    today, saved = edsim.load_scenario(path), edsim.load_scenario(out / "scenario.toml")
    old, new = (each.problem().formulas(each.problem().baseline[None]) for each in (today, saved))
    assert old < new <= 1.05 * old
    assert new == pytest.approx(found["staff"][0]["cost"])
    assert cover(saved).min() >= 1
    assert cover(saved).sum() / 60 == table["hours_a_week"].sum()
    assert json.loads((out / "rota.json").read_text())["rota"] == found["rota"]
    assert "<b>&" not in (out / "report.html").read_text()
    assert docx.Document(out / "paper.docx").tables[0].cell(1, 0).text == label
    assert "\nnew,=" not in (out / "rota.csv").read_text()


@pytest.mark.slow
def test_the_search_nears_the_best_of_all_rotas_and_keeps_a_limit():
    scenario = clinic()
    rules = {"lengths": [12], "same_days": "mon-sun", "most_shifts": 2}
    program = program_for(scenario, **rules | {"same_days": ["mon-sun"]})
    every = np.array(
        [
            counts_of(program, {(start, 12): n, (start + 12, 12): 4 - n})
            for start, n in product(range(6, 12), range(1, 4))
        ]
    )
    design = edsim.rota(scenario, replications=400, validation=20, workers=1, **rules)
    covers = np.vstack([design.staff[0].cover, every @ program.cover])
    problem = cover_problem(learnable(scenario)[0], ["doctors"], "compiled")
    waits = problem.simulator(covers, seeds(1, Purpose.MEASUREMENT, 100)).mean(axis=1)[:, 0]
    assert waits[0] <= np.sort(waits[1:])[1]

    # Those who come at night are few, so only their limit keeps a second doctor for them.
    night = {"per_hour": {"0-6": 1.5, "other": 0}, "to": "night"}
    steps = tomllib.loads(CLINIC)["classes"]["all"]["steps"]
    limit = {"measure": "wait_percentile", "percentile": 90, "class": "night", "at_most": 15}
    limited = clinic(
        {"arrivals.streams.night": night, "classes.night.steps": steps, "limits.night": limit}
    )
    design = edsim.rota(limited, spend=1.1, replications=400, validation=40, workers=1)
    assert design.is_new
    assert design.plan.limits["night"].mean <= 15


@pytest.mark.parametrize(
    "form", [{}, BY_HOUR, PART_TIME, ON_SHIFTS], ids=lambda form: str(list(form)[-1:])
)
def test_a_cover_runs_as_the_scenario_that_is_written_for_it(form):
    scenario = without_costs(clinic(form), None)
    program = program_for(scenario, spend=1.3)
    counts = program.cheapest + np.eye(len(program.cheapest))[7]
    written = parse_scenario(with_rota(scenario, program, counts)[0].text)
    assert (by_hour(cover(written)) == counts @ program.cover).all()
    assert (cover(written)[cover(scenario) > 0] > 0).all()
    rules = (each.system.layout.closing_rule for each in (scenario, written))
    assert next(rules) == next(rules)

    runs, problem = seeds(0, Purpose.SEARCH, 2), written.problem()
    by_cover = cover_problem(learnable(scenario)[0], ["doctors"], "compiled").simulator
    own = problem.simulator(problem.baseline[None], runs)
    assert (by_cover((counts @ program.cover)[None], runs) == own).all()


def test_default_shifts_neither_start_nor_end_in_the_small_hours():
    hours = [(start // 60, (start + length) // 60 % 24) for start, length in RotaRules().times()]
    assert {start for start, _ in hours} == set(range(6, 24))
    assert not {end for _, end in hours} & {3, 4, 5}
    assert {start // 60 for start, _ in RotaRules(earliest=22, latest=1).times()} == {22, 23, 0, 1}
    assert len(RotaRules([8], earliest=0, latest=24).times()) == 24


def test_the_default_rules_follow_the_scenario():
    (staff,) = program_for(clinic(ON_SHIFTS)).staff
    assert by_hour(staff.least)[[3, 12, 22]].tolist() == [1, 2, 1]
    (staff,) = program_for(clinic(PART_TIME)).staff
    assert staff.day_groups == [[0, 1, 2, 3, 4], [5], [6]]
    assert not staff.least[6 * 24 * 60 :].any()
    assert program_for(clinic(BY_HOUR)).staff[0].most.max() == 4
    (staff,) = program_for(clinic(), least={"doctors": {"8-20": 2, "other": 0}}).staff
    assert by_hour(staff.least)[[3, 12]].tolist() == [0, 2]


def test_staff_are_told_from_beds_and_only_priced_groups_share_a_budget():
    hospital = program_for(edsim.load_scenario("general-hospital"))
    assert [each.name for each in hospital.staff] == ["consultants", "registrars", "nurses"]
    assert hospital.budgets == pytest.approx([136_395])
    winter = edsim.load_scenario("winter")
    assert program_for(winter, spend=1.5).budgets == pytest.approx([378, 882, 630])
    cut = program_for(winter, spend=0.5)
    assert cut.budgets == pytest.approx([630, 252, 588, 420])
    assert by_hour(cut.staff[1].least)[[3, 12]].tolist() == [2, 4]  # by its constraint


def test_the_same_cover_costs_the_same_under_other_shifts():
    shifts = {
        "day": {"hours": "6-22", "count": 2},
        "night": {"hours": "22-6", "count": 2, "cost_per_hour": 160},
    }
    program = program_for(clinic(ON_SHIFTS | {"units.doctors.shifts": shifts}))
    assert program.costs @ counts_of(program, FLAT) == pytest.approx([7 * 2 * (1600 + 8 * 160)])


def test_rounding_keeps_every_rule_whatever_the_values():
    program, rng = (
        program_for(clinic(ON_SHIFTS), most_shifts=3, lengths=[8, 12.5]),
        np.random.default_rng(0),
    )
    (group,) = program.groups
    levels = np.tile(np.arange(4.0), (len(group.periods), 1))
    counts = group.best(levels, rng.random((len(levels), 1)) / (1 + levels), program.budgets[0])
    written = with_rota(clinic(ON_SHIFTS), program, counts)[0]
    assert 0.9 < program.costs @ counts / program.costs_today <= 1
    assert len(written.spec.units["doctors"].shifts) <= 3
    assert (cover(written) >= program.staff[0].least).all()


def test_variants_and_constraints_are_carried_to_the_new_shifts():
    scenario = clinic(
        BY_HOUR
        | {
            "variants.sick": {"fewer": {"doctors_rooms_day": 1}},
            "variants.flu": {"arrivals.scale": 1.2},
            "objectives": {"wait": {"measure": "wait_mean"}, "hours": {"measure": "room_hours"}},
            "constraints": ["doctors_rooms_day >= 2", "hours <= 500", "hours >= 400"],
        }
    )
    program = program_for(scenario)
    written, notes = with_rota(scenario, program, counts_of(program, GOOD))
    assert written.spec.constraints == ["hours <= 500"]
    assert len(notes) == 2
    normal, sick, flu = (
        variant.system.decisions.rosters(written.problem().baseline[None])[0, 0, :24]
        for variant in written.variants
    )
    assert (normal - sick).tolist() == [0] * 8 + [1] * 12 + [0] * 4
    assert (normal == flu).all()


def test_a_gain_has_its_range_over_fits_that_have_another_roster(finding):
    slower = {"units.doctors.rooms": 4, "times": {"classes.all.steps.visit.minutes": 2}}
    design = finding(clinic({"fits.slower": slower}), GOOD)
    change = design.plan.changes["wait"]
    assert design.is_new
    assert change.fits_low < change.mean < change.fits_high < 0
    fit = parse_scenario(design.scenario.text).fits[0].systems[0].decisions
    assert fit.rosters(fit.today[None])[0, 0, [3, 12]].tolist() == [2, 6]


@pytest.mark.parametrize("rota", [FLAT, BAD])
def test_todays_rota_is_kept_if_nothing_is_surely_better(finding, rota):
    design = finding(clinic(), rota, spend=1.2)
    assert not design.is_new
    assert design.scenario.text == clinic().text
    assert design.headline[0].startswith("Keep today's rota")
    assert design.table[["plan", "from", "to", "Mon"]].to_numpy().tolist() == [
        ["today", "00:00", "24:00", 2]
    ]


def test_a_design_is_saved_later_under_the_home_folder(finding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert finding(clinic(), GOOD).save("~/rota") == tmp_path / "rota"
    assert (tmp_path / "rota/rota.csv").is_file()


def test_beds_are_the_headline_if_they_are_the_limit(finding):
    ward = {"units.beds.rooms": 12, "classes.all.steps.visit.next": "bed"}
    ward["classes.all.steps.bed"] = {"unit": "beds", "minutes": 200}
    briefing = finding(clinic(ward), GOOD).briefing
    assert briefing.recommendation.headline == "The limit is beds, not staff"
    assert briefing.alternatives[0].headline == "Change to the new rota"


def test_a_rota_that_badly_harms_patients_says_so_first(finding):
    good = clinic({"units.doctors.rooms": {"10-22": 4, "other": 2}})
    assert "badly harms" in finding(good, FLAT, spend=0.8).briefing.recommendation.headline


def test_a_rota_that_thins_an_inferred_roster_asks_for_the_real_one(finding):
    briefing = finding(clinic({"doubts.inferred_roster": True}), GOOD).briefing
    assert briefing.recommendation.headline.startswith("Get the real roster")
    assert "no real head counts" in briefing.tables[-1].note


def test_a_gain_of_seconds_is_not_worth_more_money(finding):
    ample = clinic({"units.doctors.rooms": 6})
    design = finding(ample, {(10, 12): 8, (22, 12): 6}, spend=1.2, validation=40)
    assert design.plan.changes["wait"].high < 0
    assert design.findings.verdict == "no sure gain"


def test_where_the_rules_forbid_todays_rota_a_worse_one_is_given_with_its_loss(finding):
    good = clinic({"units.doctors.rooms": {"10-22": 3, "other": 2}})
    design = finding(good, GOOD, spend=0.8)
    assert design.findings.verdict == "required"
    assert "It raises the mean door-to-doctor time" in design.headline[0]
    assert finding(clinic({"units.doctors.rooms": {"10-22": 3, "other": 1}}), FLAT, least=2).is_new


def test_a_rota_that_breaks_a_limit_is_designed_again_or_turned_down(finding):
    limit = {"measure": "utilisation", "at_least": 0.5}
    scenario, idle = clinic({"limits.busy": limit}), {(10, 12): 4, (22, 12): 2}
    assert finding(scenario, idle, spend=1.5).findings.verdict == "breaks a limit"
    assert finding(scenario, idle, GOOD, spend=1.5).staff[0].hours == 336
    strict = clinic({"limits.slow": {"measure": "wait_mean", "at_most": 1}})
    with pytest.raises(edsim.InputError, match=r"where the limit is 1 minute\. Raise --spend"):
        finding(strict, {(10, 12): 2, (22, 12): 1}, spend=0.8)
    assert "It still has a mean door-to-doctor time" in finding(strict, GOOD).headline[0]


def test_a_rota_may_not_win_by_losing_patients(finding):
    patience = {"classes.all.patience": 5, "units.doctors.rooms": {"10-22": 3, "other": 1}}
    stay = {"objectives": {"stay": {"measure": "stay_mean"}}}
    design = finding(clinic(patience | stay), {(10, 12): 1, (22, 12): 3})
    assert design.plan.changes["stay"].high < 0
    assert not design.is_new


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        ({}, "--spend 0.4", "Give --spend 0.54 or more"),  # 179 hours of work, of 336
        ({}, "--least 3", "costs 150.0% of today's"),
        ({}, "--spend 110", "For 10% more, write 1.1"),
        ({}, "--lengths 8,ten", "Give hours between commas"),
        ({}, "--lengths 480", "from 1 to 24"),
        ({}, "--lengths 8 --most-shifts 2", "No rota of 2 or fewer distinct shifts"),
        ({}, "--earliest 7 --latest 9", "widen --earliest and --latest"),
        ({}, "--unit doctor", "Did you mean 'doctors'"),
        ({}, "--least nurses=2", "No such unit gets a rota"),
        ({}, "--least doctors=-1", "--least"),
        ({}, "--same-days mon-sat --same-days sat,sun", "Saturday is named twice"),
        ({}, "--objective cost", "no such objective"),
        ({}, "--lengths 4,5,6,7,8,9,10,12 --earliest 0 --same-days mon", "the limit is 1,200"),
        ({"classes.all.steps.visit.minutes": 0}, "", "Name one with --unit"),
        ({"units.doctors.cost_per_hour": 0}, "", "These staff cost nothing"),
        ({"units.spare.rooms": 1}, "--unit spare", "No step uses this unit"),
        ({"run.days": 3}, "--same-days mon-fri", "measures only a part of it"),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(cli, tmp_path, changes, flags, message):
    (path := tmp_path / "clinic.toml").write_text(clinic(changes).text)
    ended = cli("rota", path, "--out", tmp_path / "out", *flags.split())
    assert ended.code == 2
    assert message in ended.err
    assert not (tmp_path / "out").exists()


def test_other_systems_and_other_peoples_files_are_left_alone(cli, tmp_path):
    assert "use `edsim plan`" in cli("rota", "ambulance-shifts", "--out", tmp_path).err
    (path := tmp_path / "scenario.toml").write_text(CLINIC)
    assert "would replace this one" in cli("rota", path, "--out", tmp_path).err
    assert "belongs to no designed rota" in cli("rota", "winter", "--out", tmp_path).err
    assert path.read_text() == CLINIC
