"""Each approach's front, as published and as re-simulated here."""

from pathlib import Path

import moocore
import numpy as np
import pandas as pd

from experiments.chapter5.protocol import ANN, DFLINT
from optimize.arrays import Floats, Mask
from optimize.judging.intervals import t_interval
from optimize.problem.seeds import Purpose
from optimize.running.evaluator import Evaluator

SCHEDULES = Path(__file__).parents[2] / "data/rome_schedules.csv"
TODAY = "today"
COSTS = ["wait", "hours"]
PREFIXES = {TODAY: "as-is", DFLINT: "dflint-", ANN: "ann-"}

Fronts = dict[str, pd.DataFrame]
"""By approach, and for today's plan: a row per plan, with its variables and its COSTS."""


def published_fronts() -> Fronts:
    table = pd.read_csv(SCHEDULES).rename(columns={f"published_{cost}": cost for cost in COSTS})
    table = table.sort_values("wait").drop(columns="use")
    return {name: table[table["name"].str.startswith(start)] for name, start in PREFIXES.items()}


def front_of(judge: Evaluator, plans: Floats, replications: int) -> pd.DataFrame:
    """The plans on fresh seeds, without repeats or dominated ones, shortest wait first.

    `change` is the wait less today's, and `margin` half the 95% interval of that.
    """
    problem = judge.problem
    plans = problem.space.distinct(problem.space.batch(plans))
    assert problem.baseline is not None
    values = judge.evaluate(np.vstack([problem.baseline, plans]), replications, Purpose.MEASUREMENT)
    changes = [t_interval(own[:, 0] - values[0, :, 0]) for own in values[1:]]
    table = pd.DataFrame(plans.astype(int), columns=problem.space.names)
    table[COSTS] = problem.costs(plans, values[1:].mean(axis=1))
    table[["change", "low", "high"]] = changes
    table["margin"] = (table.pop("high") - table.pop("low")) / 2
    best: Mask = moocore.is_nondominated(table[COSTS].to_numpy())
    return table[best].sort_values("wait")
