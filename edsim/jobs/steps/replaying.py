"""Replay some of a study's samples, to check the engines against each other and the store."""

import textwrap

import numpy as np

from edsim.errors import EngineMismatchError, InputError
from edsim.findings import Agreement
from edsim.results.corrections import CORRECTED, corrected_goals, is_uncorrected, pilot_plans
from edsim.scenario import Engine, Scenario
from edsim.scenario.variants import reduced
from optimize.arrays import Floats, Mask
from optimize.problem import Problem, Purpose, Seed
from optimize.problem.variables import brief
from optimize.running.deferred import is_deferred
from optimize.running.store import Store
from optimize.running.tasks import TaskResult, attempt, split

REPLAYS = 3
# Validation holds today's plan and the recommended ones; a comparison holds only measurements.
OWN_REPLAYS = {Purpose.VALIDATION: 2, Purpose.SEARCH: 4, Purpose.MEASUREMENT: 4}
CONFIRMATIONS = 2  # a count may repeat by chance
ALIKE = 1e-6


def check_engines(scenario: Scenario, store: Store, engine: Engine) -> Agreement:
    """Run a few stored samples in both engines, store their agreement, and stop if they differ.

    A run on SimPy does not rest on the compiled engine, so it only records a difference.
    """
    if not scenario.system.replayable or scenario.system.extension:
        return Agreement()
    records = differing = 0
    picks = store.spot_checks(Purpose.SEARCH, REPLAYS)
    for plan, replication, _ in picks:
        seed = Seed(store.note("seed"), Purpose.SEARCH, replication)
        total, wrong = replay(scenario, plan, seed)
        records, differing = records + total, differing + wrong
    agreement = Agreement(replications=len(picks), records=records, differing=differing)
    store.set_notes(engine_agreement=agreement.model_dump())
    if differing and engine == "compiled":
        raise EngineMismatchError(
            f"The compiled engine and the SimPy model differ on {differing:,} of {records:,} "
            "replayed records. This is a fault in edsim: please report it with the scenario. "
            "`--engine simpy` in a new folder uses the model of record alone."
        )
    return agreement


def replay(scenario: Scenario, plan: Floats, seed: Seed) -> tuple[int, int]:
    """How many records one replication has in all variants, and on how many the engines differ."""
    counts = [v.system.replay(reduced(plan, v.fewer), seed) for v in scenario.variants]
    records, differing = zip(*counts or [scenario.system.replay(plan, seed)], strict=True)
    return sum(records), sum(differing)


def check_reproduces(scenario: Scenario, store: Store, engine: Engine) -> None:
    """Before a study is used again, see that its simulator still gives what is stored.

    Another NumPy may draw other numbers from the same seeds, and a user's model may have changed
    in ways that its scenario does not show: its data, its settings, the code that it calls.
    """
    problem, root = scenario.problem(engine), store.note("seed")
    if scenario.system.replayable and not scenario.system.extension:
        if is_uncorrected(store):
            _correct(scenario, problem, store, root)
        for plan, replication, stored in store.spot_checks(Purpose.SEARCH, 1):
            values = problem.simulator(plan[None], [Seed(root, Purpose.SEARCH, replication)])
            if not np.allclose(values[0, 0], stored, rtol=ALIKE):
                raise InputError(
                    f"{store.path}: This installation does not reproduce the stored results, so "
                    "new ones cannot be mixed in. The study still opens; for more runs, use a new "
                    "folder."
                )
    elif not is_deferred(problem):
        _check_own(scenario, problem, store, root)


def _correct(scenario: Scenario, problem: Problem, store: Store, root: int) -> None:
    """Measure again, on the same seeds, the outputs that an early release got wrong."""
    goals = list(corrected_goals(scenario, pilot_plans(store), root))
    columns = np.isin(scenario.system.problem("compiled").outputs, goals)
    columns = np.repeat(columns, len(scenario.variants) or 1)
    if goals:
        store.keep_superseded()
        for purpose in Purpose:
            _measure_again(problem, store, root, purpose, columns)
    store.set_notes(**{CORRECTED: goals})


def _measure_again(
    problem: Problem, store: Store, root: int, purpose: Purpose, columns: Mask
) -> None:
    """Replace those columns of every stored result, but for the replications that failed."""
    for plan in store.plans(purpose):
        number = store.plan_id(plan)
        runs, stored, errors = store.read(purpose, number, range(2**62))
        again = problem.simulator(plan[None], [Seed(root, purpose, n) for n in runs.tolist()])
        rows = zip(runs.tolist(), np.where(columns, again[0], stored), strict=True)
        kept = ((number, n, values, None) for n, values in rows if n not in errors)
        store.write(purpose, kept, replacing=True)


def _check_own(scenario: Scenario, problem: Problem, store: Store, root: int) -> None:
    """Refuse a user's own simulator that consistently gives other results than are stored."""
    for purpose, count in OWN_REPLAYS.items():
        for plan, replication, stored in store.spot_checks(purpose, count):
            seed = Seed(root, purpose, replication)
            again = _run(problem, plan, seed)
            if _alike(again, stored):
                continue
            # Some models repeat themselves only within one process, so a new one is asked too.
            repeats = [problem] * CONFIRMATIONS + [scenario.changed({}).problem()]
            if not all(_alike(_run(each, plan, seed), again) for each in repeats):
                return  # one seed gives it many results, so a difference shows nothing
            raise InputError(
                f"{store.path}: The simulator has changed since these results were stored. "
                f"{_change(problem, plan, seed, stored, again)} Undo the change, or choose another "
                "folder for --out."
            )


def _run(problem: Problem, plan: Floats, seed: Seed) -> TaskResult:
    (task,) = split(plan[None], [seed], np.ones((1, 1), dtype=bool), 1)
    return attempt(problem.simulator, len(problem.outputs), task)


def _alike(answer: TaskResult, other: TaskResult | Floats) -> bool:
    values = other.values if isinstance(other, TaskResult) else other
    return np.allclose(answer.values, values, rtol=ALIKE, atol=0, equal_nan=True)


def _change(problem: Problem, plan: Floats, seed: Seed, stored: Floats, again: TaskResult) -> str:
    values = ", ".join(f"{k} = {brief(v)}" for k, v in problem.space.decision(plan).items())
    run = f"With {textwrap.shorten(values, 200)} and the seed {int(seed)},"
    if again.errors:
        return f"{run} it gave a result, and now fails: {again.errors[0, 0]}"
    n = int(np.isclose(again.values[0, 0], stored, rtol=ALIKE, atol=0).argmin())
    return (
        f"{run} {problem.outputs[n]} was {stored[n]:.8g}, and is now {again.values[0, 0, n]:.8g}."
    )
