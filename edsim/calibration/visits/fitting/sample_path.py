"""Models of one form, run on common random numbers, without building a scenario for each.

The form is written as a scenario once, with every step that a patient could take, and its patients
are drawn. A model only rescales their random numbers, and lets them pass steps by. So results move
smoothly with the parameters, as sample-path optimization needs.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache
from math import ceil, gamma
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from edsim.calibration.visits.log import Visits
from edsim.calibration.visits.model import Model, pathway
from edsim.calibration.visits.simulated import department_of, measured_visits, outcomes
from edsim.calibration.visits.writing import Draft
from edsim.systems.compiling import compiled
from edsim.systems.department.compiled import engine as compiled_engine
from edsim.systems.department.compiled.itineraries import link
from edsim.systems.department.compiled.tables import Tables, tables_of
from edsim.systems.department.draws import Draws, draw
from edsim.systems.department.lists import Lists
from edsim.systems.department.record import STARTED
from edsim.systems.department.spec.layout import Layout, lay_out
from edsim.systems.department.spec.stage import NONE, Stage
from edsim.time_units import DAY_SECONDS, MINUTE_SECONDS, WEEK_HOURS
from optimize.arrays import Floats, Ints, Rows
from optimize.problem.seeds import Seed

RUNS = 4
MOST_WEEKS = 250  # in a run
GOLDEN = (5**0.5 - 1) / 2
LONGEST_SECONDS = 30 * DAY_SECONDS


class SamplePath:
    """`patients` are those measured, and `run` gives them another model's waits.

    `draft` has the widest model of its form: a step that nobody takes in it is never taken.
    """

    def __init__(self, draft: Draft, size: int, seed: Seed) -> None:
        model, self.streams = draft.model, draft.streams
        widest = replace(
            model,
            at_once=np.sign(model.at_once),
            in_cubicle=np.sign(model.in_cubicle),
            rooms=np.ceil(model.rooms),
            lists=np.ones_like(model.lists),
        )
        spec = (department := department_of(replace(draft, model=widest).text)).spec
        weeks = int(np.clip(round(size / RUNS / model.demand.per_hour.sum()), 1, MOST_WEEKS))
        run = spec.run.model_copy(update={"days": 7 * weeks + 7})
        self.layout = layout = lay_out(spec.model_copy(update={"run": run}))
        self.roster = department.decisions.rosters(department.decisions.today[None])[0]
        self.names = [s.name[len(layout.classes[s.patient_class]) + 1 :] for s in layout.stages]
        seeds = [seed._replace(replication=number) for number in range(RUNS)]
        self._runs = [_RandomNumbers.of(layout, each) for each in seeds]
        # More patients than expected, by chance, would be made up for by shorter visits.
        self._correction = RUNS * layout.expected_patients / max(sum(r.size for r in self._runs), 1)
        self._dealt, self._tables = cache(self._deal), lru_cache(8)(self._tables_for)
        self.patients = self._first_patients(widest)

    def run(self, model: Model, longer: float = 1.0) -> Visits:
        """`longer` is a factor on the time of every step that takes a place."""
        wait, left, stay = outcomes(np.concatenate(list(self._measured(model, longer))))
        return self.patients._replace(wait=wait, left=left, stay=stay)

    def _measured(self, model: Model, longer: float) -> Iterator[Rows]:
        paths = [pathway(model, self.streams, c) for c in range(len(model.priority))]
        table, turns = [], []
        for stage, name in zip(self.layout.stages, self.names, strict=True):
            step = paths[c := stage.patient_class][name]
            mean = step.mean * (longer * self._correction if step.unit else 1)
            table.append((mean, step.spread, step.chance, bool(step.unit)))
            by_priority = model.priority[c], model.promoted_after[c], step.hurry
            turns.append((0, np.inf, 0.0) if step.in_turn else by_priority)
        lists, dealt = self._dealt(counts := tuple(model.lists.tolist()))
        tables = self._tables(counts, tuple(turns), model.promoted_to)
        for run, (draws, sources) in zip(self._runs, dealt, strict=True):
            roster, hours = self.roster.copy(), self.layout.timeline.minutes // 60
            for unit, rooms in enumerate(model.rooms):
                if unit not in self.streams.given:
                    roster[unit] = (rooms + run.rounding)[hours]
                roster[unit] = (roster[unit] + model.added[unit, hours]).clip(0)
            draws = run.rescaled(draws, sources, model, np.array(table), len(tables.stages) - 1)
            draws = draws._replace(deadline=np.minimum(draws.deadline, self.layout.clock.stop))
            record = compiled_engine.run(lists.roster(roster), link(tables, draws))
            yield record.patients[run.measured]

    def _deal(self, counts: tuple[int, ...]) -> tuple[Lists, list[tuple[Draws, Ints]]]:
        others = self.layout.lists[len(counts) :]
        lists = Lists(replace(self.layout, lists=np.append(counts, others)))
        return lists, [lists.legs(run.draws, run.seed) for run in self._runs]

    def _tables_for(
        self, counts: tuple[int, ...], turns: tuple[tuple[int, float, float], ...], promoted_to: int
    ) -> Tables:
        """With a last stage that takes nothing, for those who pass a step by."""
        layout = self._dealt(counts)[0].layout
        by_name = dict(zip((stage.name for stage in self.layout.stages), turns, strict=True))
        stages = []
        for stage in layout.stages:
            rank, after, hurry = by_name[stage.name]
            promotes = stage.needs and np.isfinite(after)
            promotion = (ceil(MINUTE_SECONDS * after), promoted_to) if promotes else None
            stages.append(replace(stage, rank=rank, promotion=promotion, hurry=hurry))
        stages.append(Stage("", 0))
        return Tables.of(stages, layout.doctor, layout.closing_rule, layout.timeline)

    def _first_patients(self, model: Model) -> Visits:
        """A patient's unit is the one that sees them if they wait for it."""
        runs = []
        for run in self._runs:
            draws = run.draws._replace(deadline=np.full(run.size, self.layout.clock.stop))
            patients, visits = compiled_engine.run(self.roster, link(tables_of(self.layout), draws))
            visits = visits[(visits["fate"] == STARTED) & (visits["unit"] < len(model.rooms))]
            patients["unit"] = 0
            patients["unit"][visits["patient"]] = visits["unit"]
            runs.append(patients)
        return measured_visits(runs, self.layout.clock)


