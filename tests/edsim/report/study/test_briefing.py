"""Which plan a study recommends, and what it says of it. Today, green patients wait 40 minutes."""

import pytest

from edsim.findings import Estimate
from edsim.report.study.briefing import shortlist_of
from tests.edsim.report.conftest import briefed

LIMIT = {"limits.seen": {"measure": "within_target", "class": "yellow", "at_least": 0.9}}
SHARE = {"objectives.wait": {"measure": "within_target"}}


def said(maker, front, **findings):
    return briefed(maker.scenario, maker.findings(front, **findings))


def names(briefing):
    return [each.name for each in (briefing.recommendation, *briefing.alternatives)]


def with_greens(rome, **greens):
    """Plans whose total wait falls with their hours, and what they cost green patients."""
    return [rome.open_for(int(h[1:]), wait=(-int(h[1:]), 2), green=by) for h, by in greens.items()]


def test_it_leads_with_the_greatest_gain_within_todays_cost(rome):
    changes = {40: 12, 50: -5, 70: -20, 80: -30, 90: -40}
    briefing = said(rome, [rome.open_for(hours, wait=(by, 2)) for hours, by in changes.items()])
    assert briefing.recommendation.headline == "Change the opening hours: a better result for less"
    assert briefing.recommendation.sentences == [
        "Plan 3 opens the minor injuries unit 07:00\N{EN DASH}17:00 every day, and needs 2 fewer "
        "hours a week than today's 72.",
        "It cuts the total wait by 20 minutes (95% interval: 18 to 22), from 700 minutes today.",
        "No class of patient is noticeably worse off.",
    ]
    assert "not what a patient waits" in briefing.recommendation.text
    assert [(each.headline, each.name) for each in briefing.alternatives] == [
        ("To spend less", "Plan 2"),
        ("To gain more", "Plan 4"),
    ]


def test_a_wide_interval_is_not_sold_as_a_gain(rome):
    front = [rome.open_for(40, wait=(1, 30)), rome.open_for(50, wait=(-4, 30))]
    lead = said(rome, front).recommendation
    assert lead.name == "Plan 2"  # plan 1 is within the noise too, but its estimate is worse
    assert lead.headline.endswith("and spend less")
    assert "no sure difference" in lead.text
    assert "34 shorter to 26 longer" in lead.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ((-1.995, 0.004), "by 2.0 minutes (95% interval: under 0.1 either way)"),
        ((-123.45, 1.2), "by 123 minutes (95% interval: 122 to 125)"),
        ((-0.3456, 0.02), "by 21 seconds (95% interval: 20 to 22)"),
        ((-4.8, 5), "10 shorter to 0.2 longer"),
        ((-5, None), "from one run, so with no interval"),
    ],
)
def test_a_change_has_the_digits_that_one_would_say(rome, change, words):
    assert words in said(rome, [rome.open_for(50, wait=change)]).recommendation.text


def test_with_nothing_to_gain_for_free_the_best_value_leads(rome):
    dearer = [
        rome.open_for(hours, wait=(by, 1)) for hours, by in {74: -2, 78: -12, 90: -20}.items()
    ]
    lead = said(rome, [rome.open_for(50, wait=(9, 2)), rome.plan(), *dearer]).recommendation
    assert lead.name == "Plan 4"
    assert "needs 6 more hours a week" in lead.text


def test_today_stands_if_every_gain_costs_far_more(rome):
    briefing = said(
        rome, [rome.plan(), rome.open_for(77, wait=(-1, 2)), rome.open_for(105, wait=(-9, 2))]
    )
    assert briefing.recommendation.headline == "Keep today's plan"
    assert names(briefing) == ["", "Plan 3"]


def test_who_loses_is_named_and_a_plan_that_spares_them_stands_beside_it(rome):
    briefing = said(rome, with_greens(rome, h30=9, h60=-1, h70=3))
    assert briefing.recommendation.harms == [
        "But green patients wait 3.0 minutes longer than today."
    ]
    assert briefing.alternatives[0].headline == "So that nobody is worse off"
    assert names(briefing) == ["Plan 3", "Plan 2", "Plan 1"]


