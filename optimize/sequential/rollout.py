"""Rollout: choose this stage's policy by simulating each, with a base policy from then on.

Deng's thesis (Wisconsin 2007), chapter 5. If the base is among the policies and the choices are
right, deciding so at every stage costs no more on average than the base.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats, Mask
from optimize.errors import ProblemError, suggestion
from optimize.judging.intervals import Interval, interval
from optimize.problem.seeds import Purpose, Seed
from optimize.sequential.allocation import StoppingRule, allocate, allocate_paired
from optimize.sequential.stages import Policy, Runs, Stages, copies

ALLOCATIONS = ("paired", "policy", "successor", "state", "equal")


@dataclass(frozen=True)
class Decision:
    """What `rollout` chose.

    - `policy` is the name of the best policy for this stage.
    - `settled` is false if the cap on runs was reached before the confidence that was asked for.
    - `runs` is the number that the choice took.
    - `costs` has each policy's cost from this stage to the end, as an `Interval` on fresh seeds.
    - `changes` has each policy's paired difference from the base policy, on the same seeds.
    """

    policy: str
    settled: bool
    runs: int
    costs: dict[str, Interval]
    changes: dict[str, Interval]


class Successors(NamedTuple):
    """The policies' costs are `known + weights @` the costs to go from `states` (5.4)."""

    states: Runs
    weights: Floats
    known: Floats
    groups: Mask  # of the states whose samples grow together


def rollout(
    stages: Stages,
    policies: Mapping[str, Policy],
    base: str,
    state: ArrayLike,
    stage: int = 0,
    *,
    indifference: float,
    confidence: float = 0.95,
    allocation: str = "paired",
    first: int = 200,
    most: int = 50_000,
    validation: int = 2000,
    seed: int = 0,
) -> Decision:
    """Choose the policy to follow at `stage`, from `state`, if `base` is followed afterwards.

    - `stages` is the simulator, and `policies` maps names to functions from a stage and the runs'
      states to their actions. `base` is one of those names.
    - Runs are added until it is `confidence` sure that no policy is better by more than
      `indifference`, which is a cost. Each policy or successor gets from `first` to `most` runs.
    - `validation` is the number of fresh runs on which each policy is then measured.
    - `seed` fixes all random numbers.

    The `allocation` "paired" gives all policies common random numbers, and drops each once it is
    clearly no better. The others are Deng's, on independent draws. They need the stages' chance as
    a table of probabilities, and simulate from each successor: the state that one policy and one
    outcome lead to. Each turn doubles the runs of:

    - "successor": the successor that most lowers the risk of a wrong choice, for each run added.
      (The thesis takes the one that lowers it most for the whole batch.)
    - "state": the same, with equal successors merged.
    - "policy": all the successors of one policy.
    - "equal": all successors.

    Returns a `Decision`, with the chosen policy and every policy's cost.
    """
    _require_known("base policy", base, list(policies))
    _require_known("allocation", allocation, list(ALLOCATIONS))
    _require_whole("stage", stage, 0, stages.count - 1)
    _require_whole("first", first, 2)
    _require_whole("most", most, first)
    _require_whole("validation", validation, 2)
    if not isinstance(indifference, Real) or not 0 <= indifference < np.inf:
        raise ProblemError(f"The indifference is {indifference!r}. Give a cost of 0 or more.")
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise ProblemError(f"The confidence is {confidence!r}. Give a share between 0 and 1.")
    rule = StoppingRule(indifference, confidence, first, most)
    rivals, after = list(policies), policies[base]

    def stream(purpose: Purpose, numbers: range, source: object = "") -> np.random.Generator:
        return Seed(seed, purpose, numbers.start).generator(f"{stage}/{source}")

    def costs(name: str, rng: np.random.Generator, runs: int) -> Floats:
        return stages.costs_to_go(stage, state, (policies[name], after), rng, runs)

    def common(rival: int, numbers: range) -> Floats:
        return costs(rivals[rival], stream(Purpose.SELECTION, numbers), len(numbers))

    def independent(source: int, numbers: range) -> Floats:
        rng = stream(Purpose.SELECTION, numbers, source)
        return stages.costs_to_go(stage + 1, ahead.states[source], (after,) * 2, rng, len(numbers))

    if allocation == "paired":
        choice = allocate_paired(common, len(rivals), rule)
    else:
        ahead = successors(stages, list(policies.values()), state, stage, allocation)
        choice = allocate(independent, ahead.weights, ahead.known, ahead.groups, rule)
    fresh = {n: costs(n, stream(Purpose.VALIDATION, range(validation)), validation) for n in rivals}
    return Decision(
        policy=rivals[choice.best],
        settled=choice.confidence >= confidence,
        runs=int(choice.counts.sum()),
        costs={name: interval(own) for name, own in fresh.items()},
        changes={name: interval(own - fresh[base]) for name, own in fresh.items()},
    )


def successors(
    stages: Stages, policies: list[Policy], state: ArrayLike, stage: int, allocation: str
) -> Successors:
    """Where each policy and outcome lead, grouped as in one of sections 5.3.1 to 5.3.3."""
    if not isinstance(stages.chance, Mapping):
        raise ProblemError(
            f"The allocation '{allocation}' lists a stage's outcomes. Give the stages' chance as a "
            "table of probabilities, or use the allocation 'paired'."
        )
    outcomes, shares = np.array(list(stages.chance)), np.array(list(stages.chance.values()))
    moves = [stages.advance(stage, copies(state, len(shares)), own, outcomes) for own in policies]
    states = np.concatenate([states for states, _ in moves])
    known = np.array([costs @ shares for _, costs in moves])
    weights = np.kron(np.eye(len(policies)), shares)
    if allocation == "state":
        states, same = np.unique(states, axis=0, return_inverse=True)
        weights = weights @ np.eye(len(states))[same.ravel()]
    groups = {"policy": weights > 0, "equal": np.full((1, len(states)), True)}
    return Successors(states, weights, known, groups.get(allocation, np.eye(len(states)) > 0))


def _require_known(kind: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise ProblemError(f"There is no {kind} '{name}'. {suggestion(str(name), known)}")


def _require_whole(name: str, value: object, least: int, most: int = 10**7) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ProblemError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
