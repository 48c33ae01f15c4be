"""What the application needs of a system, and the keys that all scenario files share."""

import tomllib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Protocol, Self

from pydantic import Field

from edsim.errors import InputError
from edsim.scenario.across_variants import across
from edsim.scenario.editing import edited
from edsim.scenario.schema import MistakeError, Name, Section, validated
from edsim.scenario.variants import Variant, read_variants, reduced
from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Problem, Simulator
from optimize.problem.constraints import Linear, parse_constraint
from optimize.problem.repair import require_feasible
from optimize.problem.seeds import Seed
from optimize.problem.space import Constraint

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MOST_REPLICATIONS = 100_000
MOST_VARIANTS = 10

Engine = Literal["compiled", "simpy"]
ENGINES: tuple[Engine, ...] = ("compiled", "simpy")

MeasurePath = tuple[str | int, ...]
"""A measure's place in the nested results, such as ("classes", "green", "wait_mean")."""


class Meter(Simulator, Protocol):
    """A simulator whose outputs are measures. NaN means that there was nothing to measure."""

    @property
    def paths(self) -> Sequence[MeasurePath]: ...


class Spec(Section):
    """The keys at the top of every scenario file."""

    format: Literal[1] = 1
    system: str = "department"
    name: Name = "Unnamed scenario"
    description: str = ""
    assumptions: Annotated[list[str], Field(max_length=200)] = []
    constraints: Annotated[list[str], Field(max_length=1000)] = []
    variants: Annotated[dict[Name, dict[str, Any]], Field(max_length=MOST_VARIANTS)] = {}


class Scenario(ABC):
    """A system and its planning question, checked. Get one from `edsim.load_scenario`.

    `text` is its TOML, and `source` is what messages call it.
    """

    spec_type: ClassVar[type[Spec]]

    _replayable: ClassVar[bool] = True
    """Whether a replication may be run again, to check it or to log it, in either engine."""

    def __init__(self, text: str, table: Mapping[str, Any], source: str) -> None:
        self.text = text
        self.source = source
        self.spec = validated(self.spec_type, table, source)
        key = "objectives, limits and decisions"
        try:
            self._problem("compiled")
            key = "constraints"
            require_feasible(self._normal_problem("compiled").space)
            key = "variants"
            self.problem()
        except MistakeError as mistake:
            raise InputError(f"{source}: {mistake.key}: {mistake}") from None
        except ProblemError as error:
            raise InputError(f"{source}: {key}: {error}") from None

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r} from {self.source}>"

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def today(self) -> dict[str, float]:
        """Today's plan, by variable."""
        problem = self._problem("compiled")
        return {} if problem.baseline is None else problem.space.decision(problem.baseline)

    def problem(self, engine: Engine = "compiled") -> Problem:
        """The planning question, as `optimize` takes it. With variants, it is for the worst."""
        if engine not in ENGINES:
            raise InputError(f"There is no engine '{engine}'. Choose {' or '.join(ENGINES)}.")
        return across(self._normal_problem(engine), self._variants, engine)

    def _normal_problem(self, engine: Engine) -> Problem:
        """The question for the scenario as written, without its variants."""
        problem = self._problem(engine)
        constraints = [*problem.space.constraints, *self._written_constraints]
        return replace(problem, space=replace(problem.space, constraints=constraints))

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with new values at dotted keys, such as `{"arrivals.scale": 1.15}`.

        A number in a key counts a list's entries from 1, and a value of None removes the key.
        """
        text = edited(self.text, changes, self.source)
        return type(self)(text, tomllib.loads(text), self.source)

    def _read_from(self, path: Path) -> Self:
        """Told by the loader that the user named this file. A study's copy is never told so."""
        return self

    def _for_simulating(self) -> Self:
        """Itself if it can be simulated, or else an error before anything is spent or written.

        A study's copy of a problem file cannot: it may not run the code that it names.
        """
        return self

    def _difference(self, other: "Scenario") -> str:
        """The first key whose value differs, or "" if the two may share their samples."""
        from edsim.results.study import first_difference  # which imports this module

        return first_difference(self.spec.model_dump(), other.spec.model_dump())

    def _overridden(self, variant: Self) -> list[str]:
        """Variables that would undo a variant's change, though it leaves today's plan alone."""
        return []

    def _replay_all(self, plan: Floats, seed: Seed) -> tuple[int, int]:
        """`_replay`, added over the variants."""
        counts = [v.scenario._replay(reduced(plan, v.fewer), seed) for v in self._variants]
        records, differing = zip(*counts or [self._replay(plan, seed)], strict=True)
        return sum(records), sum(differing)

    @cached_property
    def _variants(self) -> list[Variant]:
        return read_variants(self)

    @cached_property
    def _written_constraints(self) -> list[Constraint]:
        names = {name: {name: 1.0} for name in self._problem("compiled").space.names}
        known = {**names, **self._linear_costs()}
        return [part for text in self.spec.constraints for part in parse_constraint(text, known)]

    @abstractmethod
    def _problem(self, engine: Engine) -> Problem:
        """The problem without the constraints that are written as expressions."""

    @abstractmethod
    def _linear_costs(self) -> dict[str, Linear]:
        """The closed-form objectives that a constraint may name."""

    @abstractmethod
    def _refusal(self, plan: Floats) -> str | None:
        """Why a plan within the variables' ranges has no meaning, if it has none."""

    @abstractmethod
    def _meter(self, engine: Engine, *, brief: bool = False) -> Meter:
        """All measures, or the few that the report shows for every plan."""

    @abstractmethod
    def _measure_tables(self) -> list[tuple[list[str], dict[str, str]]]:
        """What `edsim simulate` prints: for each table, the kinds of group and {measure: unit}."""

    @abstractmethod
    def _in_brief(self, decision: Mapping[str, float]) -> dict[str, str]:
        """A plan as a few short cells, by heading."""

    @abstractmethod
    def _warnings(self, means: Mapping[MeasurePath, float | None]) -> list[str]:
        """What a reader must know about a plan that has these measures, brief or full."""

    @abstractmethod
    def _log(self, plan: Floats, seed: Seed, engine: Engine) -> "pd.DataFrame":
        """A row per patient or call in the measured period of one replication."""

    @abstractmethod
    def _replay(self, plan: Floats, seed: Seed) -> tuple[int, int]:
        """Run both engines. Returns how many patients or calls there were, and how many differ."""
