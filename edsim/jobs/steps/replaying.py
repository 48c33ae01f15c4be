"""Replay some of a study's samples, to check the engines against each other and the store."""

import numpy as np

from edsim.errors import EngineMismatchError, InputError
from edsim.findings import Agreement
from edsim.scenario import Engine, Scenario
from edsim.scenario.variants import reduced
from optimize.arrays import Floats
from optimize.problem.seeds import Purpose, Seed
from optimize.running.store import Store

REPLAYS = 3


def check_engines(scenario: Scenario, store: Store, engine: Engine) -> Agreement:
    """Run a few stored samples in both engines, store their agreement, and stop if they differ.

    A run on the model of record does not rest on the twin, so it only records a difference.
    """
    if not scenario.system.replayable:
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
    """`System.replay`, added over the variants."""
    counts = [v.system.replay(reduced(plan, v.fewer), seed) for v in scenario.variants]
    records, differing = zip(*counts or [scenario.system.replay(plan, seed)], strict=True)
    return sum(records), sum(differing)


def check_reproduces(scenario: Scenario, store: Store, engine: Engine) -> None:
    """Before adding to a study: another NumPy may draw other numbers from the same seeds."""
    if not scenario.system.replayable:
        return
    simulator = scenario.problem(engine).simulator
    for plan, replication, stored in store.spot_checks(Purpose.SEARCH, 1):
        again = simulator(plan[None], [Seed(store.note("seed"), Purpose.SEARCH, replication)])
        if not np.allclose(again[0, 0], stored, rtol=1e-6):
            raise InputError(
                f"{store.path}: This installation does not reproduce the stored results, so new "
                "ones cannot be mixed in. The study still opens; for more runs, use a new folder."
            )
