"""The department's resources, with SimPy's `request` and `release`.

    with resources.request(patient) as request:
        yield request
        yield env.timeout(seconds)

Unlike a `simpy.Resource`, each has a capacity that follows a roster. One request may also seize
several resources, all at once or not at all.
"""

from bisect import insort
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Self

import numpy as np
import simpy

from edsim.systems.department.lists import Lists
from edsim.systems.department.model.entities import Entity
from edsim.systems.department.record import CUT_OFF, RENEGED, SENT_ON, STARTED
from edsim.systems.department.spec.layout import FINISH, SEND_ON
from edsim.systems.department.spec.stage import Claim, Need, Stage, competing_groups, hurried
from edsim.systems.tie_breaking import Environment, PriorityTimeout, Process
from optimize.arrays import Ints
from optimize.problem.seeds import Seed

# The order within a second. Steps end and patients join queues at 1, as SimPy's ordinary events.
ROSTERS_CHANGE, QUEUES_ARE_SERVED, PATIENCE_ENDS = 0, 2, 3

Discipline = Callable[[list["Request"]], list["Request"]]
"""Puts requests that come in the usual order into the order in which they are to be served."""


class Request(simpy.Event):
    """A patient's wait for all that their step needs. Its value is STARTED, or else SENT_ON.

    The end of its `with` block releases what it seized, or withdraws it if it is still waiting.
    """

    def __init__(self, resources: "Resources", entity: Entity) -> None:
        super().__init__(resources.env)
        self.resources, self.entity, self.step = resources, entity, entity.step
        self.joined = self.since = int(self.env.now)  # `since` begins again on another list
        self.line = self.step.number  # the stage whose line it is in: its step's, or a list's
        self.stage = self.step.stage
        self.until: int | None = None
        self.fate = CUT_OFF
        self.taken: list[Claim] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:  # GeneratorExit means that the run is over
            self.resources.release(self)

    def queue_key(self) -> tuple[int, int, int]:
        """The least is served first. A promoted patient goes to the back of the new priority."""
        promotion = self.stage.promotion
        if promotion and self.env.now >= self.since + promotion[0]:
            return promotion[1], self.since + promotion[0], self.entity.number
        return self.stage.rank, self.since, self.entity.number


@dataclass(slots=True)
class ResourceQueue:
    """All who compete for a group of resources, in a first-come line for each stage."""

    discipline: Discipline | None = None
    lines: dict[int, list[Request]] = field(default_factory=dict)  # only those that are not empty
    is_due: bool = False  # whether it will be served later in this second


@dataclass(slots=True)
class Resource:
    """Identical servers. A fall in capacity interrupts nobody, and what is kept stays kept."""

    queue: ResourceQueue
    closing_rule: int
    capacity: int = 0
    count: int = 0  # of busy servers
    waiting: int = 0  # patients in the queue whose steps have this as their main resource
    overtime_capacity: int = 0  # while closed, for those who joined before closing
    closed_at: int = 0

    def resize(self, capacity: int, now: int) -> None:
        if self.capacity and not capacity and self.closing_rule == FINISH:
            self.overtime_capacity, self.closed_at = self.capacity, now
        self.capacity = capacity

    def capacity_for(self, request: Request) -> int:
        if self.capacity or request.since >= self.closed_at:
            return self.capacity
        return self.overtime_capacity


