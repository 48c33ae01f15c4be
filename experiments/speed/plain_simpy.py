"""Rome as one would write it in plain SimPy: the yardstick of `benchmark_speed`.

It draws as it goes, uses SimPy's own resources, and keeps only what the objective needs. It
takes its figures from the scenario, and covers just the features that Rome uses.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Generator
from functools import partial
from itertools import accumulate
from statistics import fmean
from typing import Any

import simpy

from edsim.scenario.durations import Duration
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE
from edsim.time_units import MINUTE_SECONDS, WEEK_HOURS

Process = Generator[simpy.Event, Any, None]


def sampler(duration: Duration, rng: random.Random) -> Callable[[], float]:
    if duration.distribution == "weibull":
        scale = duration.mean / math.gamma(1 + 1 / duration.shape)
        return partial(rng.weibullvariate, scale, duration.shape)
    if duration.distribution == "lognormal":
        variance = math.log(1 + (duration.sd / duration.mean) ** 2)
        return partial(rng.lognormvariate, math.log(duration.mean) - variance / 2, variance**0.5)
    raise ValueError(f"The plain model has no {duration.distribution} distribution.")


class PlainModel:
    def __init__(self, layout: Layout, roster: list[list[int]], seed: int) -> None:
        self.layout, self.roster = layout, roster
        self.env, self.rng = simpy.Environment(), random.Random(seed)
        self.units = [
            simpy.PriorityResource(self.env, max(rooms)) for rooms in layout.rooms.tolist()
        ]
        self.minutes = [s.minutes and sampler(s.minutes, self.rng) for s in layout.stages]
        self.routes = [(list(s.onward), list(accumulate(s.onward.values()))) for s in layout.stages]
        self.start, self.end = (
            layout.clock.measure_from / MINUTE_SECONDS,
            layout.clock.measure_to / MINUTE_SECONDS,
        )
        self.waits: dict[tuple[int, int], list[float]] = defaultdict(list)

    def total_wait(self) -> float:
        self.env.process(self.arrivals())
        for unit, rooms in zip(self.units, self.layout.rooms.tolist(), strict=True):
            if min(rooms) < max(rooms):
                self.env.process(self.shifts(unit, rooms))
        self.env.run(until=self.layout.clock.last_arrival / MINUTE_SECONDS)
        return sum(map(fmean, self.waits.values()))

    def arrivals(self) -> Process:
        env, rng, hour = self.env, self.rng, 0
        firsts = self.layout.streams[0].entries.tolist()
        rates, shares = (
            self.layout.per_hour.tolist(),
            self.layout.streams[0].shares.cumsum(axis=1).tolist(),
        )
        while True:
            gap, left = rng.expovariate(rates[hour % WEEK_HOURS] / 60), 60 * (hour + 1) - env.now
            yield env.timeout(max(min(gap, left), 0))
            if gap < left:
                env.process(
                    self.patient(rng.choices(firsts, cum_weights=shares[hour % WEEK_HOURS])[0])
                )
            else:
                hour += 1

    def shifts(self, unit: simpy.PriorityResource, rooms: list[int]) -> Process:
        """A room is closed by a request that outranks every patient's."""
        closed: list[Any] = []
        while True:
            wanted = max(rooms) - rooms[int(self.env.now // 60) % WEEK_HOURS]
            closed += [unit.request(priority=-1) for _ in range(wanted - len(closed))]
            while len(closed) > wanted:
                request = closed.pop()
                request.cancel()
                unit.release(request)
            yield self.env.timeout(60)

    def patient(self, step: int) -> Process:
        env, arrival = self.env, self.env.now
        while step != NONE:
            stage, minutes = self.layout.stages[step], self.minutes[step]
            if stage.resource != NONE and minutes:
                if (
                    stage.if_closed != NONE
                    and not self.roster[stage.resource][int(env.now // 60) % WEEK_HOURS]
                ):
                    step = stage.if_closed
                    continue
                with self.units[stage.resource].request(stage.rank) as room:
                    yield room
                    if self.start <= arrival < self.end:
                        self.waits[stage.patient_class, stage.resource].append(env.now - arrival)
                    yield env.timeout(minutes())
            elif minutes:
                yield env.timeout(minutes())
            steps, weights = self.routes[step]
            step = steps[0] if len(steps) == 1 else self.rng.choices(steps, cum_weights=weights)[0]
