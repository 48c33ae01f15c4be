"""Random durations, in minutes, stated by the figures that a planner knows."""

from math import gamma, log, sqrt
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError, model_validator

from edsim.scenario.schema import Amount, MistakeError, Section, as_written, explain
from optimize.arrays import Floats

LONGEST = 525_600  # a year; longer draws are cut to it
MOST_VALUES = 10_000  # in a table of durations

Minutes = Annotated[float, Field(ge=0, le=LONGEST)]
PositiveMinutes = Annotated[float, Field(ge=0.001, le=LONGEST)]
_MINUTES = TypeAdapter(Minutes, config=Section.model_config)

NEEDS = {
    "fixed": ("value",),
    "exponential": ("mean",),
    "lognormal": ("mean", "sd"),
    "normal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "weibull": ("mean", "shape"),
    "uniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "empirical": ("values",),
    "histogram": ("edges", "weights"),
}
MAY_TAKE = {"empirical": ("weights",)}


class Duration(Section):
    """A number alone is a fixed duration. `min` and `max` clip any distribution's draws."""

    distribution: Literal[
        "fixed",
        "exponential",
        "lognormal",
        "normal",
        "gamma",
        "weibull",
        "uniform",
        "triangular",
        "empirical",
        "histogram",
    ]
    value: Minutes = 0.0
    mean: PositiveMinutes = 1.0
    sd: PositiveMinutes = 1.0
    shape: Annotated[float, Field(ge=0.1, le=100)] = 1.0
    mode: Minutes = 0.0
    min: Minutes = 0.0
    max: Minutes = LONGEST
    values: Annotated[list[Minutes], Field(min_length=1, max_length=MOST_VALUES)] = Field(
        default=[0.0]
    )
    edges: Annotated[list[Minutes], Field(min_length=2, max_length=MOST_VALUES)] = Field(
        default=[0.0, 1.0]
    )
    weights: Annotated[list[Amount], Field(max_length=MOST_VALUES)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        if isinstance(given, dict | Duration):
            return given
        if isinstance(given, bool) or not isinstance(given, int | float):
            raise ValueError(
                f"{as_written(given)} is not a duration. Write a number of minutes without "
                'quotes, or a table like { distribution = "lognormal", mean = 20, sd = 10 }.'
            )
        try:  # here, so that the message names no `value` key that the file does not have
            return {"distribution": "fixed", "value": _MINUTES.validate_python(given)}
        except ValidationError as error:
            raise ValueError(explain(error.errors()[0])) from None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = NEEDS[self.distribution]
        takes = f"The {self.distribution} distribution takes {' and '.join(needs)}."
        known = {"distribution", "min", "max", *needs, *MAY_TAKE.get(self.distribution, ())}
        if unknown := self.model_fields_set - known:
            raise MistakeError(min(unknown), f"{takes} Remove this key.")
        for key in needs:
            if key not in self.model_fields_set:
                raise MistakeError(key, f"{takes} Add this key.")
        if self.min >= self.max:
            raise MistakeError("max", "Make it larger than min.")
        if "mode" in needs and not self.min <= self.mode <= self.max:
            raise MistakeError("mode", "Put it between min and max.")
        if (np.diff(self.edges) <= 0).any():
            raise MistakeError("edges", "Make each edge larger than the one before.")
        if self.weights is not None:
            count = len(self.values) if "values" in needs else len(self.edges) - 1
            if len(self.weights) != count or not any(self.weights):
                each = "value" if "values" in needs else "pair of neighbouring edges"
                raise MistakeError("weights", f"Give {count}, one for each {each}, and not all 0.")
        return self

    def average(self) -> float:
        """The mean after clipping, from so many draws that it is usually within 1%."""
        return float(self.draw(np.random.default_rng(0), 50_000).mean())

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        mean, sd = self.mean, self.sd
        match self.distribution:
            case "fixed":
                minutes = np.full(count, self.value)
            case "exponential":
                minutes = rng.exponential(mean, count)
            case "lognormal":
                variance = log(1 + (sd / mean) ** 2)
                minutes = rng.lognormal(log(mean) - variance / 2, sqrt(variance), count)
            case "normal":
                minutes = rng.normal(mean, sd, count)
            case "gamma":
                minutes = rng.gamma((mean / sd) ** 2, sd**2 / mean, count)
            case "weibull":
                minutes = rng.weibull(self.shape, count) * mean / gamma(1 + 1 / self.shape)
            case "uniform":
                minutes = rng.uniform(self.min, self.max, count)
            case "triangular":
                minutes = rng.triangular(self.min, self.mode, self.max, count)
            case "empirical":
                totals = np.cumsum(self.weights or np.ones(len(self.values)))
                chosen = totals[:-1].searchsorted(totals[-1] * rng.random(count), "right")
                minutes = np.array(self.values)[chosen]
            case "histogram":
                totals = np.cumsum([0, *(self.weights or ())])
                minutes = np.interp(totals[-1] * rng.random(count), totals, self.edges)
        return np.asarray(np.clip(minutes, self.min, self.max))