class _RandomNumbers(NamedTuple):
    seed: Seed
    draws: Draws
    measured: slice
    lengths: Floats  # by leg, standard normal
    passing: Floats  # by leg, uniform
    pace: Floats  # by day, standard normal
    patience: Floats  # by patient, the logarithm of a standard exponential
    rounding: Floats  # a fraction of a room is a whole one in that share of the hours

    @classmethod
    def of(cls, layout: Layout, seed: Seed) -> "_RandomNumbers":
        draws, clock = draw(layout, seed), layout.clock

        def uniform(source: str, count: int) -> Floats:
            """In random order, and stratified over all the runs."""
            order = seed.generator(f"bench: {source}").permutation(count)
            return np.asarray((order + (seed.replication + 0.5) / RUNS) / max(count, 1))

        numbers = np.empty((2, len(draws.legs)))
        for number, stage in enumerate(layout.stages):
            own = np.flatnonzero(draws.legs["stage"] == number)
            numbers[:, own] = [uniform(f"{use} {stage.name}", len(own)) for use in ("time", "pass")]
        return cls(
            seed,
            draws,
            slice(*draws.arrival.searchsorted([clock.measure_from, clock.measure_to])),
            ndtri(numbers[0]),
            numbers[1],
            ndtri(uniform("pace", clock.last_arrival // DAY_SECONDS + 1)),
            np.log(-np.log(uniform("patience", len(draws.arrival)))),
            (np.arange(WEEK_HOURS, dtype=np.float64) * RUNS + seed.replication + 1) * GOLDEN % 1,
        )

    @property
    def size(self) -> int:
        return len(self.draws.arrival)

    def rescaled(
        self, dealt: Draws, sources: Ints, model: Model, table: Floats, idle: int
    ) -> Draws:
        sigma, shape = np.sqrt(np.log1p(model.pace_sd**2)), model.patience_shape
        pace = np.exp(sigma * (self.pace - sigma / 2))[dealt.arrival // DAY_SECONDS]
        patience = (MINUTE_SECONDS * model.patience / gamma(1 + 1 / shape))[dealt.patient_class]
        deadline = dealt.arrival + np.minimum(patience * np.exp(self.patience / shape), 1 << 40)
        numbers = self.draws.legs["stage"], self.lengths, self.passing
        legs = _legs(dealt.legs, sources, *numbers, pace, table, idle)
        return dealt._replace(deadline=deadline.astype(np.int64), legs=legs)


@compiled
def _legs(
    dealt: Rows,
    sources: Ints,
    stages: Rows,
    lengths: Floats,
    passing: Floats,
    pace: Floats,
    table: Floats,
    idle: int,
) -> Rows:
    """`table` has each stage's mean, spread, chance and least seconds."""
    legs, sigmas = np.empty_like(dealt), np.sqrt(np.log1p(table[:, 1] ** 2))
    for row, source in enumerate(sources):
        legs[row] = dealt[row]
        leg, stage = legs[row], stages[source]
        if passing[source] >= table[stage, 2]:
            leg["stage"], leg["seconds"], leg["if_closed"] = idle, 0, NONE
        elif row and source == sources[row - 1]:  # the same visit, on another list
            leg["seconds"] = legs[row - 1]["seconds"]
        elif not table[stage, 0]:
            leg["seconds"] = table[stage, 3]
        else:
            factor = np.exp(sigmas[stage] * (lengths[source] - sigmas[stage] / 2))
            seconds = MINUTE_SECONDS * table[stage, 0] * factor * pace[leg["patient"]]
            leg["seconds"] = max(min(seconds + 0.5, LONGEST_SECONDS), table[stage, 3])
    return legs
