"""What Jupyter shows of each kind of result, and what is exported with it."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from edsim.calibration.outcome import Calibrated
from edsim.findings import MeasuredPlan, Need, Standings, WarmUp
from edsim.report import advice as words
from edsim.report import calibration as calibration_report
from edsim.report import comparison as comparison_report
from edsim.report import history
from edsim.report.briefing.parts import Briefing
from edsim.report.environment import templates
from edsim.report.figures import one_plan, panels
from edsim.report.figures.canvas import Panel, Rows, in_rows, picture
from edsim.report.figures.panels import over_time
from edsim.report.text import doubts
from edsim.report.text.numbers import EMPTY
from edsim.report.text.runs import numbered_warnings
from edsim.report.text.tables import (
    TextTable,
    plan_names,
    simulation_tables,
)
from edsim.report.text.wording import counted, difference, difference_interval, heading, phrase
from edsim.scenario import Scenario
from edsim.systems.built_in import BuiltInSystem

if TYPE_CHECKING:
    from edsim.calibration.following.judging import Checked
    from surrogate import Surrogate

MOST_PANELS = 6


@dataclass(frozen=True)
class NotebookContents:
    """A result's words, panels and tables, in the order in which a notebook shows them."""

    title: str
    sentences: Sequence[str] = ()
    warnings: Sequence[str] = ()
    panels: Rows = ()
    tables: Sequence[TextTable] = ()
    notes: Sequence[str] = ()
    headline: str = ""
    further: Sequence[str] = ()  # paragraphs that follow the picture
    picture_title: str = ""  # these two go with the picture when it is exported alone
    picture_notes: Sequence[str] = ()


def of_briefing(briefing: Briefing, notes: Sequence[str] = ()) -> NotebookContents:
    lead, shown = briefing.recommendation, briefing.picture
    said = [" ".join([*lead.sentences, *lead.harms]), " ".join(lead.asides), briefing.main_caveat]
    others = [f"Alternative: {each.text}" for each in briefing.alternatives]
    return NotebookContents(
        title=briefing.title,
        headline=lead.headline,
        sentences=[each for each in said if each],
        warnings=briefing.warnings,
        panels=shown.panels if shown else (),
        further=[f"{shown.title}. {shown.caption}", *others] if shown else others,
        tables=briefing.tables,
        notes=[*briefing.caveats[1:], *briefing.evidence, *notes],
        picture_title=shown.title if shown else "",
        picture_notes=briefing.picture_notes,
    )


def of_simulation(
    scenario: Scenario,
    plans: Sequence[MeasuredPlan],
    replications: int,
    seed: int,
    notes: Sequence[str],
    *,
    is_what_if: bool,
) -> NotebookContents:
    names, first = plan_names(plans), plans[0]
    name = "Today's plan" if first.decision == scenario.today else "This plan"
    name = "The what-if" if is_what_if else name
    detail = (
        one_plan.panels(scenario, first, name, is_what_if=is_what_if) if len(plans) == 1 else []
    )
    gain = _gain(scenario, plans, name)
    main_caveat = next(iter(doubts.caveats(scenario)), doubts.SIMULATED)
    run = f"Simulated {counted(replications, 'time')}, with seed {seed}."
    return NotebookContents(
        title=scenario.name,
        sentences=[*doubts.opening(scenario), *gain, *doubts.closing(scenario)],
        warnings=numbered_warnings(plans),
        panels=in_rows(detail or _by_plan(scenario, names, plans)),
        tables=simulation_tables(scenario, plans),
        notes=[*notes, _key(scenario), run],
        picture_notes=[*gain, main_caveat],
    )


def of_samples(scenario: Scenario, plans: int, notices: Sequence[str] = ()) -> NotebookContents:
    size = f"{counted(plans, 'plan')} sampled, and none recommended yet."
    return NotebookContents(scenario.name, [*notices, size])


def of_advice(
    scenario: Scenario,
    pilot: Sequence[MeasuredPlan],
    replications: int,
    needs: Sequence[Need],
    warm_ups: Sequence[WarmUp],
    notes: Sequence[str],
) -> NotebookContents:
    drawn: list[Panel] = []
    if warm_ups and isinstance(system := scenario.system, BuiltInSystem):
        given = system.run.warmup_days
        shown = {id(each): each for each in (warm_ups[0], words.worst_of(warm_ups))}
        drawn = [partial(panels.welch, each, given) for each in shown.values()]
    return NotebookContents(
        title=scenario.name,
        sentences=words.headline(scenario, needs, warm_ups),
        warnings=numbered_warnings(pilot),
        panels=in_rows(drawn),
        tables=words.tables(needs, warm_ups),
        notes=[
            *notes,
            f"From a pilot of {replications:,} replications. +- gives the 95% interval.",
        ],
    )


