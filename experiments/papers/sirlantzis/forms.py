"""The other forms of the supervisor rule: Tables 4.1 to 4.4, 4.6 and 4.7, and appendix C."""

from functools import partial

import numpy as np

from experiments.markdown import table
from experiments.papers.sirlantzis.problems import CASES
from experiments.papers.sirlantzis.tables import NOISY, count, iterations_in_noise, summary
from optimize.arrays import Floats
from optimize.descent import judges
from optimize.descent.position import Oracle, Position, Proposer
from optimize.descent.proposers import barzilai_borwein, diminishing, quickprop, scheduled
from optimize.descent.rules import supervised


def _falling(first: float, power: float = 1.0) -> Proposer:
    return scheduled(lambda k: min(first / max(k, 1) ** power, 0.01))


_secant = barzilai_borwein(safeguarded=False)
_inexact = partial(supervised, _falling(1), _secant, 5)
RULES = {
    "4.4, linear": _inexact(judge=judges.taylor(1)),
    "4.4, quadratic": _inexact(judge=judges.taylor(2)),
    "4.4, cubic": _inexact(judge=judges.taylor(3)),
    "4.6, SAQPROP1": supervised(_falling(1.5), quickprop(growth=None)),
    "4.6, SAQPROP2": supervised(_falling(1.5), quickprop()),
    "4.7, SABBQPROP": supervised(
        _falling(1.5, 0.5), _secant, rival=quickprop(growth=20), handicap=2
    ),
    "C, three steps": supervised(_falling(1.5), quickprop(), steps=3),
}
# Iterations, for each rule but the last, which the thesis does not run. None is a failure.
PUBLISHED: dict[int, tuple[int | None, ...]] = {
    1: (132, 90, 172, 639, 918, 153),
    2: (527, 539, 93, None, None, 927),
    3: (5, 5, 5, 20, 27, 12),
    5: (51, 51, 66, None, None, 2144),
    6: (19, 19, 19, 19, 35, 19),
    8: (34, 34, 30, None, None, None),
    9: (31, 31, 39, 30, 107, 22),
    10: (None, None, None, 15, 26, 18),
    11: (163, 163, 163, 493, 625, 73),
    13: (243, 191, 1005, None, None, 116),
    16: (None, None, None, None, 9, None),
    18: (89, 89, 240, 177, 272, 54),
    19: (9, 8, 8, 6, 7, 7),
    20: (288, None, 203, 13, 21, 94),
    21: (18, 18, 18, 15, 23, 13),
    22: (117, 117, 110, 109, 81, 97),
}
# Runs solved of ten, mean iterations and mean evaluations, for each problem of NOISY in turn.
PUBLISHED_IN_NOISE = {
    "4.1, truncated at 1,000": ["10, 321", "10, 264", "10, 32", "not run"],
    "4.2, alternating": ["10, 295", "0", "10, 88", "10, 25"],
    "4.3, selective": ["10, 503/547", "10, 298/352", "10, 35/36", "10, 24/24"],
}


def exact_table(most: int) -> str:
    rows = []
    for number, published in PUBLISHED.items():
        ours = [(count(rule, CASES[number], most) or [None])[0] for rule in RULES.values()]
        cells = [
            f"{mine or 'fails'} " + ("=" if mine == theirs else f"({theirs or 'fails'})")
            for mine, theirs in zip(ours, published, strict=False)
        ]
        rows.append([str(number), *cells, str(ours[-1] or "fails")])
    return table(["Problem", *RULES], rows)


def selectively(
    number: int, replicas: int, rng: np.random.Generator, most: int
) -> tuple[Floats, Floats]:
    """Each run's iterations and evaluations. The thesis counts one value for a step on trust."""
    selective, looked = judges.selective(100), []

    def judge(oracle: Oracle, position: Position, offers: Floats) -> Floats:
        scores = selective(oracle, position, offers)
        looked.append((scores != [1, 0]).any(axis=1))
        return scores

    rule = supervised(diminishing(NOISY[number][0]), barzilai_borwein(), judge=judge)
    needed = iterations_in_noise(rule, CASES[number], replicas, rng, most)
    return needed, needed + (looked & (np.arange(len(looked))[:, None] < needed)).sum(axis=0)


def noisy_table(replicas: int, most: int) -> str:
    rows, rng = [], np.random.default_rng(0)
    for row, (number, (gain, *_)) in enumerate(NOISY.items()):
        sabb = partial(supervised, diminishing(gain), barzilai_borwein())
        ours = [
            summary(iterations_in_noise(rule, CASES[number], replicas, rng, most))
            for rule in (sabb(clip=1e3), sabb(judge=judges.alternating))
        ]
        needed, evaluations = selectively(number, replicas, rng, most)
        ours.append(summary(needed))
        if np.isfinite(needed).any():
            ours[-1] += f"; {np.nanmean(evaluations):.0f} evaluations"
        theirs = [column[row] for column in PUBLISHED_IN_NOISE.values()]
        rows.append([str(number), *map("{} ({})".format, ours, theirs)])
    return table(["Problem", *PUBLISHED_IN_NOISE], rows)
