"""Chapter 5: rollout on ten fractions of radiotherapy, where the patient may shift each time.

The text gives the state of Table 18's first three stages only. The printed stage cost is always
zero, so we charge the dose that misses the target. The published figures also imply that past costs
count, and that the last fraction has no boost.
"""

from functools import partial

import numpy as np
import pandas as pd

from optimize.arrays import Floats, Ints
from optimize.sequential.allocation import Selection, StoppingRule, allocate, allocate_paired
from optimize.sequential.rollout import ALLOCATIONS, rollout, successors
from optimize.sequential.stages import Policy, Stages

FRACTIONS, VOXELS = 10, 11
SHIFTS = {-2: 0.02, -1: 0.08, 0: 0.8, 1: 0.08, 2: 0.02}
STATED_WEIGHT, FITTED_WEIGHT = 10, 2  # of an error in the target
GOAL = StoppingRule(indifference=0.01, confidence=0.9, first=10, most=50_000)
KNOWN_SHIFTS = (0, -1)  # the text gives only the first two of its course
TABLE_18 = (
    (0.3305, 0.3293, 0.3264, 0.3236, 0.3216),
    (0.2405, 0.2394, 0.2388, 0.2378, 0.2359),
    (0.4368, 0.4357, 0.4327, 0.4279, 0.4276),
)


def treatment(weight: float) -> Stages:
    """A state is the dose so far. As printed, a stage costs nothing; here, the dose that misses."""

    def step(stage: int, given: Floats, doses: Floats, shifts: Ints) -> tuple[Floats, Floats]:
        landed = doses.copy()
        for shift in SHIFTS.keys() - {0}:
            rows = np.flatnonzero(shifts == shift)
            landed[rows] = doses[rows] @ np.eye(VOXELS, k=-shift)
        after, costs = given + landed, (doses - landed) @ np.ones(VOXELS)
        if stage == FRACTIONS - 1:
            costs += weight * np.abs(after - 1).sum(axis=1)
        return after, costs

    return Stages(FRACTIONS, step, SHIFTS)


def reactive(boost: float, stage: int, given: Floats) -> Floats:
    """Table 18's last row shows that the last fraction has no boost."""
    left = FRACTIONS - stage
    return np.maximum(1 - given, 0) * (boost / left if left > 1 else 1)


POLICIES: dict[str, Policy] = {
    "constant": lambda stage, given: np.full_like(given, 1 / FRACTIONS),
    **{f"x{boost:g}": partial(reactive, boost) for boost in (1, 1.5, 2, 2.5)},
}
BASE = "x2.5"


def course(stages: Stages, shifts: Ints) -> list[Floats]:
    """The state before each stage, and after the last shift, under the base policy."""
    states = [np.zeros(VOXELS)]
    for stage, shift in enumerate(shifts[:, None]):
        states.append(stages.advance(stage, states[-1][None], POLICIES[BASE], shift)[0][0])
    return states


def table_18(quick: bool) -> pd.DataFrame:
    """Each policy's expected cost where the thesis gives the state, with the dose missed so far."""
    rows, states = [], course(treatment(1), np.array(KNOWN_SHIFTS))
    doses = [POLICIES[BASE](stage, state).sum() for stage, state in enumerate(states)]
    for stage, state in enumerate(states):
        missed = sum(doses[:stage]) - state.sum()
        rows.append([stage, "thesis", *TABLE_18[stage], np.nan])
        for weight in (STATED_WEIGHT, FITTED_WEIGHT):
            found = rollout(
                *(treatment(weight), POLICIES, BASE, state, stage),
                indifference=GOAL.indifference,
                validation=100 if quick else 40_000,
            )
            mean, _, high = np.array(found.costs[BASE])
            means = [own.mean + missed for own in found.costs.values()]
            rows.append([stage, f"weight {weight}", *means, high - mean])
    return pd.DataFrame(rows, columns=["stage", "source", *POLICIES, "margin"])


