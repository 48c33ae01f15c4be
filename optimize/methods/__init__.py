"""The registry of methods.

A method is `search(evaluator, rng, **options) -> Result`. It reaches the simulator through the
evaluator alone, takes all its randomness from `rng`, and raises `ProblemError`, before it spends
anything, for a problem that it cannot handle. Each is imported when it is first used.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from optimize.errors import ProblemError, suggestion

if TYPE_CHECKING:
    from optimize.result import Result

METHODS = {
    "adaptive": "adaptive:search",
    "surrogate": "weighted_surrogate:search",
}
DEFAULT_METHOD = "adaptive"


def find_method(name: str) -> "Callable[..., Result]":
    if name not in METHODS:
        raise ProblemError(f"There is no method '{name}'. {suggestion(name, METHODS)}")
    method: Callable[..., Result] = resolve_name(f"{__name__}.{METHODS[name]}")
    return method
