"""A limit that binds on `ambulance`: the least median response, with a cap on the 90th percentile.

Alone, the median is least at about 0.342 hours, where the percentile is 0.849. That is least at
0.815, where the median is 0.374.
"""

from collections.abc import Sequence

import numpy as np

from edsim.loading import builtin_scenarios, parse_scenario
from experiments.markdown import table
from optimize import solve
from optimize.running.evaluator import Evaluator

CAP = 0.84
LIMIT = f'\n[limits]\np90 = {{ measure = "response_p90", at_most = {CAP} }}\n'
JUDGING_SEED = 1000


def ambulance_table(methods: Sequence[str], budget: int, seeds: range, fresh: int) -> str:
    text = builtin_scenarios()["ambulance"].replace("response_mean", "response_median") + LIMIT
    problem, rows = parse_scenario(text, "ambulance").problem(), []
    for method in methods:
        runs = [solve(problem, method, budget=budget, seed=seed) for seed in seeds]
        judge = Evaluator(problem, fresh * len(runs), seed=JUDGING_SEED)
        medians, tails = judge.means([run.result.plans[0] for run in runs], fresh).T
        passed = sum(bool(run.validation.front) for run in runs)  # today's plan is beyond the cap
        spreads = (f"{np.median(each):.3f} ({each.max():.3f})" for each in (medians, tails))
        rows.append([method, *spreads, str((tails <= CAP).sum()), str(passed)])
    return table(["Method", "Median", "90th percentile", "Truly within", "Passes validation"], rows)