def of_comparison(scenario: Scenario, standings: Standings, report: Path) -> NotebookContents:
    headers, *rows = comparison_report.table(standings)
    return NotebookContents(
        title=scenario.name,
        sentences=comparison_report.headline(scenario, standings),
        panels=[[partial(panels.curves, standings)]],
        tables=[TextTable(headers, rows)],
        notes=[f"The full report is {report}."],
    )


def of_calibration(calibration: Calibrated) -> NotebookContents:
    checks = calibration.checks
    first = [check for check in checks if check.get("weeks") == checks[0].get("weeks")]
    measures = dict.fromkeys(check["measure"] for check in first)
    alike = [[check for check in first if check["measure"] == name] for name in measures]
    drawn = [group for group in alike if len(group) > 1] or alike
    tables = [
        *calibration_report.check_tables(checks),
        TextTable(["Role", "Column"], list(calibration.columns.items()), 2, "The columns read"),
        calibration_report.row_account(calibration),
    ]
    sentences = [f"Fitted to {counted(calibration.rows_used, 'row')}. {calibration.verdict}"]
    rows = [*in_rows([partial(panels.checks, group) for group in drawn[:MOST_PANELS]])]
    if refit := calibration.refit:
        sentences.append(f"Kept from {refit.source}: {' '.join(refit.kept)}")
        tables.insert(0, calibration_report.change_table(refit))
    if past := calibration.history:
        sentences.append(" ".join(history.sentences(past)))
        rows += in_rows([partial(over_time, chart, past.period) for chart in history.charts(past)])
        tables.insert(-2, history.table(past))
    return NotebookContents(
        title=calibration.scenario.name,
        sentences=sentences,
        warnings=[*map(calibration_report.in_python, calibration.warnings)],
        panels=rows,
        tables=[table for table in tables if table.rows],
        notes=[*map(calibration_report.in_python, calibration.notes)],
    )


def of_check(checked: "Checked") -> NotebookContents:
    from edsim.report import check  # which loads both engines

    past = checked.history
    charts = history.charts(past, check.predicted(checked))
    return NotebookContents(
        title=f"{checked.scenario.name}, beside {check.dates(checked)}",
        sentences=[
            check.verdict(checked),
            *check.sentences(checked),
            " ".join(history.sentences(past)),
        ],
        warnings=[*map(calibration_report.in_python, checked.warnings)],
        panels=in_rows([partial(over_time, chart, past.period) for chart in charts]),
        tables=[check.table(checked), history.table(past)],
        notes=[*map(calibration_report.in_python, checked.notes)],
    )


def of_training(
    model: "Surrogate",
    noise: Mapping[str, float | None],
    start_errors: Mapping[str, float],
    saved: Path | None,
    warnings: Sequence[str],
    notes: Sequence[str],
) -> NotebookContents:
    rows = []
    for name, errors in model.errors.items():
        figures = errors.train_mae, errors.test_mae, errors.linear_test_mae
        beside = noise.get(name), start_errors.get(name)
        rows.append([name, *(EMPTY if x is None else f"{x:.3g}" for x in (*figures, *beside))])
    headers = ["Target", "Training", "Test", "A linear model", "Noise alone", "The starting model"]
    targets = range(min(len(model.target_names), MOST_PANELS) if len(model.held_out[0]) else 0)
    outcome = f"is saved in {saved}" if saved else "did worse, and is not saved"
    return NotebookContents(
        title="Training",
        sentences=[f"The new model {outcome}."],
        warnings=warnings,
        panels=in_rows([partial(panels.fit, model, target) for target in targets]),
        tables=[TextTable(headers, rows, title="Mean absolute errors")],
        notes=notes,
    )


def _gain(scenario: Scenario, plans: Sequence[MeasuredPlan], name: str) -> list[str]:
    """A picture of one plan has no bars, so its changes from today are given in words."""
    problem, (plan, *others) = scenario.problem(), plans
    changes = [(goal, plan.changes.get(goal.name)) for goal in problem.objectives]
    return [
        f"{name}'s {phrase(goal)} is {difference(change, goal.unit)} than today's "
        f"({difference_interval(change, goal.unit)})."
        for goal, change in changes
        if change and change.mean and goal.formula is None and not others
    ]


def _by_plan(
    scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]
) -> list[Panel]:
    problem = scenario.problem()
    goals = [goal for goal in problem.goals if problem.is_simulated(goal)]
    return [partial(panels.goal_by_plan, goal, names, plans) for goal in goals[:MOST_PANELS]]


def _key(scenario: Scenario) -> str:
    goals = [f"{goal.name}: {heading(goal)}" for goal in scenario.problem().goals]
    normal = ["Charts of one plan are for the normal variant"] if scenario.variants else []
    return ". ".join([*goals, *normal, "+- gives the 95% interval."])


def as_html(contents: NotebookContents) -> str:
    image = b64encode(picture(contents.panels)).decode() if contents.panels else None
    return templates().get_template("notebook.html").render(contents=contents, image=image)
