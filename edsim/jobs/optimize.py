"""Solve again on a study's surrogate, under other rules or costs, with no new samples."""

import shutil
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.errors import InputError, require_within
from edsim.jobs.by_hand import by_hand
from edsim.jobs.steps.concluding import SEARCHED, StudySetup, conclude_study
from edsim.jobs.steps.replaying import check_reproduces
from edsim.jobs.steps.screening import search_problem
from edsim.loading import ScenarioLike, load_scenario
from edsim.results.folder import DATABASE, SURROGATE
from edsim.results.study import Study, existing_store
from edsim.scenario import Engine, Scenario
from edsim.scenario.editing import first_difference
from edsim.scenario.files import INPUTS, changed_input
from edsim.scenario.sections import MOST_REPLICATIONS
from optimize.arrays import Floats
from optimize.methods.adaptive.loop import solve_again
from optimize.methods.adaptive.period_learning import learnt_cycle
from optimize.problem import Problem, Purpose, Seed
from optimize.problem.dominance import best_plans
from optimize.running.evaluator import Evaluator
from optimize.running.progress import Progress, silent
from optimize.running.rescaled_problem import RescaledProblem
from optimize.running.result import SearchResult
from optimize.running.samples import Samples
from optimize.running.workers import open_workers
from optimize.shell import command
from surrogate import Surrogate

if TYPE_CHECKING:
    from edsim.tables import ReadOptions

NO_SEARCH = "stored-surrogate"  # the method of a study that was sampled and trained, not planned

# What may differ from the study's scenario without changing any stored result.
FREE_AT_TOP = {"name", "description", "currency", "assumptions", "doubts", "constraints"}
FREE_AT_TOP |= {"fits", "original", "calibration"}
FREE_WITHIN = {
    "objectives": {"label"},
    "variants": {"label"},
    "limits": {"label", "at_least", "at_most"},
    "decisions": {"min_hours", "min_weekly_hours", "max_weekly_hours", "same_days", "closed_days"},
}


def optimize(
    folder: str | Path | Study,
    constraints: Sequence[str] = (),
    *,
    changes: Mapping[str, Any] | None = None,
    scenario: ScenarioLike | None = None,
    out: str | Path | None = None,
    validation: int | None = None,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    reading: "ReadOptions | None" = None,
    progress: Progress = silent,
) -> Study:
    """Answer a changed question from a study's stored surrogate. Only validation simulates.

    Rules, constraints, the bounds of limits and closed-form costs may change. Anything on which the
    stored samples depend may not.

    Args:
        folder: A study that has a surrogate, or its folder.
        constraints: Further rules on the variables, such as "hours <= 50".
        changes: New values at dotted keys of the scenario.
        scenario: An edited copy of the study's scenario, to which those changes then apply.
        out: A new folder, in which a copy of the study gets the answer. By default the answer
            replaces the study's own front and report.
        validation: The fresh replications of each candidate. By default it follows the budget.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        reading: How to read the results of a simulator that is run by hand, if that is ambiguous.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        The `Study` that holds the answer, with its Pareto front in `front`.
    """
    started = time.perf_counter()
    folder = folder.folder if isinstance(folder, Study) else Path(folder)
    if validation is not None:
        require_within("--validation", validation, 2, MOST_REPLICATIONS)
    with existing_store(folder) as store:
        study = Study(folder, store)
    question = _question(study, scenario, changes or {}, constraints)
    problem = search_problem(question, engine)
    model = _stored_model(study, problem)
    if out is not None and Path(out).resolve() != folder.resolve():
        folder = _copied(folder, Path(out))
    with (
        open_workers(problem.simulator, workers, scheduler) as pool,
        existing_store(folder, write=True) as store,
        by_hand(question, folder, store, reading),
    ):
        check_reproduces(question, store, engine)
        earlier = store.note("findings", {}).get("summary", {})
        spent = earlier.get("replications_used", store.size()[1])
        progress("Descending", 0, 1)
        rng = Seed(study.seed, Purpose.SEARCH, 0).generator("solving again")
        samples = store.samples()
        scaled = RescaledProblem(problem)
        seen, sampled = scaled.model_of_points(model), scaled.points(samples.plans)
        solved = scaled.plans(solve_again(scaled.problem, seen, sampled, rng))
        known = _known_plans(problem, samples, store.note(SEARCHED, []))
        plans = problem.space.distinct(np.vstack([solved, known]))
        progress("Descending", 1, 1)
        budget = earlier.get("budget", spent)
        evaluator = Evaluator(
            problem, budget, seed=study.seed, store=store, workers=pool, progress=progress
        )
        method, options = earlier.get("method", NO_SEARCH), earlier.get("options", {})
        setup = StudySetup(
            method, options, engine, validation, started, spent_before=spent, samples_before=samples
        )
        by_period = {"learnt_from": "periods"} if learnt_cycle(model) else {}
        result = SearchResult(plans, model, {"solved_again": True, **by_period})
        return conclude_study(folder, question, evaluator, result, setup)


