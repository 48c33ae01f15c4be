"""Run a pilot, and say what it means for the scenario's replications and warm-up."""

from collections.abc import Iterator, Mapping
from math import inf
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from edsim.errors import InputError, require_within
from edsim.findings import Need
from edsim.jobs.simulate import simulate
from edsim.jobs.steps.given_plans import Decision, PlansLike
from edsim.jobs.steps.warmup import warm_ups
from edsim.loading import ScenarioLike, load_scenario
from edsim.report.text.tables import plan_names
from edsim.report.text.wording import verdict
from edsim.results.advice import Advice
from edsim.results.simulation import Simulation
from edsim.scenario import Engine, Scenario
from edsim.scenario.sections import MOST_REPLICATIONS
from edsim.systems.modelled import Modelled
from optimize.arrays import Floats
from optimize.errors import suggestion
from optimize.judging.run_length import FEWEST, half_width, replications_for, replications_to_detect
from optimize.problem.seeds import Purpose, seeds
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

if TYPE_CHECKING:
    from edsim.tables import ReadOptions

PILOT = 200
SLOW_PILOT = 20  # for a user's own simulator
MOST_LONG_RUNS = 1000


def advise(
    scenario: ScenarioLike,
    plans: PlansLike = None,
    *,
    overrides: Decision | None = None,
    precision: float = 0.05,
    within: Mapping[str, float] | None = None,
    replications: int | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    reading: "ReadOptions | None" = None,
    progress: Progress = silent,
) -> Advice:
    """How many replications a precision needs, and whether the warm-up is long enough.

    `plans` and `overrides` are as for `simulate`. The wanted half-width of a 95% interval is
    `precision` times a goal's value, unless `within` gives it in the goal's own unit, as in
    {"wait": 2}. `replications` is the size of the pilot run.
    """
    scenario, within = load_scenario(scenario), within or {}
    engine = scenario.system.engine(engine)
    _check_margins(scenario, precision, within)
    if replications is None:
        least = PILOT if isinstance(scenario.system, Modelled) else SLOW_PILOT
        replications = max(least, scenario.system.replications)
    require_within("replications", replications, FEWEST, MOST_REPLICATIONS)
    pilot = simulate(
        scenario,
        plans,
        overrides=overrides,
        replications=replications,
        seed=seed,
        engine=engine,
        workers=workers,
        scheduler=scheduler,
        reading=reading,
        progress=progress,
    )
    settled = []
    if isinstance(scenario.system, Modelled) and not scenario.system.starts_empty:
        runs = seeds(seed, Purpose.MEASUREMENT, min(replications, MOST_LONG_RUNS))
        with open_workers(scenario.problem(engine).simulator, workers, scheduler) as pool:
            settled = warm_ups(scenario, _with_today(pilot), runs, engine, pool, progress)
    return Advice(pilot, list(_needs(pilot, precision, within)), settled)


def _check_margins(scenario: Scenario, precision: float, within: Mapping[str, float]) -> None:
    if not 0 < precision < 1:
        raise InputError(f"precision: {precision:g} is not a share. For 5%, write 0.05.")
    problem = scenario.problem()
    names = [goal.name for goal in problem.goals if problem.is_simulated(goal)]
    for name, margin in within.items():
        if name not in names:
            raise InputError(
                f"within: No simulated objective or limit is named '{name}'. "
                f"{suggestion(name, names)}"
            )
        if not (isinstance(margin, Real) and 0 < margin < inf):
            raise InputError(f"within: {name} is {margin!r}. Give a number above zero.")


def _with_today(pilot: Simulation) -> list[tuple[str, Floats]]:
    today = pilot.scenario.today
    given = zip(plan_names(pilot.plans), (plan.decision for plan in pilot.plans), strict=True)
    named = [("today", today)] * (pilot.scenario.problem().baseline is not None)
    named += [(name, decision) for name, decision in given if decision != today]
    return [(name, np.array(list(decision.values()), dtype=float)) for name, decision in named]


def _needs(pilot: Simulation, precision: float, within: Mapping[str, float]) -> Iterator[Need]:
    """A value and its change get the same margin, which shows what the pairing is worth."""
    problem, today = pilot.scenario.problem(), pilot.scenario.today
    usual = pilot.scenario.system.replications
    for name, plan in zip(plan_names(pilot.plans), pilot.plans, strict=True):
        is_today = plan.decision == today
        for goal in filter(problem.is_simulated, problem.goals):
            value = (plan.objectives | plan.limits)[goal.name]
            wanted = within.get(goal.name, precision * abs(value.mean or 0.0))
            change = None if is_today else plan.changes.get(goal.name)
            for is_change, estimate in ((False, value), (True, change)):
                if estimate is None or estimate.mean is None or estimate.high is None:
                    continue
                margin = 0.0 if estimate.never_varied else sum(estimate.reach) / 2
                deviation = margin / half_width(1.0, pilot.replications)
                is_clear = is_change and verdict(estimate) in ("better", "worse")
                yield Need(
                    plan="today" if is_today else name,
                    goal=goal,
                    is_change=is_change,
                    estimate=estimate,
                    margin_now=half_width(deviation, usual) if usual > 1 else None,
                    margin_wanted=wanted,
                    replications=replications_for(deviation, wanted),
                    to_tell_from_today=(
                        replications_to_detect(deviation, estimate.mean) if is_clear else None
                    ),
                )
