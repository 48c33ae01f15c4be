"""Our results beside those printed in the thesis. An error is that of the exact expectation.

`direct` is SciPy's, which is the locally biased variant. The thesis gives no start for pricing, so
ours is each good's best price if it were sold alone.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from experiments.papers.deng.problems import (
    Case,
    common_rosenbrock,
    paired_rosenbrock,
    pricing,
    white_goldstein_price,
    white_rosenbrock,
)
from optimize.judging.intervals import t_interval
from optimize.methods.vnsp_uobyqa import VnspUobyqa
from optimize.running.evaluator import Evaluator
from optimize.running.scalar import Scalar
from optimize.solving import search

RUNS = 10
TABLE_3_DIRECT = {1: 2.4570, 5: 1.5045, 10: 0.6119, 50: 0.4073, 100: 0.6474}  # by replications
TABLE_3_NOISY_DIRECT = 0.3787
TABLE_5_END = (0.4172, 0.1760)
VARIANCES = (0.001, 0.01, 0.1, 1)
TABLE_10 = {  # by dimension and budget, for each variance
    (2, 200): (0.14, 0.28, 0.44, 0.61),
    (2, 500): (0.099, 0.18, 0.32, 0.47),
    (2, 1000): (0.024, 0.18, 0.20, 0.47),
    (10, 5000): (0.042, 0.42, 0.97, 7.7),
    (10, 20_000): (0.022, 0.12, 0.53, 5.8),
}
TABLE_11 = (  # qualities, budget, optimum, and the gap by variance
    ((50, 20), 200, 23.23, {0.0022: 0.10, 0.014: 0.25, 1.1: 0.45}),
    (tuple(range(50, 30, -2)), 2000, 68.28, {0.0098: 0.78, 0.093: 0.89, 1.1: 1.47}),
)
QUICK_BUDGET = 500


def errors(case: Case, method: str, budget: int, runs: int, **options: Any) -> dict[str, Any]:
    """The mean error of some runs, with its 95% interval."""
    found = [
        case.error(search(Evaluator(case.problem, budget, seed=seed), method, options).plans[0])
        for seed in range(runs)
    ]
    return dict(zip(("ours", "low", "high"), t_interval(np.array(found)), strict=True))


def table_3(quick: bool) -> pd.DataFrame:
    """Goldstein-Price with noise of variance 10, in 3,000 replications."""
    case, (budget, runs) = white_goldstein_price(10), (QUICK_BUDGET, 2) if quick else (3000, RUNS)
    noisy = errors(case, "noisy-direct", budget, runs)
    rows = [{"method": "noisy-direct", "thesis": TABLE_3_NOISY_DIRECT, **noisy}]
    for count, printed in TABLE_3_DIRECT.items():
        fixed = errors(case, "direct", budget, runs, replications=count)
        rows.append({"method": f"direct:replications={count}", "thesis": printed, **fixed})
    return pd.DataFrame(rows)


def table_5(quick: bool) -> pd.DataFrame:
    """One run of VNSP-UOBYQA on Rosenbrock's function: where it was as it left each sample size."""
    case = common_rosenbrock()
    scalar = Scalar(Evaluator(case.problem, QUICK_BUDGET if quick else 10_000), "vnsp-uobyqa")
    method, rows = VnspUobyqa(scalar, np.random.default_rng(0), headroom=4), {}
    with scalar.allowance(scalar.remaining):
        for point in method.incumbents(scalar.start, 0.2):
            plan = scalar.plans(point)[0]
            rows[method.replications] = (scalar.evaluator.used, *plan, case.error(plan))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["used", "x1", "x2", "error"])
    return table.rename_axis("sample").reset_index()


def table_5_ends(quick: bool) -> pd.DataFrame:
    """The same problem in 10,000 replications, where the thesis has single runs."""
    case, (budget, runs) = common_rosenbrock(), (QUICK_BUDGET, 2) if quick else (10_000, RUNS)
    printed = {"vnsp-uobyqa": TABLE_5_END, "wisopt": (0.4206, 0.1812)}
    return pd.DataFrame(
        {"method": method, "optimum": case.optimum, "thesis": case.error(np.array(plan))}
        | errors(case, method, budget, runs)
        for method, plan in printed.items()
    )


def table_10(quick: bool) -> pd.DataFrame:
    """Noisy UOBYQA on Rosenbrock's function with white noise. Five runs in ten dimensions."""
    cells = list(product(TABLE_10, enumerate(VARIANCES)))[: 2 if quick else None]
    return pd.DataFrame(
        {"size": size, "budget": budget, "variance": variance, "thesis": TABLE_10[size, budget][n]}
        | errors(white_rosenbrock(size, variance), "noisy-uobyqa", budget, _runs(quick, size))
        for (size, budget), (n, variance) in cells
    )


def table_10_paired(quick: bool) -> pd.DataFrame:
    """Its row for ten variables and 5,000 replications, on five independent pairs."""
    size, budget = (4, QUICK_BUDGET) if quick else (10, 5000)
    return pd.DataFrame(
        {"variance": variance, "thesis": printed}
        | errors(
            white_rosenbrock(size, variance, paired_rosenbrock),
            *("noisy-uobyqa", budget, _runs(quick, size)),
        )
        for variance, printed in list(zip(VARIANCES, TABLE_10[10, 5000], strict=True))[
            : 1 if quick else None
        ]
    )


def table_11(quick: bool) -> pd.DataFrame:
    """Noisy UOBYQA on the pricing model: the gap from the best profit."""
    rows = []
    for qualities, budget, optimum, gaps in TABLE_11[: 1 if quick else None]:
        for variance, printed in gaps.items():
            case = pricing(qualities, variance)
            row = {"goods": len(qualities), "his_optimum": optimum, "optimum": case.optimum}
            found = errors(case, "noisy-uobyqa", budget, 2 if quick else RUNS)
            rows.append(row | {"variance": variance, "thesis": printed} | found)
    return pd.DataFrame(rows)


def _runs(quick: bool, size: int) -> int:
    return 2 if quick else RUNS if size == 2 else RUNS // 2
