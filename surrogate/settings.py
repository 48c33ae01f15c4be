"""The hyperparameters of a network and its training."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from surrogate.errors import SurrogateError

Activation = Literal["relu", "tanh", "silu", "softplus"]
ACTIVATIONS: tuple[Activation, ...] = get_args(Activation)


@dataclass(frozen=True)
class Settings:
    """How a network is shaped and trained.

    - `hidden` has the width of each hidden layer. With none, the model is linear.
    - `activation` is "relu", "tanh", "silu" or "softplus".
    - `dropout` is the share of hidden units that each training step leaves out.
    - `learning_rate` is Adam's, and `batch_size` is the number of rows in a step.
    - `l2` multiplies the squared norm of the parameters, beside the MSE of standardised targets.
    - Training stops after `max_epochs`, or after `patience` epochs without a gain.

    An epoch is one pass over the rows, but at least 25 and at most 200 steps, so that the same
    settings suit small and large data.
    """

    hidden: tuple[int, ...] = (95,)
    activation: Activation = "silu"
    dropout: float = 0.0
    learning_rate: float = 0.01
    l2: float = 1e-4
    batch_size: int = 128
    max_epochs: int = 300
    patience: int = 40

    def __post_init__(self) -> None:
        if not isinstance(self.hidden, Iterable):
            raise SurrogateError(f"hidden must list widths, such as (95,), not {self.hidden!r}.")
        widths = tuple(whole_number("each hidden width", width) for width in self.hidden)
        object.__setattr__(self, "hidden", widths)
        for name in ("batch_size", "max_epochs", "patience"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        for name, limit in (("dropout", 1), ("learning_rate", math.inf), ("l2", math.inf)):
            object.__setattr__(self, name, number_below(name, getattr(self, name), limit))
        if self.learning_rate == 0:
            raise SurrogateError("learning_rate must be above 0.")
        if self.activation not in ACTIVATIONS:
            raise SurrogateError(
                f"Unknown activation {self.activation!r}. Choose from {', '.join(ACTIVATIONS)}."
            )


def whole_number(name: str, value: object, least: int = 1) -> int:
    """`value` as an int, or an error that names it."""
    if not isinstance(value, Integral) or int(value) < least:
        raise SurrogateError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def number_below(name: str, value: object, limit: float) -> float:
    """`value` as a float in [0, limit), or an error that names it."""
    if not isinstance(value, Real) or not 0 <= float(value) < limit:
        raise SurrogateError(f"{name} must be at least 0 and below {limit}, not {value!r}.")
    return float(value)
