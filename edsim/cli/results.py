"""Studies and simulations as text."""

import textwrap
from collections import defaultdict
from typing import Any

from edsim.cli.console import say_warnings, show, show_json, show_table
from edsim.findings import Estimate, MeasuredPlan, leaves
from edsim.report.briefing.parts import Briefing
from edsim.report.text import doubts
from edsim.report.text.numbers import with_margin
from edsim.report.text.systems import text_of
from edsim.report.text.tables import TextTable, simulation_tables
from edsim.report.text.wording import counted
from edsim.results.folder import PAPER, REPORT
from edsim.results.simulation import Simulation
from edsim.results.study import Study
from edsim.scenario import Scenario


def show_briefing(briefing: Briefing) -> None:
    """The decision first, then its tables, and then the small print."""
    say_warnings(briefing.warnings)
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
    if not as_json:
        show_briefing(briefing)
        show(f"\nReport: {report}\nBoard paper: {paper}")
        return
    # The caveats go to standard error too, up to the one that holds for every simulation.
    caveats = briefing.caveats[: briefing.caveats.index(doubts.SIMULATED)]
    say_warnings([*briefing.warnings, *caveats])
    table = study.front.astype(object)  # pandas's own JSON would cut small numbers short
    front = table.where(table.notna(), None).to_dict("records")
    found = study.summary | {"front": front, "briefing": briefing.to_dict()}
    if study.revision:
        found["revision"] = study.revision.model_dump()
    show_json(found | {"report": str(report), "paper": str(paper)})


def show_simulation(simulation: Simulation) -> None:
    plans = simulation.plans
    run = f"{counted(simulation.replications, 'replication')}, seed {simulation.seed}"
    run += "".join(f", if {key} = {value}" for key, value in simulation.what_if.items())
    show(f"{simulation.scenario.name}: {run}\n")
    scenario = simulation.scenario
    for paragraph in doubts.opening(scenario):
        show(textwrap.fill(paragraph, 100) + "\n")
    first, *others = simulation_tables(scenario, plans)
    _show_table(first)
    for table in others:
        show()
        _show_table(table)
    if len(plans) == 1:
        _show_measures(scenario, plans[0])
    _show_text(*doubts.closing(scenario))
    show("\n+- gives the 95% interval. --json has every measure.")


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
