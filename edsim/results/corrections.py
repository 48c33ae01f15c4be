"""Studies that were saved early: by release ff4a9e4 or before, which measured some things wrongly.

Such a study opens as it was saved, and says which of its figures not to trust. It keeps the outputs
that it began with, so it can go on once those figures have been measured again.
"""

from pathlib import Path

import numpy as np

from edsim.findings import Findings, measure_means
from edsim.report.text.wording import listed, phrase
from edsim.scenario import Scenario
from edsim.scenario.schema import MistakeError
from edsim.systems.built_in import BuiltInSystem
from optimize.arrays import Floats
from optimize.problem import Purpose
from optimize.problem.seeds import seeds
from optimize.running.store import Store

EDITION = "measures_edition"  # a note that every later study or comparison begins with
FIRST_NOTES = {EDITION: 2}
CORRECTED = "corrected"  # the note of an early study whose results have been measured again
PILOT_PLANS = PILOT_RUNS = 3
AGAIN = "Run `edsim plan` with this folder as --out to put that right. No result is lost."


def is_early(store: Store) -> bool:
    return store.note("scenario") is not None and store.note(EDITION) is None


def is_uncorrected(store: Store) -> bool:
    return is_early(store) and store.note(CORRECTED) is None


def pilot_plans(store: Store) -> Floats:
    """A few of a study's samples, on which to judge them all."""
    return np.array([plan for plan, _, _ in store.spot_checks(Purpose.SEARCH, PILOT_PLANS)])


def continuing(scenario: Scenario, database: Path) -> Scenario:
    """The scenario, with its outputs as they were when the results in that file were begun."""
    early = False
    if database.is_file() and database.stat().st_size:
        with Store(database) as store:
            early = is_early(store)
    return scenario.as_saved(early=early)


def corrected_goals(scenario: Scenario, plans: Floats, root: int) -> dict[str, str]:
    """Why an early release measured some objectives and limits of these plans wrongly, by name."""
    systems = [variant.system for variant in scenario.variants] or [scenario.system]
    pilot = seeds(root, Purpose.SEARCH, PILOT_RUNS)
    return {
        name: reason
        for system in systems
        if isinstance(system, BuiltInSystem) and len(plans)
        for name, reason in system.corrected(plans, pilot).items()
    }


def notices(scenario: Scenario, plans: Floats, root: int) -> list[str]:
    """What a reader of an early study's figures for these plans must know."""
    system = scenario.system
    if not isinstance(system, BuiltInSystem):
        return []
    reasons = corrected_goals(scenario, plans, root)
    return [
        f"An earlier release saved this study, and its {phrase(goal)} has since been corrected: "
        f"{reasons[goal.name]}. Do not rely on the figures here. {_remedy(system)}"
        for goal in system.problem("compiled").goals
        if goal.name in reasons
    ]


def corrections(scenario: Scenario, findings: Findings) -> list[str]:
    """What a reader of an early study's findings must know."""
    system, problem = scenario.system, scenario.system.problem("compiled")
    shown = [plan for plan in (findings.today, *(findings.front or findings.others)) if plan]
    if not (isinstance(system, BuiltInSystem) and shown):
        return []
    plans = np.array([problem.space.plan(plan.decision) for plan in (shown[0], shown[-1])])
    notes = notices(scenario, plans, findings.summary.seed)
    today = measure_means(shown[0].measures)
    ruled_out = [
        str(number)
        for number, plan in enumerate(findings.front, 1)
        if plan.measures and system.objections(measure_means(plan.measures), today)
    ]
    if ruled_out:
        notes.append(
            "An earlier release saved this study, and its recommendation has since been corrected. "
            f"{'Plan' if len(ruled_out) == 1 else 'Each of plans'} {listed(ruled_out)} is "
            f"overloaded or loses too many patients, and should not be chosen. {AGAIN}"
        )
    return notes


def _remedy(system: BuiltInSystem) -> str:
    try:
        system.require_members()
    except MistakeError as mistake:
        return f"Change {mistake.key}, and plan in a new folder. {mistake}"
    return AGAIN
