"""Tables 4.4 to 4.8: each estimator's error at points ever nearer to a minimum.

The thesis has one random start on each of 69 functions; we have several on each of ten.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from experiments.markdown import table
from experiments.papers.boresta_gradients.problems import CASES, Case, noisy, scheme
from optimize.arrays import Floats
from optimize.descent.position import lengths

BUCKETS = [f"B{number}" for number in range(7)]
PUBLISHED = pd.read_csv(Path(__file__).with_name("published_errors.csv"), dtype={"table": str})


def bucket_points(case: Case, rng: np.random.Generator) -> Floats:
    """The first iterates of BFGS at which the gradient has fallen by 1, 10, ... a million."""
    while True:
        path = [case.start + rng.standard_normal(len(case.start))]
        options = {"gtol": 1e-7 * np.abs(case.gradient(path[0])).max(), "maxiter": 200}
        minimize(case.function, path[0], jac=case.gradient, callback=path.append, options=options)
        slopes = lengths(case.gradient(np.array(path)))
        within = slopes <= slopes[0] * 0.1 ** np.arange(len(BUCKETS))[:, None]
        if within[-1].any() and slopes.all():  # a relative error needs a gradient
            return np.array([path[first] for first in within.argmax(axis=1)])


@cache
def all_points(starts: int) -> dict[int, Floats]:
    rng = np.random.default_rng(0)
    return {
        number: np.vstack([bucket_points(case, rng) for _ in range(starts)])
        for number, case in CASES.items()
    }


def median_errors(
    name: str,
    effort: int,
    step: float,
    noise: float,
    starts: int,
    replicas: int,
    numbers: Iterable[int] = CASES,
) -> Floats:
    """By bucket, the median log10 of the error in per cent. Each is a mean over the replicas.

    The thesis says "relative error", but its entries only fit percentages: Gaussian smoothing with
    n directions is off by about 100%, and is listed as 1.96.
    """
    rng, errors = np.random.default_rng(1), []
    for number in numbers:
        case, points = CASES[number], np.repeat(all_points(starts)[number], replicas, axis=0)
        estimator = scheme(name, len(case.start), effort)
        estimates = estimator(noisy(case.function, noise, rng), points, step, rng)
        exact = case.gradient(points)
        relative = lengths(estimates - exact) / lengths(exact)
        errors.append(relative.reshape(starts, len(BUCKETS), replicas).mean(axis=2))
    return np.asarray(np.log10(100 * np.median(np.vstack(errors), axis=0)))


def error_table(number: str, starts: int, replicas: int) -> str:
    rows = []
    for row in PUBLISHED[PUBLISHED["table"] == number].to_dict("records"):
        settings = row["scheme"], row["effort"], row["step"], row["noise"]
        ours = median_errors(*settings, starts, replicas if row["noise"] else 1)
        cells = [f"{mine:.2f} ({row[b]:.2f})" for mine, b in zip(ours, BUCKETS, strict=True)]
        rows.append([row["scheme"], f"{row['effort']}n", f"{row['noise']:g}", *cells])
    return table(["Scheme", "N", "Noise", *BUCKETS], rows)
