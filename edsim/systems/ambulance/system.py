"""The ambulance service as the rest of edsim sees it."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from edsim.scenario import ENGINES, Engine, Means
from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import RunSpec, weekly_money
from edsim.systems.ambulance.diagnoses import cover_by_hour, cover_warnings
from edsim.systems.ambulance.draws import NONE
from edsim.systems.ambulance.measures.calls import Calls
from edsim.systems.ambulance.measures.catalogue import MEASURES, TIME
from edsim.systems.ambulance.measures.details import by_group
from edsim.systems.ambulance.measures.goals import COSTS, PERCENTILE, check_goal, measure_of
from edsim.systems.ambulance.record import differing_calls
from edsim.systems.ambulance.runner import Runner
from edsim.systems.ambulance.spec.cover import cover_of
from edsim.systems.ambulance.spec.decisions import NEW_BASES, Decisions
from edsim.systems.ambulance.spec.keys import AmbulanceSpec, Goal
from edsim.systems.ambulance.spec.layout import Layout, lay_out
from edsim.systems.ambulance.spec.territory import TABLE, ZONES
from edsim.systems.built_in import BuiltInSystem, enough_for, limit_on, output_of
from edsim.systems.cover import Cover
from edsim.systems.measures import Ratios
from edsim.systems.measures.simulators import Details, Output
from edsim.systems.warm_up import FULL_LOAD, Holds, warm_up_warnings
from edsim.time_units import HOUR_MS, MINUTE_MS, WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem import Constraint, Limit, Objective, Problem, Seed
from optimize.problem.constraints import CONSTANT, Linear

if TYPE_CHECKING:
    import pandas as pd

QUICKER = ("quicker_handover", "change")


class AmbulanceService(BuiltInSystem):
    spec_type = AmbulanceSpec
    spec: AmbulanceSpec
    reads_inputs = True

    @property
    def named_inputs(self) -> dict[str, str]:
        names = {ZONES: self.spec.demand.zones, TABLE: self.spec.travel and self.spec.travel.table}
        return {key: name for key, name in names.items() if isinstance(name, str)}

    @property
    def notes(self) -> list[str]:
        return self.layout.territory.notes

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.spec, self.inputs)

    @cached_property
    def decisions(self) -> Decisions:
        return Decisions(self.spec, self.layout)

    @cached_property
    def cover(self) -> Cover | None:
        return cover_of(self.decisions)

    @cached_property
    def runner(self) -> Runner:
        return Runner(self.decisions)

    @property
    def run(self) -> RunSpec:
        return self.spec.run

    @property
    def arrivals(self) -> Floats:
        return self.layout.per_hour

    def problem(self, engine: Engine) -> Problem:
        spec = self.spec
        objectives = [self._objective(f"objectives.{n}", n, g) for n, g in spec.objectives.items()]
        limits = [self._limit(name) for name in spec.limits]
        if not limits and all(objective.formula for objective in objectives):
            raise MistakeError(
                "objectives", "Nothing here is simulated. Add a measure such as response_mean."
            )
        return Problem(
            space=self.decisions.space,
            simulator=self.simulator(engine),
            objectives=objectives,
            limits=limits,
            baseline=self.decisions.today,
            replications=spec.run.per_evaluation,
            features=self.decisions.features,
        )

    @cached_property
    def outputs(self) -> list[Output]:
        stated: list[tuple[Goal, Objective | Limit]] = [
            (goal, self._objective(f"objectives.{name}", name, goal))
            for name, goal in self.spec.objectives.items()
            if goal.measure not in COSTS
        ]
        stated += [(bound, self._limit(name)) for name, bound in self.spec.limits.items()]
        return [output_of(measure_of(goal, self.layout), own) for goal, own in stated]

    def require_members(self) -> None:
        calls = self.layout.per_hour @ self.layout.shares
        never = [name for name, n in zip(self.layout.priorities, calls, strict=True) if not n]
        for kind, goals in (("objectives", self.spec.objectives), ("limits", self.spec.limits)):
            if empty := [name for name, goal in goals.items() if goal.priority in never]:
                raise MistakeError(
                    f"{kind}.{empty[0]}.priority",
                    "No call has this priority, so there is nobody to measure. Give it a share, "
                    "or name another.",
                )

    def objections(self, means: Means, today: Means) -> list[str]:
        if (means["overall", "load"] or 0) < FULL_LOAD or self._limits_load:
            return []
        return ["overloads the fleet. A limit of your own on its load would allow it"]

    def stability(self) -> list[Constraint]:
        """Crews need at least the time at the scene, wherever their bases are."""
        layout = self.layout
        if self._limits_load or self.run.length_hours < WEEK_HOURS:
            return []
        minutes = [service.scene_minutes.average() for service in layout.services]
        work = float(layout.per_hour @ layout.shares @ minutes) / 60
        hours = self.decisions.cost(layout.roster.hours)
        return enough_for("the fleet", self.decisions.space, hours.weights, work - hours.constant)

    @property
    def _limits_load(self) -> bool:
        return any(limit.measure == "load" for limit in self.spec.limits.values())

    def _objective(self, key: str, name: str, goal: Goal) -> Objective:
        check_goal(key, goal, self.layout)
        if cost := COSTS.get(goal.measure):
            formula = self.decisions.cost(cost.of_duties(self.layout.roster))
            unit = cost.unit or weekly_money(self.spec.currency)
            return Objective(name, formula, label=goal.label or cost.label, unit=unit)
        measure = MEASURES["response_p90" if goal.measure == PERCENTILE else goal.measure]
        label = measure.label
        if goal.measure == PERCENTILE:
            label = f"Response time for {goal.percentile:g}% of calls"
        label = goal.label or (f"{label} ({goal.priority})" if goal.priority else label)
        return Objective(name, None, measure.maximize, label, self.unit_of(measure.unit))

    def _limit(self, name: str) -> Limit:
        bound = self.spec.limits[name]
        measured = self._objective(f"limits.{name}", name, bound)
        return limit_on(measured, bound, bound.measure, example="fleet <= 20")

    def unit_of(self, unit: str) -> str:
        """A measure's unit, with the scenario's own unit of time in place of `TIME`."""
        return self.spec.response_unit if unit == TIME else unit

    def linear_costs(self) -> dict[str, Linear]:
        """A constraint may name any cost, whether or not it is an objective."""
        forms = {}
        for name, cost in COSTS.items():
            linear = self.decisions.cost(cost.of_duties(self.layout.roster))
            coefficients = zip(self.decisions.space.names, linear.weights.tolist(), strict=True)
            forms[name] = dict(coefficients) | {CONSTANT: linear.constant}
        goals = self.spec.objectives.items()
        return forms | {name: forms[goal.measure] for name, goal in goals if goal.measure in COSTS}

    def refusal(self, plan: Floats) -> str | None:
        decisions = self.decisions
        if not decisions.fleets(plan[None])[0].counts.any():
            return "This plan has no ambulance, so no call would be answered. Give a base one."
        if decisions.has_switch and decisions.today is not None and not plan[-1]:
            placed = 2 * len(decisions.placed)
            new = slice(placed - 2 * len(decisions.new), placed)
            if (plan[new] != decisions.today[new]).any():
                return (
                    f"This plan places a new base, but {NEW_BASES} is 0, as it is today. "
                    f"Set {NEW_BASES}={len(decisions.new)} too."
                )
        return None

    def details(self, *, brief: bool) -> Details:
        """There is no brief form, since the report's map needs all the measures."""
        measures = by_group(self.decisions) | cover_by_hour(self.layout)
        if self.handover_goal is None:
            return Details(measures)
        goal = self.spec.objectives[self.handover_goal]
        measures[QUICKER] = measure_of(goal, self.layout, quicker=True)
        return Details(measures, less={QUICKER: measure_of(goal, self.layout)})

    @property
    def handover_goal(self) -> str | None:
        """The objective that is traded against a cost, if quicker handovers could improve it."""
        goals = self.spec.objectives
        simulated = [name for name, goal in goals.items() if goal.measure not in COSTS]
        is_trade_off = len(goals) == 2 and len(simulated) == 1
        return simulated[0] if self.layout.transports and is_trade_off else None

    def corrected(self, plans: Floats, seeds: Sequence[Seed]) -> dict[str, str]:
        network, reasons = self.layout.territory.network, super().corrected(plans, seeds)
        if network and network.was_misread:
            outputs = self.problem("compiled").outputs
            return dict.fromkeys(outputs, "its table of travel times was misread") | reasons
        return reasons

    def warnings(self, means: Means) -> list[str]:
        warnings = list(self.layout.territory.warnings)
        if (load := means["overall", "load"] or 0.0) >= FULL_LOAD:
            warnings.append(
                f"The fleet is overloaded: the calls need {load:.0%} of its time. The queue keeps "
                "growing, and response times reflect the run's length."
            )
        warnings += warm_up_warnings(self.transients, self.run, {("overall", "load"): load})
        return warnings + cover_warnings(self.layout, means)

    def log(self, plan: Floats, seed: Seed, engine: Engine) -> "pd.DataFrame":
        import pandas as pd  # slow to load, and most runs write no log

        layout, calls = self.layout, self.runner.calls(plan, seed, engine)
        draws, record, rows = calls.draws, calls.record, calls.rows
        moments = {"arrival": draws.arrival, **record._asdict()}
        times = {
            name: np.datetime64(layout.monday, "s") + (moments[name][rows] // 1000).astype("m8[s]")
            for name in ("arrival", "assigned", "reached", "back")
        }
        pairs = layout.projection.from_plane(draws.position[rows]).round(6)
        places = dict(zip(self.spec.map.coordinates.split(", "), pairs.T, strict=True))
        if network := layout.territory.network:
            zones = {"zone": np.array(network.names)[draws.stop[rows]]}
            places = zones if network.is_sketched else zones | places
        hospitals = {NONE: "", **dict(enumerate(self.spec.hospitals))}
        return pd.DataFrame(
            {
                "call": np.arange(1, len(pairs) + 1),
                "priority": np.array(layout.priorities)[draws.priority[rows]],
                **places,
                **times,
                "response_minutes": (calls.response / MINUTE_MS).round(3),
                "base": np.array(self.decisions.names)[record.base[rows]],
                "hospital": [hospitals[number] for number in draws.hospital[rows].tolist()],
            }
        )

    @property
    def mean_wait(self) -> Ratios:
        (term,) = cast(Ratios, measure_of(Goal(measure="response_mean"), self.layout)).terms
        return Ratios((term._replace(weight=self.layout.time_unit / MINUTE_MS),))

    @property
    def resources(self) -> list[str]:
        return ["the fleet"]

    def holds(self, run: Calls, *, unqueued: bool) -> list[Holds]:
        start = run.record.out if unqueued else self.layout.clock.start
        out, back = ((times - start) / HOUR_MS for times in (run.record.out, run.record.back))
        return [Holds(self.resources[0], out, back, ("overall",))]

    def replay(self, plan: Floats, seed: Seed) -> tuple[int, int]:
        compiled, model = (self.runner.calls(plan, seed, engine).record for engine in ENGINES)
        return len(model.base), len(differing_calls(model, compiled))
