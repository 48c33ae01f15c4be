"""Random durations, in minutes, stated by the figures that a planner knows."""

from math import gamma, log, sqrt
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError, model_validator

from edsim.scenario.schema import MistakeError, Section, as_written, explain
from optimize.arrays import Floats

LONGEST = 525_600  # a year; longer draws are cut to it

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
}


class Duration(Section):
    """A number alone is a fixed duration. `min` and `max` clip any distribution's draws."""

    distribution: Literal[
        "fixed", "exponential", "lognormal", "normal", "gamma", "weibull", "uniform", "triangular"
    ]
    value: Minutes = 0.0
    mean: PositiveMinutes = 1.0
    sd: PositiveMinutes = 1.0
    shape: Annotated[float, Field(ge=0.1, le=100)] = 1.0
    mode: Minutes = 0.0
    min: Minutes = 0.0
    max: Minutes = LONGEST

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
        for key in sorted(self.model_fields_set - {"distribution", "min", "max", *needs}):
            raise MistakeError(key, f"{takes} Remove this key.")
        for key in [key for key in needs if key not in self.model_fields_set]:
            raise MistakeError(key, f"{takes} Add this key.")
        if self.min >= self.max:
            raise MistakeError("max", "Make it larger than min.")
        if "mode" in needs and not self.min <= self.mode <= self.max:
            raise MistakeError("mode", "Put it between min and max.")
        return self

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
        return np.asarray(np.clip(minutes, self.min, self.max))
