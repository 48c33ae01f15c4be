"""What a plan for ambulances does, and what each further ambulance buys, in sentences."""

from itertools import pairwise
from math import atan2, hypot, pi

import numpy as np

from edsim.findings import Estimate
from edsim.report.choices import Choice, Choices
from edsim.report.systems.view import MOST_NAMED, Answer, View
from edsim.report.text import wording
from edsim.report.text.ambulance import Changes, Place
from edsim.report.text.numbers import decimals, number, two_digits
from edsim.report.text.wording import counted, listed, phrase, with_unit
from edsim.systems.ambulance.system import AmbulanceService
from optimize.arrays import Floats
from optimize.problem import Objective

MOST_STEPS = 8
COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def action(service: AmbulanceService, plan: Changes) -> str:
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


def instruction(plan: Changes) -> str:
    """The weightiest kind of change, for a headline."""
    crewed = plan.fleet.during(None)
    for is_new, verb, kind in ((True, "Open", "new base"), (False, "Relocate", "base")):
        if count := sum(p.is_new == is_new and bool(crewed[p.base]) for p in plan.places):
            return f"{verb} {counted(count, kind) if count > 1 else f'a {kind}'}"
    for verb, counts in (("Add", plan.added), ("Withdraw", plan.removed), ("Move", plan.moves)):
        if counts:
            return f"{verb} {_ambulances(sum(counts.values()))}"
    return "Rearrange the crews' shifts" if plan.shifts else ""


def _on_shifts(plan: Changes) -> list[str]:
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


def _placed(service: AmbulanceService, plan: Changes, place: Place) -> str:
    decisions, position = service.decisions, plan.fleet.positions[place.base]
    today = service.layout.projection.to_plane(decisions.pairs)
    if not place.is_new:
        return f"{place.name} to {place.text} ({way(service, position - today[place.base])})"
    text = f"a base with {_ambulances(plan.fleet.ambulances[place.base])} at {place.text}"
    if not len(manned := np.flatnonzero(decisions.fleet_today.during(None))):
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
    best: dict[int, Choice] = {}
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


def _gain(goal: Objective, fewer: Choice, more: Choice) -> str:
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
