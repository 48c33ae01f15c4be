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
from edsim.systems.built_in import BuiltInSystem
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
    """Say how many replications a precision needs, and whether the warm-up is long enough.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        plans: The plans to judge, in any form that `simulate` takes. By default, today's plan.
        overrides: Variables' values that apply to every plan.
        precision: The wanted half-width of a 95% interval, as a share of the goal's value.
        within: That half-width in a goal's own unit instead, as in {"wait": 2}.
        replications: The size of the pilot run. By default 200, or 20 for your own simulator, or
            the scenario's own number if that is more.
        seed: The root of all random numbers.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        reading: How to read a table of plans, if that is ambiguous.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        An `Advice`, with its `headline` in words and the tables `replications` and `warmup`.
    """
    scenario, within = load_scenario(scenario), within or {}
    engine = scenario.system.engine(engine)
    _check_margins(scenario, precision, within)
    if replications is None:
        least = PILOT if isinstance(scenario.system, BuiltInSystem) else SLOW_PILOT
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
    if isinstance(scenario.system, BuiltInSystem) and not scenario.system.starts_empty:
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
    """The pilot's plans by name, with today's first if there is one."""
    scenario = pilot.scenario
    named = [] if scenario.problem().baseline is None else [("today", scenario.today)]
    for name, plan in zip(plan_names(pilot.plans), pilot.plans, strict=True):
        if plan.decision != scenario.today:
            named.append((name, plan.decision))
    return [(name, np.array(list(decision.values()), dtype=float)) for name, decision in named]


def _needs(pilot: Simulation, precision: float, within: Mapping[str, float]) -> Iterator[Need]:
    """The replications that each plan's goals need, judged from the pilot's intervals.

    A value and its change get the same margin, which shows what common random numbers are worth.
    """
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
