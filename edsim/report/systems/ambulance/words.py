"""Sentences on a plan for ambulances: what it does, what it is worth and what it assumes."""

from collections.abc import Sequence
from itertools import pairwise
from math import atan2, hypot, pi

import numpy as np

from edsim.findings import Estimate, MeasuredPlan
from edsim.report.choices import Choices, PlanChoice
from edsim.report.systems.view import MOST_NAMED, Answer, View, measure_at
from edsim.report.text import wording
from edsim.report.text.ambulance import FleetChanges, PlacedBase, changes_of
from edsim.report.text.numbers import decimals, number, two_digits
from edsim.report.text.wording import counted, listed, phrase, with_unit
from edsim.systems.ambulance.measures.calls import QUICKER_MINUTES
from edsim.systems.ambulance.spec.keys import AmbulanceSpec
from edsim.systems.ambulance.spec.map_keys import Speed
from edsim.systems.ambulance.system import QUICKER, AmbulanceService
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem import Objective

MOST_STEPS = 8
COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")

OPENING = f"Taking {QUICKER_MINUTES} minutes off every handover"


def action(service: AmbulanceService, plan: FleetChanges) -> str:
    """Such as "moves an ambulance from North to South"; empty if the plan changes nothing."""
    parts, crewed = [], plan.fleet.during(None)
    for is_new, verb in ((True, "opens"), (False, "relocates")):
        places = [p for p in plan.places if p.is_new == is_new and crewed[p.base]]
        if len(places) > MOST_NAMED:
            parts.append(f"{verb} {counted(len(places), 'base')}")
        elif places:
            parts.append(f"{verb} {listed(_placed(service, plan, place) for place in places)}")
    if len(plan.moves) > MOST_NAMED:
        parts.append(f"moves {_ambulances(sum(plan.moves.values()))}")
    elif plan.moves:
        moves = [f"{_ambulances(n)} from {a} to {b}" for (a, b), n in plan.moves.items()]
        parts.append(f"moves {listed(moves)}")
    for verb, word, counts in (("adds", "at", plan.added), ("takes", "from", plan.removed)):
        if len(counts) > MOST_NAMED:
            parts.append(f"{verb} {_ambulances(sum(counts.values()))} {word} {len(counts)} bases")
        elif counts:
            parts.append(
                f"{verb} " + listed(f"{_ambulances(n)} {word} {b}" for b, n in counts.items())
            )
    return ", and ".join(parts + _on_shifts(plan))


def instruction(plan: FleetChanges) -> str:
    """The weightiest kind of change, for a headline."""
    crewed = plan.fleet.during(None)
    for is_new, verb, kind in ((True, "Open", "new base"), (False, "Relocate", "base")):
        if count := sum(p.is_new == is_new and bool(crewed[p.base]) for p in plan.places):
            return f"{verb} {counted(count, kind) if count > 1 else f'a {kind}'}"
    for verb, counts in (("Add", plan.added), ("Withdraw", plan.removed), ("Move", plan.moves)):
        if counts:
            return f"{verb} {_ambulances(sum(counts.values()))}"
    return "Rearrange the crews' shifts" if plan.shifts else ""


def _on_shifts(plan: FleetChanges) -> list[str]:
    def more(count: int) -> str:
        return f"{abs(count)} {'more' if count > 0 else 'fewer'}"

    if len(plan.shifts) > MOST_NAMED:
        where = f"changes the crews at {counted(len({base for base, _ in plan.shifts}), 'base')}"
        totals = [f"{more(n)} on the {shift} shift" for shift, n in plan.by_shift.items() if n]
        return [
            f"{where}, with {listed(totals)} in all" if 0 < len(totals) <= MOST_STEPS else where
        ]
    named = [
        f"{more(n)} on the {shift} shift at {base}" for (base, shift), n in plan.shifts.items()
    ]
    return [f"changes the crews, with {listed(named)}"] if named else []


def _ambulances(count: int) -> str:
    return "an ambulance" if count == 1 else f"{count} ambulances"


def _placed(service: AmbulanceService, plan: FleetChanges, place: PlacedBase) -> str:
    decisions, position = service.decisions, plan.fleet.positions[place.base]
    today = service.layout.projection.to_plane(decisions.pairs)
    if not place.is_new:
        return f"{place.name} to {place.text} ({way(service, position - today[place.base])})"
    text = f"a base with {_ambulances(plan.fleet.ambulances[place.base])} at {place.text}"
    manned = np.flatnonzero(decisions.fleet_today.during(None))
    if not len(manned):
        return text
    nearest = manned[np.linalg.norm(today[manned] - position, axis=1).argmin()]
    return f"{text} ({way(service, position - today[nearest])} of {decisions.names[nearest]})"


def way(service: AmbulanceService, offset: Floats) -> str:
    """Such as "2.4 km north-east"."""
    length = wording.exact(two_digits(hypot(*offset)))
    direction = COMPASS[round(atan2(offset[1], offset[0]) / (pi / 4)) % len(COMPASS)]
    return f"{with_unit(length, service.spec.map.unit)} {direction}"


