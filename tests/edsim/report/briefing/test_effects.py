"""Costs, harms and bottlenecks in words, and what an inferred roster forbids."""

import re

import pytest

import edsim
from edsim.cli.results import show_simulation
from edsim.findings import Estimate, EstimateOverFits
from edsim.loading import parse_scenario
from edsim.report.briefing.effects import Effects, change_cell, spending
from edsim.report.study.briefing import shortlist_of
from edsim.report.systems.department.bottleneck import bottleneck, delayed_share, queues
from tests.edsim.report.conftest import briefed, render

WARD = """
currency = "EUR"
run = { days = 14, warmup_days = 4, replications = 12 }
arrivals.per_hour = 3
decisions.doctors.shifts = { min = 1, max = 4 }
objectives = { stay = { measure = "stay_mean" }, cost = { measure = "cost" } }
units.beds = { label = "Ward beds", rooms = 200 }

[units.doctors]
cost_per_hour = 100
shifts = { day = { hours = "8-20", count = 2 }, night = { hours = "20-8", count = 2 } }

[classes.all]
share = 1
steps.register = { minutes = 30, next = "visit" }
steps.visit = { unit = "doctors", minutes = { distribution = "exponential", mean = 15 }, next = "bed" }
steps.bed = { unit = "beds", minutes = { distribution = "exponential", mean = 600 }, ends_stay = true }
"""  # noqa: E501
PLANS = [{}, {"doctors_night": 1}, {"doctors_day": 3, "doctors_night": 1}, {"doctors_day": 3}]


def measured(changes):
    scenario = parse_scenario(WARD).changed(changes)
    return scenario, *edsim.simulate(scenario, PLANS, workers=1).plans


@pytest.fixture(scope="module")
def roomy():
    return measured({})


@pytest.mark.parametrize(
    ("extra", "unit", "today", "known", "inferred"),
    [
        (6160, "GBP a week", None, "costs £6,160 a week more", "costs £6,160 a week more"),
        (-900, "GBP a week", None, "saves £900 a week", "costs less than the inferred roster, "),
        (0, "GBP a week", 50, "costs the same as today", "costs the same as today"),
        (
            28,
            "doctor-hours a week",
            280,
            "needs 28 more doctor-hours a week",
            "needs about 10% more",
        ),
        (-56, "doctor-hours a week", 308, "needs 56 fewer doctor-hours", "needs about 18% fewer"),
    ],
)
def test_spending(rome, extra, unit, today, known, inferred):
    guessed = rome.scenario.changed({"doubts.inferred_roster": True})
    assert spending(rome.scenario, extra, unit, today).startswith(known)
    assert spending(guessed, extra, unit, today).startswith(inferred)
    assert spending(guessed, extra, unit, today).endswith("no proven saving") == (extra < 0)


@pytest.mark.parametrize(
    ("today", "rise", "margin", "is_bad"),
    [
        (40, 9, 1, False),  # under a quarter
        (40, 11, 1, True),
        (40, 11, 12, False),  # within the noise
        (40, 500, 600, True),  # but for a wait that runs away
        (2, 4, 1, False),  # under five minutes
        (200, 31, 1, True),  # half an hour
    ],
)
def test_the_rule_for_bad_harm(rome, today, rise, margin, is_bad):
    before, plan = rome.plan(green=today - 40), rome.open_for(50, green=today - 40 + rise)
    change = Estimate(mean=rise, low=rise - margin, high=rise + margin)
    plan.measure_changes["classes"]["green"]["wait_mean"] = change.model_dump()
    assert bool(Effects(rome.scenario, plan, before).objections) == is_bad


def test_more_leavers_badly_harm_a_class_whose_wait_falls(rome):
    before, plan = rome.plan(), rome.open_for(50, green=-5)
    for tree, mean in (
        (before.measures, 0.01),
        (plan.measures, 0.09),
        (plan.measure_changes, 0.08),
    ):
        tree["classes"]["green"]["left_unseen"] = {"mean": mean, "low": mean / 2, "high": 2 * mean}
    (harm,) = Effects(rome.scenario, plan, before).bad_harms
    assert harm.startswith("the share of green patients who leave unseen is 9%")


