"""Other models that a log allows as well as the scenario does, each read as a system of its own.

A variant is another month, and a plan must hold in the worst. A fit is another account of today:
the search ignores it, and it only widens the range of what a plan is said to change.
"""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from edsim.scenario.across_variants import SideBySide
from edsim.scenario.alternatives import (
    altered,
    by_dotted_key,
    checked_at,
    is_unaltered,
    read_each,
    require_same_question,
)
from edsim.scenario.durations import Duration
from edsim.scenario.editing import key_parts, value_at
from edsim.scenario.proportion import Proportion, Proportional, proportion
from edsim.scenario.schema import MistakeError, Name, Positive, Section, checker
from edsim.scenario.system import Engine, System
from edsim.scenario.variants import Variant
from optimize.problem import Problem

WRITTEN, WRITTEN_LABEL = "written", "As written"
DEMAND = "arrivals.scale"  # the key that a planner is likeliest to edit
UNSCALED = ("shape", "weights")  # of a duration

_factor = checker(Positive)


class FitSpec(Section):
    """The keys of [fits.NAME] that are its own. Every other is a value that it states outright."""

    label: Name | None = None
    times: dict[str, Any] = Field(default_factory=dict)
    without: list[str] = Field(default_factory=list)
    follows: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class Fit:
    name: str
    label: str
    stated: dict[str, Any]  # by dotted key; None removes it
    systems: list[System]  # one for each variant, the normal one first
    proportion: Proportion

    def problem(self, asked: Problem, variants: Sequence[Variant], engine: Engine) -> Problem:
        """The scenario's own question, plans and costs, with this fit as the simulator."""
        each = [Proportional(s.problem(engine).simulator, self.proportion) for s in self.systems]
        fewer = [variant.fewer for variant in variants] or [np.zeros(len(asked.space))]
        return replace(asked, simulator=SideBySide(each, fewer))

    def hides(self, keys: Iterable[str]) -> str | None:
        """The first of these keys whose new value would not reach this fit."""
        stated = [key_parts(key) for key in self.stated]
        for key in keys:
            parts = key_parts(key)
            if any(parts[: len(own)] == own[: len(parts)] for own in stated):
                return key
        return None


def read_fits(system: System, variants: Sequence[Variant]) -> list[Fit]:
    """The scenario as written is not among them."""
    if not system.spec.fits:
        return []
    return read_each(system, "fits", FitSpec, partial(_read, system, variants))


def _read(
    system: System, variants: Sequence[Variant], name: str, spec: FitSpec, stated: dict[str, Any]
) -> Fit:
    if name == WRITTEN:
        raise MistakeError("", "This name stands for the scenario as written. Choose another.")
    times = by_dotted_key(system.spec, spec.times)
    factors = {key: _factor(f"times.{key}", factor) for key, factor in times.items()}
    stated = by_dotted_key(system.spec, dict.fromkeys(spec.without)) | stated
    require_same_question([*stated, *factors], "fit", free=["decisions"])
    if DEMAND in stated:
        raise MistakeError(
            DEMAND, f"This would hide any change in demand. Write a factor, as `times.{DEMAND}`."
        )

    def applied(to: System) -> System:
        return altered(to, _multiplied(to, factors) | stated, f"{to.source}: fits.{name}")

    normal = applied(system)
    if is_unaltered(system, normal):
        raise MistakeError("", "This fit changes nothing. Give it a new value, or remove it.")
    fit = Fit(name, spec.label or name, stated, [normal], proportion(system, normal, spec.follows))
    if key := fit.hides(factors):
        raise MistakeError(f"times.{key}", "The fit also states this outright. Drop one of them.")
    for variant in variants[1:]:
        if key := fit.hides(variant.changes):
            raise MistakeError(
                "",
                f"The variant '{variant.name}' changes {key}, which this fit states outright, so "
                "the variant would not reach it. Give the fit's value as a factor, under `times`.",
            )
    return replace(fit, systems=[normal, *(applied(variant.system) for variant in variants[1:])])


def _multiplied(system: System, factors: Mapping[str, float]) -> dict[str, Any]:
    table, changes = tomllib.loads(system.text) if factors else {}, {}
    for key, factor in factors.items():
        value, (parent, _, part) = value_at(table, key), key.rpartition(".")
        if value is None and isinstance(checked_at(system.spec, key_parts(key)[:-1]), Duration):
            # The duration was given another distribution, which is scaled as its mean would be.
            if part == "mean":
                changes[parent] = _times(value_at(table, parent), factor)
            if part in ("mean", "sd", "shape"):
                continue
        if value is None and isinstance(usual := checked_at(system.spec, key_parts(key)), float):
            value = usual
        if value is None or isinstance(value, str | bool):
            raise MistakeError(
                f"times.{key}",
                "The scenario has no number, duration or week here. If you renamed or removed "
                "the key, do so in this fit too.",
            )
        changes[key] = _times(value, factor)
    return changes


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {k: each if k in UNSCALED else _times(each, factor) for k, each in value.items()}
    if isinstance(value, list):
        return [_times(each, factor) for each in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    product = round(value * factor, 12)
    return int(product) if product == int(product) else product  # a count must stay whole
