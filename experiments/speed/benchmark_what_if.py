"""A what-if on `general-hospital`, in processor time, beside its engine alone.

python -m experiments.speed.benchmark_what_if
"""

from time import process_time

import numpy as np

import edsim
from optimize.problem.seeds import Purpose, seeds

WHAT_IF = {"arrivals.scale": 1.05}
REPLICATIONS, ROUNDS = 100, 2


def what_if(replications: int) -> None:
    edsim.simulate("general-hospital", what_if=WHAT_IF, replications=replications, workers=1)


def bare(replications: int) -> None:
    """The same loading, draws and runs, with nothing measured."""
    hospital = edsim.load_scenario("general-hospital")
    for scenario in (hospital, hospital.changed(WHAT_IF)):
        today = np.array(list(scenario.today.values()), dtype=float)
        for seed in seeds(0, Purpose.MEASUREMENT, replications):
            scenario.system.runner.record(today, seed, "compiled")  # type: ignore[attr-defined]


def main() -> None:
    what_if(2)  # so that compiling is not timed
    rounds = []
    for _ in range(ROUNDS):
        times = [process_time()]
        for job in (what_if, bare):
            job(REPLICATIONS)
            times.append(process_time())
        rounds.append(np.diff(times))
    whole, engine = np.min(rounds, axis=0)
    print(f"What-if {whole:.2f} s, engine alone {engine:.2f} s: {whole / engine:.2f} times")


if __name__ == "__main__":
    main()