class Pool:
    """Many runs from each successor of one state. Drawing from them stands in for simulating.

    So a decision is cheap to repeat, and the right one is known.
    """

    def __init__(self, stages: Stages, state: Floats, stage: int, size: int, seed: int) -> None:
        ahead = partial(successors, stages, list(POLICIES.values()), state, stage)
        self.ahead = {name: ahead(name) for name in ALLOCATIONS[1:]}
        every, base = self.ahead["successor"], (POLICIES[BASE],) * 2
        self.runs = {
            own.tobytes(): stages.costs_to_go(
                stage + 1, own, base, np.random.default_rng([seed, stage]), size
            )
            for own in self.ahead["state"].states
        }
        runs = np.array([self.runs[own.tobytes()] for own in every.states])
        self.costs = every.known + every.weights @ runs.mean(axis=1)
        outcomes, now = np.array(list(SHIFTS)), np.tile(state, (len(SHIFTS), 1))
        first = [stages.advance(stage, now, own, outcomes)[1] for own in POLICIES.values()]
        self.whole = np.array(first)[..., None] + runs.reshape(len(POLICIES), len(SHIFTS), size)

    def choose(self, allocation: str, goal: StoppingRule, rng: np.random.Generator) -> Selection:
        size, drawn = self.whole.shape[2], {}

        def common(rival: int, numbers: range) -> Floats:
            if numbers not in drawn:
                shifts = rng.choice(len(SHIFTS), len(numbers), p=list(SHIFTS.values()))
                drawn[numbers] = shifts, rng.integers(size, size=len(numbers))
            return np.asarray(self.whole[rival][drawn[numbers]])

        def independent(source: int, numbers: range) -> Floats:
            return self.runs[states[source].tobytes()][rng.integers(size, size=len(numbers))]

        if allocation == "paired":
            return allocate_paired(common, len(POLICIES), goal)
        states, weights, known, groups = self.ahead[allocation]
        return allocate(independent, weights, known, groups, goal)

    def is_correct(self, best: Ints | int) -> Floats:
        return np.asarray(self.costs[best] <= self.costs.min() + GOAL.indifference, dtype=float)

    def fixed_rates(self, counts: Floats, rng: np.random.Generator) -> Floats:
        """Of correct choices, with each of these counts of runs from every successor.

        The means are taken as normal, which they are at the counts that matter.
        """
        every = self.ahead["successor"]
        variances = every.weights**2 @ [self.runs[own.tobytes()].var() for own in every.states]
        errors = rng.normal(0, variances**0.5, (1000, len(POLICIES)))
        estimates = self.costs + errors / counts[:, None, None] ** 0.5
        return np.asarray(self.is_correct(estimates.argmin(axis=2)).mean(axis=1))


def rollout_savings(quick: bool) -> pd.DataFrame:
    """Runs for a decision, beside one fixed count everywhere that is right as often."""
    courses, repeats, size = (1, 1, 100) if quick else (3, 50, 5000)
    stages, rng = treatment(FITTED_WEIGHT), np.random.default_rng(0)
    pools = [
        Pool(stages, state, stage, size, seed)
        for seed in range(courses)
        for stage, state in enumerate(course(stages, stages.draw(0, rng, FRACTIONS - 1)))
    ]
    counts = np.geomspace(1, 1e6, 61)
    fixed = np.mean([pool.fixed_rates(counts, rng) for pool in pools], axis=0)
    rows = []
    for first, confidence in ((GOAL.first, GOAL.confidence), (200, 0.95)):
        goal = StoppingRule(GOAL.indifference, confidence, first, 400 if quick else GOAL.most)
        for name in ALLOCATIONS:
            choices = [(pool, pool.choose(name, goal, rng)) for pool in pools * repeats]
            rate = np.mean([pool.is_correct(choice.best) for pool, choice in choices])
            runs = np.mean([choice.counts.sum() for _, choice in choices])
            equal = len(POLICIES) * len(SHIFTS) * np.interp(rate, fixed, counts)
            rows.append([name, first, confidence, rate, runs, equal, 1 - runs / equal])
    columns = ["allocation", "first", "confidence", "correct", "runs", "fixed_runs", "saved"]
    return pd.DataFrame(rows, columns=columns)
