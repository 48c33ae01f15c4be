"""Which one of a study's plans to recommend, which two to name beside it, and which to list first.

A plan that badly harms a class, or takes away inferred staff, is never recommended. Of the rest,
the recommendation is the first of these that exists:

1. the greatest sure gain that gives up nothing else, and so costs no more than today;
2. the greatest saving that keeps today's results, unless it is slight and somebody loses by it;
3. if today's plan breaks a rule or a limit, the plan that comes closest to it;
4. the sure gain that is the best value for its extra cost, among the plans that cost up to 30% more
   or are the next step up.

Otherwise today's plan stands. With no figures for today, it is the knee of the front.
"""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from edsim.report.briefing.effects import Effects
from edsim.report.choices import Choices, PlanChoice
from edsim.report.systems.department.bottleneck import Bottleneck, bottleneck
from edsim.report.systems.view import View
from edsim.report.text.wording import listed

SLIGHT, NEAR, FAR = 0.02, 0.15, 0.3  # of today's cost
LISTED = 8  # plans, beside today's and those that are named
TOO_FEW_TO_FOLD = 3
RECOMMENDED = "Recommended"

Lead = Literal["gain", "saving", "needed", "value", "balance"]
Reason = Lead | Literal["harmless", "more", "cheapest", "best", "harmful"]


class Pick(NamedTuple):
    reason: Reason
    choice: PlanChoice


