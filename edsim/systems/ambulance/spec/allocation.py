"""The integer variables of a service, and their constraints: ambulances at bases, crews on shifts.

A base's variable is its count, `at_NAME`, wherever that can express the question. "Move at most k"
is not linear in counts. So for that question a base has two variables, `from_NAME` and `to_NAME`,
whose sums are bounded.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edsim.scenario.schema import MistakeError
from edsim.scenario.shifts import ShiftCounts
from edsim.systems.ambulance.spec.crews import WEEK_MS, DutyRoster
from edsim.systems.ambulance.spec.keys import MOST_AMBULANCES, AmbulanceSpec
from optimize.arrays import Floats, Ints
from optimize.problem.space import Constraint, Variable

SHIFTS_KEY = "decisions.shifts"
MOST_VARIABLES = 1000


class AmbulanceCount(NamedTuple):
    """A variable whose rise above `today` adds `sign` ambulances to a base."""

    variable: Variable
    base: int
    sign: int
    today: int


def counts_of(spec: AmbulanceSpec) -> list[AmbulanceCount]:
    rules, bases, counts = spec.decisions, spec.all_bases, []
    fleet = sum(base.ambulances for base in bases.values())
    moved = fleet if rules.move == "all" else min(rules.move, fleet)
    receivers = spec.named("decisions.to", rules.to)
    most_removed = fleet if _has_shifts(spec) else fleet - 1
    if rules.remove and rules.remove > most_removed:
        raise MistakeError(
            "decisions.remove", f"There are {fleet} ambulances, and one must stay. Write less."
        )
    for number, (word, (name, base)) in enumerate(zip(words([*bases]), bases.items(), strict=True)):
        today = base.ambulances
        most = (rules.most_per_base or MOST_AMBULANCES) if base.max is None else base.max
        gain = min(max(most - today, 0), moved + rules.add) if name in receivers else 0
        loss = min(today - (0 if base.shifts else base.min), moved + rules.remove)
        if 0 < moved < fleet:
            ranges = [("from", 0, loss, -1, 0), ("to", 0, gain, 1, 0)]
        else:
            ranges = [("at", today - loss, today + gain, 1, today)]
        counts += [
            AmbulanceCount(Variable(f"{prefix}_{word}", low, high, integer=True), number, sign, now)
            for prefix, low, high, sign, now in ranges
            if low < high
        ]
    _require_choice(spec, counts)
    return counts


def constraints_on(counts: Sequence[AmbulanceCount], spec: AmbulanceSpec) -> list[Constraint]:
    if not counts:
        return []
    rules, fleet = spec.decisions, sum(base.ambulances for base in spec.bases.values())
    fewest = max(fleet - rules.remove, 0 if rules.new_bases or _has_shifts(spec) else 1)
    most, offset = fleet + rules.add, sum(count.today for count in counts) - fleet
    size = f"{most}" if fewest == most else f"{fewest} to {most}"
    signs = {count.variable.name: float(count.sign) for count in counts}
    constraints = [Constraint(f"a fleet of {size}", signs, fewest + offset, most + offset)]
    if rules.move != "all" and 0 < rules.move < fleet:
        # Of those that leave and those that arrive, the smaller number are the ones that move.
        moving = {name: 1.0 for name, sign in signs.items() if (sign > 0) == bool(rules.remove)}
        constraints.append(Constraint(f"move at most {rules.move}", moving, high=rules.move))
    return constraints


def cancel_swaps(counts: Sequence[AmbulanceCount], values: Floats) -> Floats:
    """An ambulance that leaves a base as another arrives there has changed nothing."""
    values = values.copy()
    for column in range(1, len(counts)):
        if counts[column].base == counts[column - 1].base:
            pair = values[:, column - 1 : column + 1]
            pair -= pair.min(axis=1, keepdims=True)
    return np.asarray(values)


def _has_shifts(spec: AmbulanceSpec) -> bool:
    return any(base.shifts for base in spec.all_bases.values())


def _require_choice(spec: AmbulanceSpec, counts: Sequence[AmbulanceCount]) -> None:
    rules = spec.decisions
    gains = any(c.sign > 0 and c.variable.high > c.today for c in counts)
    losses = any(c.sign < 0 or c.variable.low < c.today for c in counts)
    if (rules.add or rules.move) and not gains:
        raise MistakeError(
            "decisions.to",
            "No base or site can take another ambulance. Add [sites], widen `to`, or raise "
            "`most_per_base`.",
        )
    if (rules.remove or rules.move) and not losses:
        key = "move" if rules.move else "remove"
        raise MistakeError(f"decisions.{key}", "No base can spare an ambulance. Lower a `min`.")


def words(names: Sequence[str]) -> list[str]:
    """Each name as a part of a variable's name, in letters that a constraint can spell."""
    found: dict[str, None] = {}
    for name in names:
        word = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_") or "base"
        while word in found:
            word += f"_{len(found) + 1}"
        found[word] = None
    return list(found)


