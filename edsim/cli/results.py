"""Studies and simulations as text."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from edsim.cli.console import say, show, show_json, show_table
from edsim.findings import Estimate, MeasuredPlan
from edsim.report.briefing.parts import Briefing
from edsim.report.text import doubts
from edsim.report.text.numbers import with_margin
from edsim.report.text.systems import text_of
from edsim.report.text.tables import TextTable, fits_table, plan_names, plans_table, variants_table
from edsim.report.text.wording import counted
from edsim.results.folder import PAPER, REPORT
from edsim.results.frames import leaves
from edsim.results.simulation import Simulation
from edsim.results.study import Study
from edsim.scenario import Scenario


def say_warnings(briefing: Briefing, *, with_caveats: bool = False) -> None:
    """Beside JSON, the caveats go to standard error too, but for the one that always holds."""
    caveats = briefing.caveats[: briefing.caveats.index(doubts.SIMULATED)] if with_caveats else ()
    for warning in (*briefing.warnings, *caveats):
        say(f"Warning: {warning}")


def show_briefing(briefing: Briefing) -> None:
    """The decision first, then its tables, and then the small print."""
    say_warnings(briefing)
    lead = briefing.recommendation
    show(f"{briefing.title}: {lead.headline}")
    _show_text(" ".join([*lead.sentences, *lead.harms]), " ".join(lead.asides))
    _show_text(briefing.main_caveat, *(f"Alternative: {a.text}" for a in briefing.alternatives))
    for table in briefing.tables:
        show(f"\n{table.title}".rstrip())
        _show_table(table)
    _show_text(*briefing.caveats[1:], *briefing.evidence)


def _show_text(*paragraphs: str) -> None:
    for paragraph in filter(None, paragraphs):
        show("\n" + textwrap.fill(paragraph, 100, break_on_hyphens=False))


def _show_table(table: TextTable) -> None:
    show_table(table.headers, table.rows, left=table.left)
    if table.note:
        show(textwrap.fill(table.note, 100))


def show_study(study: Study, *, as_json: bool) -> None:
    briefing, report, paper = study.briefing, study.folder / REPORT, study.folder / PAPER
    if as_json:
        say_warnings(briefing, with_caveats=True)
        table = study.front.astype(object)  # pandas's own JSON would cut small numbers short
        front = table.where(table.notna(), None).to_dict("records")
        files = {"report": str(report), "paper": str(paper)}
        revised = {"revision": study.revision.model_dump()} if study.revision else {}
        found = {"front": front, "briefing": briefing.to_dict(), **revised}
        show_json({**study.summary, **found, **files})
        return
    show_briefing(briefing)
    show(f"\nReport: {report}\nBoard paper: {paper}")


def show_simulation(simulation: Simulation) -> None:
    plans = simulation.plans
    run = f"{counted(simulation.replications, 'replication')}, seed {simulation.seed}"
    run += "".join(f", if {key} = {value}" for key, value in simulation.what_if.items())
    show(f"{simulation.scenario.name}: {run}\n")
    scenario, names = simulation.scenario, plan_names(plans)
    for paragraph in doubts.opening(scenario):
        show(textwrap.fill(paragraph, 100) + "\n")
    _show_plans(scenario, names, plans)
    for table in [variants_table] * bool(scenario.variants) + [fits_table] * bool(scenario.fits):
        show()
        _show_table(table(scenario, names, plans))
    if len(plans) == 1:
        _show_measures(scenario, plans[0])
    _show_text(*doubts.closing(scenario))
    show("\n+- gives the 95% interval. --json has every measure.")


def _show_plans(scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]) -> None:
    if plans:
        _show_table(plans_table(scenario, names, plans))


def _show_measures(scenario: Scenario, plan: MeasuredPlan) -> None:
    """A table for each of the scenario's headings: a row per group, a column per measure."""
    groups: dict[tuple[str, ...], dict[str, Any]] = defaultdict(dict)
    for path, estimate in leaves(plan.measures):
        groups[path[:-1]][path[-1]] = Estimate(**estimate)
    if scenario.variants:
        show("\nIn the normal variant:")
    for kinds, measures in text_of(scenario.system).measure_tables():
        rows = [
            [
                " / ".join(group[1:]) or "all",
                *(with_margin(found[m], measures[m]) for m in measures),
            ]
            for kind in kinds
            for group, found in groups.items()
            if group[0] == kind
        ]
        show()
        show_table(["", *measures], rows, left=1)