def test_a_change_of_shifts_is_worded_with_its_cost(roomy, rome):
    scenario, today, *_, more = roomy
    lead = briefed(scenario, rome.findings([today, more], today=today)).recommendation
    assert lead.headline == "Add doctor cover"
    assert lead.sentences[0] == (
        "Plan 2 has 1 more doctor from 08:00 to 20:00, and costs €8,400 a week more "
        "(25% of today's cost)."
    )


def test_beds_are_the_headline_when_they_and_not_staff_are_the_limit(roomy, rome):
    scenario, today, *_, more = roomy
    assert [q.minutes for q in queues(scenario, today) if "beds" in q.units] == [0]
    assert bottleneck(scenario, today, more) is None
    assert 0.85 < delayed_share(scenario, today) < 1  # Erlang C: 30 minutes of 32.5
    scenario, today, *_, more = measured({"units.beds.rooms": 31})
    lead = briefed(scenario, rome.findings([today, more], today=today)).recommendation
    assert lead.headline == "The limit is ward beds, not staff"
    more.changes["stay"] = Estimate(mean=-5, low=-6, high=-4)
    shortlist = shortlist_of(scenario, rome.findings([today, more], today=today))
    assert [shortlist.mark(choice) for choice in shortlist.named] == ["Alternative"]


def test_inferred_staff_are_never_removed_counted_or_saved(roomy, rome, capsys):
    scenario, today, fewer, moved, more = roomy
    scenario = scenario.changed({"doubts.inferred_roster": True})
    removes = [Effects(scenario, p, today).removes_inferred_staff for p in (fewer, moved, more)]
    assert removes == [True, True, False]

    def flattered(plan):
        gain = {"stay": Estimate(mean=-5, low=-6, high=-4)}
        return plan.model_copy(update={"changes": plan.changes | gain, "measure_changes": {}})

    findings = rome.findings([flattered(fewer), flattered(moved)], today=today)
    briefing = briefed(scenario, findings)
    assert briefing.recommendation.headline == "Get the real roster before changing it"
    assert not briefing.alternatives
    assert "Give the real roster" in briefing.main_caveat
    assert not re.search(r"€\d|33,600", render(scenario, findings))
    confirmed = briefed(scenario.changed({"doubts.inferred_roster": False}), findings)
    assert "saves €8,400 a week" in " ".join(confirmed.paragraphs)

    lead = briefed(scenario, rome.findings([*findings.front, more], today=today)).recommendation
    assert lead.name == "Plan 3"
    assert "about 50% more hours of doctors from 08:00 to 20:00" in lead.text
    show_simulation(edsim.simulate(scenario, PLANS[1], replications=2, workers=1))
    assert "They are no real head counts" in " ".join(capsys.readouterr().out.split())


def test_a_sure_gain_stands_beside_how_much_the_log_moved(maker):
    moved = {"wait_mean": {"low": 600, "high": 800, "weekly_sd": 50}}
    kept = {"period": "quarter", "periods": 8, "movement": moved}
    make = maker({"objectives.wait": {"measure": "wait_mean"}, "calibration": kept})
    sure, unsure = (
        Effects(make.scenario, make.open_for(50, wait=(-20, margin)), make.plan())
        for margin in (2, 30)
    )
    by_itself, weeks = sure.proposal("Do it", "It changes").asides
    assert "from 600 to 800 minutes by quarter, which is more than the gain" in by_itself
    assert re.search("would take 9[89] weeks", weeks)  # 2 (2.8 x 50 / 20)^2 = 98
    assert not unsure.against_the_log


def test_a_sentence_and_a_table_round_a_change_alike(rome):
    plan = rome.open_for(50)
    plan.changes["wait"] = EstimateOverFits(
        mean=-6.6, low=-7, high=-6.2, fits_low=-11, fits_high=-4
    )
    effects = Effects(rome.scenario, plan, rome.plan())
    assert "by 7 minutes (over all fits: 4 to 11)" in effects.gain
    assert change_cell(effects.change, "minutes").replace("\N{MINUS SIGN}", "-") == "-7 (-11 to -4)"
    assert change_cell(Estimate(mean=0.56, low=0.001, high=0.927), "") == "+0.6 (+0.001 to +0.9)"
