"""Run a pilot, and say what it means for the scenario's replications and warm-up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.errors import InputError, require_within
from edsim.jobs.simulate import Simulation, simulate
from edsim.jobs.steps.given_plans import Decision, PlansLike
from edsim.jobs.steps.precision import Need, needs
from edsim.jobs.steps.warmup import System, WarmUp, starts_empty, warm_ups
from edsim.loading import ScenarioLike, load_scenario
from edsim.report import advice as words
from edsim.report.text.tables import plan_names
from edsim.results.displayed import Displayed
from edsim.scenario.scenario import MOST_REPLICATIONS, Engine, Scenario
from optimize.arrays import Floats
from optimize.errors import suggestion
from optimize.judging.run_length import FEWEST
from optimize.problem.seeds import Purpose, seeds
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

if TYPE_CHECKING:
    import pandas as pd

    from edsim.tables import ReadOptions

PILOT = 200
SLOW_PILOT = 20  # for a user's own simulator
MOST_LONG_RUNS = 1000


@dataclass(frozen=True, repr=False)
class Advice(Displayed):
    """The result of `advise`. docs/guides/advice.md explains the columns of its tables."""

    _pilot: Simulation
    _needs: Sequence[Need]
    _warm_ups: Sequence[WarmUp]

    def __repr__(self) -> str:
        return f"<Advice on the run of {self._pilot.scenario.name!r}>"

    @property
    def headline(self) -> list[str]:
        """The advice in plain words."""
        scenario = self._pilot.scenario
        return words.on_needs(scenario, self._needs) + words.on_warm_ups(scenario, self._warm_ups)

    @property
    def replications(self) -> "pd.DataFrame":
        """A row for each plan's value of each simulated goal, and one for its change from today."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["replications"])

    @property
    def warmup(self) -> "pd.DataFrame":
        """A row per plan and variant; none for a terminating day, or your own simulator."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["warmup"])

    def to_dict(self) -> dict[str, Any]:
        """What `edsim advise --json` prints."""
        return {
            "scenario": self._pilot.scenario.name,
            "seed": self._pilot.seed,
            "pilot_replications": self._pilot.replications,
            "headline": self.headline,
            "replications": [_need_row(need) for need in self._needs],
            "warmup": [_warm_up_row(warm_up) for warm_up in self._warm_ups],
        }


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
    _check_margins(scenario, precision, within)
    if replications is None:
        least = PILOT if isinstance(scenario, System) else SLOW_PILOT
        replications = max(least, scenario.problem().replications)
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
    if isinstance(scenario, System) and not starts_empty(scenario):
        runs = seeds(seed, Purpose.MEASUREMENT, min(replications, MOST_LONG_RUNS))
        with open_workers(scenario.problem(engine).simulator, workers, scheduler) as pool:
            settled = warm_ups(scenario, _with_today(pilot), runs, engine, pool, progress)
    return Advice(pilot, list(needs(pilot, precision, within)), settled)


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


def _need_row(need: Need) -> dict[str, Any]:
    return {
        "plan": need.plan,
        "goal": need.goal.name,
        "of": "change" if need.is_change else "value",
        **need.estimate.model_dump(),
        "margin_now": need.margin_now,
        "margin_wanted": need.margin_wanted,
        "replications": need.replications,
        "to_tell_from_today": need.to_tell_from_today,
    }


def _warm_up_row(warm_up: WarmUp) -> dict[str, Any]:
    return {
        "plan": warm_up.plan,
        **({"variant": warm_up.variant} if warm_up.variant else {}),
        "verdict": warm_up.verdict,
        "mser_days": warm_up.mser_days,
        "long_run": warm_up.long_run,
        "bias": warm_up.bias.mean,
        "bias_low": warm_up.bias.low,
        "bias_high": warm_up.bias.high,
    }
