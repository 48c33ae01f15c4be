"""What an ambulance scenario's settings assume, in sentences."""

import numpy as np

from edsim.report.text.wording import counted, exact, listed, with_unit
from edsim.systems.ambulance.spec.keys import AmbulanceSpec
from edsim.systems.ambulance.spec.map_keys import Speed
from edsim.systems.ambulance.system import AmbulanceService


def assumptions(service: AmbulanceService) -> list[str]:
    spec, run = service.spec, service.spec.run
    length = f"{run.days:g} days" if run.days else f"{run.hours:g} hours"
    if run.warmup_days:
        length += f", and is measured after {counted(round(24 * run.warmup_days), 'hour')}"
    sentences = [f"One run simulates {length}."]
    sentences += [
        _on_table(spec) if spec.travel else _driving(spec),
        *service.notes,
        _sending(spec),
    ]
    if service.layout.roster.has_shifts:
        sentences.append(
            "Crews take calls until their shift ends, and finish the job in overtime, which is not "
            "counted as crew hours. They take no breaks, and every crew has an ambulance."
        )
    if saved := spec.service.handover_saved_minutes:
        sentences.append(f"Every handover is {saved:g} minutes shorter than stated, down to zero.")
    if limited := [name for name, hospital in spec.hospitals.items() if hospital.bays]:
        sentences.append(
            f"Crews wait their turn for a bay at {listed(limited)}, and do not go to another "
            "hospital instead."
        )
    return sentences


def _range(speed: Speed) -> str:
    ends = (np.min(speed), np.max(speed))
    return " to ".join(dict.fromkeys(exact(float(f"{end:.3g}")) for end in ends))


def _on_table(spec: AmbulanceSpec) -> str:
    assert spec.travel
    speeds = [
        f"{_range(p.speed)} to {name} calls" for name, p in spec.priorities.items() if p.speed
    ]
    if spec.map.speed != 1:
        usual = _range(spec.map.speed)
        speeds.append(f"{usual} otherwise" if speeds else usual)
    text = f"Drives take the times in {spec.travel.table}"
    text += f", with its speed multiplied by {listed(speeds)}." if speeds else "."
    if spec.service.divert or spec.service.free_when == "job_ends":
        text += " A moving ambulance counts as at the nearer end of its drive."
    return text


def _driving(spec: AmbulanceSpec) -> str:
    def speed(given: Speed) -> str:
        return f"{with_unit(_range(given), roads.unit)} an hour"

    roads = spec.map
    route = "along a grid" if roads.distance == "grid" else "in a straight line"
    driving = [f"drive {route} at {speed(roads.speed)}"]
    if roads.detour != 1:
        driving.append(f"cover {roads.detour:g} times that distance")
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
    text = f"The nearest free ambulance goes. {free[spec.service.free_when]}"
    if spec.service.divert:
        text += " On its way to a call, it can be diverted to a more urgent one."
    return text
