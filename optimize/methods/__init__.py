"""The registry of methods.

A method is `search(evaluator, rng, **options) -> SearchResult`. It reaches the simulator through
the evaluator alone, and takes all its randomness from `rng`. If it cannot handle a problem, it
raises `ProblemError` before it spends anything. Each method is imported when it is first used.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from optimize.errors import ProblemError, suggestion

if TYPE_CHECKING:
    from optimize.running.result import SearchResult

METHODS = {
    "adaptive": "adaptive:search",
    "surrogate": "weighted_surrogate:search",
    "dflint": "dflint:search",
    "nsga2": "nsga2:search",
    "random": "random_search:search",
    "nelder-mead": "scipy_methods:nelder_mead",
    "cobyqa": "scipy_methods:cobyqa",
    "direct": "scipy_methods:direct",
    "classifier-search": "classifier_search:search",
    "noisy-direct": "noisy_direct:search",
    "vnsp-uobyqa": "vnsp_uobyqa:search",
    "noisy-uobyqa": "noisy_uobyqa:search",
    "wisopt": "wisopt:search",
    "pounders": "pounders:search",
    "augmented-lagrangian": "augmented_lagrangian:search",
    "gradient-descent": "descents:gradient_descent",
    "barzilai-borwein": "descents:barzilai_borwein",
    "nms1": "descents:nms1",
    "nms2": "descents:nms2",
    "sa": "descents:stochastic_approximation",
    "gbb": "descents:gbb",
    "ssc-sabb": "descents:ssc_sabb",
    "ssc-saqprop": "descents:ssc_saqprop",
    "pattern-search": "pattern_search:search",
    "mlsl": "mlsl:search",
    "ego": "ego:search",
    "worst-case-ego": "ego:worst_case",
}
DEFAULT_METHOD = "adaptive"


def find_method(name: str) -> "Callable[..., SearchResult]":
    """The search function of the method with this name."""
    if name not in METHODS:
        raise ProblemError(f"There is no method '{name}'. {suggestion(name, METHODS)}")
    method: Callable[..., SearchResult] = resolve_name(f"{__name__}.{METHODS[name]}")
    return method
