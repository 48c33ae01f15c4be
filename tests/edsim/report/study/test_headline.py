import pytest

from edsim.findings import Estimate
from edsim.report.study.headline import headline

LIMIT = {"limits.seen": {"measure": "within_target", "class": "yellow", "at_least": 0.9}}
SHARE = {"objectives.wait": {"measure": "within_target"}}


def said(maker, front, **findings):
    return headline(maker.scenario, maker.findings(front, **findings))


def test_it_names_the_fewest_hours_and_the_shortest_wait(rome):
    front = [
        rome.open_for(40, wait=(12, 2)),
        rome.open_for(50, wait=(-5, 2)),
        rome.open_for(70, wait=(-20, 2)),
        rome.open_for(80, wait=(-30, 2)),
    ]
    fewest, shortest, definition = said(rome, front)
    assert fewest.startswith("Fewest MIU opening hours while keeping today's total wait: Plan 2 ")
    assert "50 hours a week (22 fewer than today)" in fewest
    assert "5.0 minutes shorter than today's (95% interval: 3.0 to 7.0)" in fewest
    assert "Plan 3 needs 70 hours" in shortest
    assert "20 minutes shorter than today's (95% interval: 18 to 22)" in shortest
    assert "noise" not in fewest + shortest
    assert "not what a patient waits" in definition


def test_a_wide_interval_is_not_sold_as_proof(rome):
    front = [
        rome.open_for(40, wait=(1, 30)),
        rome.open_for(50, wait=(-4, 30)),
        rome.open_for(60, wait=(-9, 3)),
    ]
    fewest = said(rome, front)[0]
    assert "Plan 2 needs" in fewest  # plan 1 is within the noise too, but its estimate is worse
    assert "34 shorter to 26 longer" in fewest
    assert "within the noise: it could be as much as 26 minutes longer" in fewest
    assert "plan 3 (60 hours a week) keeps today's total wait beyond the noise" in fewest


def test_rounding_never_hides_which_side_of_zero_an_interval_ends(rome):
    assert "9.8 shorter to 0.2 longer" in said(rome, [rome.open_for(50, wait=(-4.8, 5))])[0]


def test_one_replication_gives_no_interval(rome):
    assert (
        "from one run, so with no interval" in said(rome, [rome.open_for(50, wait=(-5, None))])[0]
    )


def test_one_plan_may_answer_both_questions(rome):
    assert said(rome, [rome.open_for(50, wait=(-5, 2))])[1].endswith(
        "Plan 1 is the answer here too."
    )


def test_today_may_be_the_best(rome):
    front = [rome.open_for(50, wait=(9, 2)), rome.plan(), rome.open_for(80, wait=(-9, 2))]
    answer, dearer, _definition = said(rome, front)
    assert "Today's plan is already among the best of those tested" in answer
    assert "Plan 3" in dearer
    assert "9 minutes shorter" in dearer


def test_a_class_that_loses_and_patients_who_leave_are_named(rome):
    fewest = said(rome, [rome.open_for(50, wait=(-5, 2), green=12, left=0.031)])[0]
    assert "But green patients wait 12 minutes longer than today." in fewest
    assert "leave unseen is 3.1%, against 0.0% today" in fewest


def test_a_total_that_hides_a_longer_average_wait_points_to_a_plan_that_keeps_it(rome):
    greens = {40: 6, 50: 2, 60: -1, 70: -4}
    front = [rome.open_for(hours, wait=(-hours / 10, 2), green=by) for hours, by in greens.items()]
    fewest, _harmless, shortest, _definition = said(rome, front)
    assert "waits 38.0 minutes, against 35.0 today. Plan 3 is the first under which" in fewest
    assert "is the first" not in shortest


def with_greens(rome, **greens):
    """Plans that all keep today's total wait, by their hours, and what they cost green patients."""
    return [rome.open_for(int(h[1:]), wait=(-int(h[1:]), 2), green=by) for h, by in greens.items()]


