"""One thing to decide: a real number, a whole one, a multiple of a step, or a named choice."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import cached_property
from math import floor, isfinite, isnan, log10, nan
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from optimize.errors import ProblemError, suggestion
from surrogate.data.choices import Choice as Choice
from surrogate.data.choices import position, spelt

MOST_STEPS = 1e12
ON_STEP = 1e-6  # of a step: nearer than this is a rounding error


@dataclass(frozen=True)
class Variable:
    """One thing to decide, under a `name`. By default it is a real number from `low` to `high`.

    - `integer` makes it a whole number.
    - `log` makes searches move it by factors, which suits a range of several orders of magnitude.
    - `step` allows only `low`, `low + step` and so on, as far as `high`.
    - `choices` lists its values in place of bounds. A plan then holds the position of the choice,
      from 0, and a decision holds the choice itself.
    """

    name: str
    low: float = nan
    high: float = nan
    integer: bool = False
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    choices: Sequence[Choice] | None = None

    def __post_init__(self) -> None:
        if self.choices is not None:
            self._set_choices(self.choices)
        if not (isfinite(self.low) and isfinite(self.high) and self.low <= self.high):
            self._refuse(
                f"runs from {self.low} to {self.high}. Give finite bounds, the lower one first."
            )
        if self.integer and (self.low % 1 or self.high % 1):
            self._refuse("is an integer. Give it whole bounds.")
        if self.log and self.low <= 0:
            self._refuse(f"is on a log scale, and starts at {self.low:g}. Start it above 0.")
        if self.step is not None:
            self._set_last_step(self.step)

    @cached_property
    def decimals(self) -> int:
        """The decimal places that its values are rounded to, so that three steps of 0.1 are 0.3."""
        numbers = (Decimal(repr(float(each))) for each in (self.low, self.step or 1))
        written = max(-int(number.as_tuple().exponent) for number in numbers)
        return min(written, 14 - floor(log10(max(abs(self.low), abs(self.high)) or 1)))

    @property
    def allowed(self) -> str:
        """Its values in words, such as "0 to 2 in steps of 0.5"."""
        if self.choices is not None:
            return f"one of {', '.join(map(spelt, self.choices))}"
        steps = "" if self.step is None else f" in steps of {self.step:g}"
        return f"{self.low:g} to {self.high:g}{steps}"

    def value(self, number: float) -> Any:
        """From a plan's number to what the simulator is given."""
        if self.choices is not None:
            return self.choices[int(number)]
        return int(number) if self.integer else float(number)

    def number(self, value: Any) -> float:
        """The plan's number for a `value`. A choice may also be given as text, in any case."""
        if self.choices is not None:
            return float(self._position(self.choices, value))
        if not isinstance(value, Real):
            self._refuse(f"cannot be {value!r}. Give a number from {self.allowed}.")
        number = float(value)
        if self.step is None or not isfinite(number):
            return number
        nearest = self._after(round((number - self.low) / self.step))
        return nearest if abs(nearest - number) < ON_STEP * self.step else number

    def admits(self, number: float) -> bool:
        """Whether a plan may hold this number."""
        if not self.low <= number <= self.high:
            return False
        if self.step is None:
            return not (self.integer and number % 1)
        return number == self._after(round((number - self.low) / self.step))

    def _after(self, steps: int) -> float:
        value = float(np.round(self.low + steps * (self.step or 0), self.decimals))
        return value if steps else float(self.low)

    def _position(self, choices: Sequence[Choice], value: Any) -> int:
        if (found := position(choices, value)) is None:
            texts, text = [spelt(choice) for choice in choices], spelt(value).strip()
            self._refuse(f"cannot be '{text}'. {suggestion(text, texts)}")
        return found

    def _set_choices(self, given: Sequence[Choice]) -> None:
        if isinstance(given, str | set | frozenset) or not len(given):
            self._refuse("needs a list of choices, such as ['early', 'late'].")
        choices = tuple(each.item() if isinstance(each, np.generic) else each for each in given)
        texts = [spelt(choice).strip() for choice in choices]
        if not all(isinstance(choice, Choice) for choice in choices) or not all(texts):
            self._refuse("has a choice that is blank, or neither text nor a number. Name it.")
        if twice := [text for text in texts if texts.count(text) > 1]:
            self._refuse(f"has the choice '{twice[0]}' twice. Remove one.")
        positions = (0, len(choices) - 1)
        unbounded = isnan(self.low) and isnan(self.high)
        if self.log or self.step or not (unbounded or (self.low, self.high) == positions):
            self._refuse("has choices, so it takes no bounds, step or log scale. Remove those.")
        vars(self).update(choices=choices, low=0, high=positions[1], integer=True)

    def _set_last_step(self, step: float) -> None:
        span = self.high - self.low
        if not (isfinite(step) and step > 0 and span / step <= MOST_STEPS):
            self._refuse(f"has a step of {step:g}. Give a larger one, above 0, or none.")
        if self.integer and step % 1:
            self._refuse("is an integer. Give it a whole step.")
        if 0 < span < step * (1 - ON_STEP):
            self._refuse(f"has a step of {step:g}, beyond its whole range. Give a smaller one.")
        vars(self).update(high=self._after(floor(span / step + ON_STEP)))

    def _refuse(self, cause: str) -> NoReturn:
        raise ProblemError(f"Variable '{self.name}' {cause}")


def brief(value: Any) -> str:
    """A variable's value as short text."""
    return f"{value:.6g}" if isinstance(value, float) else spelt(value)
