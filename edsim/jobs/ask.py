"""Ask for a study's next runs, and tell it their results."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edsim.errors import InputError, WaitingError
from edsim.jobs.by_hand.rounds import Rounds
from edsim.jobs.plan import plan
from edsim.loading import ScenarioLike, load_scenario
from edsim.results.study import Study, existing_store
from edsim.scenario import Scenario
from optimize.running.deferred import is_deferred

if TYPE_CHECKING:
    import pandas as pd

    from edsim.tables import ReadOptions


def ask(scenario: ScenarioLike, out: str | Path, **settings: Any) -> "pd.DataFrame":
    """Take `plan` as far as the results so far allow, for a simulator that you run by hand.

    Args:
        scenario: A problem file with `table = "csv"` under [simulator], or its `Scenario`.
        out: The study's folder. The first call begins the study.
        settings: Keywords for `plan`, such as `budget`. Give the same ones in every call.

    Returns:
        A data frame of the runs that are needed next. Each row has its `run` number, its `seed`,
            the variables, and blank outputs to fill in and `tell`. With no rows, the study is
            complete. `attrs["notes"]` says how the results so far were read.
    """
    import pandas as pd

    scenario = load_scenario(scenario)
    _require_by_hand(scenario)
    try:
        plan(scenario, out, **settings)
    except WaitingError as waiting:
        return waiting.runs
    return pd.DataFrame()


def tell(
    out: str | Path,
    results: "pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]] | str | Path",
    *,
    reading: "ReadOptions | None" = None,
) -> list[str]:
    """Add the results of runs that `ask` asked for: any of them, in any order.

    A run that is told again is corrected. If one row is refused, none is taken.

    Args:
        out: The study's folder.
        results: One row as a dict, a list of such rows, a data frame, or a table's path. A row has
            its `run` number and the outputs. NaN means "not yet", and "failed" a failure.
        reading: How to read a table, if that is ambiguous.

    Returns:
        Notes on what was read: how many results, their range, and any columns that were not used.
    """
    import pandas as pd

    if not isinstance(results, pd.DataFrame | str | Path):
        results = pd.DataFrame([results] if isinstance(results, Mapping) else list(results))
    folder = Path(out)
    with existing_store(folder, write=True) as store:
        scenario = Study(folder, store).scenario
        _require_by_hand(scenario)
        if isinstance(results, pd.DataFrame) and not len(results):
            return []
        rounds = Rounds(scenario, folder, store, reading)
        rounds.take_in(results)
        return rounds.notes


def _require_by_hand(scenario: Scenario) -> None:
    if not is_deferred(scenario.problem()):
        raise InputError(
            f"{scenario.source}: edsim runs this simulator itself, so use `plan`. To run it "
            'yourself, make it a problem file with `table = "csv"` under [simulator].'
        )
