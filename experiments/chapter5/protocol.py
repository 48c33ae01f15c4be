"""The two approaches of section 5.7: DFLINT, and the ANN approach in three variants.

The thesis samples random vectors, and its search of settings ends at 95 ReLU units. Two variants
train that network, on random vectors and on our Latin hypercube. The third searches the settings
again on the hypercube, as `--method surrogate --tune N` does.
"""

import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.methods.weighted_surrogate import weighted_optima
from optimize.problem import Problem, Purpose, Seed
from optimize.problem.sampling import growing_hypercube
from optimize.problem.space import Space
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import Workers
from optimize.solving import search
from surrogate import Settings, train, tune

DFLINT, ANN = "DFLINT", "ANN"
RANDOM, HYPERCUBE = "random vectors", "hypercube"
THEIRS_ON_RANDOM = f"Thesis's network, {RANDOM}"
THEIRS_ON_HYPERCUBE = f"Thesis's network, {HYPERCUBE}"
VARIANTS = {  # and their titles
    THEIRS_ON_RANDOM: "The thesis's network on random vectors",
    THEIRS_ON_HYPERCUBE: "The thesis's network on a hypercube",
    ANN: "Our network on a hypercube",
}
THESIS_NETWORK = Settings(hidden=(95,), activation="relu", dropout=0.0, learning_rate=0.001)
DFLINT_WEIGHTS = 11


@dataclass(frozen=True)
class Protocol:
    evaluations: int  # for each approach
    settings: int  # of the network, each under 5-fold cross-validation; 0 keeps our default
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


def random_vectors(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """Independent draws, uniform over the whole-number plans that meet the constraints."""
    plans, low, high = np.empty((0, len(space))), space.low.astype(int), space.high.astype(int)
    while len(plans) < count:
        drawn = rng.integers(low, high + 1, (count, len(space))).astype(float)
        plans = np.vstack([plans, drawn[space.feasible(drawn)]])
    return plans[:count]


def run_anns(
    sample: str, problem: Problem, protocol: Protocol, seed: int, workers: Workers
) -> dict[str, Approach]:
    """The variants that learn from this kind of sample. Each is charged for simulating it."""
    rng, started = Seed(seed, Purpose.SEARCH, 0).generator(sample), time.process_time()
    if sample == RANDOM:
        plans = random_vectors(problem.space, protocol.evaluations, rng)
    else:
        plans = growing_hypercube(problem, protocol.evaluations, rng)
    with Store() as store:
        budget = protocol.evaluations * problem.replications
        evaluator = Evaluator(problem, budget, seed=seed, store=store, workers=workers)
        waits = evaluator.means(plans, problem.replications)
    sampling_seconds, hours = time.process_time() - started, problem.formulas(plans)

    def learnt(settings: Settings, trials: int = 0) -> Approach:
        started = time.process_time()
        if trials:
            settings = tune(plans, waits, trials=trials, seed=seed).best
        model = train(plans, waits, target_names=problem.outputs, settings=settings, seed=seed)
        optima = weighted_optima(evaluator, model, plans, protocol.solves, scaled=False, warm=False)
        learning_seconds = time.process_time() - started
        return Approach(
            plans=problem.space.distinct(optima).tolist(),
            evaluations=len(plans),
            chains=[1] * len(plans),
            seconds=sampling_seconds + learning_seconds,
            learning_seconds=learning_seconds,
            details=asdict(model.errors["wait"])
            | asdict(settings)
            | {"least_wait": waits.min(), "most_wait": waits.max(), "most_hours": hours.max()},
        )

    if sample == RANDOM:
        return {THEIRS_ON_RANDOM: learnt(THESIS_NETWORK)}
    return {THEIRS_ON_HYPERCUBE: learnt(THESIS_NETWORK), ANN: learnt(Settings(), protocol.settings)}
