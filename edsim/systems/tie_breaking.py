"""SimPy events that keep a stated order among those of one instant.

SimPy breaks a tie by the order in which events were scheduled. The compiled engines schedule
differently, so the models state the order wherever it matters.
"""

from collections.abc import Generator
from typing import Any

import simpy
from simpy.core import SimTime
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, Any, None]


class PriorityTimeout(simpy.Timeout):
    """A timeout with a priority. The lowest comes first, and ordinary events have `NORMAL`."""

    def __init__(self, env: "Environment", delay: SimTime, priority: int) -> None:
        self.priority = EventPriority(priority)
        super().__init__(env, delay)


class Environment(simpy.Environment):
    """SimPy's own, but for scheduling each `PriorityTimeout` by its priority."""

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: SimTime = 0
    ) -> None:
        super().schedule(
            event, event.priority if isinstance(event, PriorityTimeout) else priority, delay
        )
