"""What a refit keeps of a calibrated ambulance service: its map, bases and hospitals."""

from dataclasses import replace
from typing import cast

import numpy as np

from edsim.calibration.calls.log import CallLog
from edsim.calibration.calls.positions import KILOMETRES
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.service import STAND_IN
from edsim.calibration.calls.stations import NO_STATIONS, Stations
from edsim.calibration.outcome import Calibrated
from edsim.calibration.refitting.earlier import HOSPITALS, Earlier
from edsim.errors import InputError
from edsim.scenario.shifts import Rota
from edsim.systems.ambulance.spec.keys import Base
from edsim.systems.ambulance.system import AmbulanceService
from edsim.time_units import WEEK_HOURS


class KeptService:
    def __init__(self, earlier: Earlier) -> None:
        self.earlier, service = earlier, cast(AmbulanceService, earlier.scenario.system)
        spec, territory = service.spec, service.layout.territory
        if spec.demand.points is None or spec.travel:
            raise InputError(
                f"{service.source}: --from fits `demand.points` and a speed, and this scenario has "
                "zones, a spread of calls or a table of travel times. `edsim check` shows what has "
                "changed: edit those keys, or calibrate without --from."
            )
        self.map = spec.map
        self.is_guess = spec.has_inferred_roster and not earlier.has_new_roster
        crews = np.array([*map(_crews, spec.bases.values())], np.int64)
        self.bases = Stations(list(spec.bases), territory.pairs[: len(crews)], crews, True)
        pairs = territory.projection.from_plane(territory.hospitals)
        self.hospitals = Stations(list(spec.hospitals), pairs, np.ones(len(pairs), np.int64))
        if self.hospitals.names in ([], [STAND_IN]):  # the fit assumes one if the log needs it
            self.hospitals = NO_STATIONS
            earlier.new_keys += HOSPITALS

    def on_its_map(self, log: CallLog, name: str) -> CallLog:
        """With the scenario's unit of length, where the log leaves that open."""
        is_near = not len(self.bases.pairs) or log.frame.holds(self.bases.pairs).any()
        if log.frame.in_degrees != self.map.in_degrees or not is_near:
            raise InputError(
                f"{name}: Its calls are not on the scenario's map. Give them in the same kind of "
                "coordinates, or calibrate without --from."
            )
        if self.map.unit not in KILOMETRES:
            return log
        return replace(log, frame=replace(log.frame, unit=self.map.unit))

    def state_assumptions(self, remarks: Remarks) -> None:
        if self.is_guess:
            remarks.assume(
                f"The bases have {self.bases.ambulances.sum()} ambulances, as was assumed before, "
                "and any without shifts work around the clock.",
                warning="Give --bases a table with a column 'ambulances'.",
            )

    def joined(self, fresh: Calibrated) -> Calibrated:
        kept = []
        if not self.earlier.has_new_roster:
            guess = ", whose numbers are still assumed" if self.is_guess else ""
            kept.append(f"The bases and their ambulances{guess}.")
        if "hospitals" not in self.earlier.new_keys:
            kept.append("The hospitals.")
        return self.earlier.refitted(fresh, kept)


def _crews(base: Base) -> float:
    """On average over the week, rounded up."""
    rota = Rota.of(base.shifts)
    return float(base.ambulances + np.ceil(rota.today @ rota.hours / WEEK_HOURS))
