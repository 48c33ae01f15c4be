"""The kinds of department that are fitted to a log.

A patient first spends a `delay` that no staffing shortens, then queues by priority for a doctor of
their unit, and leaves unseen if their patience ends first. A `Form` adds what else may make them
wait, and `pathway` puts it all in order, as steps from which a model is both written and run.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.demand import Demand
from edsim.calibration.visits.stays import Lengths, Stays, spread_of
from edsim.calibration.visits.streams import Streams
from edsim.systems.department.spec.pathways import EXIT
from optimize.arrays import Floats, Ints, Mask

REVIEWED = 0.5  # the share of patients who see the doctor again, where any do
MOST_LOAD = 0.97
LARGE_UNIT = 0.15  # of the visits to units that are always open

AT_ONCE, DESK, CUBICLES = "at_once", "front_desk", "cubicles"  # units that the log does not name
ASSUMED, FITTED, MEASURED = "assumed", "fitted", "measured"


class Form(NamedTuple):
    lists: int = 1  # at most; never more than the doctors at the busiest hour
    held: bool = False  # some classes keep the doctor's room until they depart
    reviews: bool = False  # some patients see the doctor again, after tests
    desk: bool = False  # all but the most urgent queue at a front desk first
    cubicles: bool = False  # the most urgent keep one until they depart
    hurry: bool = False  # doctors are quicker when more patients wait


@dataclass(frozen=True)
class Model:
    """Durations are mean minutes, and arrays are by class unless they say otherwise."""

    demand: Demand
    pace_sd: float
    rooms: Floats  # (unit, hour of the week); an estimate has fractions only while it is fitted
    added: Floats  # to those, in a fit that has another shape of roster
    lists: Ints  # by unit
    priority: Ints  # 0 is served first
    promoted_after: Floats  # infinite for a class that keeps its priority
    promoted_to: int
    patience: Floats  # infinite for a class that never leaves
    patience_shape: float
    delay: Lengths
    at_once: Floats  # the share for whom a doctor breaks off; the visit itself takes its turn
    desk: float  # at one desk, in order of arrival, for all but the most urgent; 0 for none
    cubicles: int
    in_cubicle: Floats  # the share who keep one from before their visit until they depart
    visit: Floats  # (class, unit): all of a patient's time with a doctor, at the usual pace
    visit_spread: float
    hurry: float
    unhurried: Floats  # by unit: a factor on visits, for when nobody waits
    review: Floats  # the share of that time which comes after tests
    tests: Floats
    held: Mask
    rest: Lengths  # from the last visit to departure, for those who go home
    stays: Stays


def flows(demand: Demand, streams: Streams) -> Floats:
    """Arrivals: (hour of the week, class, unit)."""
    return np.asarray((demand.per_hour[:, None] * demand.shares)[:, :, None] * streams.chances)


def weekly_work(model: Model, streams: Streams) -> Floats:
    """The room-hours that each unit's patients need in a week."""
    return np.asarray((flows(model.demand, streams).sum(axis=0) * model.visit).sum(axis=0) / 60)


def is_decided(demand: Demand, streams: Streams) -> Mask:
    """The large units that are always open. Their shifts are the planning question."""
    sizes = flows(demand, streams).sum(axis=(0, 1)) * ~streams.part_time
    return np.asarray((sizes >= LARGE_UNIT * sizes.sum()) & ~streams.part_time)


class Step(NamedTuple):
    """It takes a lognormal time. Those who pass it by go on as if they had taken it."""

    next: Mapping[str, float]
    mean: float = 0.0
    spread: float = 0.0
    unit: str = ""
    chance: float = 1.0  # that a patient who comes this way takes it
    keeps: bool = False
    if_closed: str = ""
    in_turn: bool = False  # whatever the patient's priority
    source: str = FITTED
    hurry: float = 0.0


def own_unit(name: str, streams: Streams) -> str:
    return f"{name}_" if name in streams.names else name


