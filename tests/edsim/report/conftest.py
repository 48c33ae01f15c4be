"""Findings made up to order, so that each case of the report is tested without a search."""

import pytest

import edsim
from edsim.findings import Agreement, Estimate, Findings, MeasuredPlan, Summary
from edsim.report.study import page
from edsim.report.study.briefing import shortlist_of, study_briefing


def briefed(scenario, findings):
    return study_briefing(shortlist_of(scenario, findings))


def render(scenario, findings):
    shortlist = shortlist_of(scenario, findings)
    return page.render(shortlist, study_briefing(shortlist))


def estimate(mean, margin=0.0):
    if margin is None:
        return Estimate(mean=mean, low=None, high=None)
    return Estimate(mean=mean, low=mean - margin, high=mean + margin)


class Maker:
    """Plans of the Rome scenario, with `changes` to it. Today's results are `levels`."""

    def __init__(self, changes=None, **levels):
        self.scenario = edsim.load_scenario("rome").changed(changes or {})
        self.problem = self.scenario.problem()
        self.levels = levels or {"wait": 700.0}

    def plan(self, decision=None, *, limits=None, green=0.0, left=0.0, warnings=(), **changes):
        """Each of `changes` is an objective's (change from today, margin of that change)."""
        space, given = self.problem.space, self.scenario.today | (decision or {})
        points = space.canonical(space.batch([list(given.values()), self.problem.baseline]))
        values, paired = {}, {}
        for goal in self.problem.objectives:
            if goal.formula:
                cost, today = goal.formula(points)
                values[goal.name], paired[goal.name] = estimate(cost), estimate(cost - today)
            else:
                change, margin = changes.get(goal.name, (0.0, 0.0))
                level = self.levels[goal.name]
                values[goal.name] = estimate(level + change, None if margin is None else level / 20)
                paired[goal.name] = estimate(change, margin)
        return MeasuredPlan(
            decision=space.decision(points[0]),
            objectives=values,
            changes=paired,
            limits={name: estimate(*value) for name, value in (limits or {}).items()},
            measures=self._measures(40 + green, 30.0, left, margin=0.1),
            measure_changes=self._measures(green, 0.0, left, margin=0.1),
            warnings=list(warnings),
        )

    def open_for(self, hours, /, decision=None, **results):
        """A plan that opens at 07:00 and spreads its hours evenly over the week."""
        days = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
        week = {f"miu_open_{day}": 7 for day in days}
        week |= {f"miu_close_{d}": 7 + (hours + 6 - n) // 7 for n, d in enumerate(days)}
        return self.plan(week | (decision or {}), **results)

    def findings(self, front, *, today=True, others=(), **evidence):
        """`today` is a plan, True for the plain one, or None."""
        if today is None:
            front = [p.model_copy(update={"changes": {}, "measure_changes": {}}) for p in front]
        summary = Summary(
            scenario=self.scenario.name,
            method="random",
            seed=0,
            engine="compiled",
            budget=3000,
            replications_used=3000,
            validation_replications=900,
            validation_replications_per_plan=30,
            candidates=len(front) + len(others),
            engine_agreement=Agreement(replications=3, records=13_000),
            seconds=12.0,
            versions={"edsim": "0.1.0"},
        )
        today = self.plan() if today is True else today
        return Findings(summary=summary, today=today, front=front, others=list(others), **evidence)

    def _measures(self, green, other, left, margin):
        def leaf(mean):
            return estimate(mean, margin * abs(mean)).model_dump()

        waits = dict.fromkeys(self.scenario.spec.classes, other) | {"green": green}
        overall = {"wait_mean": (green + other) / 2, "left_unseen": left, "overtime": other / 10}
        return {
            "overall": {name: leaf(mean) for name, mean in overall.items()},
            "classes": {name: {"wait_mean": leaf(mean)} for name, mean in waits.items()},
        }


@pytest.fixture(scope="session")
def maker():
    return Maker


@pytest.fixture(scope="session")
def rome():
    return Maker()


@pytest.fixture(scope="session")
def three_objectives():
    return Maker(
        {
            "decisions.MIU.rooms": {"min": 1, "max": 3, "per_day": True},
            "objectives.rooms": {"measure": "rooms"},
        }
    )
