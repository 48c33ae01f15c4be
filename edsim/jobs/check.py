"""Set a scenario beside a later log."""

from collections.abc import Mapping

from edsim.calibration.following.calls import later_calls
from edsim.calibration.following.checked import checked
from edsim.calibration.following.later_log import LaterLog
from edsim.calibration.following.visits import later_visits
from edsim.calibration.side_tables import Labels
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
    """Whether today's plan in `scenario` predicted a `log` of visits or calls, and if not, why.

    The log is read as the one that the scenario was calibrated on. `columns`, `labels` and
    `reading` are as in `calibrate`, and take the place of what the scenario remembers.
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
    later.notes.extend(opened.notes)
    progress("Reading", 1, 1)
    with open_pool(1 if system.extension else workers, releases_gil=True) as pool:
        return Check(**vars(checked(scenario, later, opened.table.name, seed, pool, progress)))
