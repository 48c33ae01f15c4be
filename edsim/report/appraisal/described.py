"""What an option does, and what the model takes that to mean, in a manager's words."""

from collections.abc import Iterator, Mapping
from typing import Any

from edsim.report.appraisal.counts import counts_in
from edsim.report.text.wording import in_sentence, listed, rough_share
from edsim.scenario import Scenario
from edsim.scenario.editing import value_at
from edsim.scenario.fits import DEMAND
from edsim.scenario.inline import inline
from edsim.scenario.options import AddedShift, FastTrack, Option
from edsim.scenario.schema import MistakeError
from edsim.scenario.shifts import Shift
from edsim.scenario.week import DAY_NAMES
from edsim.systems.ambulance.options import base_of
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department.options import unit_of, wards
from edsim.systems.department.system import Department

MOST_NAMED, LONGEST_VALUE = 4, 40


def demand_in_words(level: float) -> str:
    if level == 1:
        return "today's demand"
    return f"{100 * abs(level - 1):.3g}% {'more' if level > 1 else 'less'} demand"


def description(scenario: Scenario, option: Option, values: Mapping[str, Any]) -> str:
    """Such as "adds 1 doctor from 16:00 to 24:00 every day". `values` are those of its `set`."""
    parts = []
    if option.add_shift:
        parts.append(f"adds {listed(_added(scenario, shift) for shift in option.add_shift)}")
    if track := option.fast_track:
        who = f"{listed(track.classes)} patients"
        if track.share < 1:
            who = f"{track.share:.0%} of {who}"
        parts.append(
            f"opens a fast track for {who}, with {_staff(track, 'clinician')} {_when(track)}"
        )
    factor = option.boarding
    if factor is not None:
        way = "cuts" if factor <= 1 else "lengthens"
        parts.append(f"{way} boarding, the wait for a ward bed, by {abs(1 - factor):.0%}")
    if len(values) > MOST_NAMED:
        parts.append(f"sets {len(values)} values, as the file of options lists them")
    elif values:
        parts += _settings(scenario, values)
    return listed(parts)


def _settings(scenario: Scenario, values: Mapping[str, Any]) -> Iterator[str]:
    """Demand and counts have plain names. Any other value goes by its key."""
    counts, scale = counts_in(scenario), value_at(scenario.system.table, DEMAND) or 1
    recounted, others = [], []
    for key, value in values.items():
        if key == DEMAND and isinstance(value, int | float):
            way = "raises" if value > scale else "lowers"
            yield f"{way} demand by {100 * abs(value / scale - 1):.3g}%"
        elif key in counts and isinstance(value, int):
            recounted.append(
                f"{in_sentence(counts[key].label)} from {counts[key].today} to {value}"
            )
        else:
            others.append(f"{key} to {_shown(value)}")
    if recounted:
        yield f"changes {listed(recounted)}"
    if others:
        yield f"sets {listed(others)}"


def _added(scenario: Scenario, shift: AddedShift) -> str:
    system = scenario.system
    if isinstance(system, AmbulanceService):
        return f"{_staff(shift, 'crew')} at {base_of(system.spec, shift)} {_when(shift)}"
    assert isinstance(system, Department)
    name = _known(system, shift)
    if name is None:  # a unit that the option itself adds
        return f"{_staff(shift, 'place')} to {shift.unit} {_when(shift)}"
    label, noun = in_sentence(system.spec.units[name].label or name), system.noun([name])
    noun = "person" if noun == "staff" else noun
    where = "" if label.lower() == f"{noun}s" else f" ({label})"
    return f"{_staff(shift, noun)}{where} {_when(shift)}"


def _staff(shift: Shift, noun: str) -> str:
    counts: list[int] = shift.by_day("count")
    fewest, most = min(counts), max(counts)
    if most != 1:
        noun = "people" if noun == "person" else f"{noun}s"
    return f"{fewest} to {most} {noun}" if fewest < most else f"{most} {noun}"


def _when(shift: Shift) -> str:
    times = shift.times
    days = [day for day, count in zip(times.days, shift.by_day("count"), strict=True) if count]
    known = {(*range(7),): "every day", (*range(5),): "on weekdays", (5, 6): "at weekends"}
    on = known.get(tuple(days)) or f"on {listed(f'{DAY_NAMES[day]}s' for day in days)}"
    return f"from {times.text.replace(chr(0x2013), ' to ')} {on}"


def _shown(value: Any) -> str:
    if value is None:
        return "nothing"
    text = inline(value.tolist() if hasattr(value, "tolist") else value)
    return text if len(text) <= LONGEST_VALUE else "new values"


def assumptions(scenario: Scenario, option: Option, ward_factor: float) -> list[str]:
    system = scenario.system
    if not isinstance(system, Department):
        return []
    found = [each for shift in option.add_shift for each in _of_a_shift(scenario, system, shift)]
    found += [_of_a_fast_track(option.fast_track)] if option.fast_track else []
    if option.boarding is not None and wards(system.spec):
        found.append(
            "Boarding here is the queue for a ward bed. The option changes it by making ward stays "
            f"{rough_share(abs(1 - ward_factor))} {'shorter' if ward_factor <= 1 else 'longer'}, "
            "which is held the same at every level of demand."
        )
    return found


def _of_a_shift(scenario: Scenario, system: Department, shift: AddedShift) -> Iterator[str]:
    name = _known(system, shift)
    if name is None:
        return
    if scenario.spec.has_inferred_roster and name in system.spec.decisions:
        yield (
            "An added doctor does as much as one of the inferred roster's. If the real roster has "
            "more doctors than that, a real one adds less, and if it has fewer, more."
        )
    lists = system.spec.units[name].lists
    if lists > 1:
        yield (
            f"Patients are dealt to {lists} separate lists. Staff beyond that number share a list, "
            "and help only its patients."
        )


def _of_a_fast_track(track: FastTrack) -> str:
    minutes = track.minutes
    mean = minutes and (minutes.value if minutes.distribution == "fixed" else minutes.average())
    length = f"{mean:.3g} minutes on average" if minutes else "as long as it does today"
    return (
        "The fast track's staff are added to today's, and see nobody else. While it is open, it "
        f"gives its patients their first visit, which takes {length}. The rest of their stay is as "
        "today, and whoever still waits when it closes joins the main queue."
    )


def _known(system: Department, shift: AddedShift) -> str | None:
    try:
        return unit_of(system.spec, shift)
    except MistakeError:
        return None
