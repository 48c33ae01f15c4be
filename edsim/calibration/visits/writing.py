"""A fitted model as a scenario file that a planner can read and edit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import ceil

import numpy as np
import tomlkit

from edsim.calibration.doubts import doubts_table
from edsim.calibration.visits.fitting.guesses import class_means
from edsim.calibration.visits.fitting.stages import Fitted
from edsim.calibration.visits.fitting.unknowns import LARGE_UNIT, MOST_LOAD
from edsim.calibration.visits.log import Log, variable_stem
from edsim.calibration.visits.model import flows, weekly_work
from edsim.calibration.visits.roster import shifts, stretches
from edsim.calibration.visits.streams import Streams
from edsim.scenario.durations import LONGEST
from edsim.scenario.sections import Doubts
from edsim.scenario.week import DAYS, hours_of
from edsim.systems.department.spec import MOST_ROOMS
from optimize.arrays import Floats

PATIENTS_PER_RUN = 3000
HEADER = """\
# Calibrated by `edsim calibrate` on {visits:,} visits. Each value is marked:
#
#   measured  counted in the log
#   fitted    chosen so that simulated waits match the log's
#   given     from --rooms
#   assumed   the log says nothing: put in your own figure
#
# Fitted values make up for one another, so change one only to ask "what if?".
# docs/reference/scenarios.md explains every key. Lists give the 24 hours from midnight.
"""


@dataclass(frozen=True)
class Draft:
    """`name`, `assumptions` and `doubts` head the file; the rest is its substance."""

    name: str
    assumptions: list[str]
    log: Log
    streams: Streams
    fitted: Fitted
    doubts: Doubts = field(default_factory=Doubts)

    @property
    def text(self) -> str:
        parts = [self._head(), self._demand(), self._units()]
        parts += [self._class(number) for number in range(len(self.log.classes))]
        return "\n\n".join("\n".join(part) for part in [*parts, self._question()]) + "\n"

    @property
    def _source(self) -> str:
        return "fitted" if self.log.has_waits else "assumed"

    @property
    def _at_once_unit(self) -> str:
        return "at_once" + "_" * ("at_once" in self.streams.names)

    @property
    def _decided(self) -> dict[int, dict[str, str]]:
        """The shifts of the large units that are always open."""
        sizes = flows(self.fitted.demand, self.streams).sum(axis=(0, 1))
        sizes[self.streams.part_time] = 0
        rooms = self.fitted.model.rooms.astype(np.int64)
        return {
            unit: shifts(rooms[unit], estimated=unit not in self.streams.given)
            for unit in np.flatnonzero(sizes >= LARGE_UNIT * sizes.sum()).tolist()
        }

    def _head(self) -> Iterator[str]:
        yield HEADER.format(visits=len(self.log.visits.hour))
        yield f'format = 1\nsystem = "department"\nname = {_text(self.name)}'
        yield 'description = "How many rooms should be staffed on each shift?"'
        yield "assumptions = ["
        yield from (f"    {_text(sentence)}," for sentence in self.assumptions)
        yield "]\n\n# With fewer room-hours a week than these, the rooms could not keep up."
        yield f"constraints = [{', '.join(_text(self._floor(unit)) for unit in self._decided)}]"
        if doubts := doubts_table(self.doubts):
            yield f"\n{doubts}"
        weeks = np.clip(ceil(PATIENTS_PER_RUN / self.fitted.demand.per_hour.sum()), 4, 12)
        yield f"\n[run]\ndays = {7 * (weeks + 1)}\nwarmup_days = 7\nreplications = 30"

    def _floor(self, unit: int) -> str:
        model, decided = self.fitted.model, self._decided
        work = weekly_work(model, self.fitted.demand, self.streams)[unit]
        least = min(ceil(work / MOST_LOAD), int(model.rooms[unit].sum()))
        name = variable_stem(self.streams.names[unit])
        terms = [f"{len(hours_of(p))} * {name}_rooms_{s}" for s, p in decided[unit].items()]
        return f"{' + '.join(terms) if len(decided) > 1 else 'room_hours'} >= {least}"

    def _demand(self) -> Iterator[str]:
        yield "[arrivals]\nscale = 1.0  # 1.15 would be 15% more"
        yield "\n[arrivals.per_hour]  # measured, and smoothed"
        yield from _by_day(self.fitted.demand.per_hour, "{:.4g}")

    def _units(self) -> Iterator[str]:
        model = self.fitted.model
        for unit, name in enumerate(self.streams.names):
            rooms = stretches(model.rooms[unit].astype(np.int64))
            source = "given" if unit in self.streams.given else self._source
            yield f"{_gap(unit)}[units.{_key(name)}]"
            if self.streams.part_time[unit]:
                staffed = ", ".join(_text(period) for period, count in rooms.items() if count)
                yield f"open = [{staffed}]  # {'given' if source == 'given' else 'measured'}"
            elif not model.rooms[unit].all():
                yield 'at_closing = "finish"  # assumed'
            remark = ": an effective roster, which may not be the real one" * (source == "fitted")
            roster = _table({_text(period): str(count) for period, count in rooms.items()})
            yield f"rooms = {roster}  # {source}{remark}"
        if model.at_once.any():
            yield f"\n[units.{self._at_once_unit}]  # no real rooms: a doctor breaks off other work"
            yield 'label = "Seen at once"\nrooms = 1'

    def _class(self, number: int) -> Iterator[str]:
        model, key = self.fitted.model, f"classes.{_key(self.log.classes[number])}"
        count = int((self.log.visits.patient_class == number).sum())
        yield f"[{key}]  # {count:,} visits"
        yield f"priority = {model.priority[number] + 1}  # {self._source}"
        if np.isfinite(mean := model.patience[number]):
            shape = f"shape = {model.patience_shape:.3g}"
            weibull = f'distribution = "weibull", mean = {_minutes(mean)}, {shape}'
            yield f"patience = {{ {weibull} }}  # fitted"
        if not np.ptp(shares := self.fitted.demand.shares[:, number].round(4)):
            yield f"share = {shares[0]:.4f}  # measured"
        else:
            yield f"\n[{key}.share]  # measured, and smoothed"
            yield from _by_day(shares, "{:.4f}")
        yield f"\n[{key}.steps]"
        yield from self._steps(number)

    def _steps(self, number: int) -> Iterator[str]:
        model, streams, source = self.fitted.model, self.streams, self._source
        routes, fallback = streams.routes[number].round(4), streams.fallback[number].round(4)
        diverts = bool((routes * streams.part_time).any())
        names = [f"visit_{name}" if len(routes) > 1 else "visit" for name in streams.names]
        way_in = names[routes.argmax()] if np.count_nonzero(routes) == 1 else "route"
        at_once = round(float(model.at_once[number]), 3)
        delay = _lognormal(model.delay[number], model.delay_spread[number])
        onward = _next({"at_once": at_once, way_in: 1 - at_once})
        yield f"before_queue = {{ minutes = {delay}, next = {onward} }}  # {source}"
        if at_once:
            contact = {"unit": _text(self._at_once_unit), "minutes": "0", "next": _text(way_in)}
            yield f"at_once = {_table(contact)}"
        for name, chances in {
            "route": routes * (way_in == "route"),
            "if_shut": fallback * diverts,
        }.items():
            if chances.any():
                onward = _next(dict(zip(names, chances, strict=True)))
                yield f"{name} = {{ next = {onward} }}  # measured"
        rest = self._until_departure(number)
        is_measured = self.fitted.held[number] and way_in != "route"
        for unit in np.flatnonzero(routes + diverts * fallback):
            step = {"unit": _text(streams.names[unit])}
            step["minutes"] = _lognormal(model.visit[number, unit], model.visit_spread)
            step |= {"if_closed": '"if_shut"'} if streams.part_time[unit] else {}
            step |= {"next": '"until_departure"'} if rest else {}
            yield f"{_key(names[unit])} = {_table(step)}  # {'measured' if is_measured else source}"
        if rest:
            yield f"until_departure = {{ minutes = {rest} }}  # measured; holds no room"

    def _until_departure(self, number: int) -> str | None:
        mean, visits = self.fitted.after_visit[number], self.log.visits
        if self.fitted.held[number] or not mean >= 1:
            return None
        after = visits.stay - (visits.wait if self.log.has_waits else 0)
        first, second = (
            class_means(visits, after**n, len(self.log.classes))[number] for n in (1, 2)
        )
        spread = np.sqrt(np.fmax(second - first**2, 0)) / mean
        return _lognormal(mean, float(np.clip(spread, 0.2, 3)))

    def _question(self) -> Iterator[str]:
        yield "# The planning question. Today's rooms, above, are the baseline."
        for unit, periods in self._decided.items():
            rooms = self.fitted.model.rooms[unit]
            least, most = rooms[rooms > 0].min(), rooms.max()
            yield f"[decisions.{_key(self.streams.names[unit])}.rooms]"
            yield f"min = {max(1, min(least - 1, int(0.8 * least))):g}"
            yield f"max = {min(max(most + 1, ceil(1.4 * most)), MOST_ROOMS):g}"
            yield f"shifts = {_table({_text(n): _text(p) for n, p in periods.items()})}\n"
        yield '[objectives]\nwait = { measure = "wait_mean" }'
        yield 'room_hours = { measure = "room_hours" }'


def _gap(number: int) -> str:
    return "\n" if number else ""


def _text(text: str) -> str:
    return tomlkit.string(text).as_string()


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _table(entries: Mapping[str, str]) -> str:
    return "{ " + ", ".join(f"{key} = {value}" for key, value in entries.items()) + " }"


def _next(chances: Mapping[str, float]) -> str:
    likely = {name: chance for name, chance in chances.items() if chance > 0}
    if len(likely) == 1:
        return _text(next(iter(likely)))
    return _table({_key(name): f"{chance:.4g}" for name, chance in likely.items()})


def _minutes(value: float) -> str:
    return f"{float(np.clip(value, 0.01, LONGEST)):.2f}".rstrip("0").rstrip(".")


def _lognormal(mean: float, spread: float) -> str:
    return (
        f'{{ distribution = "lognormal", mean = {_minutes(mean)}, sd = {_minutes(mean * spread)} }}'
    )


def _by_day(values: Floats, form: str) -> Iterator[str]:
    days = [", ".join(form.format(value) for value in day) for day in values.reshape(7, 24)]
    if len(set(days)) == 1:
        yield f"mon-sun = [{days[0]}]"
    else:
        yield from (f"{name} = [{day}]" for name, day in zip(DAYS, days, strict=True))