def _known_plans(problem: Problem, samples: Samples, searched: list[list[float]]) -> Floats:
    """The search's answer and the best samples, so that a poor surrogate cannot lose them."""
    rows, answer = samples.by_plan(), np.reshape(searched, (-1, len(problem.space)))
    best = best_plans(problem, rows.plans, rows.means)
    return np.vstack([answer[problem.space.feasible(answer)], best])


def _question(
    study: Study,
    edited: ScenarioLike | None,
    changes: Mapping[str, Any],
    constraints: Sequence[str],
) -> Scenario:
    """The changed scenario. It is refused if the stored samples would not hold for it."""
    stored = study.scenario
    question = (
        stored if edited is None else load_scenario(edited).as_saved(early=stored.saved_early)
    )
    if changes:
        question = question.changed(changes)
    if isinstance(constraints, str):
        constraints = [constraints]
    if constraints:
        question = question.changed({"constraints": [*question.spec.constraints, *constraints]})
    key = first_difference(_simulated_part(stored), _simulated_part(question))
    key = key or changed_input(stored.system.inputs, question.system.inputs)
    if key:
        raise InputError(
            f"{question.source}: {key}: This differs from the study in {study.folder}, and the "
            "stored samples depend on it. Only rules, constraints, limits' bounds and closed-form "
            "costs may change here; for anything else, run `edsim plan` with a new --out."
        )
    question.system.require_runnable()
    return question


def _simulated_part(scenario: Scenario) -> dict[str, Any]:
    problem, table = scenario.problem(), scenario.spec.model_dump(exclude=FREE_AT_TOP)
    for objective in problem.objectives:
        if not problem.is_simulated(objective):
            table.get("objectives", {}).pop(objective.name, None)
    return {key: _without(value, FREE_WITHIN.get(key, set())) for key, value in table.items()}


def _without(table: Any, keys: set[str]) -> Any:
    if not isinstance(table, dict):
        return table
    return {key: _without(value, keys) for key, value in table.items() if key not in keys}


def _stored_model(study: Study, problem: Problem) -> Surrogate:
    remedy = f"Run `{command('edsim', 'train', study.folder)}` first."
    if not (study.folder / SURROGATE).exists():
        raise InputError(f"{study.folder}: This study has no surrogate. {remedy}")
    model = study.surrogate
    if [*model.input_names, *model.target_names] != problem.space.names + problem.outputs:
        raise InputError(f"{study.folder / SURROGATE}: This model is of another problem. {remedy}")
    return model


def _copied(folder: Path, out: Path) -> Path:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        message = f"{out}: This is not empty. Choose a new folder for --out."
        if (out / DATABASE).is_file():
            again = command("edsim", "optimize", out)
            message += f" To go on in that study, run `{again}` without --out."
        raise InputError(message)
    with existing_store(folder, write=True):  # so that nobody changes it meanwhile
        shutil.copytree(folder / SURROGATE, out / SURROGATE)
        if (folder / INPUTS).is_dir():
            shutil.copytree(folder / INPUTS, out / INPUTS)
        shutil.copyfile(folder / DATABASE, out / DATABASE)
    return out
