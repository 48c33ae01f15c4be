"""From decisions to variables, rosters, staffing rules, canonical forms, features and costs."""

import numpy as np
import pytest

from edsim.errors import InputError
from edsim.loading import load_scenario
from edsim.scenario.week import DAYS
from optimize.problem.repair import repair
from tests.edsim.systems.department.builders import department, today

PART_TIME = {"clinic": {"rooms": 2, "open": "mon-sat 8-20"}}
WAIT = {"wait": {"measure": "wait_mean"}}


def part_time(rooms=None, rules=None, **tables):
    decisions = {"opening_hours": {"earliest": 7, "latest": 20} | (rules or {})}
    decisions |= {"rooms": rooms} if rooms else {}
    return department(**{"units": PART_TIME, "decisions": {"clinic": decisions}} | tables)


def plan(scenario, **changes):
    values = scenario.today | {f"clinic_{name}": value for name, value in changes.items()}
    return np.array([list(values.values())], dtype=float)


def roster(scenario, **changes):
    return scenario.system.decisions.rosters(plan(scenario, **changes))[0, 0]


def some_plans(scenario):
    space = scenario.problem().space
    return repair(space, np.random.default_rng(1).uniform(space.low, space.high, (40, len(space))))


def test_rome_has_the_published_variables_and_hours():
    rome = load_scenario("rome")
    problem = rome.problem()
    assert list(rome.today) == [f"miu_{end}_{day}" for end in ("open", "close") for day in DAYS]
    assert (set(problem.space.low), set(problem.space.high)) == ({7}, {20})
    assert [objective.name for objective in problem.objectives] == ["wait", "hours"]
    assert problem.formulas(today(rome)[None]) == 72


def test_opening_hours_become_a_roster():
    week = roster(part_time(), open_mon=7, close_mon=9, open_sun=19, close_sun=20).reshape(7, 24)
    assert [np.flatnonzero(day).tolist() for day in week[[0, 1, 6]]] == [
        [7, 8],
        list(range(8, 20)),
        [19],
    ]
    assert set(week.flat) == {0, 2}


def test_sunday_night_runs_into_monday():
    scenario = part_time(rules={"latest": 26})
    assert roster(scenario, open_sun=22, close_sun=26)[[165, 166, 0, 1, 2]].tolist() == [
        *(0, 2, 2, 2, 0)
    ]


def test_a_night_shift_belongs_to_the_day_on_which_it_starts():
    rooms = {"max": 5, "per_day": True, "shifts": {"day": "8-20", "night": "20-8"}}
    units = {"clinic": {"rooms": {"8-20": 3, "20-8": 1}}}
    scenario = department(units=units, decisions={"clinic": {"rooms": rooms}})
    assert list(scenario.today.values()) == [3] * 7 + [1] * 7
    changed = roster(scenario, rooms_night_sun=5) == 5
    assert np.flatnonzero(changed).tolist() == [*range(8), *range(164, 168)]


def test_variables_have_names_that_a_constraint_can_use():
    units = {"clinic": {"rooms": 1}, "24h Fast-track": {"rooms": 1}, "Pédiatrie": {"rooms": 1}}
    scenario = department(
        constraints=["unit_24h_fast_track_rooms + pédiatrie_rooms <= 3"],
        units=units,
        decisions={name: {"rooms": {"max": 3}} for name in units},
    )
    feasible = scenario.problem().space.feasible(np.array([[3.0, 1, 2], [3, 2, 2]]))
    assert feasible.tolist() == [True, False]


@pytest.mark.parametrize(
    ("rules", "allowed", "refused"),
    [
        ({}, {"close_mon": 8}, {"close_mon": 7}),
        ({"min_hours": 4}, {"close_mon": 12, "close_tue": 8}, {"close_mon": 11}),
        ({"min_weekly_hours": 70}, {"close_mon": 18}, {"close_mon": 17}),
        ({"max_weekly_hours": 73}, {"close_sun": 9}, {"close_sun": 10}),
        ({"closed_days": "sun"}, {"open_sun": 9, "close_sun": 9}, {"close_sun": 9}),
        ({"same_days": "mon-fri"}, {"open_sat": 9}, {"open_fri": 7, "close_fri": 19}),
    ],
)
def test_staffing_rules(rules, allowed, refused):
    scenario = part_time(rules=rules)
    space = scenario.problem().space
    assert space.feasible(plan(scenario, **allowed)).all()
    assert not space.feasible(plan(scenario, **refused)).any()


