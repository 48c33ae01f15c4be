"""From a search's candidates to a study's findings and files."""

import platform
import time
from dataclasses import dataclass, replace
from importlib.metadata import version
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.findings import (
    Agreement,
    ExtremeResult,
    Findings,
    GradientComponent,
    HeldOut,
    MeasuredPlan,
    Summary,
)
from edsim.jobs.steps.fit_ranges import REPLICATIONS_PER_FIT, measure_under_fits
from edsim.jobs.steps.measuring import measured_plan
from edsim.jobs.steps.revising import Reviser
from edsim.jobs.steps.robustness import price_of_robustness, search_normal, solve_normal
from edsim.jobs.steps.screening import CandidateScreen
from edsim.results.folder import LIBRARIES, ROUNDS
from edsim.results.study import Study
from edsim.results.training import model_summary
from edsim.scenario import Engine, Scenario
from optimize.arrays import Floats
from optimize.judging.validation import Outcome
from optimize.problem import Problem
from optimize.problem.seeds import Purpose, seeds
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.samples import Samples
from optimize.solving import Solution, conclude

if TYPE_CHECKING:
    from surrogate import Surrogate

SEARCHED = "searched"  # the note that keeps the front of `edsim plan` for `edsim optimize`
HELD_OUT_SHOWN = 500
LEAST_WEIGHT = 0.02  # of the greatest sample weight: a lighter held-out sample is not shown


@dataclass(frozen=True)
class StudySetup:
    """How a search was asked for, which its conclusion needs to know."""

    method: str
    options: dict[str, Any]
    engine: Engine
    validation: int | None
    started: float  # by `time.perf_counter`
    spent_before: int | None = None  # by the search that made a stored surrogate, if one is used
    samples_before: Samples | None = None  # of that search
    reviser: Reviser | None = None  # of an earlier study's plan


def conclude_study(
    folder: Path, scenario: Scenario, evaluator: Evaluator, result: SearchResult, setup: StudySetup
) -> Study:
    """Validate the candidates, measure those that stand, store the findings and report them."""
    if scenario.variants:
        result = _with_normal_plans(scenario, evaluator, result, setup)
    screen = CandidateScreen(scenario, setup.engine, evaluator)
    solution = conclude(evaluator, result, setup.validation, setup.samples_before, screen)
    problem, validation, model = evaluator.problem, solution.validation, result.surrogate
    sampled = evaluator.store.plans()

    def describe(outcome: Outcome) -> MeasuredPlan:
        return _with_prediction(measured_plan(problem, outcome), problem, model, sampled)

    today = [] if validation.baseline is None else [validation.baseline]
    # With no plan within the limits, the report shows the one that comes closest.
    shown = validation.front or validation.others
    measured = screen.with_measures([*map(describe, today + shown)], validation.replications)
    fresh = seeds(
        evaluator.seed, Purpose.VALIDATION, min(validation.replications, REPLICATIONS_PER_FIT)
    )
    measured = measure_under_fits(
        scenario, setup.engine, measured, fresh, evaluator.workers, evaluator.progress
    )
    is_as_stored = scenario.text == evaluator.store.note("scenario")["text"]
    findings = Findings(
        summary=_summary(scenario, evaluator, solution, setup),
        today=measured[0] if today else None,
        front=measured[len(today) :] if validation.front else [],
        others=[*map(describe, validation.others)] if validation.front else measured[len(today) :],
        held_out={} if model is None else _held_out(model),
        question=None if is_as_stored and setup.spent_before is None else scenario.text,
        slopes=[
            GradientComponent.model_validate(slope, from_attributes=True)
            for slope in solution.slopes
        ],
        protection=price_of_robustness(evaluator, validation, len(scenario.variants)),
        notes=screen.notes,
        extremes=[
            ExtremeResult(
                output=name, share=share, value=x if isfinite(x) else None, replications=runs
            )
            for name, share, x, runs in solution.extremes
        ],
    )
    if setup.reviser:
        revision = setup.reviser.revision(findings, evaluator, setup.engine)
        findings = findings.model_copy(update={"revision": revision})
    if setup.spent_before is None:
        evaluator.store.set_notes(**{SEARCHED: [each.plan.tolist() for each in validation.front]})
    evaluator.store.set_notes(findings=findings.model_dump())
    study = Study(folder, evaluator.store)
    study.write_report()
    return study


def _with_normal_plans(
    scenario: Scenario, evaluator: Evaluator, result: SearchResult, setup: StudySetup
) -> SearchResult:
    """The result with the best plans for the normal variant alone as further candidates.

    They show the price of robustness, and some may prove robust too.
    """
    if setup.spent_before is None or result.surrogate is None:
        normal = scenario.system.constrained_problem(setup.engine)
        plans = search_normal(normal, evaluator, setup.method, setup.options)
    else:
        plans = solve_normal(evaluator, result.surrogate, len(scenario.variants))
    return replace(result, plans=evaluator.problem.space.distinct(np.vstack([result.plans, plans])))


def _with_prediction(
    plan: MeasuredPlan, problem: Problem, model: "Surrogate | None", sampled: Floats
) -> MeasuredPlan:
    """A plan is extrapolated if a variable or a closed-form cost is beyond every sample's."""
    if model is None:
        return plan
    point = problem.space.plan(plan.decision)[None]
    costs, own = problem.formulas(sampled), problem.formulas(point)[0]
    beyond = ((own < costs.min(axis=0)) | (own > costs.max(axis=0))).any()
    predicted = model.predict_members(point).mean(axis=0)[0].tolist()
    return plan.model_copy(
        update={
            "predicted": dict(zip(model.target_names, predicted, strict=True)),
            "extrapolated": bool(beyond or model.outside(point)[0]),
        }
    )


def _held_out(model: "Surrogate") -> dict[str, HeldOut]:
    """Predictions for the held-out samples that weigh most, which are those near the front."""
    weights = model.held_out_weights
    rows = np.argsort(-weights, kind="stable")[:HELD_OUT_SHOWN]
    rows = rows[weights[rows] >= LEAST_WEIGHT * weights.max(initial=0)]
    plans, simulated = (part[rows] for part in model.held_out)
    if not len(plans):
        return {}
    predicted = model.predict_members(plans).mean(axis=0)
    return {
        name: HeldOut(simulated=simulated[:, n].tolist(), predicted=predicted[:, n].tolist())
        for n, name in enumerate(model.target_names)
    }


def _summary(
    scenario: Scenario, evaluator: Evaluator, solution: Solution, setup: StudySetup
) -> Summary:
    model = solution.result.surrogate
    return Summary(
        scenario=scenario.name,
        method=setup.method,
        options=setup.options,
        seed=evaluator.seed,
        engine=scenario.system.engine(setup.engine),
        budget=solution.budget,
        replications_used=solution.replications_used + (setup.spent_before or 0),
        validation_replications=solution.validation_replications,
        validation_replications_per_plan=solution.validation.replications,
        candidates=len(solution.result.plans),
        rounds=len(evaluator.store.note(ROUNDS, [])) or None,
        failed_replications=solution.failures,
        first_error=solution.first_error,
        engine_agreement=Agreement(**evaluator.store.note("engine_agreement", {})),
        surrogate=None if model is None else model_summary(model),
        doubts=scenario.spec.doubts.stated,
        method_notes=solution.result.notes,
        seconds=round(time.perf_counter() - setup.started, 1),
        versions={"python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
    )
