"""Plan again from an earlier study: go on from its surrogate, and judge the plan that it gave."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from edsim.errors import InputError
from edsim.findings import Findings, MeasuredPlan, Revision
from edsim.jobs.steps.fit_ranges import REPLICATIONS_PER_FIT, measure_under_fits
from edsim.jobs.steps.measuring import attempt_all, measured_plan
from edsim.report.choices import PlanChoice
from edsim.report.study.briefing import shortlist_of
from edsim.report.study.shortlist import Shortlist
from edsim.report.text.rules import broken_rules
from edsim.report.text.wording import verdict
from edsim.results.folder import SURROGATE
from edsim.results.study import Study, open_study
from edsim.scenario import Engine, Scenario
from edsim.scenario.movement import movement
from optimize.judging.validation import outcomes
from optimize.problem import Objective, Problem
from optimize.problem.seeds import Purpose, seeds
from optimize.running.deferred import is_deferred
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult

NOTABLE = 0.01  # of a result: a smaller gain is no reason to change a plan
SLIP, SLIP_OF_A_SHARE = 0.1, 0.02  # two fits of a steady department may differ by as much


class Reviser:
    """Carries an earlier study into a new search, and judges its plan afterwards.

    `plan` is the one that the earlier study recommended, or today's if that has changed since.
    """

    def __init__(self, start: str | Path | Study, scenario: Scenario, folder: Path) -> None:
        self.study = study = start if isinstance(start, Study) else open_study(start)
        self.scenario, problem = scenario, scenario.problem()
        if study.folder.resolve() == folder.resolve():
            raise InputError(f"{folder}: --from names this folder too. Choose another for --out.")
        if is_deferred(problem):
            raise InputError(f"{scenario.source}: --from cannot be used with runs made by hand.")
        old, shortlist = study.findings, shortlist_of(study.question, study.findings)
        today = None if problem.baseline is None else problem.space.decision(problem.baseline)
        self.is_adopted = today is not None and today != (old.today and old.today.decision)
        chosen = shortlist.lead.choice.plan if shortlist.lead else old.today
        decision = today if self.is_adopted else chosen and chosen.decision
        if not decision or study.question.problem().space.names != problem.space.names:
            raise InputError(
                f"{study.folder}: This study recommends no plan in the variables of "
                f"{scenario.source}, so there is none to compare. Plan without --from."
            )
        self.plan = problem.space.plan(decision)
        known = [old.today, *old.front, *old.others]
        self.was = next((each for each in known if each and each.decision == decision), None)
        self.model = study.surrogate if (study.folder / SURROGATE).exists() else None
        names = problem.space.names + problem.outputs
        if self.model and [*self.model.input_names, *self.model.target_names] != names:
            self.model = None
        self.is_retrained = False

    def begin(self, evaluator: Evaluator) -> None:
        """Hand the search the earlier network, if it learnt by the hour and suits this problem."""
        from optimize.methods.adaptive.period_learning import learnt_cycle  # loads PyTorch

        cycle, periods = self.model and learnt_cycle(self.model), evaluator.problem.periods
        if cycle and periods and cycle.fits(periods.cycle):
            evaluator.start = self.model

    def completed(self, evaluator: Evaluator, result: SearchResult) -> SearchResult:
        """The search's result, with the earlier plan as a further candidate.

        An earlier network that did not go on in the search is retrained here on the search's
        samples.
        """
        from edsim.jobs.training.examples import retrained  # loads PyTorch

        if result.notes.get("learnt_from") == "periods":
            self.is_retrained = evaluator.start is not None
        elif self.model and (model := retrained(self.scenario, evaluator, self.model)):
            result, self.is_retrained = replace(result, surrogate=model), True
        space, plan = evaluator.problem.space, self.plan[None]
        plans = space.distinct(np.vstack([result.plans, plan[space.feasible(plan)]]))
        return replace(result, plans=plans)

    def revision(self, findings: Findings, evaluator: Evaluator, engine: Engine) -> Revision:
        """Compare the earlier plan with its rivals, on seeds that chose none of them."""
        problem, shortlist = self.scenario.problem(engine), shortlist_of(self.scenario, findings)
        goal, lead = shortlist.goal, shortlist.lead and shortlist.lead.choice
        promised = self.was and self.was.objectives.get(goal.name)
        rivals = {
            "recommended": lead or shortlist.today,
            "rival": self._best_at_its_cost(problem, shortlist),
            "restoring": _restoring(shortlist, promised.mean if promised else None),
        }
        decisions = {role: choice.plan.decision for role, choice in rivals.items() if choice}
        plans = problem.space.distinct(
            np.array([self.plan, *map(problem.space.plan, decisions.values())])
        )
        count = findings.summary.validation_replications_per_plan
        fresh, workers = seeds(evaluator.seed, Purpose.MEASUREMENT, count), evaluator.workers
        values = attempt_all(
            problem, plans, fresh, workers, partial(evaluator.progress, "Comparing")
        )[0]
        measured = [
            measured_plan(problem, each) for each in outcomes(problem, plans, values, paired=True)
        ]
        measured = measure_under_fits(
            self.scenario,
            engine,
            measured,
            fresh[:REPLICATIONS_PER_FIT],
            workers,
            evaluator.progress,
        )
        by_role = {
            role: next(each for each in measured if each.decision == decision)
            for role, decision in decisions.items()
        }
        earlier, faults = measured[0], _faults(problem, measured[0])
        has_slipped = self._has_slipped(goal, earlier)
        if not has_slipped:
            by_role.pop("restoring", None)
        decided: Literal["keep", "change", "falls short"] = "keep"
        if faults or ("rival" in by_role and _beats(by_role["rival"], earlier, goal)):
            decided = "change"
        elif has_slipped:
            decided = "falls short"
        return Revision(
            verdict=decided,
            source=str(self.study.folder),
            is_retrained=self.is_retrained,
            is_adopted=self.is_adopted,
            has_slipped=has_slipped,
            faults=faults,
            promised=self.was.objectives if self.was else {},
            earlier=earlier,
            **by_role,
        )

    def _best_at_its_cost(self, problem: Problem, shortlist: Shortlist) -> PlanChoice | None:
        today = [shortlist.today] if shortlist.today and shortlist.today.is_allowed else []
        among, own = shortlist.eligible + today, problem.formulas(self.plan[None])[0]
        costs = (problem.formulas(problem.space.plan(c.plan.decision)[None])[0] for c in among)
        signs = problem.signs[problem.closed_form]
        within = [
            c
            for c, cost in zip(among, costs, strict=True)
            if (signs * (cost - own) <= 1e-9 * abs(own)).all()
        ]
        return shortlist.choices.best(shortlist.goal, within)

    def _has_slipped(self, goal: Objective, now: MeasuredPlan) -> bool:
        """Whether its result is worse than was promised, by more than two logs differ by chance."""
        was, found = self.was and self.was.objectives.get(goal.name), now.objectives[goal.name]
        if not was or was.mean is None or found.mean is None or goal.formula:
            return False
        slip = (was.mean - found.mean) * (1 if goal.maximize else -1)
        least = SLIP_OF_A_SHARE if goal.unit == "share" else SLIP * abs(was.mean)
        if slip <= max(least, float(np.hypot(max(was.reach), max(found.reach)))):
            return False
        moved, kept = movement(self.scenario, goal.name, slip), self.scenario.spec.calibration
        if not (moved and moved.weeks and kept and kept.days):
            return True
        # `weeks` of records would show the slip with 80% power. Half as many put it at two
        # standard errors, so the log must be at least that long.
        return moved.weeks / 2 <= kept.days / 7


def _restoring(shortlist: Shortlist, promised: float | None) -> PlanChoice | None:
    """The cheapest plan that gives the result which was promised."""
    if promised is None or shortlist.cost is None:
        return None
    goal = shortlist.goal
    enough = [
        c for c in shortlist.eligible if c.cost(goal) <= (-promised if goal.maximize else promised)
    ]
    return shortlist.choices.best(shortlist.cost, enough)


def _faults(problem: Problem, plan: MeasuredPlan) -> list[str]:
    """The rules and limits that it breaks, the latter beyond the noise."""
    found = [f"the rule that '{rule}'" for rule in broken_rules(problem, plan)]
    for limit in problem.limits:
        own = plan.limits[limit.name]
        is_over = own.low is not None and own.low > limit.high
        is_under = own.high is not None and own.high < limit.low
        if is_over or is_under:
            found.append(f"the limit '{limit.name}'")
    return found


def _beats(rival: MeasuredPlan, earlier: MeasuredPlan, goal: Objective) -> bool:
    change, value = rival.changes.get(goal.name), earlier.objectives[goal.name].mean
    if change is None or verdict(change.widest, goal.maximize) != "better":
        return False
    return abs(change.mean or 0.0) > NOTABLE * abs(value or 0.0)
