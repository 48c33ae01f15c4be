"""The two approaches of section 5.7, with the thesis's settings and none of our improvements."""

import time
from dataclasses import asdict, dataclass
from typing import Any

from optimize.problem import Problem
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import Workers
from optimize.solving import search

DFLINT, ANN = "DFLINT", "ANN"
DFLINT_WEIGHTS = 11


@dataclass(frozen=True)
class Protocol:
    evaluations: int  # for each approach
    settings: int  # of the network, each under 5-fold cross-validation
    solves: int  # by SLSQP
    resimulations: int  # fresh replications of each plan


THESIS = Protocol(evaluations=10_000, settings=250, solves=101, resimulations=1000)
QUICK = Protocol(evaluations=110, settings=1, solves=11, resimulations=40)


@dataclass(frozen=True)
class Approach:
    """`chains` lists the lengths of the chains of evaluations that must run one after another."""

    plans: list[list[float]]
    evaluations: int
    chains: list[int]
    seconds: float  # of processor time, in all
    learning_seconds: float  # the part after the last simulation
    details: dict[str, Any]


def run_dflint(problem: Problem, protocol: Protocol, seed: int, workers: Workers) -> Approach:
    """Only each weighted sum's own minimum is kept, as in Table 5.3."""
    options = {
        "weights": DFLINT_WEIGHTS,
        "scaled": False,
        "warm": False,
        "recheck": False,
        "replications": problem.replications,
    }
    each = protocol.evaluations // DFLINT_WEIGHTS
    with Store() as store:
        budget, started = DFLINT_WEIGHTS * each * problem.replications, time.process_time()
        evaluator = Evaluator(problem, budget, seed=seed, store=store, workers=workers)
        result = search(evaluator, "dflint", options)
    return Approach(
        plans=[found["minimum"] for found in result.notes["sums"]],
        evaluations=evaluator.used // problem.replications,
        chains=[found["evaluations"] for found in result.notes["sums"]],
        seconds=time.process_time() - started,
        learning_seconds=0.0,
        details={},
    )


def run_ann(problem: Problem, protocol: Protocol, seed: int, workers: Workers) -> Approach:
    options = {
        "weights": protocol.solves,
        "tune": protocol.settings,
        "scaled": False,
        "warm": False,
    }
    ends: dict[str, float] = {}

    def clock(stage: str, done: int, total: int) -> None:
        ends[stage] = time.process_time()

    with Store() as store:
        budget, started = protocol.evaluations * problem.replications, time.process_time()
        evaluator = Evaluator(
            problem, budget, seed=seed, store=store, workers=workers, progress=clock
        )
        result = search(evaluator, "surrogate", options)
        ended, waits = time.process_time(), evaluator.history().by_plan().means
    assert result.surrogate is not None
    return Approach(
        plans=result.plans.tolist(),
        evaluations=len(waits),
        chains=[1] * len(waits),
        seconds=ended - started,
        learning_seconds=ended - ends[evaluator.stage],
        details=asdict(result.surrogate.errors["wait"])
        | asdict(result.surrogate.settings)
        | {"least_wait": waits.min(), "most_wait": waits.max()},
    )
