"""One replication as a table with a row for each measured patient."""

import numpy as np
import pandas as pd

from edsim.systems.department.record import OUTCOMES, UNFINISHED
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.spec.stage import NONE
from optimize.arrays import Mask, Rows


def patient_log(run: Replication) -> pd.DataFrame:
    layout, patients = run.layout, run.record.patients[run.measured]
    return pd.DataFrame(
        {
            "patient": np.arange(1, len(patients) + 1),
            "class": np.array(layout.classes)[patients["class"]],
            "unit": np.array([*layout.units, ""])[patients["unit"]],
            "arrival": _dates(run, patients["arrival"]),
            "seen": _dates(run, patients["seen"], patients["seen"] != NONE),
            "departure": _dates(run, patients["departure"], patients["outcome"] != UNFINISHED),
            "outcome": np.array(OUTCOMES)[patients["outcome"]],
        }
    )


def _dates(run: Replication, seconds: Rows, known: Mask | bool = True) -> Rows:
    """What has not happened when the run stops has no date."""
    dates = np.datetime64(run.layout.monday, "s") + seconds.astype("timedelta64[s]")
    return np.where(known & (seconds < run.layout.clock.stop), dates, np.datetime64("NaT", "s"))
