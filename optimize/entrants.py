"""The entrants of a comparison: methods run on the same budgets and seeds, and kept in a store."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from optimize.arrays import Floats
from optimize.methods import find_method
from optimize.problem import Problem
from optimize.running.evaluator import Evaluator
from optimize.running.rescaled_problem import RescaledProblem
from optimize.running.store import Store
from optimize.running.workers import Workers
from optimize.solving import check_run, search


@dataclass(frozen=True)
class Entrant:
    """A method with its options."""

    method: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """As on the command line: `dflint:warm=false:weights=11`."""
        options = [
            f"{name}={str(value).lower() if isinstance(value, bool) else value}"
            for name, value in sorted(self.options.items())
        ]
        return ":".join([self.method, *options])


@dataclass(frozen=True)
class EntrantRun:
    """One search by one entrant, with the `plans` that it recommended.

    `seconds` is processor time in this process, so it leaves out that of other workers.
    """

    label: str
    seed: int
    budget: int
    used: int
    failures: int
    seconds: float
    plans: Floats


def halved_budgets(problem: Problem, budget: int, count: int) -> list[int]:
    """The budget and its halves, largest first: at most `count`, and none below one evaluation."""
    halves = (budget // 2**times for times in range(count))
    return [half for half in halves if half >= problem.replications]


class _AcceptedError(BaseException):
    """The method got as far as drawing or simulating. No `except Exception` may catch this."""


class _StoppingEvaluator(Evaluator):
    """Stops a method at its first request for a simulation."""

    def evaluate_all(self, *_: Any, **__: Any) -> NoReturn:
        raise _AcceptedError


class _StoppingGenerator(np.random.Generator):
    """Stops a method at its first random draw, since an initial design can be slow to draw."""

    def __getattribute__(self, name: str) -> NoReturn:
        raise _AcceptedError


def require_accepted(problem: Problem, entrant: Entrant, budget: int) -> None:
    """Raise the `ProblemError` that this run would raise, without simulating anything.

    A method checks its problem and options before it draws or simulates, so it is started and
    stopped at that point.
    """
    check_run(problem, entrant.method, budget, entrant.options)
    method, rng = find_method(entrant.method), _StoppingGenerator(np.random.PCG64(0))
    with Store() as store, suppress(_AcceptedError):
        evaluator = _StoppingEvaluator(problem, budget, store=store)
        RescaledProblem(problem).search(evaluator, lambda own: method(own, rng, **entrant.options))


def run_entrant(
    problem: Problem,
    entrant: Entrant,
    seed: int,
    budgets: Sequence[int],
    *,
    kept: Store,
    results: Store,
    workers: Workers | None = None,
) -> list[EntrantRun]:
    """A whole search for each budget, unless `kept` holds it already.

    A method may plan for its budget, so a run cut short would not show what it does with less.
    The searches share this seed's `results`: each is charged in full, but nothing is simulated
    twice. So only the first one's `seconds` include all its simulation.
    """
    runs = []
    for budget in budgets:
        key = f"run/{entrant.label}/{seed}/{budget}"
        if (record := kept.note(key)) is None:
            evaluator = Evaluator(problem, budget, seed=seed, store=results, workers=workers)
            record = _search(evaluator, entrant)
            kept.set_notes(**{key: record})
        plans = np.reshape(record.pop("plans"), (-1, len(problem.space)))
        runs.append(EntrantRun(entrant.label, seed, budget, plans=plans, **record))
    return runs


def _search(evaluator: Evaluator, entrant: Entrant) -> dict[str, Any]:
    started = time.process_time()
    result = search(evaluator, entrant.method, entrant.options)
    return {
        "used": evaluator.used,
        "failures": evaluator.failures,
        "seconds": round(time.process_time() - started, 2),
        "plans": result.plans.tolist(),
    }
