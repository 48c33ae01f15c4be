"""A scenario, as users hold it."""

import tomllib
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from edsim.errors import InputError
from edsim.scenario.across_variants import across
from edsim.scenario.editing import edited
from edsim.scenario.fits import read_fits
from edsim.scenario.sections import Spec
from edsim.scenario.subclassed import subclassed
from edsim.scenario.system import ENGINES, Engine, System
from edsim.scenario.variants import read_variants
from optimize.problem import Problem


class Scenario:
    """A system and its planning question, checked. Get one from `edsim.load_scenario`.

    `text` is its TOML, and `source` is what messages call it. `system`, `variants` and `fits`
    are for edsim's own use.
    """

    spec_type: ClassVar[type[Spec]]  # of a subclass: see `subclassed`

    def __init__(
        self,
        text: str,
        table: Mapping[str, Any],
        source: str,
        kind: type[System] | None = None,
        origin: Any = None,
    ) -> None:
        self.text, self.source, self._kind = text, source, kind
        self.system = kind(text, table, source, origin) if kind else subclassed(self, table)
        self.spec = self.system.spec
        with self.system.blaming("variants"):
            self.variants = read_variants(self.system)
            self.problem()
        with self.system.blaming("fits"):
            self.fits = read_fits(self.system, self.variants)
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

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with new values at dotted keys, such as `{"arrivals.scale": 1.15}`.

        A number in a key counts a list's entries from 1, and a value of None removes the key.
        """
        text = edited(self.text, changes, self.source)
        system = (self._kind, self.system.origin) if self._kind else ()
        copy = type(self)(text, tomllib.loads(text), self.source, *system)
        for fit in copy.fits:
            is_as_before = copy.spec.fits[fit.name] == self.spec.fits.get(fit.name)
            if is_as_before and (key := fit.hides(changes)):
                raise InputError(
                    f"{self.source}: {key}: The fit '{fit.name}' states this outright, so the "
                    f"change would not reach it. Change fits.{fit.name} too, or set it to None."
                )
        return copy
