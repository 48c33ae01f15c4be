"""A scenario, as users hold it."""

import tomllib
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from edsim.errors import InputError
from edsim.scenario.across_variants import across
from edsim.scenario.changes import bare
from edsim.scenario.editing import dotted, edited
from edsim.scenario.fits import Fit, packable, read_fits
from edsim.scenario.merging import are_alike
from edsim.scenario.original import Original
from edsim.scenario.own_functions import KEY, Functions, OwnFunctions
from edsim.scenario.sections import Spec
from edsim.scenario.subclassed import subclassed
from edsim.scenario.system import ENGINES, Engine, System
from edsim.scenario.variants import read_variants
from optimize.problem import Problem


class Scenario:
    """A system and its planning question, checked. Get one from `edsim.load_scenario`.

    `text` is its TOML, and `source` is what messages call it. `system`, `variants` and `fits`
    are for edsim's own use. So is `saved_early`, for the scenario of a study that was begun before
    empty groups were refused and leavers were limited by default: it keeps that study's outputs.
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
        with self.system.blaming("objectives and limits"):
            if not saved_early:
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
        return self.spec.name

    @property
    def today(self) -> dict[str, float]:
        """Today's plan, by variable."""
        return self.system.today

    def problem(self, engine: Engine = "compiled") -> Problem:
        """The planning question, as `optimize` takes it. With variants, it is for the worst."""
        if engine not in ENGINES:
            raise InputError(f"There is no engine '{engine}'. Choose {' or '.join(ENGINES)}.")
        return across(self.system.constrained_problem(engine), self.variants, engine)

    def as_saved(self, *, early: bool) -> Self:
        """This scenario with that `saved_early`."""
        if early == self.saved_early or self._kind is None:
            return self
        parts = self.text, tomllib.loads(self.text), self.source, self._kind, self.system.origin
        return type(self)(*parts, saved_early=early)

    def watch_losses(self, watching: bool) -> None:
        """Set `System.watches_losses` in every variant and fit, as they share their outputs."""
        alternatives = [each.system for each in self.variants]
        alternatives += [system for fit in self.fits for system in fit.systems]
        for system in (self.system, *alternatives):
            system.watches_losses = watching

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with new values at dotted keys, such as `{"arrivals.scale": 1.15}`.

        A number in a key counts a list's entries from 1, and a value of None removes the key.
        The changes reach every fit.
        """
        patched = {n for n in self.spec.fits for key in changes if _is_within(key, "fits", n)}
        others = [fit for fit in self.fits if fit.name not in patched]
        others = [fit for fit in others if self.spec.fits[fit.name].keys() - {"label", "packed"}]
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
        system = (self._kind, self.system.origin) if self._kind else ()
        early: dict[str, Any] = {"saved_early": True} if self.saved_early and self._kind else {}
        return type(self)(text, tomllib.loads(text), self.source, *system, **early)

    def _has_reached(self, fit: Fit, changed: "Scenario") -> bool:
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
        """A copy of a department that follows your own functions, and so runs on SimPy.

        Each is called as `function(patient, department)`, with an `edsim.Patient` and an
        `edsim.DepartmentState`. Give one function for everywhere, or a dict of them: by unit for
        `discipline`, and by step or "class.step" for the others.

        - `discipline` returns a number or a tuple for a waiting patient. The least is served
          first, and ties keep the usual order.
        - `service_time` returns the minutes of a step as it begins. `patient.minutes` is the time
          that was drawn.
        - `routing` returns the step that follows one that has ended, or "exit".
          `patient.next_step` is the one that was drawn.

        Units that a step takes together, or in each other's stead, have one queue, and a discipline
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
        own = OwnFunctions.of(
            given, self.system.origin if self.system.extension else None, self.source
        )
        text = edited(self.text, {KEY: own.fingerprints}, self.source)
        return type(self)(text, tomllib.loads(text), self.source, self._kind, own)


def _is_within(key: str, *path: str) -> bool:
    """Whether a dotted key is at that path, inside it, or holds it."""
    key, place = f"{key}.", f"{dotted(path)}."
    return key.startswith(place) or place.startswith(key)
