"""A department with the user's own functions: whether they are at hand, and whether they work."""

from collections.abc import Mapping

from edsim.errors import InputError
from edsim.scenario.own_functions import KEY, OwnFunctions
from edsim.systems.department.draws import draw
from edsim.systems.department.model import journey
from edsim.systems.department.model.extension import Extension, place
from edsim.systems.department.record import differing_patients
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.keys import DepartmentSpec
from edsim.systems.department.spec.layout import Layout
from optimize.problem.seeds import Purpose, Seed

WORDS = {
    "discipline": "the order of the queue",
    "service_time": "the time taken",
    "routing": "the next step",
}
TRIAL_PATIENTS = 500
FEWEST_REPLICATIONS, FEWEST_EVALUATIONS = 400, 10  # of the default budget


def extension_of(
    spec: DepartmentSpec, layout: Layout, origin: object, source: str
) -> Extension | None:
    """None for a plain department. A study's copy has fingerprints alone, and cannot run."""
    if not spec.extension:
        return None
    if isinstance(origin, OwnFunctions) and origin.fingerprints == spec.extension:
        return place(origin.functions, spec, layout, source)
    return Extension(
        refusal=f"{source}: {KEY}: This model follows Python functions of your own "
        f"({', '.join(spec.extension)}), which no file or study holds. In Python, give the "
        "scenario that `Scenario.extended` returns; `edsim.optimize` takes it as `scenario=`. "
        f"For the plain model, remove [{KEY}] from the scenario."
    )


def note_on(fingerprints: Mapping[str, str]) -> str:
    """What every result of an extended model says of it."""
    parts = []
    for key, fingerprint in fingerprints.items():
        kind, _, where = key.partition(".")
        at = f" at {where}" if where else ""
        parts.append(f"{WORDS.get(kind, kind)}{at} ({fingerprint.rpartition(' ')[0]})")
    return (
        f"Python functions that are not in the scenario's text set {'; '.join(parts)}. So the "
        "model runs on SimPy alone, with no check against the compiled engine. Calibration cannot "
        "follow such functions: any fit to a log was made without them."
    )


def budget_for(replications: int) -> int:
    """The default for a search on SimPy, which takes some hundred times as long a replication."""
    return max(FEWEST_REPLICATIONS, FEWEST_EVALUATIONS * replications)


def try_out(extension: Extension, decisions: Decisions, source: str) -> None:
    """Run the first patients of today's plan twice, so that most mistakes cost no budget."""
    layout, seed = decisions.layout, Seed(0, Purpose.MEASUREMENT, 0)
    roster, draws = decisions.rosters(decisions.today[None])[0], draw(layout, seed)
    draws = draws.first_patients(TRIAL_PATIENTS)
    runs = [journey.run(layout, roster, draws, seed, extension) for _ in range(2)]
    if differing_patients(runs[0][1], runs[1][1]):
        raise InputError(
            f"{source}: {KEY}: With your functions, the same seed gave two different runs, so "
            "plans could not be compared or resumed. Draw random numbers from `patient.rng`, and "
            "keep what must be remembered in `department.notes`."
        )
