"""What a measured plan gains, what it costs and who loses by it, in a manager's words."""

from functools import cached_property

from edsim.findings import Estimate, EstimateOverFits, MeasuredPlan
from edsim.report.briefing.parts import Proposal
from edsim.report.systems import view_beside
from edsim.report.systems.department.bottleneck import Bottleneck
from edsim.report.systems.harm import bad_harms
from edsim.report.systems.view import NOTHING, View
from edsim.report.text import doubts, wording
from edsim.report.text.numbers import EMPTY
from edsim.report.text.wording import Goal, listed, phrase, verdict, with_unit
from edsim.scenario import Scenario
from edsim.scenario.movement import movement
from optimize.problem import Objective

ROUNDING = 1e-9  # of today's cost: a weighted cost that equals it may differ in its last digits
TWO_YEARS = 104  # weeks
REMOVES_INFERRED = "it takes away staff who were only inferred, and may not exist"


class Effects:
    """One plan beside today's. The plan's changes must be from that `today`.

    `goal` is what is to be gained: by default the first simulated objective, or else the first
    limit. `removes_staff` is whether some hour has less cover than today. By default that is read
    from the plan's variables, so give it for a plan that is an edit of the scenario.
    """

    def __init__(
        self,
        scenario: Scenario,
        plan: MeasuredPlan,
        today: MeasuredPlan | None,
        goal: Goal | None = None,
        removes_staff: bool | None = None,
        view: View | None = None,
    ) -> None:
        self.scenario, self.plan, self.today = scenario, plan, today
        self.view = view or view_beside(scenario, today)
        self._problem = problem = self.view.problem
        self.goal = goal or next(filter(problem.is_simulated, problem.goals))
        self._removes_staff = removes_staff

    @property
    def change(self) -> Estimate:
        """The change in the goal, with its range over the fits if there are any."""
        return self.plan.changes.get(self.goal.name, NOTHING).widest

    @property
    def is_sure_gain(self) -> bool:
        return verdict(self.change, wording.more_is_better(self.goal)) == "better"

    @property
    def gain(self) -> str:
        """A sentence on the goal, with its range."""
        return self.outcome(self.goal)

    @property
    def cost(self) -> str:
        """A phrase such as "costs £900 a week more". Empty if no objective is a cost."""
        costs = [self._problem.objectives[i] for i in self._problem.closed_form]
        return listed(map(self._cost, costs)) if costs else ""

    @cached_property
    def harmed(self) -> dict[str, str]:
        """The classes that it badly harms, each with a phrase. `systems/harm.py` has the rule."""
        return bad_harms(self.view, self.plan)

    @property
    def bad_harms(self) -> list[str]:
        return list(self.harmed.values())

    @cached_property
    def harms(self) -> list[str]:
        """Sentences on who loses, and on any other objective that surely suffers."""
        found = self.view.drawbacks(self.plan)
        if self.bad_harms:
            found = [f"It badly harms some patients: {'; '.join(self.bad_harms)}."]
        worse = [
            goal
            for goal in self._other_goals
            if verdict(self.plan.changes.get(goal.name, NOTHING), goal.maximize) == "worse"
        ]
        return [*found, *map(self.outcome, worse)]

    @cached_property
    def removes_inferred_staff(self) -> bool:
        if not self.scenario.spec.has_inferred_roster:
            return False
        given = self._removes_staff
        return self.view.removes_staff(self.plan) if given is None else given

    @property
    def objections(self) -> list[str]:
        """The reasons for which this plan must never be the recommendation."""
        if self.removes_inferred_staff:
            return [*self.bad_harms, REMOVES_INFERRED]
        return self.bad_harms

    @property
    def against_the_log(self) -> list[str]:
        """How much the goal moved by itself in the log, and how long a gain would take to show."""
        goal, change = self.goal, self.change.mean
        if not (change and self.is_sure_gain):
            return []
        moved = movement(self.scenario, goal.name, change)
        if not (moved and moved.weeks):
            return []
        spread = Estimate(mean=moved.high, low=moved.low, high=moved.high)
        digits = wording.spoken(spread, goal.unit, wording.SPOKEN_LEVEL)
        low, high = (wording.figure(end, digits, goal.unit) for end in (moved.low, moved.high))
        weeks = (
            "over two years" if moved.weeks > TWO_YEARS else wording.counted(moved.weeks, "week")
        )
        return [
            f"In the log, the {phrase(goal)} moved by itself from {low} to "
            f"{with_unit(high, goal.unit)} by {moved.period}, "
            f"which is {'more' if moved.is_smaller else 'less'} than the gain.",
            f"To show the gain would take {weeks} of records before the change, and as many after.",
        ]

    def proposal(
        self, headline: str, change: str, cost: str | None = None, name: str = ""
    ) -> Proposal:
        """The plan as a proposal. `change` is a clause such as "Plan 7 adds a doctor"."""
        cost = self.cost if cost is None else cost
        if cost:
            is_compound = " and " in change or ", " in change
            change += f"; it {cost}" if is_compound else f", and {cost}"
        sentences = [f"{change}.", self.gain]
        if not self.harms and (nobody := self.view.nobody_loses(self.plan)):
            sentences.append(nobody)
        harms = list(self.harms)
        if self.removes_inferred_staff:
            harms.append(f"But {REMOVES_INFERRED}.")
        return Proposal(headline, sentences, harms, self._asides, name or headline)

    def outcome(self, goal: Goal) -> str:
        """A sentence on what it does to an objective or a limit."""
        change, unit = self.plan.changes.get(goal.name, NOTHING), goal.unit
        if self.today is None or change.mean is None:
            level = wording.about_with_interval(self.plan.estimates[goal.name], unit)
            return f"Its {phrase(goal)} is {level}."
        judged = verdict(change.widest, wording.more_is_better(goal))
        if judged == "same":
            return f"Its {phrase(goal)} was the same as today's in every run."
        before = wording.about(self.today.estimates[goal.name], unit)
        change, unit = _in_seconds_if_slight(change, unit)
        span = wording.difference_interval(change, unit)
        if judged in ("noise", "unknown"):
            size = wording.difference(change.widest, unit)
            return f"It makes no sure difference to the {phrase(goal)}: {size} ({span})."
        downwards = "lowers" if unit == "share" else "cuts"
        verb = "raises" if (change.mean or 0) > 0 else downwards
        size = wording.size_of(change.widest, unit)
        return f"It {verb} the {phrase(goal)} by {size} ({span}), from {before} today."

    @property
    def _other_goals(self) -> list[Objective]:
        simulated = [self._problem.objectives[i] for i in self._problem.simulated]
        return [goal for goal in simulated if goal.name != self.goal.name]

    @property
    def _asides(self) -> list[str]:
        changes = {goal.name: self.plan.changes.get(goal.name) for goal in self._other_goals}
        others = [
            self.outcome(goal)
            for goal in self._other_goals
            if verdict(changes[goal.name] or NOTHING, goal.maximize) != "worse"
        ]
        return [*others, *self._disagreement, *self.against_the_log]

    @property
    def _disagreement(self) -> list[str]:
        """Why a gain that is clear as the scenario is written is not sure."""
        goal, up = self.goal, wording.more_is_better(self.goal)
        change = self.plan.changes.get(goal.name)
        if not isinstance(change, EstimateOverFits) or verdict(change.widest, up) != "noise":
            return []
        changes = {fit: under.changes[goal.name] for fit, under in self.plan.fits.items()}
        clear = sum(verdict(each, up) == "better" for each in changes.values())
        if not clear:
            return []
        worst = {fit: (each.low if up else each.high) or 0.0 for fit, each in changes.items()}
        fit = min(worst, key=lambda name: worst[name] if up else -worst[name])
        label = doubts.fit_labels(self.scenario).get(fit, fit)
        loss = wording.difference(changes[fit], goal.unit, worst[fit])
        return [
            f"A gain is clear under {clear} of the {len(changes)} fits. "
            f"Under '{label}' it could be {loss if worst[fit] else 'no different'}."
        ]

    def _cost(self, goal: Objective) -> str:
        own, extra = self.plan.objectives[goal.name], self.plan.changes.get(goal.name, NOTHING)
        if goal.maximize and extra.mean:  # such as an income
            size = wording.with_unit(wording.exact(abs(extra.mean)), goal.unit)
            return f"{'raises' if extra.mean > 0 else 'lowers'} the {phrase(goal)} by {size}"
        if own.mean is not None and extra.mean is not None:
            return spending(self.scenario, extra.mean, goal.unit, own.mean - extra.mean, goal)
        if goal.maximize or not goal.unit:
            return f"has a {phrase(goal)} of {wording.amount(own, goal.unit)}"
        verb = "costs" if _is_money(self.scenario, goal.unit) else "needs"
        return f"{verb} {wording.amount(own, goal.unit)}"