def test_the_cheapest_plan_that_harms_no_class_has_equal_place(rome):
    fewest, harmless, shortest, _ = said(rome, with_greens(rome, h30=21, h50=2, h60=-1, h70=-4))
    assert "But green patients wait 21 minutes longer" in fewest
    assert harmless.startswith(
        "Fewest MIU opening hours with no class of patient worse off: Plan 3"
    )
    assert "No class waits noticeably longer than today." in harmless
    assert "Plan 4 needs" in shortest


def test_a_rise_that_noise_could_explain_is_not_called_harmless(rome):
    front = with_greens(rome, h30=21, h50=3, h60=0.1)
    for plan, high in zip(front[1:], (9, 2), strict=True):
        plan.measure_changes["classes"]["green"]["wait_mean"] |= {"low": -2, "high": high}
    harmless = said(rome, front)[1]
    assert "Plan 3 needs" in harmless
    assert "within the noise green patients could wait 2.0 minutes longer" in harmless


def test_if_every_saving_harms_a_class_today_is_kept(rome):
    harmless = said(rome, with_greens(rome, h30=21, h70=2, h80=-3))[1]
    assert "No recommended plan improves on today's MIU opening hours and spares" in harmless
    assert "Plan 3 (80 hours a week) is the first that spares them" in harmless


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ((-1.995, 0.004), "2.0 minutes shorter than today's (95% interval: under 0.1 either way)"),
        ((-9.987, 0.2), "10 minutes shorter than today's (95% interval: under 1 either way)"),
        ((-123.45, 1.2), "123 minutes shorter than today's (95% interval: 122 to 125)"),
        ((-0.03456, 0.002), "0.035 minutes shorter than today's (95% interval: 0.033 to 0.037)"),
    ],
)
def test_a_change_has_the_digits_that_one_would_say(rome, change, words):
    assert words in said(rome, [rome.open_for(50, wait=change)])[0]


def test_a_long_wait_is_given_in_whole_minutes(rome):
    fewest = said(rome, [rome.open_for(50, wait=(-5, 2), green=146.8)])[0]
    assert "The average patient waits 108 minutes, against 35 today." in fewest


def test_no_plan_may_keep_todays_wait(maker):
    capped = maker({"decisions.MIU.opening_hours.max_weekly_hours": 50})
    text = said(capped, [capped.open_for(30, wait=(40, 2)), capped.open_for(50, wait=(9, 2))])
    assert "No plan was found" in text[0]
    assert "Plan 2 comes closest" in text[0]
    assert "9 minutes longer" in text[0]
    assert "breaks the scenario's rule that 'MIU is open at most 50 hours a week'" in text[2]


def test_no_plan_may_fit_todays_hours(maker):
    floored = maker({"decisions.MIU.opening_hours.min_weekly_hours": 80})
    text = said(floored, [floored.open_for(80, wait=(-9, 2)), floored.open_for(90, wait=(-12, 2))])
    assert "80 hours a week (8 more than today)" in text[0]
    assert "No plan was found that meets the rules and limits within today's MIU" in text[1]
    assert "Plan 1 comes closest" in text[1]


def test_today_may_be_outside_a_variables_range(maker):
    roomy = maker({"decisions.MIU.rooms": {"min": 3, "max": 4}})
    text = " ".join(said(roomy, [roomy.open_for(50, {"miu_rooms": 3}, wait=(-9, 2))]))
    assert "'miu_rooms is from 3 to 4'" in text


@pytest.mark.parametrize(("share", "flagged"), [(0.905, True), (0.95, False)])
def test_limits_that_are_missed_or_barely_met_are_flagged(maker, share, flagged):
    limited = maker(LIMIT)
    front = [limited.open_for(50, wait=(-5, 2), limits={"seen": (share, 0.02)})]
    text = " ".join(said(limited, front, today=limited.plan(limits={"seen": (0.8, 0.02)})))
    assert (
        "Today's plan misses the limit on share seen within target (yellow) (at least 90%)" in text
    )
    assert ("only within the noise" in text) == flagged