class Resources:
    """All resources and their queues. There is one for each unit, or for each of its `Lists`."""

    def __init__(
        self, env: Environment, lists: Lists, roster: Ints, seed: Seed, patients: int
    ) -> None:
        self.env, self.stages, layout = env, lists.layout.stages, lists.layout
        self.unit_of: list[int] = lists.unit_of.tolist()
        self.lists_tried = lists.tried(seed, patients)
        groups = competing_groups(self.stages, len(self.unit_of))
        self.queues = [ResourceQueue() for _ in range(max(groups) + 1)]
        rules = layout.closing_rule.tolist()
        self.members = [
            Resource(self.queues[g], rule) for g, rule in zip(groups, rules, strict=True)
        ]
        self.are_wanted = True  # until the last patient has left
        capacities = lists.roster(roster)[:, layout.timeline.columns].T
        env.process(self._follow_roster(layout.timeline.times, capacities))

    def request(self, entity: Entity) -> Request:
        """Queue for what the patient's step needs. One that needs nothing starts at once."""
        request = Request(self, entity)
        if request.stage.needs:
            self._join(request)
        else:
            request.fate, request.until = STARTED, request.joined
            request.succeed(STARTED)
        return request

    def release(self, request: Request) -> None:
        """Release what a request seized and does not keep, or withdraw one that still waits."""
        if not request.triggered:
            self._end_wait(request, RENEGED)
            queue = self.members[request.stage.resource].queue
            self._after(1, lambda: self._serve_soon(queue))  # it may have held others up
        for resource, amount, kept in request.taken:
            if kept:
                request.entity.kept[resource] += kept
            if amount > kept:
                self._release({resource: amount - kept})

    def release_kept(self, entity: Entity, most: Mapping[int, int], after: int = 0) -> None:
        """Release at most so much of each resource that the patient keeps, after some seconds."""
        if entity.kept and (freed := entity.kept & Counter(most)):
            entity.kept -= freed
            if after:
                self._after(after, lambda: self._release(freed))
            else:
                self._release(freed)

    def closed_needs(self, stage: Stage) -> list[Need]:
        return [
            need for need in stage.needs if not any(self.members[c.resource].capacity for c in need)
        ]

    def _follow_roster(self, times: Ints, capacities: Ints) -> Process:
        for period in np.flatnonzero(np.diff(capacities, axis=0, prepend=-1).any(axis=1)):
            yield PriorityTimeout(self.env, times.item(period) - self.env.now, ROSTERS_CHANGE)
            if not self.are_wanted:
                return
            for resource, capacity in zip(self.members, capacities[period].tolist(), strict=True):
                resource.resize(capacity, times.item(period))
            for queue in self.queues:
                for line in list(queue.lines.values()):
                    self._send_on_if_closed(line)
                self._serve_soon(queue)

    def _send_on_if_closed(self, line: list[Request]) -> None:
        closed = chain.from_iterable(self.closed_needs(line[0].stage))
        if not any(self.members[claim.resource].closing_rule == SEND_ON for claim in closed):
            return
        for request in list(line):
            if request.line == request.step.number:
                self._end_wait(request, SENT_ON)
                request.succeed(SENT_ON)
            else:
                self._leave_line(request)
                self._join(request, after_list=request.line)

    def _join(self, request: Request, after_list: int | None = None) -> None:
        """Join the next of the patient's lists that is staffed, or else the step's own line."""
        request.line, request.since = request.step.number, int(self.env.now)
        for line, tried in self.lists_tried.get(request.line, ()):
            is_next = after_list is None or line < after_list
            is_staffed = self.members[self.stages[line].resource].capacity
            if is_next and is_staffed and tried[request.entity.number]:
                request.line = line
                break
        request.stage = stage = self.stages[request.line]
        queue = self.members[stage.resource].queue
        insort(queue.lines.setdefault(request.line, []), request, key=_first_come)
        self.members[stage.resource].waiting += 1
        self._serve_soon(queue)
        if stage.promotion:
            self._after(stage.promotion[0], lambda: self._serve_soon(queue))

    def _leave_line(self, request: Request) -> None:
        lines = self.members[request.stage.resource].queue.lines
        lines[request.line].remove(request)
        self.members[request.stage.resource].waiting -= 1
        if not lines[request.line]:
            del lines[request.line]

    def _end_wait(self, request: Request, fate: int) -> None:
        self._leave_line(request)
        request.fate, request.until = fate, int(self.env.now)

    def _release(self, amounts: Mapping[int, int]) -> None:
        for resource, count in amounts.items():
            self.members[resource].count -= count
            self._serve_soon(self.members[resource].queue)

    def _after(self, seconds: int, act: Callable[[], None]) -> None:
        self.env.timeout(seconds).callbacks.append(lambda _: act())

    def _serve_soon(self, queue: ResourceQueue) -> None:
        """Serve the queue later in this second, when all who are due have joined it."""
        if queue.lines and not queue.is_due:
            queue.is_due = True
            PriorityTimeout(self.env, 0, QUEUES_ARE_SERVED).callbacks.append(
                lambda _: self._serve(queue)
            )

    def _serve(self, queue: ResourceQueue) -> None:
        queue.is_due = False
        while found := self._first_who_can_start(self._in_order(queue)):
            request, taken = found
            request.taken = taken
            for claim in taken:
                self.members[claim.resource].count += claim.amount
            self._end_wait(request, STARTED)
            step, resource = request.step, self.members[request.stage.resource]
            step.seconds = hurried(
                step.seconds, step.stage.hurry, resource.waiting, resource.capacity
            )
            request.succeed(STARTED)

    def _in_order(self, queue: ResourceQueue) -> Sequence[Request]:
        """Those who may be next. Without a discipline, only the first of each line can be."""
        firsts = [line[0] for line in queue.lines.values()]
        if queue.discipline is None:
            return sorted(firsts, key=Request.queue_key) if len(firsts) > 1 else firsts
        if not any(self._first_who_can_start([first]) for first in firsts):
            return []  # whatever the order
        return queue.discipline(sorted(chain(*queue.lines.values()), key=Request.queue_key))

    def _first_who_can_start(
        self, requests: Iterable[Request]
    ) -> tuple[Request, list[Claim]] | None:
        """The first request whose needs can all be met, and the claims that meet them.

        Nobody seizes a resource that has less free than a patient ahead wants of it, and nobody
        seizes what a patient ahead has reserved.
        """
        wanted: dict[int, int] = {}
        reserved: dict[int, int] = {}
        for request in requests:
            taken, possible = [], []
            for need in request.stage.needs:
                free = []
                for claim in need:
                    number, amount = claim.resource, claim.amount
                    capacity = self.members[number].capacity_for(request)
                    if amount > capacity:
                        continue
                    possible.append(claim)
                    wanted[number] = max(wanted.get(number, 0), amount)
                    least = max(wanted[number], reserved.get(number, 0) + amount)
                    if least <= capacity - self.members[number].count:
                        free.append(claim)
                taken += free[:1]
            if len(taken) == len(request.stage.needs):
                return request, taken
            if request.stage.reserves:
                for claim in possible:
                    reserved[claim.resource] = max(reserved.get(claim.resource, 0), claim.amount)
        return None


def _first_come(request: Request) -> tuple[int, int]:
    return request.since, request.entity.number
