"""The main job: search, validate, report."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edsim.errors import InputError
from edsim.jobs.by_hand import by_hand
from edsim.jobs.steps.concluding import StudySetup, conclude_study
from edsim.jobs.steps.replaying import check_engines, check_reproduces
from edsim.jobs.steps.revising import Reviser
from edsim.jobs.steps.screening import search_problem
from edsim.jobs.training.saving import save_model
from edsim.loading import ScenarioLike, load_runnable
from edsim.results.corrections import continuing
from edsim.results.folder import DATABASE, ELSEWHERE, SURROGATE
from edsim.results.study import Study, store_for
from edsim.scenario import Engine
from optimize.entrants import Entrant, require_accepted
from optimize.errors import ProblemError
from optimize.methods import DEFAULT_METHOD, METHODS
from optimize.running.evaluator import Evaluator
from optimize.running.progress import Progress, silent
from optimize.running.store import Store
from optimize.running.workers import open_workers
from optimize.solving import check_run, search

if TYPE_CHECKING:
    from edsim.tables import ReadOptions


def plan(
    scenario: ScenarioLike,
    out: str | Path,
    *,
    method: str = DEFAULT_METHOD,
    budget: int | None = None,
    options: Mapping[str, Any] | None = None,
    validation: int | None = None,
    start: str | Path | Study | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    reading: "ReadOptions | None" = None,
    progress: Progress = silent,
) -> Study:
    """Search for the best plans, measure them on fresh seeds, and write a study and its report.

    Calling again with the same folder resumes a run that was stopped.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        out: The study's folder. It gets front.csv, summary.json, report.html and paper.docx.
        method: The name of a search method, as `edsim plan --help` lists them.
        budget: The replications that the search may use. docs/reference/methods.md gives the
            default.
        options: The method's own options, by name.
        validation: The fresh replications of each candidate. By default it follows the budget.
        start: A study of an earlier scenario, or its folder, as from before a refit. The surrogate
            goes on from that study's, and the result's `revision` says whether the plan that it
            recommended should change.
        seed: The root of all random numbers.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        reading: How to read the results of a simulator that is run by hand, if that is ambiguous.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        The `Study`, with its Pareto front in `front` and its recommendation in `headline`.
    """
    started = time.perf_counter()
    folder, options = Path(out), dict(options or {})
    scenario = continuing(load_runnable(scenario), folder / DATABASE)
    problem = search_problem(scenario, engine)
    try:
        budget = check_run(problem, method, budget, options, validation)
        require_accepted(problem, Entrant(method, options), budget)  # before a study is begun
    except ProblemError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    reviser = None if start is None else Reviser(start, scenario, folder)
    with (
        open_workers(problem.simulator, workers, scheduler) as pool,
        store_for(folder, scenario, seed) as store,
        by_hand(scenario, folder, store, reading),
    ):
        _require_same_run(store, folder, method, seed)
        check_reproduces(scenario, store, engine)
        evaluator = Evaluator(
            problem, budget, seed=seed, store=store, workers=pool, progress=progress
        )
        progress(evaluator.stage, 0, budget)  # the first plans may take a while to choose
        if reviser:
            reviser.begin(evaluator)
        result = search(evaluator, method, options)
        if reviser:
            result = reviser.completed(evaluator, result)
        check_engines(scenario, store, engine)
        if result.surrogate is not None:
            save_model(result.surrogate, folder / SURROGATE, scenario)
        setup = StudySetup(method, options, engine, validation, started, reviser=reviser)
        return conclude_study(folder, scenario, evaluator, result, setup)


def _require_same_run(store: Store, folder: Path, method: str, seed: int) -> None:
    """One folder holds one method's answer for one seed."""
    earlier = Study(folder, store).findings.summary.method if store.note("findings") else method
    if earlier not in METHODS:  # `edsim optimize` has answered from samples, with no search
        earlier = method
    for flag, stored, given in (
        ("--seed", store.note("seed"), seed),
        ("--method", earlier, method),
    ):
        if stored != given:
            raise InputError(
                f"{folder}: It holds a study made with {flag} {stored}, not {given}. {ELSEWHERE}"
            )
