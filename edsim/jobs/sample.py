"""Simulate a Latin hypercube of plans into a study."""

from pathlib import Path
from typing import TYPE_CHECKING

from edsim.errors import InputError, require_within
from edsim.jobs.by_hand import by_hand
from edsim.jobs.steps.replaying import check_engines, check_reproduces
from edsim.loading import ScenarioLike, load_runnable
from edsim.results.corrections import continuing
from edsim.results.folder import DATABASE
from edsim.results.study import Study, store_for
from edsim.scenario import Engine
from edsim.scenario.sections import MOST_REPLICATIONS
from optimize.errors import SimulatorError
from optimize.problem.sampling import latin_hypercube
from optimize.problem.seeds import Purpose, Seed
from optimize.running.evaluator import Evaluator
from optimize.running.progress import Progress, silent
from optimize.running.rescaled_problem import RescaledProblem
from optimize.running.workers import open_workers

if TYPE_CHECKING:
    from edsim.tables import ReadOptions

MOST_PLANS = 1_000_000
MOST_BY_HOUR = 3000  # replications: beyond that, storing their hourly sums would slow sampling


def sample(
    scenario: ScenarioLike,
    count: int,
    out: str | Path,
    *,
    replications: int | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    reading: "ReadOptions | None" = None,
    progress: Progress = silent,
) -> Study:
    """Simulate a Latin hypercube of plans into a study, to train a surrogate on.

    Each finished call draws a new hypercube, and an interrupted one resumes.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        count: How many plans to add.
        out: The folder of the study to begin, or to add to.
        replications: Of each plan. By default the number that the scenario gives a search.
        seed: The root of all random numbers. All plans of a study meet the same patients, so once
            the study exists this varies the hypercube alone.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        reading: How to read the results of a simulator that is run by hand, if that is ambiguous.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        The `Study`, whose `samples` has a row for each plan.
    """
    folder = Path(out)
    scenario = continuing(load_runnable(scenario), folder / DATABASE)
    problem = scenario.problem(engine)
    replications = problem.replications if replications is None else replications
    require_within("-n", count, 1, MOST_PLANS)
    require_within("replications", replications, 1, MOST_REPLICATIONS)
    if not len(problem.space):
        raise InputError(f"{scenario.source}: decisions: There is nothing to vary. Add some.")
    with (
        open_workers(problem.simulator, workers, scheduler) as pool,
        store_for(folder, scenario, seed) as store,
        by_hand(scenario, folder, store, reading),
    ):
        check_reproduces(scenario, store, engine)
        finished = store.note("hypercubes", 0)
        rng = Seed(seed, Purpose.SEARCH, finished).generator("a hypercube")
        scaled = RescaledProblem(problem)
        plans = scaled.plans(latin_hypercube(scaled.problem, count, rng))
        budget, root = len(plans) * replications, store.note("seed")
        evaluator = Evaluator(
            problem, budget, seed=root, store=store, workers=pool, progress=progress
        )
        if store.size()[1] + budget <= MOST_BY_HOUR:
            evaluator.keep_periods()
        evaluator.evaluate(plans, replications)
        if evaluator.failures == budget:
            raise SimulatorError(
                f"Every replication failed. The first error: {evaluator.first_error}"
            )
        check_engines(scenario, store, engine)
        store.set_notes(hypercubes=finished + 1)
        return Study(folder, store)