def each_ambulance(choices: Choices, view: View) -> list[Answer]:
    """The steps between the best plans of each fleet size, if fleet size is an objective."""
    if len(choices.axes) < 2 or choices.axes[0].formula is None:
        return []
    size, goal = choices.axes[:2]
    best: dict[int, PlanChoice] = {}
    for choice in sorted(choices.all, key=lambda choice: choice.cost(goal), reverse=True):
        if choice in choices.front or choice.cost(size) < min(c.cost(size) for c in choices.front):
            best[round(choice.cost(size))] = choice
    sizes = sorted(best)
    if len(sizes) < 2:
        return []
    start = round(choices.today.cost(size)) if choices.today else sizes[0]
    steps = {(fewer, more): _gain(goal, best[fewer], best[more]) for fewer, more in pairwise(sizes)}
    ahead = [step for step in steps if step[1] > start][:MOST_STEPS]
    behind = [step for step in reversed(steps) if step[1] <= start][:MOST_STEPS]
    sentences = []
    if ahead:
        gains = [f"{steps[step]} for the {_ordinals(*step)}" for step in ahead]
        sentences.append(f"The gain in {phrase(goal)} is {listed(gains)}.")
    if behind:
        losses = [f"{steps[step]} for the {_ordinals(*step)}" for step in behind]
        sentences.append(f"Going without costs {listed(losses)}.")
    first = (ahead or behind)[0]
    named = best[first[1] if ahead else first[0]]
    if does := view.action(named.plan):
        sentences.append(f"{named.name} {does}.")
    question = "What each extra ambulance buys" if ahead else "What each ambulance is worth"
    return [Answer(question, f"{steps[first]} for the {_ordinals(*first)}", sentences, named)]


def _gain(goal: Objective, fewer: PlanChoice, more: PlanChoice) -> str:
    """The gain between two fleets, in three digits or as few as their intervals support."""
    gain = fewer.cost(goal) - more.cost(goal)
    estimates = [(c.plan.changes or c.plan.objectives)[goal.name] for c in (fewer, more)]
    three = decimals(Estimate(mean=10 * gain, low=None, high=None), goal.unit)
    supported = [
        decimals(estimate, goal.unit) for estimate in estimates if estimate.low != estimate.high
    ]
    text = number(gain, min([three, *supported]), goal.unit)
    return with_unit(text.rstrip("%"), wording.change_unit(goal.unit))


def _ordinals(fewer: int, more: int) -> str:
    first, last = (_ordinal(count) for count in (fewer + 1, more))
    return first if first == last else f"{first} to {last} together"


def _ordinal(count: int) -> str:
    endings = {} if 10 < count % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}
    return f"{count}{endings.get(count % 10, 'th')}"


def handover_worth(
    service: AmbulanceService, front: Sequence[MeasuredPlan], plan: MeasuredPlan
) -> str:
    """What quicker handovers gain a plan of the front, and the crews that would gain as much."""
    change = measure_at(plan.measures, QUICKER)
    if change.mean is None or plan not in front:
        return ""
    goal = next(
        g for g in service.problem("compiled").objectives if g.name == service.handover_goal
    )
    if wording.verdict(change, goal.maximize) != "better":
        return f"{OPENING} would make no clear difference to this plan's {wording.phrase(goal)}."
    gain = (
        f"{OPENING} would make this plan's {wording.phrase(goal)} "
        f"{wording.difference(change, goal.unit)} "
        f"({wording.difference_interval(change, goal.unit)})."
    )
    sign, own = -1 if goal.maximize else 1, front.index(plan)
    usual = sign * np.array([each.objectives[goal.name].mean for each in front], float)
    quicker = usual + sign * np.array([measure_at(p.measures, QUICKER).mean for p in front], float)
    fleets = [changes_of(service.decisions, each.decision).fleet for each in front]
    hours = np.array([fleet.counts @ fleet.roster.hours for fleet in fleets])
    more = _hours_for(quicker[own], usual, hours) - hours[own]
    if more > 0:
        return f"{gain} To gain as much with crews would take {_crews(more)}."
    fewer = hours[own] - _hours_for(usual[own], quicker, hours)
    if fewer > 0:
        return f"{gain} Or it could keep that as it is, and spare {_crews(fewer)}."
    return f"{gain} The plans do not differ enough in crews to say what that is worth."


def _hours_for(level: float, values: Floats, hours: Floats) -> float:
    """The crew hours at which the front reaches a level, by interpolation. NaN beyond its ends."""
    order = np.argsort(values)
    return float(np.interp(level, values[order], hours[order], np.nan, np.nan))


def _crews(hours: float) -> str:
    crews = wording.with_unit(f"{round(hours / WEEK_HOURS, 1):g}", "crews")
    rounded = wording.exact(two_digits(hours))
    return f"about {rounded} crew hours a week, or {crews} round the clock"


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
    return wording.span(np.ravel(speed))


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
