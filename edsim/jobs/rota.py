"""Design the shifts for a budget."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edsim.errors import InputError, require_within
from edsim.findings import RotaFindings, StaffWeek
from edsim.jobs.rostering import deciding
from edsim.jobs.rostering.integer_program import RotaProgram
from edsim.jobs.rostering.problem import cover_problem, learnable, without_costs
from edsim.jobs.rostering.rewriting import with_rota
from edsim.jobs.rostering.rules import EARLIEST, LATEST, LENGTHS, RotaRules
from edsim.jobs.rostering.search import FEWEST_REPLICATIONS, MOST_REPLICATIONS, search, usual_size
from edsim.jobs.rostering.staff import StaffGroup, by_hour, staff_of
from edsim.jobs.steps.baseline import Baseline
from edsim.jobs.steps.fit_ranges import REPLICATIONS_PER_FIT
from edsim.loading import ScenarioLike, load_runnable
from edsim.report.briefing.effects import Effects
from edsim.results.rota import RotaDesign, prepare
from edsim.scenario import Engine, sections
from edsim.systems.department.system import Department
from optimize.arrays import Floats
from optimize.problem.seeds import Purpose, Seed
from optimize.running.evaluator import Evaluator
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

VALIDATION = 100


def rota(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    lengths: float | Sequence[float] = LENGTHS,
    spend: float = 1.0,
    units: str | Sequence[str] = (),
    earliest: int = EARLIEST,
    latest: int = LATEST,
    same_days: str | Sequence[str] | None = None,
    least: int | Mapping[str, Any] | None = None,
    most_shifts: int | None = None,
    objective: str | None = None,
    replications: int | None = None,
    validation: int | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> RotaDesign:
    """Design a department's shifts for a budget, and check them beside today's on fresh seeds.

    Today's rota is kept if the budget and `least` allow it, and nothing is surely better.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        out: A folder for rota.csv, scenario.toml, report.html, paper.docx, rota.png and rota.json.
            By default nothing is written.
        lengths: The lengths that a shift may have, in hours.
        spend: The budget, as a share of today's cost, or of today's hours if staff have no price.
        units: The staff groups to design for. By default, the units that look like staff.
        earliest: The first hour of the day at which a shift may start. Shifts start on the hour.
        latest: The last such hour.
        same_days: The days that share their shifts. By default ["mon-fri", "sat,sun"].
        least: The fewest on duty whenever a unit is staffed today. It is one number, or a dict by
            unit, whose values may also be weekly values as in a scenario.
        most_shifts: The most distinct shifts of a staff group. By default five, or as today.
        objective: The name of the objective to improve. By default the first that is simulated.
        replications: How many the search may simulate. By default about six million patients'
            worth, from 200 to 2,000.
        validation: The fresh replications that check each rota. By default 100, or the scenario's
            own number if that is more.
        seed: The root of all random numbers.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        A `RotaDesign`, with the chosen rota in `table`, and in `scenario` as today's.
    """
    scenario = load_runnable(scenario)
    department = scenario.system
    if not isinstance(department, Department):
        raise InputError(
            f"{scenario.source}: A rota is designed for a department, and this system is "
            f"'{scenario.spec.system}'. List the shifts under its decisions, and use `edsim plan`."
        )
    hours = np.ravel(lengths).tolist()
    rules = RotaRules(hours, spend, earliest, latest, _listed(same_days), least, most_shifts)
    staff = staff_of(department, _listed(units) or [], rules)
    before, engine = without_costs(scenario, objective), department.engine(engine)
    replications = usual_size(scenario) if replications is None else replications
    validation = max(VALIDATION, department.replications) if validation is None else validation
    require_within("replications", replications, FEWEST_REPLICATIONS, MOST_REPLICATIONS)
    require_within("validation", validation, 2, sections.MOST_REPLICATIONS)
    program = RotaProgram(staff, spend)
    searched, notes = learnable(with_rota(before, program, program.cheapest)[0])
    problem = cover_problem(searched, [each.name for each in staff], engine)
    folder = None if out is None else prepare(Path(out).expanduser(), scenario)

    def checks(stage: str, done: int, total: int) -> None:
        progress(stage.replace("Simulating", "Checking"), done, total)

    with open_workers(problem.simulator, workers, scheduler) as pool:
        evaluator = Evaluator(
            problem, replications, seed=seed, workers=pool, progress=progress, stage="Searching"
        )
        progress(evaluator.stage, 0, replications)
        # Each further rota keeps a wider margin from the limits, and is checked on new seeds.
        for attempt, counts in enumerate(search(program, evaluator)):
            numbers = range(attempt * validation, (attempt + 1) * validation)
            fresh = [Seed(seed, Purpose.VALIDATION, number) for number in numbers]
            baseline = Baseline(
                before, engine, pool, fresh, checks, REPLICATIONS_PER_FIT, brief=True
            )
            today = baseline.today
            plan = baseline.beside(with_rota(before, program, counts)[0])
            broken = deciding.worsened_faults(before, plan, today)
            if not broken:
                break
        limit = baseline.bottleneck([each.name for each in staff]) if spend >= 1 else None

    is_allowed = spend >= 1 and all((each.today >= each.least).all() for each in staff)
    if broken and not is_allowed:
        raise InputError(
            f"{scenario.source}: --spend {spend:g}: No rota was found for this budget that keeps "
            f"the scenario's limits. The best {'; it '.join(broken)}. Raise --spend, or ease "
            "the rules."
        )
    weeks = [_week(department, *each) for each in zip(staff, program.split(counts), strict=True)]
    cuts = any(week.hours < week.hours_today for week in weeks)
    effects = Effects(before, plan, today, removes_staff=cuts and spend < 1)
    designed, dropped = with_rota(scenario, program, counts)
    findings = RotaFindings(
        verdict=deciding.verdict(effects, today_is_allowed=is_allowed),
        staff=weeks,
        today=today,
        plan=plan,
        faults=list(deciding.faults(before, plan, today).values()),
        faults_today=list(deciding.faults(before, today, today).values()),
        rules=rules.stated(),
        notes=notes + dropped,
        seed=seed,
        replications=evaluator.used,
        validation=validation,
    )
    result = RotaDesign(scenario, designed, findings, effects, folder, limit)
    if folder is not None:
        result.save(folder)
    return result


def _listed(given: str | Sequence[str] | None) -> Sequence[str] | None:
    return [given] if isinstance(given, str) else given


def _week(department: Department, staff: StaffGroup, counts: Floats) -> StaffWeek:
    return StaffWeek(
        unit=staff.name,
        label=staff.label,
        noun=department.noun([staff.name]),
        is_priced=staff.is_priced,
        cost=float(counts @ staff.costs),
        cost_today=staff.cost_today,
        cover=(counts @ staff.cover).tolist(),
        cover_today=by_hour(staff.today).tolist(),
        least=np.ceil(by_hour(staff.least)).astype(int).tolist(),
        most_shifts=staff.most_shifts,
    )
