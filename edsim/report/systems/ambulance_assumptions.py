"""What an ambulance scenario's settings assume, in sentences."""

import numpy as np

from edsim.report.text.wording import counted, exact, listed, with_unit
from edsim.systems.ambulance.spec import AmbulanceSpec, Speed
from edsim.systems.ambulance.system import AmbulanceService


def assumptions(service: AmbulanceService) -> list[str]:
    spec, run = service.spec, service.spec.run
    length = f"{run.days:g} days" if run.days else f"{run.hours:g} hours"
    warmup = f", and is measured after {counted(round(24 * run.warmup_days), 'hour')}"
    sentences = [f"One run simulates {length}{warmup * bool(run.warmup_days)}."]
    sentences += [_driving(spec), _sending(spec)]
    if service.layout.roster.has_shifts:
        sentences.append(
            "Crews take calls until their shift ends, and finish the job in overtime, which is not "
            "counted as crew hours. They take no breaks, and every crew has an ambulance."
        )
    if limited := [name for name, hospital in spec.hospitals.items() if hospital.bays]:
        sentences.append(
            f"Crews wait their turn for a bay at {listed(limited)}, and do not go to another "
            "hospital instead."
        )
    return sentences


def _driving(spec: AmbulanceSpec) -> str:
    def speed(given: Speed) -> str:
        ends = dict.fromkeys(exact(float(f"{end:.3g}")) for end in (np.min(given), np.max(given)))
        return f"{with_unit(' to '.join(ends), roads.unit)} an hour"

    roads = spec.map
    route = "along a grid" if roads.distance == "grid" else "in a straight line"
    driving = [f"drive {route} at {speed(roads.speed)}"]
    driving += [f"cover {roads.detour:g} times that distance"] * (roads.detour != 1)
    own = [f"to {name} calls at {speed(p.speed)}" for name, p in spec.priorities.items() if p.speed]
    faster = f" They drive {listed(own)}." if own else ""
    return (
        f"Ambulances {listed(driving)}.{faster} The model knows no roads or water, so check that "
        "a proposed place can be built on and reached."
    )


def _sending(spec: AmbulanceSpec) -> str:
    free = {
        "at_base": "It takes no other call until it is back at its base.",
        "job_ends": "It is free where its job ends, and can be sent while driving to its base.",
    }
    diverted = (
        " On its way to a call, it can be diverted to a more urgent one." * spec.service.divert
    )
    return f"The nearest free ambulance goes. {free[spec.service.free_when]}{diverted}"
