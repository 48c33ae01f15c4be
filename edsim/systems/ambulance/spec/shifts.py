"""How many crews work each shift at each base, as integer variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.shifts import ShiftCounts
from edsim.systems.ambulance.spec.allocation import words
from edsim.systems.ambulance.spec.crews import WEEK_LONG, Roster
from edsim.systems.ambulance.spec.keys import AmbulanceSpec
from optimize.arrays import Floats, Ints
from optimize.problem.space import Constraint, Variable

KEY = "decisions.shifts"
MOST_VARIABLES = 1000


class ShiftCount(NamedTuple):
    variable: Variable
    base: int
    label: str  # the shift, with any days
    duties: Ints
    today: int


def shift_counts(spec: AmbulanceSpec, roster: Roster) -> list[ShiftCount]:
    if (rules := spec.decisions.shifts) is None:
        return []
    names, rotas = list(spec.all_bases), roster.rotas
    known = list(dict.fromkeys(shift for rota in rotas for shift in rota.shifts))
    for field in ("min", "max", "fixed"):
        for name in given if not isinstance(given := getattr(rules, field), int) else []:
            require_known(f"{KEY}.{field}", name, known, "shift")
    found = [
        (base, each)
        for base in map(names.index, spec.named(f"{KEY}.at", rules.at))
        if set(rotas[base].shifts) - set(rules.fixed)
        for each in rotas[base].variables(KEY, _for_shifts(rules, rotas[base].shifts))
    ]
    if not found:
        raise MistakeError(
            KEY, "There is no shift to decide. Give the bases `shifts`, or `offer` some here."
        )
    if len(found) > MOST_VARIABLES:
        raise MistakeError(
            KEY,
            f"This makes {len(found):,} variables, and the limit is {MOST_VARIABLES:,}. Decide at "
            "fewer bases with `at`, or join days with `same_days`.",
        )
    labels = [f"{each.shift} {each.days}".strip() for _, each in found]
    spelt = words(
        [f"{names[base]} {label}" for (base, _), label in zip(found, labels, strict=True)]
    )
    return [
        ShiftCount(
            Variable(f"crews_{word}", each.low, each.high, integer=True),
            base,
            label,
            roster.shifts_at(base)[each.duties],
            each.today,
        )
        for (base, each), label, word in zip(found, labels, spelt, strict=True)
    ]


def _for_shifts(rules: ShiftCounts, shifts: list[str]) -> ShiftCounts:
    """The rules are for all bases, and not every base has every shift."""
    own: dict[str, object] = {"fixed": [name for name in rules.fixed if name in shifts]}
    for field in ("min", "max"):
        if isinstance(given := getattr(rules, field), dict):
            own[field] = {name: given[name] for name in given if name in shifts}
    return rules.model_copy(update=own)


def shift_constraints(
    spec: AmbulanceSpec, roster: Roster, names: Sequence[str], slopes: Floats, constants: Floats
) -> list[Constraint]:
    """A base's `min` and `max` hold at every moment, and the service keeps a crew.

    A plan has `plan @ slopes + constants` crews on the duties.
    """

    def rule(text: str, duties: Ints, low: float, high: float) -> list[Constraint]:
        weights, fixed = slopes[:, duties].sum(axis=1), constants[duties].sum()
        terms = {
            name: weight for name, weight in zip(names, weights.tolist(), strict=True) if weight
        }
        is_idle = high == np.inf and fixed >= low and weights.min(initial=0) >= 0
        return [Constraint(text, terms, low - fixed, high - fixed)] if terms and not is_idle else []

    rules = rule("at least one crew", np.arange(len(constants)), 1, np.inf)
    for number, (name, base) in enumerate(spec.all_bases.items()):
        if len(shifts := roster.shifts_at(number)) and (base.min or base.max is not None):
            own = roster.duties.each(shifts)
            moments = np.r_[own.starts, own.starts + own.length][:, None]
            most = np.inf if base.max is None else base.max
            text = f"{base.min} {'or more' if base.max is None else f'to {most}'} crews at {name}"
            for is_on in np.unique((moments - own.starts) % WEEK_LONG < own.length, axis=0):
                rules += rule(text, np.r_[number, shifts[is_on]], base.min, most)
    # A variable for several days gives the same rule on each.
    return list({(r.low, r.high, *r.coefficients.items()): r for r in rules}.values())
