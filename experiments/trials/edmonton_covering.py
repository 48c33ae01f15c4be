"""The default method beside the textbook's answer for Edmonton, both scored on the simulator.

    python -m experiments.edmonton_covering FOLDER

The question is how to share 16 ambulances among 17 stations, to reach most calls within target.
The textbook's is the maximum expected covering problem (MEXCLP) of M. Daskin, Transportation
Science 17 (1983): each ambulance is busy with chance q, whatever the others do.
"""

import tempfile
import time
from itertools import permutations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, csr_array, eye_array, kron
from scipy.spatial.distance import cdist

import edsim
from edsim.scenario import Scenario
from edsim.systems.ambulance.system import AmbulanceService
from experiments.markdown import table
from experiments.trials.edmonton import FAST, HANDLING, REGULAR, build, data_folder
from optimize.arrays import Floats, Mask
from optimize.judging.intervals import t_interval
from optimize.problem import Problem
from optimize.problem.seeds import Purpose, seeds

FLEET, MOST_AT_A_STATION = 16, 5
QUESTION = {
    "run": {"days": 15, "warmup_days": 1, "replications": 10},
    "decisions": {"move": "all"},
    "objectives": {"in_time": {"measure": "within_target"}},
}
CALLS = [(0.75, 8, FAST), (0.25, 12, REGULAR)]  # each priority's share, target and speed
BUSY_SHARES, REACHES = (0.3, 0.43, 0.55), (0.9, 1.0, 1.1)
BUDGETS, SEEDS = (1000, 10_000), (0, 1)
TUNING_RUNS, SCORING_RUNS = 40, 1000


def mexclp(covers: Mask, demand: Floats, busy: float, fleet: int, most: int) -> Floats:
    """Ambulances by station. `covers` is by (point, station).

    A point's k-th ambulance in reach adds (1 - q) q^(k-1) of its demand. These gains fall with k,
    so the variables that count them need not be declared whole.
    """
    patterns, kind = np.unique(covers, axis=0, return_inverse=True)
    gains = np.outer(np.bincount(kind, demand), (1 - busy) * busy ** np.arange(fleet)).ravel()
    stations = covers.shape[1]
    counted = kron(eye_array(len(patterns)), np.ones((1, fleet)))
    is_station = np.r_[np.ones(stations), np.zeros(len(gains))]
    found = milp(
        -np.r_[np.zeros(stations), gains],
        integrality=is_station,
        bounds=Bounds(0, np.where(is_station, most, 1)),
        constraints=[
            LinearConstraint(block_array([[-csr_array(patterns * 1.0), counted]]), ub=0),
            LinearConstraint(is_station, fleet, fleet),
        ],
        options={"mip_rel_gap": 0},
    )
    return np.asarray(np.rint(found.x[:stations]))


def textbook(service: AmbulanceService, busy: float, reach: float = 1.0) -> Floats:
    """A station covers a call if the drive, after call handling, meets its target."""
    positions, shares = service.layout.places.masses
    km = cdist(positions, service.decisions.fleet_today.positions)
    covers = [km <= reach * (target - HANDLING) * speed / 60 for _, target, speed in CALLS]
    demand = np.concatenate([share * shares for share, _, _ in CALLS])
    return mexclp(np.vstack(covers), demand, busy, FLEET, MOST_AT_A_STATION)


def in_time(problem: Problem, plans: Floats, runs: int, seed: int) -> Floats:
    """Percentages by (plan, run)."""
    return 100 * problem.simulator(plans, seeds(seed, Purpose.MEASUREMENT, runs))[..., 0]


def climbed(problem: Problem, plan: Floats) -> Floats:
    """Take the best single move until none helps: a dear check of what is left to gain."""
    moves = np.array([a - b for a, b in permutations(np.eye(len(plan)), 2)])
    while True:
        near = (plan + moves)[problem.space.feasible(plan + moves)]
        near = np.vstack([plan, near[in_time(problem, near, 10, 101).mean(axis=1).argsort()[-15:]]])
        if not (best := int(in_time(problem, near, 200, 102).mean(axis=1).argmax())):
            return plan
        plan = near[best]


def planned(scenario: Scenario, budget: int, seed: int) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        study = edsim.plan(scenario, folder, budget=budget, seed=seed, workers=1)
        return np.array([*study.findings.front[0].decision.values()], float)


def main() -> None:
    scenario = build(data_folder("Set the default method beside MEXCLP."), **QUESTION)
    service, problem = scenario.system, scenario.problem()
    assert isinstance(service, AmbulanceService)
    today = edsim.simulate(scenario, replications=100, workers=1).plans[0]
    plans = {"MEXCLP": textbook(service, today.measures["overall"]["utilisation"]["mean"])}
    tried = np.array([textbook(service, *pair) for pair in product(BUSY_SHARES, REACHES)])
    best = in_time(problem, tried, TUNING_RUNS, 100).mean(axis=1).argmax()
    plans["MEXCLP, with q and the reach tuned on the simulator"] = tried[best]
    plans["JEMSS's deployment, found on its roads"] = np.array([*scenario.today.values()], float)
    # JEMSS's deployment is itself a search's answer, so the method must not start from it.
    even = {
        f'bases."{name}".ambulances': int(n < FLEET) for n, name in enumerate(service.spec.bases)
    }
    plans["One at each of the first 16 stations"] = np.array([*even.values()], float)
    start = scenario.changed(even)
    for budget, seed in product(BUDGETS, SEEDS):
        started = time.process_time()
        plans[f"edsim plan from there, budget {budget:,}, seed {seed}"] = planned(
            start, budget, seed
        )
        print(f"Budget {budget:,}: {time.process_time() - started:.0f} s", flush=True)
    plans["Single moves from the tuned MEXCLP, until none helps"] = climbed(problem, tried[best])
    scores, rows = in_time(problem, np.array([*plans.values()]), SCORING_RUNS, 103), []
    for (name, plan), own in zip(plans.items(), scores, strict=True):
        gain, low, _ = t_interval(own - scores[0])
        lead = f"{gain:+.2f} +-{(gain or 0) - (low or 0):.2f}"
        rows.append([name, f"{own.mean():.2f}", lead, "".join(f"{n:z.0f}" for n in plan)])
    print(table(["Plan", "In target, %", "Against MEXCLP", "Ambulances by station"], rows))


if __name__ == "__main__":
    main()