def test_closing_before_opening_is_explained():
    scenario = part_time()
    assert scenario.system.refusal(today(scenario)) is None
    refusal = scenario.system.refusal(plan(scenario, close_tue=7)[0])
    assert "clinic_close_tue (7) is before clinic_open_tue (8)" in refusal


def test_closed_days_have_one_form_whatever_their_hour_and_rooms():
    scenario = part_time({"max": 4, "per_day": True})
    nine = plan(scenario, open_mon=9, close_mon=9, rooms_mon=4)
    three = plan(scenario, open_mon=15, close_mon=15, rooms_mon=2)
    assert len(scenario.problem().space.distinct(np.vstack([nine, three, plan(scenario)]))) == 2


@pytest.mark.parametrize("latest", [20, 26])
@pytest.mark.parametrize("rooms", [None, {"max": 4}, {"max": 4, "per_day": True}])
def test_the_canonical_form_has_the_same_roster(rooms, latest):
    scenario = part_time(rooms, {"latest": latest})
    plans, decisions = some_plans(scenario), scenario.system.decisions
    canonical = decisions.canonical(plans)
    assert (canonical != plans).any()
    assert (decisions.rosters(canonical) == decisions.rosters(plans)).all()
    assert (decisions.canonical(canonical) == canonical).all()


def test_features_pair_each_days_window_with_its_rooms():
    scenario = part_time({"max": 4, "per_day": True})
    windows, names = scenario.problem().features[0], list(scenario.today)
    columns = zip(windows.starts, windows.ends, windows.heights, strict=True)
    assert [[names[column] for column in day] for day in columns] == [
        [f"clinic_{what}_{day}" for what in ("open", "close", "rooms")] for day in DAYS
    ]
    assert set(windows.grids) == {tuple(range(7, 20))}
    assert not load_scenario("treatment-centre").problem().features


@pytest.mark.parametrize("rooms", [None, {"max": 4}, {"max": 4, "per_day": True}])
def test_costs_are_what_the_roster_adds_up_to(rooms):
    weighted = {"day_weights": {"sat,sun": 1.5}, "unit_weights": {"clinic": 10}}
    costs = {"hours": {"measure": "open_hours"}, "pay": {"measure": "room_hours", **weighted}}
    scenario = part_time(rooms, objectives=WAIT | costs)
    plans = some_plans(scenario)
    rosters = scenario.system.decisions.rosters(plans)[:, 0]
    hours, pay = scenario.problem().formulas(plans).T
    assert hours == pytest.approx((rosters > 0).sum(axis=1))
    assert pay == pytest.approx(10 * rosters @ np.repeat([1] * 5 + [1.5] * 2, 24))


def test_costs_of_shifts_leave_out_closed_hours():
    scenario = department(
        units=PART_TIME,
        decisions={"clinic": {"rooms": {"max": 5, "shifts": {"early": "6-12", "late": "12-16"}}}},
        objectives=WAIT | {name: {"measure": name} for name in ("room_hours", "rooms")},
    )
    costs = scenario.problem().formulas(plan(scenario, rooms_early=5, rooms_late=1))
    assert costs.tolist() == [[6 * 4 * (5 + 1 + 2), 5 + 1]]


def test_a_constraint_may_name_a_cost_only_if_it_is_linear():
    tables = {
        "constraints": ["pay <= 140"],
        "objectives": WAIT | {"pay": {"measure": "room_hours"}},
    }
    scenario = part_time(**tables)
    plans = np.vstack([plan(scenario, close_mon=18), plan(scenario, close_mon=19)])
    assert scenario.problem().space.feasible(plans).tolist() == [True, False]
    with pytest.raises(InputError, match="'pay' is no variable or linear cost"):
        part_time({"max": 4}, **tables)