class ShiftCount(NamedTuple):
    variable: Variable
    base: int
    label: str  # the shift, with any days
    duties: Ints
    today: int


def shift_counts(spec: AmbulanceSpec, roster: DutyRoster) -> list[ShiftCount]:
    rules = spec.decisions.shifts
    if rules is None:
        return []
    names, rotas = list(spec.all_bases), roster.rotas
    known = list(dict.fromkeys(shift for rota in rotas for shift in rota.shifts))
    rules.require_shifts(SHIFTS_KEY, known)
    found = [
        (base, each)
        for base in map(names.index, spec.named(f"{SHIFTS_KEY}.at", rules.at))
        if set(rotas[base].shifts) - set(rules.fixed)
        for each in rotas[base].variables(SHIFTS_KEY, _for_shifts(rules, rotas[base].shifts))
    ]
    if not found:
        raise MistakeError(
            SHIFTS_KEY,
            "There is no shift to decide. Give the bases `shifts`, or `offer` some here.",
        )
    if len(found) > MOST_VARIABLES:
        raise MistakeError(
            SHIFTS_KEY,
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
    """The rules for one base, which may have only some of the shifts that they name."""
    own: dict[str, object] = {"fixed": [name for name in rules.fixed if name in shifts]}
    for field, given in (("min", rules.min), ("max", rules.max)):
        if isinstance(given, dict):
            own[field] = {name: given[name] for name in given if name in shifts}
    return rules.model_copy(update=own)


def shift_constraints(
    spec: AmbulanceSpec,
    roster: DutyRoster,
    names: Sequence[str],
    coefficients: Floats,
    constants: Floats,
) -> list[Constraint]:
    """A base's `min` and `max` hold at every moment, and the service keeps a crew.

    A plan has `plan @ coefficients + constants` crews on the duties.
    """

    def rule(text: str, duties: Ints, low: float, high: float) -> list[Constraint]:
        weights, fixed = coefficients[:, duties].sum(axis=1), constants[duties].sum()
        terms = {
            name: weight for name, weight in zip(names, weights.tolist(), strict=True) if weight
        }
        is_idle = high == np.inf and fixed >= low and weights.min(initial=0) >= 0
        return [Constraint(text, terms, low - fixed, high - fixed)] if terms and not is_idle else []

    rules = rule("at least one crew", np.arange(len(constants)), 1, np.inf)
    for number, (name, base) in enumerate(spec.all_bases.items()):
        shifts = roster.shifts_at(number)
        if len(shifts) and (base.min or base.max is not None):
            own = roster.duties.each(shifts)
            moments = np.r_[own.starts, own.starts + own.length][:, None]
            most = np.inf if base.max is None else base.max
            text = f"{base.min} {'or more' if base.max is None else f'to {most}'} crews at {name}"
            for is_on in np.unique((moments - own.starts) % WEEK_MS < own.length, axis=0):
                rules += rule(text, np.r_[number, shifts[is_on]], base.min, most)
    # A variable for several days gives the same rule on each.
    return list({(r.low, r.high, *r.coefficients.items()): r for r in rules}.values())
