"""Set a scenario beside a later log."""

from collections.abc import Mapping

from edsim.calibration.calls.following import later_calls
from edsim.calibration.following.judging import checked
from edsim.calibration.following.replay import LaterLog
from edsim.calibration.side_tables import Labels
from edsim.calibration.visits.following import later_visits
from edsim.errors import InputError
from edsim.jobs.steps.opening_logs import open_log
from edsim.loading import ScenarioLike, load_runnable
from edsim.results.check import Check
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department.system import Department
from edsim.tables import ReadOptions, TableLike
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_pool


def check(
    scenario: ScenarioLike,
    log: TableLike,
    *,
    columns: Mapping[str, str] | None = None,
    labels: Labels | None = None,
    reading: ReadOptions | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Check:
    """Set a scenario beside a later log: did its prediction hold, and if not, why?

    `scenario` is a file, a built-in's name or a `Scenario`, of a department or an ambulance
    service. It is today's plan that is checked. `log` holds the visits or the calls, as a file or
    a data frame, and is read as the one that the scenario was calibrated on. `columns`, `labels`
    and `reading` are as in `calibrate`, and take the place of what the scenario remembers.

    `seed` sets the simulated patients, `workers` is how many processors to use (by default, all),
    and `progress` is called with a stage's name, the steps done and the steps in all.

    The result is a `Check`, whose `verdict` and `sentences` answer in words. Nothing is written
    until you `save` it.
    """
    scenario = load_runnable(scenario)
    system = scenario.system
    if not isinstance(system, Department | AmbulanceService):
        raise InputError(
            f"{scenario.source}: A check replays a log in a department or an ambulance service, "
            "and edsim cannot give one to your own simulator. Compare its results by hand."
        )
    if system.decisions.today is None:
        raise InputError(
            f"{scenario.source}: It has no plan for today, so it predicts nothing. Put today's "
            "ambulances under [bases]."
        )
    progress("Reading", 0, 1)
    opened = open_log(log, columns or {}, labels or {}, reading, scenario)
    later: LaterLog
    if isinstance(system, Department):
        later = later_visits(opened.table, opened.columns, opened.labels, system)
    else:
        later = later_calls(opened.table, opened.columns, opened.ambulances, system)
    later.reading.notes.extend(opened.notes)
    progress("Reading", 1, 1)
    with open_pool(1 if system.extension else workers, releases_gil=True) as pool:
        return Check(**vars(checked(scenario, later, opened.table.name, seed, pool, progress)))