class Shortlist:
    def __init__(self, choices: Choices, view: View) -> None:
        self.choices, self.view, self.today = choices, view, choices.today
        first = choices.axes[0]
        self.cost = first if first.formula else None
        self.results = [goal for goal in choices.goals if goal.formula is None]
        self.goal = self.results[0] if self.results else first
        today = choices.findings.today
        self.effects = {c: Effects(view.scenario, c.plan, today, view=view) for c in choices.all}
        self.changed = [choice for choice in choices.front if not choice.is_today]
        self.eligible = [choice for choice in self.changed if not self.effects[choice].objections]

    @cached_property
    def lead(self) -> Pick | None:
        """The recommended plan. None if today's plan stands, or if no plan will do."""
        if not (self.today and self.choices.compared(self.goal)):
            return _pick("balance", self._knee())
        return (
            _pick("gain", self.best_gain(self.eligible))
            or _pick("saving", self._saving(self.eligible))
            or _pick("needed", None if self.today.is_allowed else self._closest())
            or _pick("value", self._best_value())
        )

    @cached_property
    def alternatives(self) -> list[Pick]:
        """Up to two other plans to name, the most useful first."""
        lead = self.lead and self.lead.choice
        if self.lead and self.lead.reason == "balance":
            first, last = self.choices.axes[0], self.choices.axes[:2][-1]
            found = [
                _pick("cheapest" if first.formula else "best", self._best_for(0)),
                _pick("best", self._best_for(1) if last is not first else None),
            ]
        else:
            found = [
                _pick("harmless", self._harmless() if lead and self.effects[lead].harms else None),
                _pick("saving", self._saving(self.eligible)),
                _pick("more", self._more(lead)),
                _pick("cheapest", self._saving(self.eligible, sparing=False)),
                _pick("harmful", None if lead else self._harmful()),
            ]
        picks: dict[PlanChoice, Pick] = {}  # each plan for the first reason that names it
        for pick in found:
            if pick and pick.choice is not lead:
                picks.setdefault(pick.choice, pick)
        return list(picks.values())[:2]

    @cached_property
    def bottleneck(self) -> Bottleneck | None:
        """What limits the dearest plan that was measured, and so what spending cannot mend."""
        findings, cost = self.choices.findings, self.cost
        plans = [plan for plan in findings.front or findings.others if plan.measures]
        if not (findings.today and plans):
            return None
        best = max(plans, key=lambda p: p.objectives[cost.name].mean or 0) if cost else plans[0]
        return bottleneck(self.view.scenario, findings.today, best)

    @property
    def named(self) -> list[PlanChoice]:
        return [pick.choice for pick in (self.lead, *self.alternatives) if pick]

    @cached_property
    def near(self) -> list[PlanChoice]:
        """Today's plan, those that are named, and the nearest to today's in the first objective."""
        choices, first = self.choices, self.choices.axes[0]
        if len(choices.all) <= 1 + LISTED + TOO_FEW_TO_FOLD:
            return choices.all
        centre = (self.today or (self.named + choices.front)[0]).cost(first)
        nearest = sorted(self.charted, key=lambda choice: abs(choice.cost(first) - centre))
        kept = {self.today, *self.named, *nearest[:LISTED]}
        return [choice for choice in choices.all if choice in kept]

    @cached_property
    def charted(self) -> list[PlanChoice]:
        """The Pareto front in two objectives. Further ones are held to today's, if they can be."""
        choices = self.choices
        further = choices.axes[2:]
        if not further:
            return choices.front
        across, up = choices.axes[:2]
        found: list[PlanChoice] = []
        among = choices.keeping(further) or choices.front
        for choice in sorted(among, key=lambda each: (each.cost(across), each.cost(up))):
            if not found or choice.cost(up) < found[-1].cost(up):
                found.append(choice)
        return found

    def mark(self, choice: PlanChoice) -> str:
        """What a table says beside a plan, in a few words."""
        effects = self.effects[choice]
        if effects.harmed:
            return f"Badly harms {listed(effects.harmed)}"
        if effects.removes_inferred_staff:
            return "Removes inferred staff"
        if choice not in self.named or self.view.scenario.spec.doubts.illustrative:
            return ""
        is_bound = self.bottleneck and self.bottleneck.binding
        leads = self.lead and choice is self.lead.choice and not is_bound
        return RECOMMENDED if leads else "Alternative"

    def best_gain(self, among: Sequence[PlanChoice], *, sure: bool = True) -> PlanChoice | None:
        """The best of those that are no worse than today's plan in any objective."""
        keeping = self.choices.keeping(self.choices.goals) if self.results else []
        found = [c for c in among if c in keeping and (self.effects[c].is_sure_gain or not sure)]
        return self.choices.best(self.goal, found)

    def _saving(self, among: Sequence[PlanChoice], *, sparing: bool = True) -> PlanChoice | None:
        """The cheapest that keeps today's results. If `sparing`, a harmless one comes first."""
        if not (self.cost and self.today):
            return None
        keeping, cost = self.choices.keeping(self.choices.goals), self.cost
        cheaper = [c for c in among if c in keeping and not c.equals_today(cost)]
        cheaper = [c for c in cheaper if -self._extra(c) >= SLIGHT or not self.effects[c].harms]
        harmless = [*filter(self._is_harmless, cheaper)] if sparing else []
        return self.choices.best(cost, harmless or cheaper)

    def _closest(self) -> PlanChoice | None:
        """The best within today's cost, or else the cheapest."""
        choices = self.choices
        within = [c for c in choices.keeping(choices.others(self.goal)) if c in self.eligible]
        return choices.best(self.goal, within) or choices.best(choices.axes[0], self.eligible)

    def _best_value(self) -> PlanChoice | None:
        def loss_for_the_money(choice: PlanChoice) -> float:
            assert self.today
            return (choice.cost(self.goal) - self.today.cost(self.goal)) / self._extra(choice)

        next_step = min((extra for extra in map(self._extra, self.changed) if extra > 0), default=0)
        within = [c for c in self._sure_gains if 0 < self._extra(c) <= max(FAR, next_step)]
        return min(within, key=loss_for_the_money, default=None)

    def _more(self, lead: PlanChoice | None) -> PlanChoice | None:
        """The best that a little more would buy, or else the next step up."""
        base = lead or self.today
        level = base.cost(self.goal) if base else inf
        better = [choice for choice in self._sure_gains if choice.cost(self.goal) < level]
        near = [choice for choice in better if self._extra(choice) <= NEAR]
        return self.choices.best(self.goal, near) or min(better, key=self._extra, default=None)

    def _harmless(self) -> PlanChoice | None:
        harmless = [*filter(self._is_harmless, self.eligible)]
        dearer = [choice for choice in self._sure_gains if choice in harmless]
        return self.best_gain(harmless) or min(dearer, key=self._extra, default=None)

    def _harmful(self) -> PlanChoice | None:
        """What would have been recommended but for the harm that it does."""
        harmful = [c for c in self.changed if self.effects[c].harmed]
        harmful = [c for c in harmful if not self.effects[c].removes_inferred_staff]
        forced = harmful if self.today and not self.today.is_allowed else []
        closest = self.choices.best(self.goal, forced)
        return self.best_gain(harmful) or self._saving(harmful) or closest

    def _knee(self) -> PlanChoice | None:
        """The plan nearest to the ideal point, with each objective scaled by its range."""
        goals = self.choices.goals
        measured = [c for c in self.eligible if all(c.cost(goal) < inf for goal in goals)]
        if not measured:
            return next(iter(self.eligible), None)
        costs = np.array([[choice.cost(goal) for goal in goals] for choice in measured])
        scaled = (costs - costs.min(axis=0)) / np.where(np.ptp(costs, axis=0), np.ptp(costs, 0), 1)
        return measured[int(np.linalg.norm(scaled, axis=1).argmin())]

    def _best_for(self, axis: int) -> PlanChoice | None:
        return self.choices.best(self.choices.axes[axis], self.eligible)

    def _is_harmless(self, choice: PlanChoice) -> bool:
        has_no_doubt = not self.view.has_classes or self.view.harmless(choice.plan)
        return bool(has_no_doubt) and not self.effects[choice].harms

    @cached_property
    def _sure_gains(self) -> list[PlanChoice]:
        return [c for c in self.eligible if self.results and self.effects[c].is_sure_gain]

    def _extra(self, choice: PlanChoice) -> float:
        """Its cost beyond today's, as a share of that."""
        if not (self.cost and self.today):
            return 0.0
        today = self.today.cost(self.cost)
        return (choice.cost(self.cost) - today) / (abs(today) or 1.0)


def _pick(reason: Reason, choice: PlanChoice | None) -> Pick | None:
    return Pick(reason, choice) if choice else None
