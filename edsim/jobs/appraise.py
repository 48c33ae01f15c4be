"""Set named options side by side, and beside doing nothing."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from edsim.errors import InputError, require_within
from edsim.findings import AppraisedOption, MeasuredPlan
from edsim.jobs.steps.applying_options import AppliedOption, at_demand, staffing
from edsim.jobs.steps.baseline import Baseline
from edsim.loading import ScenarioLike, load_runnable, read_toml
from edsim.report.appraisal import described, judged
from edsim.report.appraisal.briefing import ranked_at
from edsim.report.briefing.effects import Effects
from edsim.results.appraisal import Appraisal, prepare
from edsim.scenario import Engine, Scenario
from edsim.scenario.changes import bare
from edsim.scenario.options import TODAY, TODAY_LABEL, Options
from edsim.scenario.schema import validated
from edsim.scenario.sections import MOST_REPLICATIONS
from edsim.scenario.what_ifs import with_each
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department.spec.nouns import PLACES
from edsim.systems.department.system import Department
from optimize.problem.seeds import Purpose, seeds
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

SLIGHT = 1e-6  # hours a week: a smaller change in staffing is a rounding error


def appraise(
    scenario: ScenarioLike,
    options: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    replications: int | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Appraisal:
    """Run each option, and doing nothing, at each level of demand and on the same patients.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        options: The path of a TOML file of named options, or the same as a dict, such as
            {"options": {"late": {"add_shift": {"unit": "main", "hours": "16-24"}}}}.
            docs/reference/options.md explains the keys.
        out: A folder for options.csv, options.png, report.html and paper.docx. By default nothing
            is written.
        replications: Of each option at each demand. By default the scenario's number. About ten
            give a quick look.
        seed: The root of all random numbers.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        An `Appraisal`. It holds each option's weekly cost, its changes from doing nothing at the
            same demand with their ranges over the scenario's fits, whom it harms, and what the
            model cannot judge of it.
    """
    scenario = _with_a_today(load_runnable(scenario))
    source = "options" if isinstance(options, Mapping) else str(options)
    table = options if isinstance(options, Mapping) else read_toml(options, "file of options")
    spec = validated(Options, dict(table), source)
    scenario = _in_currency(scenario, spec.currency, source)
    applied_options = {
        name: AppliedOption(scenario, option, f"{source}: options.{name}")
        for name, option in spec.options.items()
    }
    replications = scenario.system.replications if replications is None else replications
    require_within("replications", replications, 1, MOST_REPLICATIONS)
    folder = None if out is None else prepare(Path(out).expanduser())

    engine, runs = scenario.system.engine(engine), seeds(seed, Purpose.MEASUREMENT, replications)
    results: list[AppraisedOption] = []
    total = len(spec.demand) * (len(applied_options) + 1)
    progress("Simulating", 0, total)
    for applied in applied_options.values():
        applied.fit_wards(engine, runs)
    with open_workers(scenario.problem(engine).simulator, workers, scheduler) as pool:
        for level in spec.demand:
            baseline = Baseline(at_demand(scenario, level), engine, pool, runs)
            for result in _at_level(baseline, applied_options, level):
                results.append(result)
                progress("Simulating", len(results), total)
            if level == ranked_at(spec.demand):
                limit = baseline.bottleneck(_staff(scenario))
    todays_cost = staffing(scenario.system).money or None
    appraisal = Appraisal(scenario, results, todays_cost, seed, engine, replications, folder, limit)
    if folder:
        appraisal.save(folder)
    return appraisal


def _with_a_today(scenario: Scenario) -> Scenario:
    if not isinstance(scenario.system, Department | AmbulanceService):
        raise InputError(
            f"{scenario.source}: edsim cannot change the inputs of your own simulator. To set "
            "plans for it side by side, use `edsim simulate --plans`."
        )
    if scenario.problem().baseline is None:
        raise InputError(
            f"{scenario.source}: An option is a change from today, and this service has no "
            "ambulance today. Give it its bases, or use `edsim plan` to choose some."
        )
    return scenario


def _staff(scenario: Scenario) -> list[str]:
    """The units of a department that are people, and not rooms or beds."""
    system = scenario.system
    if not isinstance(system, Department):
        return []
    return [unit for unit in system.spec.units if system.noun([unit]) not in PLACES]


def _in_currency(scenario: Scenario, currency: str, source: str) -> Scenario:
    """The scenario with the options' currency, if it names none of its own."""
    if currency in ("", scenario.spec.currency):
        return scenario
    if scenario.spec.currency:
        raise InputError(
            f"{source}: currency: The scenario's prices are in {scenario.spec.currency}, and edsim "
            f"does not convert them to {currency}. Give both files one currency."
        )
    return with_each(scenario, lambda system: bare(system.table) | {"currency": currency})


def _at_level(
    baseline: Baseline, applied_options: Mapping[str, AppliedOption], level: float
) -> Iterator[AppraisedOption]:
    yield AppraisedOption(option=TODAY, label=TODAY_LABEL, demand=level, plan=baseline.today)
    for name, applied in applied_options.items():
        changed = applied.at_demand(level)
        plan = baseline.beside(changed, applied.plan)
        yield _appraised(name, applied, level, changed, plan, baseline.today)


def _appraised(
    name: str,
    applied: AppliedOption,
    level: float,
    changed: Scenario,
    plan: MeasuredPlan,
    today: MeasuredPlan,
) -> AppraisedOption:
    scenario, option = applied.scenario, applied.option
    before, after = staffing(scenario.system), staffing(applied.system, applied.plan)
    unpriced = [
        unit
        for unit in before.unpriced | after.unpriced
        if abs(after.unpriced.get(unit, 0) - before.unpriced.get(unit, 0)) > SLIGHT
    ]
    has_own_cost = bool(option.add_shift or option.fast_track) or option.cost_per_week is not None
    is_known = option.cost_per_week is not None or not unpriced
    extra_cost = round(after.money - before.money + (option.cost_per_week or 0), 6)
    removes_staff = judged.removes_staff(scenario.system, applied.system, applied.plan)
    crowding = judged.crowding(scenario, plan) if option.fast_track else []
    effects = Effects(scenario, plan, today, removes_staff=removes_staff)
    return AppraisedOption(
        option=name,
        label=option.label or name,
        demand=level,
        plan=plan.model_copy(update={"warnings": plan.warnings + crowding}),
        description=described.description(scenario, option, applied.keys | applied.variables),
        extra_cost=extra_cost if is_known else None,
        is_costed=has_own_cost or before != after,
        unpriced=unpriced,
        removes_staff=removes_staff,
        harms=effects.harms,
        bad_harms=effects.bad_harms,
        cannot_judge=judged.doubts(scenario, changed, today, plan),
        assumptions=described.assumptions(scenario, option, applied.ward_factor),
    )
