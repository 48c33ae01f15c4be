"""From an option, as it is written, to the scenario and the plan that it stands for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any, cast

import numpy as np

from edsim.errors import InputError
from edsim.jobs.steps.given_plans import GivenPlan, complete
from edsim.scenario import Engine, Scenario, System
from edsim.scenario.changes import bare, is_question, rebuilt
from edsim.scenario.editing import Table, applied, key_parts
from edsim.scenario.fits import DEMAND
from edsim.scenario.options import Option, WeeklyStaffing, flattened
from edsim.scenario.schema import MistakeError
from edsim.scenario.what_ifs import carrying, with_each
from edsim.systems.ambulance import options as of_ambulances
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department import options as of_departments
from edsim.systems.department.system import Department
from optimize.arrays import Floats
from optimize.problem import Seed

SHORTEST_WARD_STAY, LONGEST_WARD_STAY = 0.01, 2.0  # times today's
NO_QUEUE = 0.5  # minutes


def at_demand(
    scenario: Scenario,
    level: float,
    change: Callable[[System], Table] = lambda system: bare(system.table),
) -> Scenario:
    """The changed scenario, with `level` times its demand. Rules for a search do not apply."""

    def scaled(system: System) -> Table:
        table = change(system)
        scale = round(table["arrivals"].get("scale", 1.0) * level, 12)
        return applied(table, {DEMAND: scale, "constraints": []}, system.source)

    return with_each(scenario, scaled)


def staffing(system: System, plan: Floats | None = None) -> WeeklyStaffing:
    """The hours and cost of that plan, or by default of today's."""
    plan = system.problem("compiled").space.plan(system.today) if plan is None else plan
    if isinstance(system, Department):
        return of_departments.staffing(system, plan)
    return of_ambulances.staffing(cast(AmbulanceService, system), plan)


class AppliedOption:
    """An option applied to a scenario, which gives a changed `system` and a `plan` for it.

    `source` is what error messages call the option.
    """

    def __init__(self, scenario: Scenario, option: Option, source: str) -> None:
        self.scenario, self.option, self.source = scenario, option, source
        self.ward_factor = 1.0  # on the stays on a ward: see `fit_wards`
        self.variables: dict[str, Any] = {}
        self.keys: dict[str, Any] = {}
        with self._naming_the_option():
            for key, value in flattened(scenario.spec, option.values).items():
                first, *rest = key_parts(key)
                is_key = rest or first in type(scenario.spec).model_fields
                if is_question(key, free=["decisions"]) or first == "run":
                    raise MistakeError(
                        f"set.{key}",
                        "An option changes the system, and keeps the run and the question. Make "
                        "this change in the scenario's file.",
                    )
                if is_key:
                    self.keys[key] = value
                else:
                    self.variables[first] = value
            self._with_keys = carrying(scenario.system, self.keys, f"{source}.set")
            self._require_ready_made()
            self.system = rebuilt(scenario.system, self._table(scenario.system), source)
            self.system.require_members()
        space = self.system.problem("compiled").space
        self.plan = complete(self.system, space, GivenPlan(f"{source}.set", self.variables))

    def at_demand(self, level: float) -> Scenario:
        with self._naming_the_option():
            return at_demand(self.scenario, level, self._table)

    @cached_property
    def _written(self) -> System:
        """The scenario with the option's `set` alone."""
        return self._set_in(self.scenario.system)

    def _set_in(self, system: System) -> System:
        return rebuilt(system, self._with_keys(system), system.source) if self.keys else system

    @contextmanager
    def _naming_the_option(self) -> Iterator[None]:
        """Make any error say which option it is about."""
        try:
            yield
        except MistakeError as mistake:
            raise InputError(f"{self.source}.{mistake.key}: {mistake}") from None
        except InputError as error:
            is_placed = str(error).startswith(self.source)
            raise error if is_placed else InputError(f"{self.source}: {error}") from None

    def _require_ready_made(self) -> None:
        option, system = self.option, self._written
        for kind in ("fast_track", "boarding"):
            if kind in option.model_fields_set and not isinstance(system, Department):
                raise MistakeError(
                    kind, "This is for a department. An ambulance service takes add_shift and set."
                )
        if option.boarding is not None and isinstance(system, Department):
            spec = system.spec
            if not (of_departments.boarding_steps(spec) or of_departments.ward_steps(spec)):
                raise MistakeError(
                    "boarding",
                    "Nobody boards in this scenario: it has no step named boarding, and no ward "
                    "that ends the stay. Calibrate on a log that says who was admitted, or name "
                    'the step, as in set = { "classes.CLASS.steps.STEP.minutes.mean" = 80 }.',
                )

    def _table(self, system: System) -> Table:
        """The option in one variant or fit. Its `set` comes first, and the rest builds on that."""
        option = self.option
        if not (option.add_shift or option.fast_track or option.boarding is not None):
            return self._with_keys(system)
        system = self._set_in(system)
        table = bare(system.table)
        for changes in self._ready_made(system):
            table = applied(table, changes, self.source)
        return table

    def _ready_made(self, system: System) -> Iterator[Table]:
        option, written = self.option, self._written
        if not (isinstance(system, Department) and isinstance(written, Department)):
            yield of_ambulances.added_shifts(cast(AmbulanceService, system), option.add_shift)
            return
        yield of_departments.added_shifts(system, option.add_shift, written)
        if option.fast_track:
            yield of_departments.fast_track(system, option.fast_track, written)
        if option.boarding is not None:
            steps, wards = of_departments.boarding_steps, of_departments.ward_steps
            yield of_departments.scaled(system, steps(system.spec), option.boarding)
            yield of_departments.scaled(system, wards(system.spec), self.ward_factor)

    def fit_wards(self, engine: Engine, seeds: Sequence[Seed]) -> None:
        """Where boarding is a queue, find the stays on the ward that change it by the factor.

        They are found for the scenario as it is, and then hold at every demand and in every fit.
        """
        system, factor = self.scenario.system, self.option.boarding
        if factor is None or not isinstance(system, Department):
            return
        steps = of_departments.ward_steps(system.spec)
        if not steps:
            return
        from scipy.optimize import brentq  # slow to load

        @cache
        def boarding(stay: float) -> float:
            changes = of_departments.scaled(system, steps, stay)
            trial = rebuilt(system, applied(bare(system.table), changes, ""), system.source)
            return _minutes_queueing(trial, of_departments.wards(system.spec), engine, seeds)

        wanted = factor * boarding(1.0)
        far = SHORTEST_WARD_STAY if factor < 1 else LONGEST_WARD_STAY
        if boarding(1.0) < NO_QUEUE:  # the result will say that the model cannot judge this
            self.ward_factor = float(np.clip(factor, SHORTEST_WARD_STAY, LONGEST_WARD_STAY))
        elif factor != 1 and (boarding(far) - wanted) * (1 - factor) >= 0:
            self.ward_factor = far
        elif factor != 1:
            self.ward_factor = brentq(lambda stay: boarding(stay) - wanted, far, 1.0, xtol=1e-3)
        self.system = rebuilt(system, self._table(system), self.source)


def _minutes_queueing(
    system: System, units: Sequence[str], engine: Engine, seeds: Sequence[Seed]
) -> float:
    """The mean time that a patient queues for those units, under today's plan."""
    meter, plan = system.meter(engine, brief=True), system.problem(engine).baseline
    assert plan is not None
    columns = [meter.paths.index(("units", unit, "time_waiting")) for unit in units]
    return float(np.nan_to_num(meter(plan[None], seeds)[0][:, columns]).sum(axis=1).mean())
