"""Time the two ambulance engines, and set Deng's figures beside ours.

python -m experiments.benchmark_ambulance
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize

import edsim
from edsim.scenario import ENGINES
from edsim.systems.ambulance.draws import draw
from edsim.systems.ambulance.system import AmbulanceService
from optimize.problem.seeds import Purpose, seeds

RUNS = {"compiled": 300, "simpy": 5}
REPEATS = 3
SEARCH_RUNS, CHECK_RUNS = 30, 2000
STARTS = 3


def seconds(work: Callable[[], object]) -> float:
    """Processor time, the least of a few repeats, after one that compiles and fills caches."""
    times = []
    for _ in range(REPEATS + 1):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times[1:])


def time_engines(name: str) -> None:
    scenario = edsim.load_scenario(name)
    service = scenario.system
    assert isinstance(service, AmbulanceService)
    today, runs = np.array([list(scenario.today.values())]), seeds(0, Purpose.MEASUREMENT, 300)
    each = {
        engine: seconds(partial(scenario.problem(engine).simulator, today, runs[: RUNS[engine]]))
        / RUNS[engine]
        for engine in ENGINES
    }
    drawing = seconds(lambda: [draw(service.layout, seed) for seed in runs]) / len(runs)
    print(
        f"{name}: {service.layout.expected_calls:,.0f} calls; SimPy {1e3 * each['simpy']:.1f} ms, "
        f"compiled {1e6 * each['compiled']:.0f} us ({each['simpy'] / each['compiled']:.0f} times), "
        f"draws {1e6 * drawing:.0f} us"
    )


def best_of_deng(per_hour: float) -> None:
    """COBYQA on fixed seeds from a few starts; then the best plan on fresh seeds."""
    scenario = edsim.load_scenario("ambulance").changed({"arrivals.per_hour": per_hour})
    problem, runs = scenario.problem(), seeds(0, Purpose.SEARCH, round(2 * SEARCH_RUNS / per_hour))
    ends = [
        minimize(
            lambda plan: problem.simulator(plan[None], runs).mean(),
            start,
            method="cobyqa",
            bounds=[(0, 1)] * len(start),
            options={"initial_tr_radius": 0.1, "final_tr_radius": 0.002},
        )
        for start in np.random.default_rng(0).triangular(0.2, 0.7, 0.9, (STARTS, 10))
    ]
    best = problem.space.decision(min(ends, key=lambda end: end.fun).x)
    result = edsim.simulate(scenario, [scenario.today, best], replications=CHECK_RUNS, workers=1)
    for label, plan in zip(("today's plan", "best found"), result.plans, strict=True):
        response, queued = plan.objectives["response"], plan.measures["overall"]["queued"]
        print(
            f"{per_hour:g} calls an hour, {label}: {response.mean:.4f} hours "
            f"({response.low:.4f} to {response.high:.4f}), {queued['mean']:.2%} queue"
        )


def main() -> None:
    for name in ("ambulance", "ambulance-island", "ambulance-shifts"):
        time_engines(name)
    for per_hour in (2.0, 0.5):
        best_of_deng(per_hour)


if __name__ == "__main__":
    main()