def pathway(model: Model, streams: Streams, number: int) -> dict[str, Step]:
    """That class's steps by name, from the first. Some may have no chance, or no way in."""
    routes, fallback = streams.routes[number].round(4), streams.fallback[number].round(4)
    diverts = bool((routes * streams.part_time).any())
    suffixes = [f"_{name}" if len(routes) > 1 else "" for name in streams.names]
    visits = [f"visit{suffix}" for suffix in suffixes]
    way_in = visits[routes.argmax()] if np.count_nonzero(routes) == 1 else "route"
    at_once, desk, cubicles = (own_unit(name, streams) for name in (AT_ONCE, DESK, CUBICLES))
    passes_desk = model.desk > 0 and (number > 0 or len(model.priority) == 1)
    steps = {
        "before_queue": Step({"at_once": 1}, *(values[number] for values in model.delay)),
        "at_once": Step({"desk": 1}, unit=at_once, chance=model.at_once[number], in_turn=True),
        "desk": Step({"cubicle": 1}, model.desk, 0.5, desk, float(passes_desk), in_turn=True),
        "cubicle": Step({way_in: 1}, unit=cubicles, chance=model.in_cubicle[number], keeps=True),
        "route": Step(dict(zip(visits, routes, strict=True)), source=MEASURED),
        "if_shut": Step(dict(zip(visits, fallback, strict=True)), source=MEASURED),
    }
    admitted = 0.0 if model.held[number] else round(model.stays.admitted[number], 3)
    onward = {"until_request": admitted, "until_departure": 1 - admitted}
    source = MEASURED if model.held[number] and way_in != "route" else FITTED
    for unit in np.flatnonzero(routes + diverts * fallback):
        minutes, is_part_time = model.visit[number, unit], streams.part_time[unit]
        minutes *= model.unhurried[unit]
        visit = Step(onward, minutes, model.visit_spread, streams.names[unit], source=source)
        visit = visit._replace(hurry=model.hurry)
        steps[visits[unit]] = visit._replace(if_closed="if_shut" if is_part_time else "")
        if (later := model.review[number]) and not is_part_time:
            tests, review = (name + suffixes[unit] for name in ("tests", "review"))
            shares = {tests: REVIEWED} | {name: p * (1 - REVIEWED) for name, p in onward.items()}
            steps[visits[unit]] = visit._replace(next=shares, mean=minutes * (1 - later))
            steps[tests] = Step({review: 1}, model.tests[number], 0.6, source=ASSUMED)
            steps[review] = visit._replace(mean=minutes * later / REVIEWED)
    return steps | dict(_ending(model, number))


def _ending(model: Model, number: int) -> Iterator[tuple[str, Step]]:
    stays, (rest, spread) = model.stays, (values[number] for values in model.rest)
    request = np.maximum(model.rest.mean + stays.longer, 0)
    request_spread = spread_of(stays.request_sd, request)[number] if stays.has_requests else spread
    steps = {
        "until_departure": Step({EXIT: 1}, rest, spread),
        "until_request": Step({"boarding": 1}, request[number], request_spread),
        "boarding": Step({EXIT: 1}, *(values[number] for values in stays.boarding)),
    }
    for name, step in steps.items():
        yield name, step._replace(chance=float(step.mean > 0), source=MEASURED)


def as_taken(steps: Mapping[str, Step]) -> dict[str, Step]:
    """Only the steps that somebody comes to, each leading straight to the next that is taken."""

    def entered(targets: Mapping[str, float]) -> dict[str, float]:
        found: dict[str, float] = {}
        for name, share in [(name, share) for name, share in targets.items() if share]:
            chance = 1 if name == EXIT else round(steps[name].chance, 3)
            passing = entered(steps[name].next) if chance < 1 else {}
            parts = {name: chance} | {to: part * (1 - chance) for to, part in passing.items()}
            for to, part in parts.items():
                found[to] = found.get(to, 0) + share * part
        return {name: share for name, share in found.items() if share > 0}

    linked = {name: step._replace(next=entered(step.next)) for name, step in steps.items()}
    reached, fresh = set(), [next(iter(steps))]
    while fresh:
        reached.add(name := fresh.pop())
        fresh += {*linked[name].next, linked[name].if_closed} - reached - {EXIT, ""}
    return {name: step for name, step in linked.items() if name in reached}
