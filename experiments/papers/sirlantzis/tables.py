"""Tables 3.1, 3.2 and 3.6. Published figures are from the first column of each for SSC-SABB."""

from collections import deque
from itertools import islice

import numpy as np

from experiments.markdown import table
from experiments.papers.sirlantzis.problems import CASES, Case
from optimize.arrays import Floats
from optimize.descent.position import Oracle, Position, Rule, descend, lengths
from optimize.descent.proposers import barzilai_borwein, diminishing, scheduled
from optimize.descent.rules import global_barzilai_borwein, supervised, switching, trusting

MOST_EVALUATIONS = 9999
FLAT = 1e-6
NOISE, CLOSE, WINDOW = 0.1, 0.01, 20

Counts = tuple[int, int] | None
"""Iterations and evaluations of the function, or None if there were too many."""

_searcher = barzilai_borwein(safeguarded=False)
_sabb = supervised(scheduled(lambda k: min(1.5 / max(k, 1), 0.01)), _searcher, preference=5)
RULES = {
    "3.1, GBB": global_barzilai_borwein(),
    "3.1, SSC-SABB": _sabb,
    "3.2, with the shortcut": switching(_sabb, trusting(_searcher), slope=0.01),
}
PUBLISHED: dict[int, tuple[Counts, Counts, Counts]] = {
    1: ((221, 272), (143, 287), (112, 209)),
    2: ((1073, 1458), (45, 91), (45, 74)),
    3: ((4, 6), (5, 11), (5, 7)),
    5: ((266, 352), (14, 29), (14, 25)),
    6: ((12, 18), (19, 39), (19, 38)),
    8: ((145, 150), None, (32, 51)),
    9: ((14, 17), (20, 41), (20, 36)),
    11: ((50, 61), (128, 257), (128, 248)),
    13: ((82, 87), (92, 185), (192, 249)),
    16: ((44, 51), (48, 97), (36, 63)),
    18: ((56, 67), (68, 137), (68, 117)),
    19: ((7, 8), (7, 15), (7, 13)),
    20: ((105, 119), (104, 209), (104, 151)),
    21: ((14, 18), (17, 35), (17, 33)),
    22: ((113, 128), (101, 203), (101, 154)),
    23: ((1, 3), (2, 5), (2, 5)),
}
# By problem: the first gain, then the published mean iterations and their mean absolute deviation.
NOISY = {1: (0.1, 593, 209), 16: (0.1, 451, 288), 21: (1.0, 34, 5), 23: (1.0, 28, 7)}


def count(rule: Rule, case: Case, most: int = MOST_EVALUATIONS) -> Counts:
    """Descend without noise until the gradient is flat."""
    evaluations, last_batch = 0, case.start[:0]

    def value(points: Floats) -> Floats:
        nonlocal evaluations, last_batch
        last_batch = points.reshape(-1, len(case.start))
        evaluations += len(last_batch)
        return case.function(points)

    oracle = Oracle(value, case.gradient)
    start = Position.at(oracle, case.start[None]).valued(oracle)
    with np.errstate(all="ignore"):
        for position in islice(descend(rule, oracle, start), most):
            # The thesis counts a value at every iterate, even one that was taken on trust.
            evaluations += not (last_batch == position.points).all(axis=1).any()
            if lengths(position.gradients)[0] <= FLAT:
                return position.iteration, evaluations
            if evaluations > most:
                break
    return None


def exact_tables(most: int = MOST_EVALUATIONS) -> str:
    rows = []
    for number, published in PUBLISHED.items():
        ours = [count(rule, CASES[number], most) for rule in RULES.values()]
        rows.append([str(number), *map(_beside, ours, published)])
    return table(["Problem", *RULES], rows)


def iterations_in_noise(
    rule: Rule, case: Case, replicas: int, rng: np.random.Generator, most: int
) -> Floats:
    """When each replica's mean of its last iterates first came close; NaN if it never did."""

    def noisy(exact: Floats) -> Floats:
        return exact + rng.normal(0, NOISE, exact.shape)

    oracle = Oracle(lambda x: noisy(case.function(x)), lambda x: noisy(case.gradient(x)))
    start = Position.at(oracle, np.tile(case.start, (replicas, 1)))
    needed, last = np.full(replicas, np.nan), deque[Floats](maxlen=WINDOW)
    with np.errstate(all="ignore"):
        for position in islice(descend(rule, oracle, start), most // 2):
            last.append(position.points)
            if len(last) == WINDOW:
                close = lengths(np.mean(last, axis=0) - case.minimiser) < CLOSE
                needed[close & np.isnan(needed)] = position.iteration
            if np.isfinite(needed).all():
                break
    return needed


def noisy_rules(gain: float) -> tuple[Rule, Rule]:
    """SSC-SABB, and its supervisor alone."""
    return supervised(diminishing(gain), barzilai_borwein()), trusting(diminishing(gain))


def noisy_table(replicas: int, most: int = MOST_EVALUATIONS) -> str:
    rows, rng = [], np.random.default_rng(0)
    for number, (gain, mean, deviation) in NOISY.items():
        runs = [
            iterations_in_noise(r, CASES[number], replicas, rng, most) for r in noisy_rules(gain)
        ]
        rows.append([str(number), f"100%, {mean} ± {deviation}", *map(summary, runs)])
    return table(["Problem", "SSC-SABB, published (10 runs)", "SSC-SABB", "SA"], rows)


def summary(needed: Floats) -> str:
    solved = needed[np.isfinite(needed)]
    if not len(solved):
        return "0%"
    deviation = np.abs(solved - solved.mean()).mean()
    return f"{len(solved) / len(needed):.0%}, {solved.mean():.0f} ± {deviation:.0f}"


def _beside(ours: Counts, published: Counts) -> str:
    mine, theirs = ("none" if each is None else "{}/{}".format(*each) for each in (ours, published))
    return f"{mine} =" if ours == published else f"{mine} ({theirs})"
