"""One seed's run of both approaches, judged on fresh seeds. Each finished step is kept."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd

from edsim import Scenario
from experiments.chapter5.fronts import TODAY, Fronts, front_of
from experiments.chapter5.protocol import ANN, DFLINT, Approach, Protocol, run_ann, run_dflint
from optimize.judging.scoring import score, scoring_margin
from optimize.problem import Problem
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import Workers
from optimize.solving import LARGEST_BUDGET


@dataclass(frozen=True)
class Run:
    approaches: dict[str, Approach]
    fronts: Fronts
    noise: float  # the 95% margin that the fresh seeds leave in the gap in hypervolume share


def run(scenario: Scenario, protocol: Protocol, seed: int, workers: Workers, kept: Store) -> Run:
    def once(step: str, work: Callable[[], Any]) -> Any:
        key = f"{step}/{seed}/{protocol}/{blake2b(scenario.text.encode()).hexdigest()}"
        if kept.note(key) is None:
            print(f"Seed {seed}: {step}...", flush=True)
            kept.set_notes(**{key: work()})
        return kept.note(key)

    given = scenario.problem(), protocol, seed, workers
    approaches = {
        DFLINT: Approach(**once(DFLINT, lambda: asdict(run_dflint(*given)))),
        ANN: Approach(**once(ANN, lambda: asdict(run_ann(*given)))),
    }
    fronts, noise = once("judging", partial(_judge, approaches, *given))
    return Run(approaches, {name: pd.DataFrame(own) for name, own in fronts.items()}, noise)


def _judge(
    approaches: dict[str, Approach],
    problem: Problem,
    protocol: Protocol,
    seed: int,
    workers: Workers,
) -> tuple[dict[str, Any], float]:
    plans = {TODAY: problem.baseline} | {name: own.plans for name, own in approaches.items()}
    with Store() as fresh:
        judge = Evaluator(problem, LARGEST_BUDGET, seed=seed, store=fresh, workers=workers)
        fronts = {
            name: front_of(judge, np.array(own), protocol.resimulations)
            for name, own in plans.items()
        }
        answers = [fronts[name][problem.space.names].to_numpy(float) for name in (DFLINT, ANN)]
        noise = scoring_margin(score(judge, answers, protocol.resimulations), 0, 1)
    return {name: front.to_dict("list") for name, front in fronts.items()}, float(noise)
