"""A problem made from a plain function of a decision and a seed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import nan
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError, suggestion
from optimize.problem.constraints import read_constraints
from optimize.problem.definition import Limit, Objective, Problem
from optimize.problem.formulas import LinearFormula, own_features
from optimize.problem.seeds import Seed
from optimize.problem.space import Constraint, Space
from surrogate import FeatureMap

Function = Callable[[dict[str, Any], int], Any]
"""One replication: from a decision and a seed to its outputs by name, or to the only one."""

_TIMES = (np.timedelta64, np.datetime64, timedelta, date)


@dataclass(frozen=True)
class FunctionSimulator:
    """Calls a function once for each replication, and takes `outputs` from what it returns."""

    function: Function
    space: Space
    outputs: Sequence[str]

    @property
    def batch_size(self) -> int:
        """One at a time: each result is stored at once, and a failure repeats no other run."""
        return 1

    @property
    def releases_gil(self) -> bool:
        return False

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        values = np.empty((len(plans), len(seeds), len(self.outputs)))
        for row, column in np.ndindex(values.shape[:2]):
            result = self.function(self.space.decision(plans[row]), int(seeds[column]))
            numbers = read_outputs(result, self.outputs)
            values[row, column] = [numbers[name] for name in self.outputs]
        return values


def function_problem(
    function: Function,
    space: Space,
    objectives: Sequence[Objective | str],
    limits: Sequence[Limit] = (),
    *,
    baseline: Mapping[str, Any] | None = None,
    replications: int = 10,
    features: Sequence[str | FeatureMap] = (),
    constraints: Sequence[str | Constraint] = (),
) -> Problem:
    """The `Problem` of optimizing what `function(decision, seed)` returns on average.

    - `function` runs one replication, from a dict of the variables' values and an integer seed. It
      returns a dict with a number for each simulated objective and limit, or just the number if
      there is only one.
    - `space` holds the variables, and any constraints on them.
    - `objectives` are `Objective`s, or the names of outputs to minimise.
    - `limits` bound the expected values of other outputs.
    - `baseline` is today's decision, with which every recommendation is compared.
    - `replications` is the number that make one evaluation of a plan.
    - `features` are formulas such as "beds / nurses", which a surrogate sees beside the variables.
    - `constraints` are added to the space's own. Here they may also name an objective whose formula
      is linear text, as in "cost <= 40".
    """
    if not callable(function):
        raise ProblemError(f"{function!r} is no function. Give the function itself, uncalled.")
    given = [objectives] if isinstance(objectives, str | Objective) else objectives
    goals = [Objective(goal) if isinstance(goal, str) else goal.over(space) for goal in given]
    costs = {
        goal.name: goal.formula.form for goal in goals if isinstance(goal.formula, LinearFormula)
    }
    if added := read_constraints(constraints, space.names, costs):
        space = replace(space, constraints=[*space.constraints, *added])
    if not isinstance(limits, Iterable) or not all(isinstance(x, Limit) for x in limits):
        raise ProblemError(f"Give the limits as [Limit('wait', high=30)], not {limits!r:.80}.")
    today = None if baseline is None else _plan(space, baseline)
    simulator = FunctionSimulator(function, space, ())
    problem = Problem(
        space, simulator, goals, limits, today, replications, own_features(space, features)
    )
    return replace(problem, simulator=replace(simulator, outputs=problem.outputs))


def read_outputs(result: Any, names: Sequence[str]) -> dict[str, float]:
    """The named numbers in a dict, a pandas row or the like. None counts as NaN."""
    if not hasattr(result, "keys"):
        if len(set(names)) > 1 or result is None:
            raise ValueError(
                f"The simulator returned {result!r:.80}. "
                f"Return a dict with {', '.join(dict.fromkeys(names))}."
            )
        result = {names[0]: result}
    for name in names:
        if name not in result:
            known = map(str, result.keys())
            raise ValueError(f"The simulator returned no '{name}'. {suggestion(name, known)}")
    return {name: _number(name, result[name]) for name in names}


def as_reals(values: Any) -> Floats:
    """The values as floats, with NaN for a masked one. Times and complex numbers are refused."""
    array = np.asanyarray(values)
    if isinstance(values, list | tuple):  # a list's masks are lost on the way to an array
        array = np.ma.asarray(values) if array.dtype.kind == "f" else array
    items = array.flat if array.dtype == object else ()
    if array.dtype.kind in "mM" or any(isinstance(item, _TIMES) for item in items):
        raise TypeError(
            "A time or a duration has no plain value. Return it in the unit that you want, "
            "as in `duration / np.timedelta64(1, 'm')` for minutes."
        )
    if array.dtype.kind == "c" and array.imag.any():
        raise TypeError("It has an imaginary part, as the root of a negative number does.")
    return np.asarray(np.ma.filled(array.real.astype(float), nan))


def _number(name: str, value: Any) -> float:
    """R and pandas give a single number as a list of one."""
    try:
        return nan if value is None else float(as_reals(value).item())
    except (TypeError, ValueError, OverflowError) as error:
        cause = f" {error}" if isinstance(error, TypeError) else ""
        raise ValueError(
            f"The simulator's '{name}' is {value!r:.80}, not one number.{cause}"
        ) from None


def _plan(space: Space, decision: Mapping[str, Any]) -> Floats:
    for name in decision:
        space.index(name)
    if missing := [name for name in space.names if name not in decision]:
        raise ProblemError(f"The baseline has no value for {', '.join(missing)}. Give one.")
    return space.plan(decision)
