"""The department as the rest of edsim sees it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

from edsim.scenario import ENGINES, Engine, Means
from edsim.scenario.editing import Table
from edsim.scenario.schema import MistakeError, validated
from edsim.scenario.sections import RunSpec, weekly_money
from edsim.systems.built_in import BuiltInSystem, limit_on, output_of
from edsim.systems.cover import Cover
from edsim.systems.department.diagnoses import (
    by_step,
    deadlock_objections,
    deadlock_warnings,
    starvation_warnings,
)
from edsim.systems.department.measures.catalogue import (
    OF_PATIENTS,
    OF_UNITS,
    PERCENTILES,
    TIME_SPENT,
)
from edsim.systems.department.measures.costs import COSTS, QuadraticCost, cost, counted_units
from edsim.systems.department.measures.details import by_group, by_hour
from edsim.systems.department.measures.goals import (
    check_goal,
    measure_of,
    require_members,
)
from edsim.systems.department.measures.safeguards import DEFAULT_LIMIT, Safeguards
from edsim.systems.department.measures.units import holds_of
from edsim.systems.department.model.extension import budget_for, extension_of, note_on
from edsim.systems.department.record import differing_patients
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.runner import Runner
from edsim.systems.department.spec.cover import cover_of
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.fits import carried, leaders, restated, states_a_roster
from edsim.systems.department.spec.keys import Bound, DepartmentSpec, Goal
from edsim.systems.department.spec.layout import Layout, lay_out
from edsim.systems.department.spec.nouns import ROOM, noun_of
from edsim.systems.department.spec.stage import Claim
from edsim.systems.measures import Ratios
from edsim.systems.measures.simulators import Details, Output
from edsim.systems.warm_up import Holds, warm_up_warnings
from optimize.arrays import Floats
from optimize.problem import Constraint, Limit, Objective, Problem, Seed
from optimize.problem.constraints import Linear
from surrogate.features import FeatureMap

if TYPE_CHECKING:
    import pandas as pd

_OVERFLOW = {
    "wait": "Unless patients leave, its queue keeps growing, and waits reflect the run's length.",
    "finish": "It relies on overtime after closing.",
    "send_on": "It relies on visits that run past closing.",
}


class Department(BuiltInSystem):
    spec_type = DepartmentSpec
    spec: DepartmentSpec
    logs_events = True
    extendable = True

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.spec)

    @cached_property
    def decisions(self) -> Decisions:
        return Decisions(self.spec, self.layout)

    @cached_property
    def cover(self) -> Cover | None:
        return cover_of(self.decisions)

    @cached_property
    def runner(self) -> Runner:
        extension = extension_of(self.spec, self.layout, self.origin, self.source)
        return Runner(self.decisions, extension)

    @property
    def extension(self) -> Mapping[str, str]:
        return self.spec.extension

    @property
    def notes(self) -> list[str]:
        return [note_on(self.extension)] if self.extension else []

    def require_runnable(self) -> None:
        if self.runner.extension:
            self.runner.try_extension(self.source)

    @property
    def run(self) -> RunSpec:
        return self.spec.run

    @property
    def arrivals(self) -> Floats:
        return self.layout.per_hour

    @property
    def starts_empty(self) -> bool:
        return self.spec.run.terminating and not self.run.warmup_days

    def problem(self, engine: Engine) -> Problem:
        objectives = [
            self._objective(f"objectives.{name}", name, goal)
            for name, goal in self.spec.objectives.items()
        ]
        limits = [self._limit(name, bound) for name, bound in self.limits.items()]
        if not limits and all(objective.formula for objective in objectives):
            raise MistakeError(
                "objectives", "Nothing here is simulated. Add a measure such as wait_mean."
            )
        return Problem(
            space=self.decisions.space,
            simulator=self.simulator(engine),
            objectives=objectives,
            limits=limits,
            baseline=self.decisions.today,
            replications=self.run.per_evaluation,
            features=self._features,
            budget=budget_for(self.run.per_evaluation) if self.extension else None,
        )

    @property
    def limits(self) -> dict[str, Bound]:
        """Those that are written, and then the default limit on leavers if there is one."""
        if not self.watches_losses:
            return self.spec.limits
        taken = {*self.spec.objectives, *self.spec.limits, *self.decisions.space.names}
        name = DEFAULT_LIMIT.measure
        while name in taken:
            name += "_limit"
        return self.spec.limits | {name: DEFAULT_LIMIT}

    @property
    def outputs(self) -> list[Output]:
        stated: list[tuple[Goal, Objective | Limit]] = [
            (goal, self._objective(f"objectives.{name}", name, goal))
            for name, goal in self.spec.objectives.items()
            if goal.measure not in COSTS
        ]
        routed = self._follows("routing")
        stated += [(bound, self._limit(name, bound)) for name, bound in self.limits.items()]
        return [
            output_of(measure_of(goal, self.layout, routed=routed), own, of_a_unit=bool(goal.unit))
            for goal, own in stated
        ]

    @cached_property
    def _features(self) -> Sequence[FeatureMap]:
        return self.decisions.features()

    @cached_property
    def safeguards(self) -> Safeguards:
        return Safeguards(self.spec, self.layout)

    @property
    def should_watch_losses(self) -> bool:
        return bool(len(self.decisions.space)) and self.safeguards.needs_default_limit

    def require_members(self) -> None:
        if self._follows("routing"):  # which may lead anyone anywhere
            return
        for kind, goals in (("objectives", self.spec.objectives), ("limits", self.spec.limits)):
            for name, goal in goals.items():
                require_members(f"{kind}.{name}", goal, self.layout)

    def objections(self, means: Means, today: Means) -> list[str]:
        found = self.safeguards.objections(means, today)
        if not found:
            return []
        return deadlock_objections(self.layout, means) or found  # a deadlock is the real cause

    def corrected(self, plans: Floats, seeds: Sequence[Seed]) -> dict[str, str]:
        goals = {**self.spec.objectives, **self.spec.limits}
        reason = "it left out the patients who were lost before they reached the step"
        reasons = {name: reason for name, goal in goals.items() if goal.to}
        return reasons | super().corrected(plans, seeds)

    def stability(self) -> list[Constraint]:
        """With the user's own service times or routes, the work is not known beforehand."""
        return [] if self.extension else self.safeguards.stability(self.decisions)

    def _objective(self, key: str, name: str, goal: Goal) -> Objective:
        measure = check_goal(key, goal, self.layout)
        per_hour = [unit.cost_per_hour for unit in self.spec.units.values()]
        formula = cost(key, goal, self.decisions, per_hour) if goal.measure in COSTS else None
        label, unit = measure.label, measure.unit
        if goal.measure == "cost":
            unit = weekly_money(self.spec.currency)
        elif goal.measure in ("room_hours", "staff_hours", "overtime"):
            noun = self.noun(self.layout.units[n] for n in counted_units(goal, self.decisions))
            unit = f"{noun}-hours a week"
            if formula and noun != ROOM and not goal.label:
                label = label.replace(COSTS[goal.measure].label, f"{noun.capitalize()}-hours")
        return Objective(name, formula, measure.maximize, label, unit)

    def noun(self, units: Iterable[str]) -> str:
        """What one place of these units is, such as "doctor", "nurse", "staff", "bed" or "room"."""
        return noun_of(self.spec, units)

    def _limit(self, name: str, bound: Bound) -> Limit:
        measured = self._objective(f"limits.{name}", name, bound)
        return limit_on(measured, bound, bound.measure, example="hours <= 60")

    def linear_costs(self) -> dict[str, Linear]:
        problem = self.problem("compiled")
        costs = {
            o.name: o.formula for o in problem.objectives if isinstance(o.formula, QuadraticCost)
        }
        forms = {name: formula.linear(problem.space.names) for name, formula in costs.items()}
        return {name: form for name, form in forms.items() if form is not None}

    def refusal(self, plan: Floats) -> str | None:
        names = self.decisions.space.names
        for window in self.decisions.windows:
            if plan[window.closes] < plan[window.opens]:
                return (
                    f"{names[window.closes]} ({plan[window.closes]:g}) is before "
                    f"{names[window.opens]} ({plan[window.opens]:g}). "
                    "For a closed day, make them equal."
                )
        return None

    def carried(self, base: Table, ours: Table, theirs: Table) -> Table:
        if theirs == base:
            return ours
        if repr(ours) == repr(base):  # the order of our steps counts
            return theirs
        return carried(base, ours, theirs, super().carried)

    def restated(self, fit: Table, follows: Mapping[str, str], source: str) -> Table:
        if not (follows or states_a_roster(self.table, fit)):
            return fit
        own = validated(DepartmentSpec, fit, source)
        led = {}
        if follows or own.decisions != self.spec.decisions or self.spec.units.keys() - own.units:
            led = leaders(self.decisions, Decisions(own, lay_out(own)), follows)
        return restated(self.table, self.spec, fit, own, led)

    @property
    def has_other_roster(self) -> bool:
        return any(
            self.layout.units[rule.source] in self.spec.decisions
            for rule in self.layout.effective.values()
        )

    def overridden(self, variant: Self) -> list[str]:
        """Rooms in hours that are closed today are no part of today's plan, yet plans set them."""
        differs = self.layout.rooms != variant.layout.rooms[: len(self.layout.units)]
        blocks = [b for b in self.decisions.blocks if differs[b.unit, b.hours].any()]
        return [self.decisions.space.names[block.column] for block in blocks]

    def details(self, *, brief: bool) -> Details:
        steps = by_step(self.layout, routed=self._follows("routing"))
        if brief and self.has_complex_steps:
            return Details(by_group(self.layout, OF_PATIENTS | OF_UNITS | TIME_SPENT) | steps)
        if brief:
            return Details(by_group(self.layout, OF_PATIENTS | OF_UNITS))
        kinds = OF_PATIENTS | PERCENTILES | OF_UNITS | TIME_SPENT
        return Details(by_group(self.layout, kinds) | steps, series=by_hour(self.layout))

    def _follows(self, kind: str) -> bool:
        """Whether the user has given a function of that kind, such as "routing"."""
        return any(key.partition(".")[0] == kind for key in self.extension)

    @property
    def has_complex_steps(self) -> bool:
        """Whether a step does more than take one room, so that stays matter beside waits."""
        return any(
            stage.ends_stay or stage.claims not in ([], [Claim(stage.resource)])
            for stage in self.layout.stages
        )

    def warnings(self, means: Means) -> list[str]:
        found = []
        for name in (self.layout.units[n] for n in self.safeguards.overloaded(means)):
            unit, load = self.spec.units[name], means["units", name, "load"]
            if load is None:
                found.append(
                    f"Unit '{name}' is never staffed, yet patients queue for it. Their waits only "
                    "reflect the run's length. Give it rooms, or give its steps an `if_closed`."
                )
            else:
                found.append(
                    f"Unit '{name}' is overloaded: its patients need {load:.0%} of its rostered "
                    f"room time. {_OVERFLOW[unit.closing_rule if unit.open else 'wait']}"
                )
        found = deadlock_warnings(self.layout, means) or found  # a deadlock swells the loads
        if not self._follows("discipline"):
            found += starvation_warnings(self.layout, means)
        if unfinished := means["overall", "unfinished"]:
            found.append(
                f"{unfinished:.1%} of patients are still in the department when the run stops. "
                "Their time until then is counted."
            )
        return found + warm_up_warnings(self.transients, self.run, means)

    def log(self, plan: Floats, seed: Seed, engine: Engine) -> "pd.DataFrame":
        from edsim.systems.department.replication.logs import patient_log  # pandas is slow to load

        return patient_log(self.runner.replication(plan, seed, engine))

    def events(self, plan: Floats, seed: Seed, engine: Engine) -> "pd.DataFrame":
        from edsim.systems.department.replication.logs import event_log

        return event_log(self.runner.replication(plan, seed, engine))

    @property
    def mean_wait(self) -> Ratios:
        return cast(Ratios, measure_of(Goal(measure="wait_mean"), self.layout))

    @property
    def resources(self) -> list[str]:
        """The department as a whole is one too, if a goal counts those who are in it."""
        goals = [*self.spec.objectives.values(), *self.spec.limits.values()]
        whole = ["the department"] if any(g.measure.startswith("present") for g in goals) else []
        return [f"unit '{name}'" for name in self.layout.units] + whole

    def holds(self, run: Replication, *, unqueued: bool) -> list[Holds]:
        return holds_of(run, self.resources, unqueued=unqueued)

    def replay(self, plan: Floats, seed: Seed) -> tuple[int, int]:
        compiled, model = (self.runner.record(plan, seed, engine) for engine in ENGINES)
        return len(model.patients), len(differing_patients(model, compiled))
