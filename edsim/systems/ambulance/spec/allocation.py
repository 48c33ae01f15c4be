"""Whole ambulances among bases and sites, as integer variables under linear constraints.

A base's variable is its count, `at_NAME`, wherever that can express the question. "Move at most k"
is not linear in counts. So there a base has two variables, `from_NAME` and `to_NAME`, whose sums
are bounded.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edsim.scenario.schema import MistakeError
from edsim.systems.ambulance.spec.keys import MOST_AMBULANCES, AmbulanceSpec
from optimize.arrays import Floats
from optimize.problem.space import Constraint, Variable


class Count(NamedTuple):
    """A variable whose rise above `today` adds `sign` ambulances to a base."""

    variable: Variable
    base: int
    sign: int
    today: int


def counts_of(spec: AmbulanceSpec) -> list[Count]:
    rules, bases, counts = spec.decisions, spec.all_bases, []
    fleet = sum(base.ambulances for base in bases.values())
    moved = fleet if rules.move == "all" else min(rules.move, fleet)
    receivers = spec.named("decisions.to", rules.to)
    if rules.remove and rules.remove >= fleet + _has_shifts(spec):
        raise MistakeError(
            "decisions.remove", f"There are {fleet} ambulances, and one must stay. Write less."
        )
    for number, (word, (name, base)) in enumerate(zip(words([*bases]), bases.items(), strict=True)):
        today = base.ambulances
        most = (rules.most_per_base or MOST_AMBULANCES) if base.max is None else base.max
        gain = min(max(most - today, 0), moved + rules.add) * (name in receivers)
        loss = min(today - (0 if base.shifts else base.min), moved + rules.remove)
        if 0 < moved < fleet:
            ranges = [("from", 0, loss, -1, 0), ("to", 0, gain, 1, 0)]
        else:
            ranges = [("at", today - loss, today + gain, 1, today)]
        counts += [
            Count(Variable(f"{prefix}_{word}", low, high, integer=True), number, sign, now)
            for prefix, low, high, sign, now in ranges
            if low < high
        ]
    _require_choice(spec, counts)
    return counts


def constraints_on(counts: Sequence[Count], spec: AmbulanceSpec) -> list[Constraint]:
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


def cancel_swaps(counts: Sequence[Count], values: Floats) -> Floats:
    """An ambulance that leaves a base as another arrives there has changed nothing."""
    values = values.copy()
    for column in range(1, len(counts)):
        if counts[column].base == counts[column - 1].base:
            pair = values[:, column - 1 : column + 1]
            pair -= pair.min(axis=1, keepdims=True)
    return np.asarray(values)


def _has_shifts(spec: AmbulanceSpec) -> bool:
    return any(base.shifts for base in spec.all_bases.values())


def _require_choice(spec: AmbulanceSpec, counts: Sequence[Count]) -> None:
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
    """Names as parts of variables' names, which constraints must be able to spell."""
    found: dict[str, None] = {}
    for name in names:
        word = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_") or "base"
        while word in found:
            word += f"_{len(found) + 1}"
        found[word] = None
    return list(found)
