"""A scenario as users hold it: a system, with its variants and its alternative fits."""

import tomllib
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from edsim.errors import InputError
from edsim.scenario.changes import bare
from edsim.scenario.editing import dotted, edited
from edsim.scenario.fits import AlternativeFit, packable, read_fits
from edsim.scenario.merging import are_alike
from edsim.scenario.original import Original
from edsim.scenario.own_functions import KEY, Functions, OwnFunctions
from edsim.scenario.schema import validated
from edsim.scenario.sections import Spec
from edsim.scenario.system import ENGINES, Engine, System
from edsim.scenario.variants import across, read_variants
from optimize.problem import Problem

# A subclass of `Scenario` is a released way to add a system. It has these, each with an underscore.
METHODS = (
    *("problem", "linear_costs", "refusal", "meter", "warnings", "log", "replay"),
    *("in_brief", "measure_tables"),  # which `edsim.report.text.systems` looks for
)


class Scenario:
    """A system and its planning question, checked. It does not change once it is made.

    Get one from `edsim.load_scenario` or `edsim.function_scenario`, and do not call this class.
    Make an edited copy with `changed` or `extended`.

    `text` is its TOML, `source` is what messages call it, and `spec` holds its checked keys.

    The rest is for edsim's own use. `table` is the parsed text, `kind` is the subclass of `System`
    that reads it, and `origin` is where its files are. They give `system`, `variants` and `fits`.
    `saved_early` marks the scenario of a study that was begun before empty groups were refused and
    leavers were limited by default, so that it keeps that study's outputs.
    """

    spec_type: ClassVar[type[Spec]]  # of a subclass: see `subclassed`

    def __init__(
        self,
        text: str,
        table: Mapping[str, Any],
        source: str,
        kind: type[System] | None = None,
        origin: Any = None,
        *,
        saved_early: bool = False,
    ) -> None:
        self.text, self.source, self._kind = text, source, kind
        self.system = kind(text, table, source, origin) if kind else subclassed(self, table)
        self.spec, self.saved_early = self.system.spec, saved_early
        if not saved_early:
            with self.system.blaming("objectives and limits"):
                self.system.require_members()
        with self.system.blaming("variants"):
            self.variants = read_variants(self.system)
            self.problem()
        with self.system.blaming("fits"):
            self.fits = read_fits(self.system, self.variants)
        self.watch_losses(self.system.should_watch_losses and not saved_early)
        others = {f"variants.{variant.name}": variant.system for variant in self.variants[1:]}
        others |= {f"fits.{fit.name}": fit.systems[0] for fit in self.fits}
        for place, other in others.items():  # so that a study keeps their tables too
            self.system.inputs |= {f"{place}.{key}": each for key, each in other.inputs.items()}

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r} from {self.source}>"

    @property
    def name(self) -> str:
        """The scenario's `name` key, which reports show as their title."""
        return self.spec.name

    @property
    def today(self) -> dict[str, float]:
        """Today's plan, as a dict of values by variable. It is empty if there is none."""
        return self.system.today

    def problem(self, engine: Engine = "compiled") -> Problem:
        """The planning question as an `optimize.Problem`: variables, objectives and a simulator.

        `engine` is "compiled" or "simpy". Both give the same results, and the first is far faster.
        If the scenario has variants, each objective is that of the worst variant, and each limit
        must hold in all of them.
        """
        if engine not in ENGINES:
            raise InputError(f"There is no engine '{engine}'. Choose {' or '.join(ENGINES)}.")
        return across(self.system.constrained_problem(engine), self.variants, engine)

    def as_saved(self, *, early: bool) -> Self:
        """A copy whose `saved_early` is `early`, to match a saved study. It is for edsim's use."""
        if early == self.saved_early or self._kind is None:
            return self
        parts = self.text, tomllib.loads(self.text), self.source, self._kind, self.system.origin
        return type(self)(*parts, saved_early=early)

    def watch_losses(self, watching: bool) -> None:
        """Turn the default limit on leavers on or off, in place. It is for edsim's own use.

        `watching` applies to every variant and fit, since they must all have the same outputs.
        """
        alternatives = [each.system for each in self.variants]
        alternatives += [system for fit in self.fits for system in fit.systems]
        for system in (self.system, *alternatives):
            system.watches_losses = watching

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Return a checked copy with new values at some keys. This scenario stays as it is.

        `changes` is a dict from dotted keys to values, such as `{"arrivals.scale": 1.15}`. A value
        is a number, a text, a list or a dict, and None removes the key. A number within a key
        counts a list's entries from 1.

        The copy's `text` keeps the comments, and the changes reach every alternative fit. A change
        that makes the scenario invalid raises an `InputError`.
        """
        # These fits state values of their own, which could hide a change from them.
        others = [
            fit
            for fit in self.fits
            if self.spec.fits[fit.name].keys() - {"label", "packed"}
            and not any(_is_within(key, "fits", fit.name) for key in changes)
        ]
        try:
            plain = self._edited(self.text, changes)
            if all(self._has_reached(fit, plain) for fit in others):
                return plain
        except InputError:
            if not others:
                raise
        # Packed beside the scenario as it stands, a fit has each later edit carried to it.
        text = Original.of(self.spec).written_into(self.text, packable(others))
        return self._edited(text, changes)

    def _edited(self, text: str, changes: Mapping[str, Any]) -> Self:
        text = edited(text, changes, self.source)
        arguments = text, tomllib.loads(text), self.source
        if self._kind is None:  # a subclass takes no more than these
            return type(self)(*arguments)
        if self.saved_early:
            return type(self)(*arguments, self._kind, self.system.origin, saved_early=True)
        return type(self)(*arguments, self._kind, self.system.origin)

    def _has_reached(self, fit: AlternativeFit, changed: "Scenario") -> bool:
        """Whether the fit, read as it is written, has all the changes of that scenario."""
        tables = bare(self.system.table), bare(changed.system.table), fit.systems[0].table
        found = [own.systems[0].table for own in changed.fits if own.name == fit.name]
        return all(are_alike(table, changed.system.carried(*tables)) for table in found)

    def extended(
        self,
        *,
        discipline: Functions = None,
        service_time: Functions = None,
        routing: Functions = None,
    ) -> Self:
        """Return a copy of a department that follows your own functions, and so runs on SimPy.

        Each is called as `function(patient, department)`, with an `edsim.Patient` and an
        `edsim.DepartmentState`. Give one function for everywhere, or a dict of them: by unit for
        `discipline`, and by step or "class.step" for the others.

        - `discipline` returns a number or a tuple for a waiting patient. The least is served
          first, and ties keep the usual order.
        - `service_time` returns the minutes of a step as it begins. `patient.minutes` is the time
          that was drawn.
        - `routing` returns the step that follows one that has ended, or "exit".
          `patient.next_step` is the one that was drawn.

        Units that a step takes together, or as alternatives, have one queue, and a discipline
        for one of them orders it all. It is asked of everyone in that queue, so an overloaded plan
        is slow to run. A route must reach a doctor before it leaves. A visit that never began
        counts in `load` with its drawn time.

        The functions are copied now, with the variables that they use. Kinds that you leave out
        stay as they were. A study holds the functions' fingerprints, and never their code.
        """
        if not self.system.extendable:
            raise InputError(
                f"{self.source}: Only a department can be extended, and this system is "
                f"'{self.spec.system}'. For a model of your own, see `edsim.function_scenario`."
            )
        given = {"discipline": discipline, "service_time": service_time, "routing": routing}
        earlier = self.system.origin if self.system.extension else None
        own = OwnFunctions.of(given, earlier, self.source)
        text = edited(self.text, {KEY: own.fingerprints}, self.source)
        return type(self)(text, tomllib.loads(text), self.source, self._kind, own)


def _is_within(key: str, *path: str) -> bool:
    """Whether a dotted key is at that path, inside it, or holds it."""
    key, place = f"{key}.", f"{dotted(path)}."
    return key.startswith(place) or place.startswith(key)


def subclassed(scenario: Any, table: Mapping[str, Any]) -> System:
    """The `System` of a subclass of `Scenario`, whose methods are `System`'s with an underscore."""

    def changed(changes: Mapping[str, Any], source: str) -> Any:
        text = edited(scenario.text, changes, source)
        return type(scenario)(text, tomllib.loads(text), source).system

    scenario.spec = validated(scenario.spec_type, table, scenario.source)
    members: dict[str, Any] = {
        "spec_type": scenario.spec_type,
        "replayable": getattr(scenario, "_replayable", True),
        "changed": staticmethod(changed),
    }
    for name in METHODS:
        members[name] = staticmethod(getattr(scenario, f"_{name}"))
    system: System = type("Subclassed", (System,), members)(scenario.text, table, scenario.source)
    return system