def test_a_plan_that_badly_harms_a_class_is_marked_and_never_leads(rome):
    front = with_greens(rome, h30=500, h50=9, h70=11)
    shortlist = shortlist_of(rome.scenario, rome.findings(front))
    marks = [shortlist.mark(choice) for choice in shortlist.choices.front]
    assert marks == ["Badly harms green", "Recommended", "Badly harms green"]
    assert "Some patients would be badly harmed by plans 1 and 3." in said(rome, front).evidence


def test_if_only_harmful_plans_gain_today_stands_and_the_harm_is_spelt_out(rome):
    briefing = said(rome, with_greens(rome, h70=60))
    assert briefing.recommendation.headline == "Keep today's plan"
    (alternative,) = briefing.alternatives
    assert alternative.headline == "Only if the harm is acceptable"
    assert "green patients wait 100 minutes, against 40" in alternative.text


def test_a_saving_that_noise_could_make_harmful_is_not_the_first_choice(rome):
    front = with_greens(rome, h30=3, h50=0.1, h70=0)
    front[0].measure_changes["classes"]["green"]["wait_mean"] |= {"low": -2, "high": 9}
    assert names(said(rome, front))[:2] == ["Plan 3", "Plan 2"]


@pytest.mark.parametrize(
    ("hours", "green", "name"), [(71, 3, ""), (71, 0, "Plan 1"), (70, 3, "Plan 1")]
)
def test_a_slight_saving_leads_only_if_nobody_loses(rome, hours, green, name):
    front = [rome.open_for(hours, wait=(-1, 5), green=green)]
    assert said(rome, front).recommendation.name == name


def test_a_total_that_hides_a_longer_average_wait_says_so(rome):
    front = [rome.open_for(50, wait=(-5, 2), green=6, left=0.031)]
    assert "waits 38.0 minutes, against 35.0 today" in said(rome, front).evidence[0]
    assert "leave unseen is 3.1%, against 0.0% today" in said(rome, front).evidence[0]


def test_the_plans_near_todays_cost_come_first(rome):
    front = [rome.open_for(hours, wait=(60 - hours, 2)) for hours in range(22, 112, 2)]
    near = said(rome, front).tables[-1]
    assert " ".join(row[2] for row in near.rows) == "60 64 66 68 70 72 72 74 76 78 82"
    assert "have 35 more plans" in near.note


@pytest.mark.parametrize(
    ("rule", "front", "name"),
    [
        ({"max_weekly_hours": 50}, {30: 40, 50: 9}, "Plan 2"),
        ({"min_weekly_hours": 80}, {80: -9, 90: -12}, "Plan 1"),
    ],
)
def test_if_today_breaks_a_rule_the_closest_plan_leads(maker, rule, front, name):
    make = maker({f"decisions.MIU.opening_hours.{key}": value for key, value in rule.items()})
    lead = said(make, [make.open_for(h, wait=(by, 2)) for h, by in front.items()]).recommendation
    assert lead.name == name
    assert lead.headline.endswith("to meet the rules and limits")
    assert "it breaks the scenario's rule that 'MIU is open at" in lead.text


def test_today_may_be_outside_a_variables_range(maker):
    roomy = maker({"decisions.MIU.rooms": {"min": 3, "max": 4}})
    text = said(roomy, [roomy.open_for(50, {"miu_rooms": 3}, wait=(-9, 2))]).recommendation.text
    assert "'miu_rooms is from 3 to 4'" in text


@pytest.mark.parametrize(("share", "flagged"), [(0.905, True), (0.95, False)])
def test_limits_that_are_missed_or_barely_met_are_flagged(maker, share, flagged):
    limited = maker(LIMIT)
    front = [limited.open_for(50, wait=(-5, 2), limits={"seen": (share, 0.02)})]
    briefing = said(limited, front, today=limited.plan(limits={"seen": (0.8, 0.02)}))
    missed = "Today's plan misses the limit on share seen within target (yellow) (at least 90%)"
    assert missed in briefing.recommendation.text
    assert ("only within the noise" in briefing.main_caveat) == flagged


