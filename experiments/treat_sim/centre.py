"""One replication of treat-sim's treatment centre, a third-party SimPy model (MIT licence)."""

from treat_sim.model import Scenario, single_run


def simulate(decision: dict[str, int], seed: int) -> dict[str, float]:
    results = single_run(Scenario(**decision), random_no_set=seed).iloc[0]
    return {**results, "finished": results["09_throughput"] / results["00_arrivals"]}
