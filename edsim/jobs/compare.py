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
    """Run each method `repeats` times, score the answers, and write tables and a report to `out`.

    A method is a name, or a name and its options. Repeats have the seeds `seed`, `seed + 1` and so
    on. Each is run at `checkpoints` budgets, every one half the last, for the progress curves.
    `validation` is the fresh replications for each plan. Calling again resumes a comparison, or
    adds methods or repeats to it.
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
    question = ComparisonDesign(
        [each.label for each in entrants], budgets, repeats, validation, seed
    )
    with (
        open_workers(problem.simulator, workers, scheduler) as pool,
        _store_for(folder, scenario, question) as store,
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
        comparison = Comparison(folder, scenario, question, runs, score(judge, answers, validation))
        store.set_notes(answered=question._asdict())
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
    """One stored replication shows that the engines agree, and that a resumed run may be mixed."""
    problem = scenario.problem(engine)
    check_reproduces(scenario, store, engine)
    if problem.baseline is not None and scenario.system.replayable:
        Evaluator(problem, 1, seed=store.note("seed"), store=store).evaluate(problem.baseline, 1)
        check_engines(scenario, store, engine)


@contextmanager
def _store_for(folder: Path, scenario: Scenario, question: ComparisonDesign) -> Iterator[Store]:
    """Refuses a folder that holds a study, another comparison, or files that this would replace."""
    if (folder / STUDY).exists():
        raise InputError(f"{folder}: It holds a study, not a comparison. {ELSEWHERE}")
    prepare_folder(folder, "comparison", DATABASE, FILES)
    with only_writer(folder), Store(folder / DATABASE) as store:
        store.verify()
        if store.note("scenario") is None:
            keep_copies(inputs := scenario.system.inputs, folder)
            store.set_notes(
                scenario=scenario.text, seed=question.seed, inputs=digests(inputs), **FIRST_NOTES
            )
        if other := _other_comparison(store, scenario, question):
            raise InputError(f"{folder}: It holds a comparison {other}. {ELSEWHERE}")
        yield store


def _other_comparison(store: Store, scenario: Scenario, question: ComparisonDesign) -> str | None:
    """How the stored comparison differs. A finished one may only gain methods and repeats."""
    copies = Copies(Path(str(store.path)).parent, store.note(INPUTS, {}))
    stored = parse_scenario(
        store.note("scenario"), str(store.path), copies, saved_early=scenario.saved_early
    )
    if key := stored.system.difference(scenario.system):
        return f"on another scenario ('{stored.name}'), which differs at {key}"
    earlier = ComparisonDesign(**store.note("answered", question._asdict()))
    for flag, before, now in (
        ("--seed", store.note("seed"), question.seed),
        ("--budget", earlier.budgets[0], question.budgets[0]),
        ("--checkpoints", len(earlier.budgets), len(question.budgets)),
        ("--validation", earlier.validation, question.validation),
    ):
        if before != now:
            return f"made with {flag} {before}, not {now}"
    if earlier.repeats > question.repeats:
        return f"with {earlier.repeats} repeats, which {question.repeats} would replace"
    if dropped := [label for label in earlier.methods if label not in question.methods]:
        return f"that includes {', '.join(dropped)}, which this one would drop"
    return None
