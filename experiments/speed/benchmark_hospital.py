"""The two engines on `general-hospital`, in processor time within one run.

python -m experiments.speed.benchmark_hospital
"""

from time import process_time

import numpy as np

import edsim
from optimize.problem.seeds import Purpose, seeds

ROUNDS, PLANS = 3, 40


def main() -> None:
    hospital = edsim.load_scenario("general-hospital")
    model, compiled = (hospital.problem(engine).simulator for engine in ("simpy", "compiled"))
    today = np.array([list(hospital.today.values())], dtype=float)
    compiled(today, seeds(0, Purpose.MEASUREMENT, 1))  # so that compiling is not timed
    rounds = []
    for seed in seeds(0, Purpose.SEARCH, ROUNDS):
        times = [process_time()]
        for simulator, plans in ((model, today), (compiled, today.repeat(PLANS, axis=0))):
            simulator(plans, [seed])
            times.append(process_time())
        rounds.append(np.diff(times) / [1, PLANS])
    slow, fast = np.median(rounds, axis=0)
    print(f"SimPy {1e3 * slow:.0f} ms, compiled {1e3 * fast:.2f} ms: {slow / fast:.0f} times")


if __name__ == "__main__":
    main()
