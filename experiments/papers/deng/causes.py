"""Why the UOBYQA variants fall short of the thesis's figures, one suspect at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from experiments.papers.deng.problems import (
    Case,
    common_rosenbrock,
    paired_rosenbrock,
    rosenbrock,
    white_rosenbrock,
)
from experiments.papers.deng.tables import TABLE_5_END, TABLE_10, VARIANCES
from optimize.arrays import Floats
from optimize.methods.noisy_uobyqa import NoisyUobyqa
from optimize.methods.vnsp_uobyqa import VnspUobyqa
from optimize.running.evaluator import Evaluator
from optimize.running.scalar import Scalar

RADIUS = 0.2  # the thesis's 2, as a share of the ranges
POWELL = {  # PDFO 2.2.0's UOBYQA, from radius 2, 1 and 0.5 to 1e-4: evaluations, and the last value
    2: ((58, 0), (86, 0), (109, 0)),
    4: ((91, 0), (125, 3.7), (235, 0)),
    10: ((1125, 4.0), (1112, 0), (1677, 4.0)),
}


class Core(NoisyUobyqa):
    """No rule for noise, so every point has its first sample only."""

    def stabilise(self) -> None:
        return

    def tell_apart(self, challenger: int) -> None:
        return

    def rule_out_noise(self) -> bool:
        return False

    def is_lost_in_noise(self) -> bool:
        return False


def with_rules(*rules: str) -> type[NoisyUobyqa]:
    return type("Ruled", (Core,), {rule: getattr(NoisyUobyqa, rule) for rule in rules})


STEPS: dict[str, type[NoisyUobyqa]] = {
    "the core alone": Core,
    "and Procedure 10": with_rules("tell_apart"),
    "and Procedure 9": with_rules("tell_apart", "stabilise"),
    "and the stopping rule": with_rules("tell_apart", "stabilise", "is_lost_in_noise"),
    "and our stricter test": NoisyUobyqa,
}


def one_descent(case: Case, radius: float, seed: int = 0) -> tuple[int, float]:
    """The points that the core takes to narrow to 1e-4, on three replications each; its error."""
    scalar = Scalar(Evaluator(case.problem, 10**6, seed=seed), "noisy-uobyqa")
    method = Core(scalar, np.random.default_rng(seed), most=3)
    method.best = int(method.sampled.add(scalar.start[None], 3)[0])
    *_, end = method._descend(radius)
    return len(method.sampled.points), case.error(scalar.plans(end)[0])


def core(quick: bool) -> pd.DataFrame:
    """Without noise, beside Powell's own code. In ten variables there is a local minimum at 4."""
    rows = [
        [size, radius, *theirs, *one_descent(white_rosenbrock(size, 0), radius / 10)]
        for size, runs in list(POWELL.items())[: 1 if quick else None]
        for radius, theirs in zip((2, 1, 0.5), runs, strict=True)
    ]
    return pd.DataFrame(rows, columns=["size", "radius", "powell", "his_end", "ours", "our_end"])


def _error(kind: type[NoisyUobyqa], case: Case, budget: int, seed: int, radius: float) -> float:
    scalar = Scalar(Evaluator(case.problem, budget, seed=seed), "noisy-uobyqa")
    method = kind(scalar, np.random.default_rng(seed))
    return case.error(scalar.follow(method.incumbents(scalar.start, radius)).plans[0])


def noise_rules(quick: bool) -> pd.DataFrame:
    """Table 10's row for two variables and 500 replications, as the rules are added."""
    rows = {"thesis": list(TABLE_10[2, 500])}
    for name, kind in STEPS.items():
        rows[name] = [
            float(np.mean([_error(kind, case, 500, seed, RADIUS) for seed in _seeds(quick, 10)]))
            for case in (white_rosenbrock(2, variance) for variance in VARIANCES)
        ]
    return pd.DataFrame(rows, index=VARIANCES).T.reset_index(names="rules")


def first_radius(quick: bool) -> pd.DataFrame:
    """Its row for 200 replications. The first steps meet little noise, so all runs share them."""
    rows: dict[Any, list[float]] = {"thesis": list(TABLE_10[2, 200])}
    for radius in (1.8, 1.9, 2, 2.1, 2.2):
        rows[radius] = [
            float(
                np.mean([_error(NoisyUobyqa, case, 200, s, radius / 10) for s in _seeds(quick, 10)])
            )
            for case in (white_rosenbrock(2, variance) for variance in VARIANCES)
        ]
    return pd.DataFrame(rows, index=VARIANCES).T.reset_index(names="radius")


def at_the_cap(quick: bool) -> pd.DataFrame:
    """Ten variables, where every point has Table 9's cap for 5,000 replications, free of charge."""
    rows = []
    for variance, factor, printed in zip(
        VARIANCES, (2.5, 3, 3.5, 4), TABLE_10[10, 5000], strict=True
    ):
        cap = 5000 / 1000 * factor
        cases = (
            white_rosenbrock(2 if quick else 10, 3 * variance / cap, function)
            for function in (rosenbrock, paired_rosenbrock)
        )
        errors = [
            np.mean([one_descent(case, RADIUS, seed)[1] for seed in _seeds(quick, 3)])
            for case in cases
        ]
        rows.append([variance, printed, *errors])
    return pd.DataFrame(rows, columns=["variance", "thesis", "chained", "paired"])


def first_growth(quick: bool) -> pd.DataFrame:
    """The iteration at which VNSP's sample first grows. In Table 5 it is the 20th."""

    def iterations(headroom: int) -> Iterator[int]:
        for seed in _seeds(quick, 20):
            scalar = Scalar(
                Evaluator(common_rosenbrock().problem, 10_000, seed=seed), "vnsp-uobyqa"
            )
            method = VnspUobyqa(scalar, np.random.default_rng(seed), headroom=headroom)
            next(_ for _ in method.incumbents(scalar.start, RADIUS) if method.replications > 3)
            yield method.iterations

    rows = [[own, *np.percentile([*iterations(own)], [0, 50, 100])] for own in (1, 4)]
    return pd.DataFrame(rows, columns=["headroom", "least", "median", "most"])


def sample_optimum(quick: bool) -> pd.DataFrame:
    """The error of the exact minimiser on Table 5's last sample, over many such samples."""
    case, rng = common_rosenbrock(), np.random.default_rng(0)

    def minimiser(factors: Floats) -> Floats:
        first, second, fourth = (np.mean(factors**power) for power in (1, 2, 4))
        roots = np.roots([400 * (fourth - second**2), 0, 2 * second, -2 * first])
        x = roots[np.abs(roots.imag).argmin()].real
        return np.array([x, second * x**2])

    errors = np.array(
        [case.error(minimiser(rng.normal(1, 0.1, 1183))) for _ in _seeds(quick, 2000)]
    )
    his = case.error(np.array(TABLE_5_END))
    return pd.DataFrame([{"thesis": his, "mean": errors.mean(), "as_good": np.mean(errors <= his)}])


def _seeds(quick: bool, count: int) -> range:
    return range(1 if quick else count)
