"""The keys of a problem file."""

import re
from math import nan
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from edsim.scenario import Spec
from edsim.scenario.schema import LARGEST, MistakeError, Name, Number, Positive, Section
from edsim.scenario.sections import MOST_REPLICATIONS, Bounds
from optimize.problem.variables import Choice, Variable
from optimize.solving import LARGEST_BUDGET

LONGEST_TIME_LIMIT = 30 * 24 * 3600
RUN, SEED = "run", "seed"  # the first columns in a table of runs


class SimulatorSpec(Section):
    """Fields that are excluded from a dump may change without making it another scenario."""

    function: str | None = None
    command: Annotated[list[str], Field(min_length=1, max_length=1000)] | None = None
    table: Literal["csv", "xlsx"] | None = Field(default=None, exclude=True)
    time_limit_seconds: float = Field(default=3600, gt=0, le=LONGEST_TIME_LIMIT, exclude=True)
    version: str | int = ""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.function, self.command, self.table].count(None) != 2:
            raise MistakeError(
                "",
                'Give either `function = "model.py:simulate"` or '
                '`command = ["Rscript", "model.R"]`, or `table = "csv"` to run it yourself.',
            )
        if self.function is not None and not re.fullmatch(r".+:[^:/\\]+", self.function):
            raise MistakeError(
                "function", 'Write it as "model.py:simulate" or "package.module:simulate".'
            )
        if "\0" in "".join(self.command or [self.function or ""]):
            raise MistakeError("", "It holds a null character. Remove it.")
        return self


class ExternalRunSpec(Section):
    replications: Annotated[int, Field(ge=1, le=MOST_REPLICATIONS)] = 10
    budget: int | None = Field(default=None, ge=1, le=LARGEST_BUDGET, exclude=True)

    @model_validator(mode="after")
    def _affordable(self) -> Self:
        if self.budget is not None and self.budget < self.replications:
            raise MistakeError(
                "budget",
                f"It counts replications, and one evaluation takes {self.replications}. "
                "Raise it, or lower `replications`.",
            )
        return self


def _plain(value: Any) -> Any:
    if not isinstance(value, Choice):
        raise ValueError("Write a number, or text in quotes.")
    return value


Value = Annotated[Any, AfterValidator(_plain)]


class VariableSpec(Section):
    min: Number | None = None
    max: Number | None = None
    integer: bool = False
    log: bool = False
    step: Positive | None = None
    choices: Annotated[list[Value], Field(min_length=1, max_length=1000)] | None = None
    today: Value = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.choices is not None:
            if extra := self.model_fields_set - {"choices", "today"}:
                raise MistakeError(
                    min(extra), "A variable with `choices` has no range. Remove this."
                )
            return self
        if self.min is None or self.max is None:
            key = "min" if self.min is None else "max"
            raise MistakeError(key, "This key is missing. Add it, or give `choices`.")
        if self.min > self.max:
            raise MistakeError("max", f"Make it at least `min`, which is {self.min:g}.")
        is_number = type(self.today) in (int, float) and abs(self.today) <= LARGEST
        if self.today is not None and not is_number:
            raise MistakeError(
                "today", f"Write a number, without quotes, of a size up to {LARGEST:,.0f}."
            )
        numbers = {"min": self.min, "max": self.max, "step": self.step, "today": self.today}
        for key, value in numbers.items():
            if self.integer and value is not None and value % 1:
                raise MistakeError(key, "This variable is an integer. Write a whole number.")
        for key, value in (("min", self.min), ("today", self.today)):
            if self.log and value is not None and value <= 0:
                raise MistakeError(key, "This variable is on a log scale. Write a number above 0.")
        return self

    def variable(self, name: str) -> Variable:
        low, high = (nan if end is None else end for end in (self.min, self.max))
        return Variable(
            name, low, high, self.integer, log=self.log, step=self.step, choices=self.choices
        )


class OutputSpec(Section):
    """`output` is the simulator's name for it, if that differs."""

    output: str | None = None
    label: str = ""
    unit: str = ""


class ObjectiveSpec(OutputSpec):
    formula: str | None = None
    maximize: bool = False
    parts: Annotated[list[Name], Field(min_length=1, max_length=1000)] | None = None
    combine: Literal["squares", "absolute"] = "squares"
    known: str | None = Field(default=None, exclude=True)
    unsimulated: list[str] = Field(default=[], exclude=True)

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.formula is not None and self.output is not None:
            raise MistakeError(
                "output", "An objective with a `formula` is not simulated. Drop one."
            )
        if self.parts and (self.formula is not None or self.output is not None):
            raise MistakeError("parts", "These stand in for an `output` or `formula`. Drop one.")
        if "combine" in self.model_fields_set and not self.parts:
            raise MistakeError("combine", "There is nothing to combine. Name outputs in `parts`.")
        return self


class LimitSpec(OutputSpec, Bounds):
    pass


class ExternalSpec(Spec):
    simulator: SimulatorSpec
    run: ExternalRunSpec = Field(default_factory=ExternalRunSpec)
    variables: Annotated[dict[Name, VariableSpec], Field(min_length=1, max_length=1000)]
    objectives: Annotated[dict[Name, ObjectiveSpec], Field(min_length=1, max_length=5)]
    limits: Annotated[dict[Name, LimitSpec], Field(max_length=50)] = {}
    features: list[str] = Field(default=[], max_length=1000, exclude=True)

    @model_validator(mode="after")
    def _whole_today(self) -> Self:
        missing = [name for name, variable in self.variables.items() if variable.today is None]
        if 0 < len(missing) < len(self.variables):
            raise MistakeError(
                f"variables.{missing[0]}.today", "Give `today` for every variable, or for none."
            )
        return self

    @model_validator(mode="after")
    def _distinct_columns(self) -> Self:
        columns = [RUN, SEED, *self.variables, *dict.fromkeys(self.outputs)]
        if self.simulator.table and (twice := [c for c in columns if columns.count(c) > 1]):
            raise MistakeError(
                "simulator.table",
                f"Two of its columns would be called '{twice[0]}'. Rename that variable or output.",
            )
        return self

    @model_validator(mode="after")
    def _one_kind_of_part(self) -> Self:
        if self.variants and any(goal.parts for goal in self.objectives.values()):
            raise MistakeError("variants", "An objective with `parts` can have none. Drop one.")
        return self

    @property
    def outputs(self) -> list[str]:
        """The simulator's names for the simulated objectives, then for the limits."""
        simulated = [
            output
            for name, goal in self.objectives.items()
            if goal.formula is None
            for output in goal.parts or [goal.output or name]
        ]
        return simulated + [limit.output or name for name, limit in self.limits.items()]
