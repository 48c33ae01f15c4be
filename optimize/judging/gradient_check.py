"""Whether a surrogate's gradient can be trusted: a step in each variable, predicted and run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optimize.arrays import Floats
from optimize.judging.intervals import Interval, interval
from optimize.problem.seeds import Purpose
from optimize.problem.space import Space
from optimize.running.evaluator import Evaluator

if TYPE_CHECKING:
    from surrogate import Surrogate

MOST_RUNS = 100  # of each step, which is enough to show a wrong gradient
FEWEST_RUNS, RUNS_IN_ALL = 30, 1500  # with many variables, the steps share the runs in all
REAL_STEP = 0.05  # of a real variable's range


@dataclass(frozen=True)
class StepEffect:
    """The effect on one output of adding `step` to one variable."""

    variable: str
    step: float
    output: str
    predicted: float
    simulated: Interval  # paired


def neighbours(space: Space, plan: Floats) -> Floats:
    """A feasible step up in each variable, or else down; none for one that is fixed or a choice."""
    ratios = np.divide(space.high, space.low, out=np.ones(len(space)), where=space.log)
    sizes = np.where(space.step > 0, space.step, REAL_STEP * space.width)
    sizes = np.where(space.log, np.maximum(plan * (1 - ratios**-REAL_STEP), space.step), sizes)
    steps = np.diag(sizes)[[not variable.choices for variable in space.variables] & (sizes > 0)]
    up, down = space.round(plan + steps), space.round(plan - steps)
    moved = np.where(space.feasible(up)[:, None], up, down)
    return np.asarray(moved[space.feasible(moved)])


def check_gradient(
    evaluator: Evaluator, model: "Surrogate", plan: Floats, replications: int
) -> list[StepEffect]:
    """The predicted and the simulated effects of a step from `plan` in each variable."""
    problem = evaluator.problem
    plans = np.vstack([plan, neighbours(problem.space, plan)])
    runs = min(replications, MOST_RUNS, max(RUNS_IN_ALL // len(plans), FEWEST_RUNS))
    values = evaluator.evaluate(plans, runs, Purpose.VALIDATION)
    predicted = model.predict_members(plans).mean(axis=0)
    effects = []
    for row, moved in enumerate(plans[1:] - plan, start=1):
        column = int(np.abs(moved).argmax())
        effects += [
            StepEffect(
                problem.space.names[column],
                float(moved[column]),
                output,
                float(predicted[row, n] - predicted[0, n]),
                interval(values[row, :, n] - values[0, :, n]),
            )
            for n, output in enumerate(problem.outputs)
        ]
    return effects
