"""Methods side by side at equal budget, with their answers scored on fresh common seeds."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from edsim.errors import InputError, require_within
from edsim.findings import ComparisonDesign
from edsim.jobs.steps.replaying import check_engines, check_reproduces
from edsim.loading import ScenarioLike, load_runnable, parse_scenario
from edsim.results.comparison import DATABASE, FILES, Comparison
from edsim.results.corrections import FIRST_NOTES, continuing
from edsim.results.folder import DATABASE as STUDY
from edsim.results.folder import ELSEWHERE, only_writer, prepare_folder
from edsim.scenario import Engine, Scenario
from edsim.scenario.files import INPUTS, Copies, digests, keep_copies
from edsim.scenario.sections import MOST_REPLICATIONS
from optimize.entrants import Entrant, EntrantRun, halved_budgets, require_accepted, run_entrant
from optimize.errors import ProblemError
from optimize.judging.scoring import score
from optimize.judging.validation import default_replications
from optimize.problem import Problem
from optimize.running.deferred import Deferred
from optimize.running.evaluator import Evaluator
from optimize.running.progress import Progress, silent
from optimize.running.store import Store
from optimize.running.workers import open_workers
from optimize.solving import check_run, default_budget

MOST_REPEATS, MOST_CHECKPOINTS = 1000, 20
PLANS_PER_REPEAT = 100  # about what the fronts of all checkpoints hold together

Method = str | tuple[str, Mapping[str, Any]]


def compare(
    scenario: ScenarioLike,
    out: str | Path,
    *,
    methods: Sequence[Method],
    budget: int | None = None,
    repeats: int = 5,
    checkpoints: int = 4,
    validation: int | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Run several methods at equal budget, and score their answers on common fresh seeds.

    Calling again resumes a comparison, or adds methods or repeats to it.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        out: The folder for the comparison's tables and report.
        methods: Each is a method's name, or a pair of a name and its options, as in ["adaptive",
            ("dflint", {"weights": 11})].
        budget: The replications that each search may use. By default as for `plan`.
        repeats: The independent searches (macroreplications) by each method.
        checkpoints: The number of budgets on the progress curves. Each is half the last, and gets a
            search of its own.
        validation: The fresh replications on which each returned plan is scored. By default it is
            chosen from the budget.
        seed: The seed of the first repeat. The others have `seed + 1` and so on.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        A `Comparison`, with each method's score, its progress, and tests of the differences.
    """
    folder = Path(out)
    scenario = continuing(load_runnable(scenario), folder / DATABASE)
    problem, entrants = scenario.problem(engine), _entrants(methods)
    if isinstance(problem.simulator, Deferred):
        raise InputError(problem.simulator.refusal)
    require_within("repeats", repeats, 1, MOST_REPEATS)
    require_within("checkpoints", checkpoints, 1, MOST_CHECKPOINTS)
    try:
        budget = default_budget(problem) if budget is None else budget
        budget = check_run(problem, entrants[0].method, budget, entrants[0].options, validation)
        budgets = halved_budgets(problem, budget, checkpoints)
        for entrant in entrants:
            require_accepted(problem, entrant, budgets[-1])
    except ProblemError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    validation = validation or _default_validation(problem, budget)
    require_within("validation", validation, 2, MOST_REPLICATIONS)
    design = ComparisonDesign([each.label for each in entrants], budgets, repeats, validation, seed)
    with (
        open_workers(problem.simulator, workers, scheduler) as pool,
        _store_for(folder, scenario, design) as store,
    ):
        _check_simulator(scenario, store, engine)
        runs: list[EntrantRun] = []
        for done, (repeat, entrant) in enumerate(product(range(repeats), entrants)):
            progress("Searching", done, repeats * len(entrants))
            with Store() as own:
                runs += run_entrant(
                    problem, entrant, seed + repeat, budgets, kept=store, results=own, workers=pool
                )
        progress("Searching", repeats * len(entrants), repeats * len(entrants))
        answers = [run.plans for run in runs]
        distinct = len({plan.tobytes() for answer in answers for plan in answer})
        judge = Evaluator(
            problem,
            distinct * validation,
            seed=seed,
            store=store,
            workers=pool,
            progress=progress,
            stage="Scoring",
        )
        comparison = Comparison(folder, scenario, design, runs, score(judge, answers, validation))
        store.set_notes(answered=design._asdict())
        comparison._write()
    return comparison


def _entrants(methods: Sequence[Method]) -> list[Entrant]:
    methods = [methods] if isinstance(methods, str) else methods
    entrants = [Entrant(each) if isinstance(each, str) else Entrant(*each) for each in methods]
    labels = [entrant.label for entrant in entrants]
    if not labels:
        raise InputError("methods: There are none. Name some, such as adaptive and nsga2.")
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"methods: '{twice[0]}' is named twice. Remove one, or give it options.")
    return entrants


def _default_validation(problem: Problem, budget: int) -> int:
    plans = 1 if len(problem.objectives) == 1 else PLANS_PER_REPEAT
    return min(default_replications(problem, budget, plans), MOST_REPLICATIONS)


def _check_simulator(scenario: Scenario, store: Store, engine: Engine) -> None:
    """Check on one stored replication that the engines agree, and that old results still hold."""
    problem = scenario.problem(engine)
    check_reproduces(scenario, store, engine)
    if problem.baseline is not None and scenario.system.replayable:
        Evaluator(problem, 1, seed=store.note("seed"), store=store).evaluate(problem.baseline, 1)
        check_engines(scenario, store, engine)


@contextmanager
def _store_for(folder: Path, scenario: Scenario, design: ComparisonDesign) -> Iterator[Store]:
    """Refuses a folder that holds a study, another comparison, or files that this would replace."""
    if (folder / STUDY).exists():
        raise InputError(f"{folder}: It holds a study, not a comparison. {ELSEWHERE}")
    prepare_folder(folder, "comparison", DATABASE, FILES)
    with only_writer(folder), Store(folder / DATABASE) as store:
        store.verify()
        if store.note("scenario") is None:
            inputs = scenario.system.inputs
            keep_copies(inputs, folder)
            store.set_notes(
                scenario=scenario.text, seed=design.seed, inputs=digests(inputs), **FIRST_NOTES
            )
        if other := _other_comparison(store, scenario, design):
            raise InputError(f"{folder}: It holds a comparison {other}. {ELSEWHERE}")
        yield store


def _other_comparison(store: Store, scenario: Scenario, design: ComparisonDesign) -> str | None:
    """How the stored comparison differs. A finished one may only gain methods and repeats."""
    copies = Copies(Path(str(store.path)).parent, store.note(INPUTS, {}))
    stored = parse_scenario(
        store.note("scenario"), str(store.path), copies, saved_early=scenario.saved_early
    )
    if key := stored.system.difference(scenario.system):
        return f"on another scenario ('{stored.name}'), which differs at {key}"
    earlier = ComparisonDesign(**store.note("answered", design._asdict()))
    for flag, before, now in (
        ("--seed", store.note("seed"), design.seed),
        ("--budget", earlier.budgets[0], design.budgets[0]),
        ("--checkpoints", len(earlier.budgets), len(design.budgets)),
        ("--validation", earlier.validation, design.validation),
    ):
        if before != now:
            return f"made with {flag} {before}, not {now}"
    if earlier.repeats > design.repeats:
        return f"with {earlier.repeats} repeats, which {design.repeats} would replace"
    if dropped := [label for label in earlier.methods if label not in design.methods]:
        return f"that includes {', '.join(dropped)}, which this one would drop"
    return None
