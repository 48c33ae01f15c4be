"""Limits on measures, checked in the same way for both built-in systems."""

from math import inf

from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import Bounds
from optimize.problem import Limit, Objective

FULL_LOAD = 0.99  # from here on, a queue is taken to grow without end


def limit_on(measured: Objective, bounds: Bounds, measure: str, *, example: str) -> Limit:
    """`measured` is the limit's measure as an objective; `example` is a constraint on a cost."""
    key = f"limits.{measured.name}"
    if measured.formula is not None:
        raise MistakeError(
            f"{key}.measure",
            f'Limits are for simulated measures. Bound a cost in `constraints`, as in "{example}".',
        )
    low = -inf if bounds.at_least is None else bounds.at_least
    high = inf if bounds.at_most is None else bounds.at_most
    is_share = measured.unit == "share" and measure != "load"  # a load may pass 1
    for field, value in (("at_least", low), ("at_most", high)):
        if is_share and 1 < value < inf:
            raise MistakeError(f"{key}.{field}", "This is a share: for 90%, write 0.9.")
    return Limit(measured.name, low, high, measured.label, measured.unit)