def test_an_empty_front_shows_the_closest_candidate(maker):
    limited = maker(LIMIT)
    today = limited.plan(limits={"seen": (0.7, 0.02)})
    others = [
        today,
        limited.open_for(85, wait=(-9, 2), limits={"seen": (0.86, 0.02)}),
        limited.open_for(90, wait=(-20, 2), limits={"seen": (0.8, 0.02)}),
    ]
    text = said(limited, [], today=today, others=others)
    assert "No candidate is within the limits" in text[0]
    assert "The closest candidate needs 85 hours" in text[0]
    assert "The closest candidate misses the limit" in text[1]
    assert "at 86.0%" in text[1]


def test_nothing_may_have_been_measured(rome):
    assert "No candidate within the rules could be measured" in said(rome, [], today=None)[0]


def test_a_maximised_share_is_kept_from_below(maker):
    shares = maker(SHARE, wait=0.8)
    front = [
        shares.open_for(40, wait=(-0.02, 0.002)),
        shares.open_for(50, wait=(0.005, 0.02)),
        shares.open_for(70, wait=(0.03, 0.01)),
    ]
    fewest, highest = said(shares, front)
    assert "Plan 2 needs" in fewest
    assert "as much as 1.5 percentage points lower" in fewest
    assert highest.startswith("Highest share seen within target")
    assert "3.0 percentage points higher" in highest


def test_with_one_objective_the_first_plan_is_the_answer(maker):
    single = maker({"objectives.hours": None})
    answer, _definition = said(single, [single.open_for(91, wait=(-25, 2))])
    assert answer.startswith("Shortest total wait: Plan 1's total wait is 25 minutes shorter")


def test_hours_are_not_saved_by_spending_rooms(three_objectives):
    make = three_objectives
    front = [
        make.open_for(30, {"miu_rooms_mon": 3}, wait=(-5, 2)),
        make.open_for(50, {"miu_rooms_sun": 1}, wait=(-5, 2)),
        make.open_for(60, {"miu_rooms_mon": 1, "miu_rooms_sun": 1}, wait=(-3, 2)),
        make.open_for(70, {"miu_rooms_sun": 1}, wait=(-9, 2)),
    ]
    hours, rooms, wait = said(make, front)[:3]
    assert "Plan 2 needs 50 hours a week" in hours
    assert "Plan 3 needs" in rooms
    assert "Plan 4 needs" in wait


def test_two_simulated_objectives_each_keep_the_other(maker):
    both = maker({"objectives.hours": {"measure": "overtime"}}, wait=700.0, hours=3.0)
    front = [
        both.open_for(80, wait=(-30, 2), hours=(1, 0.1)),
        both.open_for(70, wait=(-20, 2), hours=(-0.5, 0.1)),
        both.open_for(60, wait=(-5, 2), hours=(-1, 0.1)),
        both.open_for(50, wait=(10, 2), hours=(-2, 0.1)),
    ]
    wait, overtime, _definition = said(both, front)
    assert wait.startswith("Shortest total wait while keeping today's overtime: Plan 2")
    assert overtime.startswith("Lowest overtime while keeping today's total wait: Plan 3")


def test_without_todays_plan_it_gives_the_two_ends(rome):
    front = [rome.open_for(hours, wait=(-hours, 2)) for hours in (30, 50, 80)]
    cheapest, best, definition = said(rome, front, today=None)
    assert "Plan 1 needs 30 hours a week. Its total wait is 670 minutes" in cheapest
    assert "620 minutes (95% interval: 585 to 655)" in best
    assert "today" not in (cheapest + best + definition).lower()


def test_no_plan_is_said_to_miss_a_figure_that_today_does_not_have(rome):
    blank = {"wait": Estimate(mean=None, low=None, high=None)}
    today, plan = rome.plan(), rome.open_for(30, wait=(-5, 2))
    today = today.model_copy(update={"objectives": today.objectives | blank})
    plan = plan.model_copy(update={"changes": plan.changes | blank})
    hours = said(rome, [plan], today=today)[0]
    assert "Today's total wait could not be measured" in hours
    assert "No plan was found" not in hours
