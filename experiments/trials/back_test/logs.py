"""The real logs, from the folder in EDSIM_REFERENCE_DATA, and scenarios fitted to parts of them.

French: A. Ador and N. Haouzi, github.com/nhaouzi/projet-urgences, `Bases/base_tot.csv`.
Chilean: A. Carril, github.com/acarril/patient-wait, `data/urgencias-test-noid.csv` (MIT).
Rambam: the Technion's SEELab (Armony et al. 2015), by way of github.com/prio/rambam_research.
"""

import os
from pathlib import Path

import pandas as pd

import edsim
from edsim.calibration.visits.log import Visits
from edsim.calibration.visits.reading.cleaning import read_log
from edsim.calibration.visits.reading.roles import recognise
from edsim.calibration.visits.streams import find_streams
from edsim.tables import read_table


def _read(path: str, separator: str = ",") -> pd.DataFrame:
    if not (folder := os.environ.get("EDSIM_REFERENCE_DATA")):
        raise SystemExit("Set EDSIM_REFERENCE_DATA to the folder that holds the public logs.")
    return pd.read_csv(Path(folder, path), sep=separator)


def french() -> pd.DataFrame:
    rows = _read("french_ed_waits/base_tot.csv", ";")
    arrival = pd.to_datetime(rows["TS.adm"])
    return pd.DataFrame({"arrival": arrival, "triage": rows["tri.iao"], "wait": rows["D.total"]})


def chilean() -> pd.DataFrame:
    rows = _read("chile_ed/urgencias.csv")
    headers = {"arrival": "fecha_admisión", "seen": "fecha_atencion", "departure": "fecha_egreso"}
    times = {
        name: pd.to_datetime(rows[header], format="%m/%d/%Y %H:%M", errors="coerce")
        for name, header in headers.items()
    }
    return pd.DataFrame(times | {"triage": rows["categoria"], "unit": rows["area"]})


def rambam() -> pd.DataFrame:
    rows = _read("rambam_ed/rambam_internal_ed_25weeks.csv")
    headers = {"arrival": "entry_date", "departure": "hospitalization_date"}
    return pd.DataFrame({name: pd.to_datetime(rows[header]) for name, header in headers.items()})


def in_whole_weeks(log: pd.DataFrame) -> pd.DataFrame:
    """A first or last week that lacks some days would pass for a quiet one."""
    days = log["arrival"].dt.weekday.groupby(log["arrival"].dt.to_period("W")).transform("nunique")
    return pd.DataFrame(log[days == 7])


def visits_of(log: pd.DataFrame) -> Visits:
    """As calibration reads them."""
    read = read_log(recognise(read_table(log), {}, {}))
    return find_streams(read, {})[1].visits


def fitted(log: pd.DataFrame, path: Path) -> edsim.Scenario:
    """The scenario at that path. If there is none yet, it is calibrated on the log."""
    if not path.exists():
        calibration = edsim.calibrate(log, workers=1)
        print(f"{path.stem}: {calibration.verdict}", flush=True)
        calibration.save(path)
    return edsim.load_scenario(path)
