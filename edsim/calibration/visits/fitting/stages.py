"""Model selection: try the forms on few patients, and then refine the best on more."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.fitting.alternatives import extremes, other_rosters
from edsim.calibration.visits.fitting.least_squares import Fitter, FormFit, Jacobian
from edsim.calibration.visits.fitting.parameters import (
    USUAL_LOAD,
    Key,
    LogSummary,
    Parameters,
    Values,
)
from edsim.calibration.visits.fitting.statistics import Observed
from edsim.calibration.visits.log import Log
from edsim.calibration.visits.model import MOST_LOAD, Form, Model
from edsim.calibration.visits.streams import Streams
from edsim.systems.department.spec.keys import MOST_LISTS
from optimize.arrays import Floats
from optimize.problem.seeds import Purpose, Seed
from optimize.running.workers import Workers

SHORTEST_PATH, LONGEST_PATH = 4_000, 28_000  # patients
SELECTING, REFINING = 3, 8  # times as many
ADDITIONS = ("desk", "reviews", "cubicles", "hurry")  # to a form
MOST_FORMS = 3  # that are kept
LEAST_MARGIN, MARGIN = 8.0, 0.25  # of loss, and as a share of the best: too little to choose by
EACH_PART, HELD = 3.0, -8.0  # added to a form's loss for each part, and if its visits are measured
ROOM_FACTORS = np.geomspace(0.7, 1.45, 16)
STEPS = 17  # at most


class FittedModel(NamedTuple):
    model: Model
    at_most_load: list[str]  # units whose waits asked for more load than is allowed
    others: list[tuple[str, Model]]  # that the log allows too; all but other forms have a name


class ModelSelection:
    """All the work on one log. Forms meet the same patients, so that chance favours none."""

    def __init__(
        self, log: Log, streams: Streams, seed: int, workers: Workers, done: Callable[[], None]
    ) -> None:
        self.known, self.observed = LogSummary(log, streams), Observed(log)
        self.seed, self.workers, self.done = seed, workers, done

    def candidates(self) -> list[FormFit]:
        """The forms that the log cannot tell from the best, which comes first."""
        plain = Form(cubicles=self.known.streams.cubicles is not None)
        if not self.known.log.has_waits:
            return [FormFit(plain, {})]
        fits = [self._from_scratch(form) for form in self._first_forms(plain)]
        fits = [self._with_whole_rooms(fit) for fit in _close(fits, 3)]
        best = min(fits, key=_score)
        fits += [self._tried(form, values, best) for form, values in self._changes(best)]
        if _score(better := min(fits, key=_score)) < _score(best) - _margin(better) / 2:
            tried = {fit.form for fit in fits}
            more = [form for form in self._additions(better) if form not in tried]
            fits += [self._tried(form, better.values, better) for form in more]
            if better.form.hurry and not self.known.streams.given:
                # The roster was chosen for a steady pace, and may be making up for it.
                fits.append(self._with_whole_rooms(self._from_scratch(better.form)))
        return _close(fits, 1.5)[:MOST_FORMS]

    def kept(self, form: Form, rooms: Mapping[int, Floats], others: list[FormFit]) -> list[FormFit]:
        """As `candidates`, but the first has this form, and these weekly rooms by unit."""
        known = self.known
        form = form._replace(
            held=form.held and bool(known.held.any()),
            cubicles=bool(known.streams.cubicles or (form.cubicles and known.cubicles)),
        )
        fitter = self._fitter(form)
        held: Values = {
            ("rooms", unit, number): max(float(rooms[unit][hours].max()), 1.0)
            for unit in rooms
            for number, hours in enumerate(fitter.parameters.blocks[unit])
        }
        alike = [fit for fit in others if fit.form == form]
        if same := [fit for fit in alike if all(fit.values.get(k) == held[k] for k in held)]:
            return [same[0], *(fit for fit in others if fit is not same[0])]
        if not known.log.has_waits:
            return [FormFit(form, held)]
        starts = alike or [others[0], self._with_whole_rooms(self._from_scratch(form))]
        fit = self._best_start(fitter, [fit.values | held for fit in starts])
        fit = fitter.with_stays(fit) if form.cubicles else fit
        return [fitter.improve(fit, self._free(fitter), rounds=8), *others]

    def refined(self, fit: FormFit) -> FormFit:
        """With the same rooms, and the rest adjusted to this log on many patients."""
        return self._refined(fit, REFINING)[0]

    def finished(self, best: FormFit, rivals: list[FormFit]) -> FittedModel:
        best, fitter, jacobian = self._refined(best, SELECTING)
        rivals = [self._refined(fit, SELECTING)[0] for fit in rivals]
        others = [("", self.model(f)) for f in rivals if _score(f) <= _score(best) + _margin(best)]
        if self.known.log.has_waits:
            best = self._fitter(best.form, REFINING).descend(best, jacobian)
            ends = extremes(best, self._fitter(best.form), fitter, jacobian)
            others += [(kind, self.model(fit)) for kind, fit in ends.items()]
            others += other_rosters(best, fitter, jacobian).items()
        at_most_load = []
        for unit, name in enumerate(self.known.streams.names):
            bound = fitter.parameters.all["load", unit, 0].high
            if best.values["load", unit, 0] > max(0.88, bound - 0.03):
                at_most_load.append(name)
        return FittedModel(self.model(best), at_most_load, others)

    def model(self, fit: FormFit) -> Model:
        return Parameters(self.known, fit.form).model(fit.values)

    def _first_forms(self, plain: Form) -> Iterator[Form]:
        yield plain
        given, known = self.known.streams.given, self.known
        work = np.nan_to_num(known.stays.after * known.held) @ known.weekly / 60
        fits_in = all(work[unit] < MOST_LOAD * roster.rooms.sum() for unit, roster in given.items())
        if known.held.any() and fits_in and not plain.cubicles:
            yield plain._replace(held=True)
        decided = np.flatnonzero(known.is_decided).tolist()
        if any(unit not in given or given[unit].rooms.max() > 1 for unit in decided):
            yield plain._replace(lists=min(MOST_LISTS, 60 // len(decided)))

    def _additions(self, fit: FormFit) -> Iterator[Form]:
        form = fit.form
        is_possible = {
            "desk": True,
            "reviews": not self.model(fit).held.all(),
            "cubicles": bool(self.known.cubicles) and not form.held,
            "hurry": not form.held,  # or else the log measures the visits
        }
        for part in ADDITIONS:
            if is_possible[part] and not getattr(form, part):
                yield Form(**form._asdict() | {part: True})

    def _changes(self, fit: FormFit) -> Iterator[tuple[Form, Values]]:
        yield from ((form, fit.values) for form in self._additions(fit))
        if self.model(fit).rooms[self.known.is_decided].max() >= 4:
            yield fit.form._replace(lists=2), fit.values
        if not (self.known.streams.given or fit.form.held):
            yield fit.form, _scaled(fit.values, "rooms", 2)

    def _tried(self, form: Form, values: Values, best: FormFit) -> FormFit:
        """A part that is added may take over from the doctors' queue, so less load is tried too."""
        fitter = self._fitter(form)
        less, least = _scaled(values, "load", 0.9), _scaled(values, "load", 0.8)
        least |= {("desk", 0, 0): 0.95, ("cubicles", 0, 0): 1}
        fit = self._best_start(fitter, [values, less, least])
        fit = fitter.with_stays(fit) if form.cubicles else fit
        self.done()
        return fitter.improve(fit, self._free(fitter), 4, best.loss + _margin(best))

    def _from_scratch(self, form: Form) -> FormFit:
        fitter, known = self._fitter(form), self.known
        first: Values = {("pace", 0, 0): 0.1}
        for c, wait in enumerate(known.waits):
            # A class that waits less than a room takes to come free must be seen at once.
            first["at once", c, 0] = float(np.clip(1 - wait / 15, 0.05, 0.95))
            first["promoted", c, 0] = 0.3 if wait > 1.3 * known.waits[known.first_large] else 0.8
        loads = [key for key in fitter.parameters.all if key[0] == "load"]
        # Several loads are tried, as one that makes no queue has no gradient.
        starts = [first | dict.fromkeys(loads, load) for load in (0.3, 0.45, 0.6, USUAL_LOAD, 0.8)]
        fit = self._best_start(fitter, [*starts, first])
        fit = fitter.improve(fit, self._free(fitter, with_rooms=True), rounds=8)
        self.done()
        return fit

    def _with_whole_rooms(self, fit: FormFit) -> FormFit:
        """Each unit in turn takes the roster that the other parameters could best make up for."""
        fitter = self._fitter(fit.form)
        if not any(fitter.parameters.blocks):
            return fit
        free, values = self._free(fitter, with_rooms=True), fit.values
        weights = fitter.weights(fitter.residuals(values))
        matrix = fitter.jacobian(values, free).matrix * weights[:, None]
        for unit, blocks in enumerate(fitter.parameters.blocks):
            if not (keys := [("rooms", unit, number) for number in range(len(blocks))]):
                continue
            own = np.array([key in keys for key in free])
            rooms, others = np.array([values[key] for key in keys]), matrix[:, ~own]
            left = matrix[:, own] - others @ np.linalg.lstsq(others, matrix[:, own])[0]
            near = product(*((np.floor(each), np.ceil(each)) for each in rooms))
            rosters = np.array([*near, *np.rint(np.outer(ROOM_FACTORS, rooms))]).clip(1)
            costs = np.linalg.norm(np.log(rosters / rooms) @ left.T, axis=1)
            values = values | dict(zip(keys, rosters[costs.argmin()].tolist(), strict=True))
            free, matrix = [key for key in free if key not in keys], others
        return fitter.improve(FormFit(fit.form, values), free, rounds=3)

    def _refined(self, fit: FormFit, times: int) -> tuple[FormFit, Fitter, Jacobian]:
        small, large = self._fitter(fit.form), self._fitter(fit.form, times)
        fit, free = small.with_stays(self._start(small, fit.values)), self._free(small)
        jacobian = small.jacobian(fit.values, free) if free else Jacobian([], np.empty((0, 0)))
        self.done()
        return large.descend(fit, jacobian) if free else fit, large, jacobian

    def _fitter(self, form: Form, times: int = 1) -> Fitter:
        size = times * min(max(8 * len(self.known.log.visits.hour), SHORTEST_PATH), LONGEST_PATH)
        seed = Seed(self.seed, Purpose.SEARCH if times == 1 else Purpose.SELECTION, 0)
        return Fitter(Parameters(self.known, form), self.observed, size, seed, self.workers)

    def _start(self, fitter: Fitter, values: Values) -> FormFit:
        """Those of the values that this form has, within its bounds. Rooms stay as they are."""
        parameters = fitter.parameters.all
        own = {key: value for key, value in values.items() if key in parameters}
        kept = own | {key: parameters[key].clipped(own[key]) for key in own if key[0] != "rooms"}
        return FormFit(fitter.parameters.form, fitter.parameters.guesses() | kept)

    def _best_start(self, fitter: Fitter, tried: list[Values]) -> FormFit:
        starts = [self._start(fitter, values) for values in tried]
        return min(starts, key=lambda start: fitter.loss(fitter.residuals(start.values)))

    def _free(self, fitter: Fitter, *, with_rooms: bool = False) -> list[Key]:
        fixed = [] if with_rooms else ["rooms"]
        if len(self.known.log.classes) == 1:  # the load then sets the length of a visit
            fixed.append("work")
        keys = [key for key in fitter.parameters.all if key[0] not in fixed]
        return [key for key in keys if self.known.log.has_waits or key[0] == "patience"]


def is_outdone(fit: FormFit, others: list[FormFit]) -> bool:
    """Whether the log clearly favours one of the others."""
    return any(_score(fit) > _score(other) + 1.5 * _margin(other) for other in others)


def _scaled(values: Values, kind: str, factor: float) -> Values:
    return {key: value * factor if key[0] == kind else value for key, value in values.items()}


def _score(fit: FormFit) -> float:
    form = fit.form
    parts = (form.lists > 1) + sum(getattr(form, part) for part in ADDITIONS)
    return fit.loss + EACH_PART * parts + (HELD if form.held else 0)


def _margin(best: FormFit) -> float:
    return max(LEAST_MARGIN, MARGIN * best.loss)


def _close(fits: list[FormFit], margins: float) -> list[FormFit]:
    best, *others = sorted(fits, key=_score)
    return [best, *(f for f in others if _score(f) <= _score(best) + margins * _margin(best))]
