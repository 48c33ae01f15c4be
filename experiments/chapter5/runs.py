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
from experiments.chapter5.protocol import (
    DFLINT,
    HYPERCUBE,
    RANDOM,
    VARIANTS,
    Approach,
    Protocol,
    run_anns,
    run_dflint,
)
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
    noise: dict[str, float]  # by variant: the 95% margin of its gap to DFLINT in hypervolume share


def run(scenario: Scenario, protocol: Protocol, seed: int, workers: Workers, kept: Store) -> Run:
    def once(step: str, work: Callable[[], Any]) -> Any:
        key = f"{step}/{seed}/{protocol}/{blake2b(scenario.text.encode()).hexdigest()}"
        if kept.note(key) is None:
            print(f"Seed {seed}: {step}...", flush=True)
            kept.set_notes(**{key: work()})
        return kept.note(key)

    given = scenario.problem(), protocol, seed, workers

    def anns(sample: str) -> dict[str, Any]:
        return {name: asdict(own) for name, own in run_anns(sample, *given).items()}

    found = {DFLINT: once(DFLINT, lambda: asdict(run_dflint(*given)))}
    for sample in (RANDOM, HYPERCUBE):
        found |= once(sample, partial(anns, sample))
    approaches = {name: Approach(**own) for name, own in found.items()}
    fronts, noise = once("judging the variants", partial(_judge, approaches, *given))
    return Run(approaches, {name: pd.DataFrame(own) for name, own in fronts.items()}, noise)


def _judge(
    approaches: dict[str, Approach],
    problem: Problem,
    protocol: Protocol,
    seed: int,
    workers: Workers,
) -> tuple[dict[str, Any], dict[str, float]]:
    plans = {TODAY: problem.baseline} | {name: own.plans for name, own in approaches.items()}
    with Store() as fresh:
        judge = Evaluator(problem, LARGEST_BUDGET, seed=seed, store=fresh, workers=workers)
        fronts = {
            name: front_of(judge, np.array(own), protocol.resimulations)
            for name, own in plans.items()
        }
        noise = {}
        for variant in VARIANTS:
            pair = [fronts[name][problem.space.names].to_numpy(float) for name in (DFLINT, variant)]
            noise[variant] = float(scoring_margin(score(judge, pair, protocol.resimulations), 0, 1))
    return {name: front.to_dict("list") for name, front in fronts.items()}, noise