def test_an_empty_front_shows_the_closest_candidate(maker):
    limited = maker(LIMIT)
    today = limited.plan(limits={"seen": (0.7, 0.02)})
    others = [
        today,
        limited.open_for(85, wait=(-9, 2), limits={"seen": (0.86, 0.02)}),
        limited.open_for(90, wait=(-20, 2), limits={"seen": (0.8, 0.02)}),
    ]
    briefing = said(limited, [], today=today, others=others)
    assert "No candidate is within the limits" in briefing.recommendation.text
    assert "needs 13 more hours" in briefing.recommendation.text
    assert "The closest candidate misses the limit" in briefing.main_caveat
    assert "at 86.0%" in briefing.main_caveat


def test_nothing_may_have_been_measured(rome):
    text = said(rome, [], today=None).recommendation.text
    assert "No candidate within the rules could be measured" in text


def test_a_maximised_share_gains_by_rising(maker):
    shares = maker(SHARE, wait=0.8)
    changes = {40: (-0.02, 0.002), 50: (0.005, 0.02), 70: (0.03, 0.01)}
    briefing = said(shares, [shares.open_for(h, wait=by) for h, by in changes.items()])
    assert names(briefing) == ["Plan 3", "Plan 2"]
    assert "raises the share seen within target by 3.0 percentage points" in briefing.paragraphs[0]


def test_with_one_objective_the_first_plan_is_the_answer(maker):
    single = maker({"objectives.hours": None})
    assert names(said(single, [single.open_for(91, wait=(-25, 2))])) == ["Plan 1"]


def test_a_gain_is_not_bought_with_rooms_in_silence(three_objectives):
    make = three_objectives
    front = [
        make.open_for(50, {"miu_rooms_sun": 1}, wait=(-5, 2)),
        make.open_for(70, {"miu_rooms_mon": 3, "miu_rooms_tue": 3}, wait=(-9, 2)),
    ]
    briefing = said(make, front)
    assert names(briefing) == ["Plan 1", "Plan 2"]
    assert "more rooms" in briefing.alternatives[0].text


def test_of_two_simulated_objectives_neither_is_given_up(maker):
    both = maker({"objectives.hours": {"measure": "overtime"}}, wait=700.0, hours=3.0)
    front = [
        both.open_for(80, wait=(-30, 2), hours=(1, 0.1)),
        both.open_for(70, wait=(-20, 2), hours=(-0.5, 0.1)),
        both.open_for(50, wait=(10, 2), hours=(-2, 0.1)),
    ]
    briefing = said(both, front)
    assert names(briefing) == ["Plan 2", "Plan 1"]
    assert "It raises the overtime by 1.0" in briefing.alternatives[0].harms[0]


def test_without_todays_plan_it_gives_the_knee_and_the_two_ends(rome):
    front = [rome.open_for(h, wait=(by, 2)) for h, by in {30: -30, 42: -70, 80: -80}.items()]
    briefing = said(rome, front, today=None)
    assert names(briefing) == ["Plan 2", "Plan 1", "Plan 3"]
    assert "needs 42 hours a week. Its total wait is 630 minutes" in briefing.paragraphs[0]
    assert "today" not in " ".join(briefing.paragraphs).lower()


def test_no_plan_is_compared_with_a_figure_that_today_does_not_have(rome):
    blank = {"wait": Estimate(mean=None, low=None, high=None)}
    today, plan = rome.plan(), rome.open_for(30, wait=(-5, 2))
    today = today.model_copy(update={"objectives": today.objectives | blank})
    plan = plan.model_copy(update={"changes": plan.changes | blank})
    assert "Its total wait is 695 minutes" in said(rome, [plan], today=today).recommendation.text
