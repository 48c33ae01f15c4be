"""Whether a surrogate's slopes can be trusted: one step in each variable, predicted and run."""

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

REAL_STEP = 0.05  # of a real variable's range


@dataclass(frozen=True)
class Slope:
    """The effect on one output of adding `step` to one variable."""

    variable: str
    step: float
    output: str
    predicted: float
    simulated: Interval  # paired


def neighbours(space: Space, plan: Floats) -> Floats:
    """A feasible step up in each variable, or else down; none for a variable that cannot move."""
    steps = np.diag(np.where(space.integer, 1.0, REAL_STEP * space.width))
    up, down = plan + steps, plan - steps
    moved = np.where(space.feasible(up)[:, None], up, down)
    return np.asarray(moved[space.feasible(moved)])


def check_slopes(
    evaluator: Evaluator, model: "Surrogate", plan: Floats, replications: int
) -> list[Slope]:
    problem = evaluator.problem
    plans = np.vstack([plan, neighbours(problem.space, plan)])
    values = evaluator.evaluate(plans, replications, Purpose.VALIDATION)
    predicted = model.predict_members(plans).mean(axis=0)
    slopes = []
    for row, moved in list(enumerate(plans - plan))[1:]:
        column = int(np.abs(moved).argmax())
        slopes += [
            Slope(
                problem.space.names[column],
                float(moved[column]),
                output,
                float(predicted[row, n] - predicted[0, n]),
                interval(values[row, :, n] - values[0, :, n]),
            )
            for n, output in enumerate(problem.outputs)
        ]
    return slopes