def limited_by(limit: Bottleneck, *asides: str) -> Proposal:
    advice = "Act on that first: the appraise command can weigh more places, or quicker admission."
    return Proposal(limit.headline, [limit.sentence, advice], asides=asides)


def spending(
    scenario: Scenario,
    extra: float,
    unit: str,
    today: float | None = None,
    goal: Objective | None = None,
) -> str:
    """Such as "costs £6,160 a week more" or "needs 56 more doctor-hours a week".

    With `today`'s amount, the change is given as a share of it too. If the roster is inferred, it
    is then given only so, and less is never called a saving. `goal` names a cost with no unit.
    """
    is_money = _is_money(scenario, unit) or not (unit or goal)
    noun = "money" if is_money else unit.split(" ")[0] or (phrase(goal) if goal else "")
    if abs(extra) <= ROUNDING * abs(today or 0.0):
        if is_money:
            return "costs the same as today"
        return f"needs no more {noun} than today" if unit else f"has the same {noun} as today"
    less = "less" if is_money or not unit else "fewer"
    way = "more" if extra > 0 else less
    share = wording.rough_share(abs(extra / today)) if today else ""
    if scenario.spec.has_inferred_roster and (share or extra < 0):
        size = f"about {share} {way}" if share else way
        text = f"costs {size}" if is_money or not unit else f"needs {size} {noun}"
        text += " than the inferred roster"
        return f"{text}, which is no proven saving" if extra < 0 else text
    if is_money:
        size = with_unit(wording.money(abs(extra), ""), unit)
        text = f"costs {size} more" if extra > 0 else f"saves {size}"
        return f"{text} ({share} of today's cost)" if share else text
    size = wording.exact(abs(extra))
    if not unit:
        text = f"{'raises' if extra > 0 else 'lowers'} the {noun} by {size}"
        return f"{text} ({share} of today's)" if share else text
    count, _, things = with_unit(size, unit).partition(" ")
    text = f"needs {count} {way} {things}"
    return f"{text} than today's {wording.exact(today)}" if today else text


def change_cell(change: Estimate, unit: str) -> str:
    """A change and its range, for a table."""
    if change.mean is None:
        return EMPTY
    if change.low == change.high == 0:
        return "none"
    # If both ends round to the same figure, one more decimal may let the range show.
    for more in [0] if change.low == change.high else [0, 1]:
        mean, low, high = (
            wording.figure(v, wording.spoken_places(v, change, unit) + more, unit, signed=True)
            for v in (change.mean, change.low, change.high)
        )
        if low != high:
            break
    return mean if low == high else f"{mean} ({low} to {high})"


def range_name(scenario: Scenario) -> str:
    """What the range beside a change is."""
    return "range over all fits" if scenario.fits else "95% interval"


def _is_money(scenario: Scenario, unit: str) -> bool:
    noun = unit.split(" ")[0]
    return bool(noun) and (noun == scenario.spec.currency or wording.is_currency(noun))


def _in_seconds_if_slight(change: Estimate, unit: str) -> tuple[Estimate, str]:
    ends = change.model_dump()
    if unit != "minutes" or any(abs(end or 0.0) >= 1 for end in ends.values()):
        return change, unit
    return type(change)(**{name: end and 60 * end for name, end in ends.items()}), "seconds"
