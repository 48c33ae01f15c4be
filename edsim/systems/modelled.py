"""What the systems that edsim models itself have in common."""

from abc import abstractmethod
from math import inf
from typing import ClassVar

from edsim.scenario import Engine, System
from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import Bounds, Run
from optimize.arrays import Floats
from optimize.problem import Limit, Objective, Seed

FULL_LOAD = 0.99  # from here on, a queue is taken to grow without end


class Modelled(System):
    """edsim sees inside its replications, and so can judge its warm-up."""

    wait_label: ClassVar[str]

    @property
    @abstractmethod
    def run(self) -> Run: ...

    @property
    @abstractmethod
    def weekly_arrivals(self) -> float: ...

    @abstractmethod
    def waits(self, plan: Floats, seed: Seed, engine: Engine) -> tuple[Floats, Floats]:
        """Minutes from the run's start to each arrival, and from then to a doctor or ambulance."""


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
