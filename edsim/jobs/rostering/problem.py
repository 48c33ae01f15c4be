"""What a rota is to improve, and the problem from which the hourly network learns that."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edsim.errors import InputError
from edsim.scenario import Engine, Scenario
from edsim.scenario.variants import SideBySide, reduced
from edsim.systems.cover import week_of
from edsim.systems.department.measures.costs import COSTS
from edsim.systems.department.runner import Runner
from edsim.systems.department.spec.cover import HourlyCover, cover_of
from edsim.systems.department.spec.keys import Bound, Goal
from edsim.systems.department.system import Department
from edsim.systems.measures.simulators import HourlySums
from edsim.time_units import WEEK_HOURS
from optimize.errors import suggestion
from optimize.problem import Problem
from optimize.problem.definition import Periods
from surrogate.features.cycle import Ratio

WAIT = {"measure": "wait_mean"}
PERCENTILES = {"median": 50.0, "p90": 90.0, "percentile": None}  # by the end of a measure's name
OF_A_GROUP = {"patient_class", "unit", "begin", "to"}


def without_costs(scenario: Scenario, objective: str | None) -> Scenario:
    """The scenario with its simulated objectives alone, the chosen one first.

    The budget stands for its costs and its constraints. With no such objective, it gets the wait.
    """
    department = scenario.system
    assert isinstance(department, Department)
    spec = department.spec
    goals = {
        name: _keys(goal) for name, goal in spec.objectives.items() if goal.measure not in COSTS
    }
    if not goals:
        name = "wait"
        while name in {*spec.limits, *scenario.today}:
            name += "_mean"
        goals = {name: WAIT}
    if objective is not None and objective not in goals:
        raise InputError(
            f"{scenario.source}: --objective {objective}: The scenario has no such objective that "
            f"is simulated. {suggestion(objective, goals)}"
        )
    first = objective or next(iter(goals))
    return _watching(scenario, {"objectives": {first: goals[first]} | goals, "constraints": []})


def learnable(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario with its first objective and its limits restated as sums by hour.

    The notes name any that cannot be restated exactly. The fits are dropped, as the search has no
    use for them.
    """
    department = scenario.system
    assert isinstance(department, Department)
    names, spec = department.problem("compiled").outputs, department.spec
    is_hourly = dict(zip(names, department.hourly_sums("compiled").ratios, strict=True))
    name, goal = next(iter(spec.objectives.items()))
    aim, notes = _keys(goal), []
    if not is_hourly[name]:
        aim = _mean_behind(goal)
        notes.append(
            f"The objective '{name}' is no sum over hours, so the search lowered "
            f"{aim['measure']} in its place. The check is of '{name}' itself."
        )
    limits = {}
    for key, bound in spec.limits.items():
        own = _keys(bound) if is_hourly[key] else _share_behind(bound)
        if own:
            limits[key] = own
        else:
            notes.append(f"The limit '{key}' is no sum over hours, so only the check heeded it.")
    changes: dict[str, Any] = {"objectives": {name: aim}, "limits": limits}
    if spec.fits:
        changes["fits"] = None
    return _watching(scenario, changes), notes


def _watching(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """A changed copy, which has the default limit on leavers even if it decides nothing."""
    changed = scenario.changed(changes)
    assert isinstance(changed.system, Department)
    changed.watch_losses(changed.system.safeguards.needs_default_limit)
    return changed


def _keys(goal: Goal, only: set[str] | None = None) -> dict[str, Any]:
    return goal.model_dump(include=only, by_alias=True, exclude_unset=True)


def _mean_behind(goal: Goal) -> dict[str, Any]:
    """A mean to stand in for the goal: that of a percentile's values, or the stay for a crowd."""
    time, _, statistic = goal.measure.partition("_")
    if statistic in PERCENTILES:
        return _keys(goal, OF_A_GROUP) | {"measure": f"{time}_mean"}
    return _keys(goal, OF_A_GROUP) | {"measure": "stay_mean"} if time == "present" else WAIT


def _share_behind(bound: Bound) -> dict[str, Any]:
    """A limit on a percentile, as one on a share. Empty for any other limit.

    That the 90th percentile of waits is at most an hour says that 90% or more wait at most an hour.
    """
    time, _, statistic = bound.measure.partition("_")
    if statistic not in PERCENTILES or bound.at_most is None or bound.at_most < 0:
        return {}
    share = (PERCENTILES[statistic] or bound.percentile or 100) / 100
    keys = {"measure": f"{time}_within", "minutes": bound.at_most, "at_least": share}
    return _keys(bound, OF_A_GROUP) | keys


def cover_problem(scenario: Scenario, units: Sequence[str], engine: Engine) -> Problem:
    """The search's own problem, whose plan is each unit's cover in each hour of the week.

    It has the scenario's objective and limits, in the worst variant, all of which must be formed
    from sums by hour. Whatever else the scenario decides stays as it is today.
    """
    systems = [variant.system for variant in scenario.variants] or [scenario.system]
    fewer = [variant.fewer for variant in scenario.variants] or [np.zeros(len(scenario.today))]
    covers, simulators = [], []
    for system, lost in zip(systems, fewer, strict=True):
        assert isinstance(system, Department)
        plan = reduced(system.decisions.today, lost)
        hourly = HourlyCover(system.decisions, plan, units)
        covers.append(hourly)
        runner = Runner(hourly, system.runner.extension)
        simulators.append(replace(system.simulator(engine), runner=runner, hours=WEEK_HOURS))

    # Outputs and sums are both in the order (own number, variant), as `SideBySide` puts them.
    sums, count = HourlySums.of(simulators[0]), len(systems)
    names = [f"{name} {variant}" for name in sums.names for variant in range(count)]
    ratios = [
        [Ratio(w, n * count + v, None if d is None else d * count + v) for w, n, d in terms or ()]
        for terms in sums.ratios
        for v in range(count)
    ]
    cover = cover_of(covers[0])
    assert cover is not None
    demand = np.mean([each.layout.per_hour for each in covers], axis=0)
    cycle = week_of(cover._replace(demand=demand), names, ratios)
    none = [np.zeros(len(covers[0].space))] * count
    plain = SideBySide([replace(each, hours=0) for each in simulators], none)
    return replace(
        scenario.problem(engine),
        space=covers[0].space,
        baseline=None,
        features=(),
        simulator=plain,
        periods=Periods(plain, SideBySide(simulators, none), cycle),
    )
