"""Why NMXFD's lead in Tables 4.7 and 4.8 does not appear on our ten functions."""

from collections.abc import Iterable

import numpy as np

from experiments.markdown import table
from experiments.papers.boresta_gradients.errors import BUCKETS, PUBLISHED, median_errors
from experiments.papers.boresta_gradients.problems import CASES, scheme
from optimize.arrays import Floats
from optimize.descent.position import lengths

STEP = 1e-2
EFFORTS = (4, 8, 12)
CURVED = (203, 205, 208)  # only these have third derivatives at their minimum
SIZE = 2  # of most of ours


def noise_errors(name: str, effort: int, runs: int, rng: np.random.Generator) -> Floats:
    """On a flat function, where noise is the only error."""

    def noise(points: Floats) -> Floats:
        return rng.standard_normal(points.shape[:-1])

    return lengths(scheme(name, SIZE, effort)(noise, np.zeros((runs, SIZE)), STEP, rng))


def exact_lead(effort: int) -> float:
    """NMXFD's lead over repeated central differences in noise alone, in log10, from the weights."""
    rng = np.random.default_rng(0)
    repeated, mixed = (
        (own.draw(rng, 1).weights ** 2).sum() / own.repeats
        for own in (scheme(name, 1, effort) for name in ("mCFD", "NMXFD"))
    )
    return float(np.log10(repeated / mixed) / 2)


def over_repeats(replicas: int) -> str:
    """Table 4.8's lead at its greatest noise, beside theory and the luck of one set of draws."""
    rng, rows = np.random.default_rng(0), []
    printed = PUBLISHED[(PUBLISHED["table"] == "4.8") & (PUBLISHED["noise"] == 0.1)]
    by_scheme = printed.set_index(["effort", "scheme"])[BUCKETS]
    for effort in EFFORTS:
        repeated, mixed = (
            noise_errors(name, effort, 500 * replicas, rng).reshape(-1, replicas).mean(axis=1)
            for name in ("mCFD", "NMXFD")
        )
        luck, theirs = np.log10(repeated / mixed).std(), -by_scheme.xs(effort).diff().iloc[1]
        published = f"{theirs.min():.2f} to {theirs.max():.2f}"
        rows.append([f"{effort}n", published, f"{exact_lead(effort):.3f}", f"{luck:.3f}"])
    return table(["N", "Published lead, B0 to B6", "Exact", "Deviation of one measurement"], rows)


def over_smoothing(starts: int, replicas: int) -> str:
    """Table 4.7's lead over central Gaussian smoothing at 8n, by the kind of function."""

    def lead(numbers: Iterable[int]) -> list[str]:
        smoothed, mixed = (
            median_errors(name, 8, STEP, 1e-3, starts, replicas, numbers)
            for name in ("cGSG", "NMXFD")
        )
        return [f"{each:.2f}" for each in smoothed - mixed]

    printed = PUBLISHED[(PUBLISHED["table"] == "4.7") & (PUBLISHED["effort"] == 8)]
    theirs = printed.set_index("scheme")[BUCKETS].T
    rows = [
        ["Published", *(f"{each:.2f}" for each in theirs["cGSG"] - theirs["NMXFD"])],
        ["All ten", *lead(CASES)],
        ["With third derivatives", *lead(CURVED)],
        ["Without", *lead([number for number in CASES if number not in CURVED])],
        ["Rosenbrock's alone", *lead([208])],
    ]
    return table(["Functions", *BUCKETS], rows)


def lead_tables(starts: int, replicas: int) -> str:
    return f"{over_repeats(replicas)}\n\n{over_smoothing(starts, replicas)}"
