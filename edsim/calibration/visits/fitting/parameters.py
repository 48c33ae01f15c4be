"""What is fitted: each parameter's range and prior, and the model that their values make.

A unit's load is a parameter, and the length of its visits follows from that and its rooms. So the
rooms can change without upsetting the waits, and a plain bound keeps the unit out of overload. The
desk and the cubicles are fitted by their load too.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from edsim.calibration.visits.demand import measure_demand
from edsim.calibration.visits.fitting.statistics import Census
from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.calibration.visits.model import MOST_LOAD, REVIEWED, Form, Model, flows, is_decided
from edsim.calibration.visits.roster import FITTED_CHANGES
from edsim.calibration.visits.stays import Lengths, class_means, measure_stays, spread_of
from edsim.calibration.visits.streams import Streams
from edsim.scenario.week import hours_of
from edsim.systems.department.spec.keys import MOST_ROOMS
from optimize.arrays import Floats, Ints, Mask

USUAL_WAIT = 25.0  # minutes
BY_CHANCE = (-30, 30)  # minutes to move departures by; times rounded by a clerk still coincide
HANDED_OVER = 0.1  # of a class's departures, beyond chance
URGENT, PROMPT = 1 / 3, 30  # of all visits, from the most urgent; and minutes
FEW = 0.05  # of all visits
FULL = 0.95  # a quantile of the number in treatment
GRID = np.linspace(0, 1, 101)

BLOCKS = [f"{start}-{end}" for start, end in pairwise([*FITTED_CHANGES, 24])]
USUAL_VISIT, USUAL_DELAY, USUAL_TESTS = 25.0, 5.0, 60.0  # minutes
LONGEST_VISIT = 10  # times the usual
USUAL_LOAD, MOST_BUSY, MOST_HURRIED = 0.7, 0.92, 1.1
MOST_HURRY = 0.5  # with more, a queue is hard to tell from a delay, and staff seem not to matter
FEWEST_LEAVING = 3
NEGLIGIBLE = 0.02  # a share seen at once, or promoted

Key = tuple[str, int, int]  # a kind, then a class or unit, then a block of hours
Values = dict[Key, float]


class LogSummary:
    """What a log says without any simulation, from which the fit starts."""

    def __init__(self, log: Log, streams: Streams) -> None:
        visits, classes = log.visits, len(log.classes)
        self.log, self.streams = log, streams
        self.demand, self.stays = measure_demand(log), measure_stays(log)
        self.flows = flows(self.demand, streams)
        self.weekly, self.is_decided = self.flows.sum(axis=0), is_decided(self.demand, streams)
        self.busiest_rate = float(np.quantile(self.demand.per_hour[self.demand.per_hour > 0], 0.9))
        self.waits = np.fmax(class_means(visits, visits.wait, classes), 0.2)
        self.held = hold_their_rooms(visits, classes)
        so_far = np.bincount(visits.patient_class, minlength=classes).cumsum() / len(visits.hour)
        self.first_large = int((so_far >= FEW).argmax())  # nobody is promoted past the few above
        prompt = class_means(visits, np.where(visits.timed, visits.wait <= PROMPT, np.nan), classes)
        # A doctor breaks off only for the urgent, and only they can then be seen so soon.
        self.most_at_once = np.nan_to_num(prompt) * (so_far <= URGENT)
        own = (visits.wait[visits.timed & (visits.patient_class == c)] for c in range(classes))
        self._quantiles = [np.quantile(w, GRID) if len(w) >= FEWEST else 120 * GRID for w in own]
        census = np.quantile(Census(visits).in_treatment(visits), FULL)
        self.cubicles = streams.cubicles or min(round(census), MOST_ROOMS)  # 0 if none can be told

    def queued(self, shares: Floats) -> Floats:
        """By class, roughly the minutes in the queue that so many of it exceed."""
        pairs = zip(shares, self._quantiles, strict=True)
        minutes = [np.interp(1 - share, GRID, waits - waits[2]) for share, waits in pairs]
        return np.array(minutes).clip(0.1)


def likeliest_patience(visits: Visits, shape: float) -> float:
    """The Weibull mean, given that those who were seen would have waited longer."""
    usual = visits.wait[visits.timed].mean() if visits.timed.any() else USUAL_WAIT
    waits = np.nan_to_num(visits.wait, nan=usual)
    scale = ((waits**shape).sum() / visits.left.sum()) ** (1 / shape)
    return float(np.clip(scale * math.gamma(1 + 1 / shape), 5, 50_000))


def hold_their_rooms(visits: Visits, classes: int) -> Mask:
    """The classes whose departure is often the very moment at which someone else is seen.

    They keep a room until they go, so the log measures their visits.
    """
    arrival = 60 * visits.hour
    done = visits.timed & (visits.stay > visits.wait)
    calls = np.rint(60 * (arrival + visits.wait)[visits.timed])
    ends, patient_class = (arrival + visits.stay)[done], visits.patient_class[done]
    exact, *moved = (
        np.bincount(patient_class, np.isin(np.rint(60 * (ends + shift)), calls), classes)
        for shift in (0, *BY_CHANCE)
    )
    counts, excess = np.bincount(patient_class, minlength=classes), exact - np.max(moved, axis=0)
    return np.asarray(excess > np.maximum(HANDED_OVER * counts, 5 * np.sqrt(exact + 1)))


class Scale(NamedTuple):
    """The search moves along a scale on which equal steps have like effects."""

    to: Callable[[float], float]
    back: Callable[[float], float]


LINEAR, RATIO, ODDS = Scale(float, float), Scale(math.log, math.exp), Scale(logit, expit)


class Parameter(NamedTuple):
    """It has bounds, and a normal prior around the `guess`, on its own scale."""

    guess: float
    low: float
    high: float
    prior_sd: float
    scale: Scale = RATIO

    @property
    def step(self) -> float:
        """Small, and yet larger than the roughness of a simulation."""
        return 0.06 * (self.high - self.low) if self.scale is LINEAR else 0.12

    def steps_to_bounds(self, value: float) -> list[float]:
        to = self.scale.to
        return [(to(bound) - to(value)) / self.step for bound in (self.low, self.high)]

    def moved(self, value: float, steps: float) -> float:
        return float(self.clipped(self.scale.back(self.scale.to(value) + steps * self.step)))

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)


class Parameters:
    """Values may also hold what is measured from a run: see `Fitter.with_stays`."""

    def __init__(self, known: LogSummary, form: Form, added: Floats | None = None) -> None:
        """`added` is as in a `Model`."""
        self.known, self.form, self.streams, self.added = known, form, known.streams, added
        self.classes, after = range(len(known.log.classes)), known.stays.after
        self.held = known.held & form.held
        longer = np.nan_to_num(np.sqrt(after / after.mean()), nan=1)
        self.usual_visit = np.where(self.held, after, np.fmin(USUAL_VISIT * longer, after))
        self.tests = np.fmin(USUAL_TESTS, after / 2) * (form.reviews & ~self.held)
        self.blocks = [self._blocks(unit) for unit in range(len(self.streams.names))]
        self.all = dict(self._of_classes()) | dict(self._of_department())
        for unit in range(len(self.streams.names)):
            self.all |= self._of_unit(unit, known.log.visits.left[known.log.visits.unit == unit])

    def guesses(self) -> dict[Key, float]:
        return {key: unknown.guess for key, unknown in self.all.items()}

    def model(self, values: Values) -> Model:
        def by_class(kind: str, otherwise: float = 0.0) -> Floats:
            return np.array([values.get((kind, c, 0), otherwise) for c in self.classes])

        def one(kind: str, otherwise: float = 0.0) -> float:
            return values.get((kind, 0, 0), otherwise)

        known, stays, rooms = self.known, self.known.stays, self._rooms(values)
        added = np.zeros_like(rooms) if self.added is None else self.added
        loads = np.array([values["load", unit, 0] for unit in range(len(rooms))])
        work = by_class("work")
        busy_minutes = 60 * loads * (rooms + added).sum(axis=1)
        visit = np.outer(work, busy_minutes / np.maximum(work @ known.weekly, 1e-3))
        rest = np.nan_to_num(stays.after - self.accounted(visit) - by_class("queueing"))
        rest = np.maximum(rest, 1) * (np.isfinite(stays.after) & ~self.held)
        at_once, promoted = by_class("at once"), by_class("promoted")
        is_first = promoted > 1 - NEGLIGIBLE  # promoted at once
        can_split = known.is_decided & (rooms.min(axis=1) > 0)
        lists = np.ceil(rooms.max(axis=1)).clip(1, self.form.lists).astype(np.int64)
        is_promoted = ~is_first & (promoted >= NEGLIGIBLE)
        return Model(
            demand=known.demand,
            pace_sd=one("pace"),
            rooms=rooms,
            added=added,
            lists=np.where(can_split, lists, 1),
            priority=np.where(is_first, known.first_large, self.classes),
            promoted_after=np.where(is_promoted, known.queued(promoted), np.inf),
            promoted_to=known.first_large,
            patience=by_class("patience", np.inf),
            patience_shape=one("patience shape", 1),
            delay=Lengths(by_class("delay"), np.full(len(work), one("delay spread"))),
            at_once=at_once * (at_once >= NEGLIGIBLE),
            desk=60 * one("desk") / known.busiest_rate,
            cubicles=known.cubicles if self.form.cubicles else 0,
            in_cubicle=self._in_cubicle(one("cubicles"), visit),
            visit=visit,
            visit_spread=one("visit spread"),
            hurry=one("hurry"),
            unhurried=self._crowding(by_class("delay"), rooms) ** one("hurry"),
            review=np.where(self.tests > 0, one("review"), 0.0),
            tests=self.tests,
            held=self.held,
            rest=Lengths(rest, spread_of(stays.home_sd * one("rest spread", 1), rest)),
            stays=stays,
        )

    def accounted(self, visit: Floats) -> Floats:
        """By class, the mean minutes after being seen that are neither queues nor `rest`."""
        stays, arrivals = self.known.stays, self.known.weekly + 1e-9
        boarding = stays.admitted * ~self.held * (stays.longer + stays.boarding.mean)
        visits = (visit * arrivals).sum(axis=1) / arrivals.sum(axis=1)
        return np.asarray(visits + REVIEWED * self.tests + boarding)

    def penalties(self, values: Values, model: Model) -> Floats:
        """Residuals for leaving the guesses, visits that outlast the stay, and rough rosters."""
        from_priors = [
            (u.scale.to(values[k]) - u.scale.to(u.guess)) / u.prior_sd for k, u in self.all.items()
        ]
        arrivals = self.known.weekly + 1e-9
        by_unit = np.log((model.visit * arrivals).sum(axis=0) / (self.usual_visit @ arrivals))
        accounted = self.accounted(model.visit).clip(0.1)
        outlasting = np.nan_to_num(np.log(accounted / self.known.stays.after))
        by_class = np.where(self.held, outlasting / 0.01, np.maximum(outlasting, 0) / 0.05)
        return np.concatenate([from_priors, by_unit / 0.8, by_class, *self._roughness(model)])

    def _rooms(self, values: Values) -> Floats:
        rooms = np.zeros(self.streams.is_open.shape)
        for unit, roster in self.streams.given.items():
            rooms[unit] = roster.rooms
        for unit, blocks in enumerate(self.blocks):
            for number, hours in enumerate(blocks):
                rooms[unit, hours] = round(values["rooms", unit, number], 9)
        return rooms

    def _crowding(self, delay: Floats, rooms: Floats) -> Floats:
        """By unit, one more than the usual queue for each room, by Little's law.

        Loads are those at the pace that this queue brings, so more hurry hardly changes them.
        """
        queueing = np.nan_to_num(self.known.waits - delay).clip(0) @ self.known.weekly / 60
        return np.asarray(1 + queueing / rooms.sum(axis=1))

    def _in_cubicle(self, load: float, visit: Floats) -> Floats:
        """The most urgent take them, as far as makes that load."""
        kept = np.fmax(self.known.stays.after, self.accounted(visit)) / 60
        needs = self.known.weekly.sum(axis=1) * kept / self.streams.is_open.shape[1] + 1e-9
        shares = (load * self.known.cubicles - needs.cumsum()) / needs + 1
        return np.asarray(shares.clip(0, 1) * (load > 0))

    def _roughness(self, model: Model) -> Iterator[Floats]:
        """Their squares grow like the steps between shifts, so a zigzag costs more than a slope."""
        for unit, blocks in enumerate(self.blocks):
            rooms = np.log(model.rooms[unit, [hours[0] for hours in blocks]])
            steps = rooms - np.roll(rooms, 1)
            yield 2.5 * steps / (steps**2 + 0.01) ** 0.25

    def _blocks(self, unit: int) -> list[Ints]:
        if unit in self.streams.given:
            return []
        if self.known.is_decided[unit]:
            return [np.array(hours_of(block)) for block in BLOCKS]
        return [np.flatnonzero(self.streams.is_open[unit])]

    def _of_classes(self) -> Iterator[tuple[Key, Parameter]]:
        known, visits = self.known, self.known.log.visits
        for c, wait, work in zip(self.classes, known.waits, self.usual_visit, strict=True):
            delay = min(wait / 3, 3 * USUAL_DELAY) if known.log.has_waits else USUAL_DELAY
            most = max(1.3 * wait, delay)
            yield ("delay", c, 0), Parameter(delay, 0.05, most, most, LINEAR)
            yield ("work", c, 0), Parameter(work, work / 5, work * 5, 0.7)
            if (most := known.most_at_once[c]) > 2 * NEGLIGIBLE:
                yield ("at once", c, 0), Parameter(0.0, 0.0, most, 0.25, LINEAR)
            if c > known.first_large and known.log.has_waits:
                yield ("promoted", c, 0), Parameter(0.0, 0.0, 1.0, 0.6, LINEAR)
            if (own := visits.where(visits.patient_class == c)).left.sum() >= FEWEST_LEAVING:
                mean = likeliest_patience(own, 1.5)
                yield ("patience", c, 0), Parameter(mean, mean / 10, mean * 5, 2)
                yield ("patience shape", 0, 0), Parameter(1.5, 0.6, 4.0, 0.7)

    def _of_department(self) -> Iterator[tuple[Key, Parameter]]:
        """What a form adds has a lower bound, so that its fit is unlike those without."""
        yield ("delay spread", 0, 0), Parameter(0.7, 0.15, 2.5, 0.7)
        yield ("visit spread", 0, 0), Parameter(0.75, 0.2, 1.5, 0.4)
        if self.known.log.has_waits:
            yield ("pace", 0, 0), Parameter(0.05, 0.01, 0.45, 0.15, LINEAR)
        if self.form.reviews:
            yield ("review", 0, 0), Parameter(0.25, 0.12, 0.6, 0.2, LINEAR)
        if self.form.hurry:
            yield ("hurry", 0, 0), Parameter(0.2, 0.1, MOST_HURRY, 0.3, LINEAR)
        if self.form.desk:
            yield ("desk", 0, 0), Parameter(0.9, 0.8, 1.3, 0.4, LINEAR)
        if self.form.cubicles:
            kept = np.nan_to_num(self.known.stays.after, nan=USUAL_VISIT + USUAL_TESTS)
            most = min(self.known.weekly.sum(axis=1) @ kept / 60 / 168 / self.known.cubicles, 0.9)
            yield ("cubicles", 0, 0), Parameter(min(most, 0.7), 0.4 * most, most, 0.3, LINEAR)

    def _of_unit(self, unit: int, left: Mask) -> Iterator[tuple[Key, Parameter]]:
        work = self.known.flows[:, :, unit] @ self.usual_visit / 60 + 1e-6  # rooms needed, by hour
        given = self.streams.given.get(unit)
        room_hours = float(given.rooms.sum()) if given else 0.0
        for number, hours in enumerate(self.blocks[unit]):
            # Rosters follow demand only part of the way.
            needed = work[hours].mean() ** 0.7 * work[self.streams.is_open[unit]].mean() ** 0.3
            rooms = min(max(1.0, needed / USUAL_LOAD), MOST_ROOMS / 10)
            rooms = rooms if self.known.log.has_waits else float(math.ceil(rooms))
            room_hours += rooms * len(hours)
            fewest, largest = max(1, rooms // 4), math.ceil(5 * rooms)
            yield ("rooms", unit, number), Parameter(rooms, fewest, largest, 1.5)
        load = work.sum() / room_hours
        staying = 1 - left.sum() / (len(left) + 1)
        most = min(MOST_LOAD, MOST_BUSY / staying, load * LONGEST_VISIT)
        load = min(load, USUAL_LOAD)
        if self.form.hurry:  # a queue that grows is then worked off faster
            yield ("load", unit, 0), Parameter(load, load / 8, MOST_HURRIED / staying, 1, LINEAR)
        else:
            yield ("load", unit, 0), Parameter(load, load / 8, most, 3, ODDS)
