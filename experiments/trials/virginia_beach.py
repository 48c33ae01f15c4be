"""Calibrate Virginia Beach from its cardiac-arrest calls, and ask the three questions.

    python -m experiments.virginia_beach [FOLDER] [--check]

FOLDER holds virginia_beach_ohca/ohca_calls.csv and bases.csv: City of Virginia Beach data, as
published by Custodio and Lejeune (doi 10.1287/ijoc.2020.1022). The bases include fire and police
stations, and the calls are cardiac arrests only, so this is no model of the city's whole service.
"""

from pathlib import Path

import edsim
from edsim.results.calibration import Calibration
from experiments.trials.ambulance_questions import arguments, ask


def calibrate(data: Path) -> Calibration:
    folder = data / "virginia_beach_ohca"
    return edsim.calibrate(folder / "ohca_calls.csv", bases=folder / "bases.csv")


def main() -> None:
    options = arguments("Plan bases for Virginia Beach's cardiac arrests.", "virginia-beach")
    calibration = calibrate(options.data)
    print(*calibration.notes, *calibration.warnings, sep="\n")
    for check in calibration.checks:
        print(
            f"{check['measure']}, {check['group']}: {check['observed']:.2f} logged, "
            f"{check['simulated']:.2f} simulated"
        )
    ask(calibration.scenario.changed({"name": "Virginia Beach: cardiac arrests"}), options)


if __name__ == "__main__":
    main()
