"""Measure a search's candidates as they are validated, and set aside those that must not win."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.jobs.steps.measuring import Measurer, PlanRuns, empty_group_warnings
from edsim.scenario import Engine, Scenario
from edsim.systems.built_in import BuiltInSystem
from optimize.arrays import Floats, Mask
from optimize.errors import ProblemError
from optimize.problem import Problem, Purpose
from optimize.problem.repair import require_feasible
from optimize.problem.seeds import seeds
from optimize.running.evaluator import Evaluator


def search_problem(scenario: Scenario, engine: Engine) -> Problem:
    """The scenario's problem, without the plans that arithmetic shows to be overloaded.

    If that would leave no plan, they stay, so that the study can show which comes closest.
    """
    problem, system = scenario.problem(engine), scenario.system
    if not (isinstance(system, BuiltInSystem) and (rules := system.stability())):
        return problem
    space = replace(problem.space, constraints=[*problem.space.constraints, *rules])
    try:
        require_feasible(space)
    except ProblemError:
        return problem
    return replace(problem, space=space)


class CandidateScreen:
    """Tells validation which candidates may be recommended, from their detailed measures.

    It runs the validation's replications itself, so that one pass gives both outputs and details.
    It leaves the outputs in the evaluator's store, where validation finds them.
    """

    def __init__(self, scenario: Scenario, engine: Engine, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.measurer = Measurer(scenario, engine, evaluator.workers, brief=True, remembers=True)
        self._today: dict[int, PlanRuns] = {}  # by the number of replications
        self._figures: dict[tuple[bytes, int], dict[str, Any]] = {}  # by plan and that number
        self._trials: dict[bytes, Floats | None] = {}
        self._objections: dict[bytes, list[str]] = {}

    def __call__(self, plans: Floats, replications: int) -> Mask:
        """Which plans may be recommended. Today's comes first, if there is one."""
        if not self.measurer.in_one_pass:
            return np.ones(len(plans), dtype=bool)
        evaluator = self.evaluator
        new = plans[[(plan.tobytes(), replications) not in self._figures for plan in plans]]
        fresh = seeds(evaluator.seed, Purpose.VALIDATION, replications)
        all_runs = self.measurer.runs(new, fresh, partial(evaluator.progress, "Validating"))
        for plan, runs in zip(new, all_runs, strict=True):
            if evaluator.problem.baseline is not None:
                self._today.setdefault(replications, runs)
            self._keep(plan, runs, self._today.get(replications))
        return np.array([not self._objections[plan.tobytes()] for plan in plans])

    def with_measures(self, plans: Sequence[MeasuredPlan], replications: int) -> list[MeasuredPlan]:
        """Validated plans with their details and warnings. Today's comes first, if there is one."""
        problem, measurer = self.evaluator.problem, self.measurer
        batch = problem.space.batch([problem.space.plan(plan.decision) for plan in plans])
        if measurer.in_one_pass:
            self(batch, replications)
            figures = [self._figures[plan.tobytes(), replications] for plan in batch]
            plans = [
                measurer.with_group_sizes(plan, self._trials[row.tobytes()], replications)
                for plan, row in zip(plans, batch, strict=True)
            ]
        else:
            fresh = seeds(self.evaluator.seed, Purpose.VALIDATION, replications)
            stage = partial(self.evaluator.progress, "Measuring")
            details = list(measurer.details(batch, fresh, stage))
            today = details[0] if details and problem.baseline is not None else None
            figures = [measurer.figures(each, today) for each in details]
        return [plan.model_copy(update=own) for plan, own in zip(plans, figures, strict=True)]

    @property
    def notes(self) -> list[str]:
        """Why plans were set aside."""
        counts = Counter(each for own in self._objections.values() for each in own)
        return [
            f"Of the plans that were checked, {count} cannot be recommended, as "
            f"{'it' if count == 1 else 'each'} {objection}."
            for objection, count in counts.items()
        ]

    def _keep(self, plan: Floats, runs: PlanRuns, today: PlanRuns | None) -> None:
        store, measurer = self.evaluator.store, self.measurer
        number, known = store.plan_id(plan), np.flatnonzero(~np.isnan(runs.sampled).any(axis=1))
        store.write(
            Purpose.VALIDATION, ((number, n, runs.sampled[n], None) for n in known.tolist())
        )
        figures = measurer.figures(
            runs.details, today.details if today else None, runs.detail_trials
        )
        self._trials[plan.tobytes()] = runs.trials
        figures["warnings"] += empty_group_warnings(measurer.problem, runs)
        self._figures[plan.tobytes(), len(runs.outputs)] = figures
        means, usual = (measurer.means(each.details) for each in (runs, today or runs))
        objections = [
            objection
            for system, own, before in zip(measurer.systems, means, usual, strict=True)
            if isinstance(system, BuiltInSystem) and not runs.errors
            for objection in system.objections(own, before)
        ]
        self._objections[plan.tobytes()] = list(dict.fromkeys(objections))
