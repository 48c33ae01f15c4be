"""What a step takes, keeps and frees, read from its keys."""

from collections import Counter

from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.department.spec.keys import MOST_AT_ONCE, DepartmentSpec, Places, Step, listed
from edsim.systems.department.spec.stage import EVERY_PLACE, Claim, Need


def needs_of(spec: DepartmentSpec, place: str, step: Step) -> tuple[Need, ...]:
    """A name that is listed twice takes two places."""
    key, units = f"{place}.unit", list(spec.units)
    counts = step.unit if isinstance(step.unit, dict) else Counter(listed(step.unit))
    choices = {text: _units(spec, key, text) for text in counts}
    places = {unit: counts[text] for text, choice in choices.items() for unit in choice}
    if len(places) < sum(map(len, choices.values())):
        raise MistakeError(key, "A unit is named twice. For two places, write { NAME = 2 }.")
    if max([len(places), *places.values()]) > MOST_AT_ONCE:
        raise MistakeError(
            key,
            f"A step takes at most {MOST_AT_ONCE} units, and as many places of each. Use fewer.",
        )
    kept = places_in(spec, f"{place}.keep", step.keep)
    for unit, count in kept.items():
        if unit not in places or places[unit] < count < EVERY_PLACE:
            raise MistakeError(
                f"{place}.keep",
                f"This keeps more of '{units[unit]}' than the step takes. Add it to `unit`. A "
                "place that an earlier step kept stays kept until it is freed.",
            )
    return tuple(
        tuple(Claim(unit, places[unit], min(kept.get(unit, 0), places[unit])) for unit in choice)
        for choice in choices.values()
    )


def places_in(spec: DepartmentSpec, key: str, given: Places | None) -> dict[int, int]:
    """How many places of each unit `keep` or `free` means. A name alone means all."""
    counts = given if isinstance(given, dict) else dict.fromkeys(listed(given), EVERY_PLACE)
    return {unit: count for text, count in counts.items() for unit in _units(spec, key, text)}


def _units(spec: DepartmentSpec, key: str, text: str) -> list[int]:
    for name in (names := spec.alternatives(text)):
        require_known(key, name, spec.units, "unit")
    return [list(spec.units).index(name) for name in names]
