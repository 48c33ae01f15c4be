"""What edsim needs of a system: the interface that each one fills in."""

import tomllib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, Self

from edsim.errors import InputError
from edsim.scenario.editing import Table, applied, first_difference
from edsim.scenario.files import changed_input, find_input
from edsim.scenario.inline import pairs
from edsim.scenario.merging import merged
from edsim.scenario.schema import MistakeError, checked_at, require_known, validated
from edsim.scenario.sections import Spec
from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Constraint, Problem, Seed, Simulator
from optimize.problem.constraints import Linear, read_constraints
from optimize.problem.repair import require_feasible

if TYPE_CHECKING:
    import pandas as pd

Engine = Literal["compiled", "simpy"]
ENGINES: tuple[Engine, ...] = ("compiled", "simpy")

MeasurePath = tuple[str | int, ...]
"""A measure's place in the nested results, such as ("classes", "green", "wait_mean")."""

Means = Mapping[MeasurePath, float | None]
"""Each measure's mean over the replications, or None where there was nothing to measure."""


class Meter(Simulator, Protocol):
    """A simulator whose outputs are measures. NaN means that there was nothing to measure."""

    @property
    def paths(self) -> Sequence[MeasurePath]: ...


class System(ABC):
    """A scenario as written, without its variants, checked. It states problems and measures.

    `origin` is where the user's own files are, if the user named the scenario. A study's copy has
    no origin, so nothing that it names is ever run. A system that `reads_inputs` gets the study's
    `Copies` of its tables instead.
    """

    spec_type: ClassVar[type[Spec]]

    replayable = True
    """Whether a replication may be run again, to check it or to log it, in either engine."""

    logs_events = False
    """Whether it has `events`."""

    extendable = False
    """Whether it takes the functions of `Scenario.extended`, as its `origin`."""

    watches_losses = False
    """Whether its problem has a default limit on those who leave unseen, as its last output."""

    reads_inputs = False
    """Whether its scenarios may name tables, which are read and never run."""

    def __init__(
        self, text: str, table: Mapping[str, Any], source: str, origin: Any = None
    ) -> None:
        self.text, self.table, self.source, self.origin = text, dict(table), source, origin
        self.spec = validated(self.spec_type, table, source)
        with self.blaming("objectives, limits and decisions"):
            named = self.named_inputs.items()
            self.inputs = {key: find_input(key, name, origin) for key, name in named}
            self.problem("compiled")
        with self.blaming("constraints"):
            require_feasible(self.constrained_problem("compiled").space)

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Turn a mistake inside the block into an `InputError` that names the file and a key."""
        try:
            yield
        except MistakeError as mistake:
            raise InputError(f"{self.source}: {mistake.key}: {mistake}") from None
        except ProblemError as error:
            raise InputError(f"{self.source}: {key}: {error}") from None

    @property
    def named_inputs(self) -> dict[str, str]:
        """The tables that the scenario names, by key."""
        return {}

    @property
    def notes(self) -> list[str]:
        """Sentences for the reader of a result, such as how those tables were read."""
        return []

    @property
    def today(self) -> dict[str, float]:
        problem = self.problem("compiled")
        return {} if problem.baseline is None else problem.space.decision(problem.baseline)

    def constrained_problem(self, engine: Engine) -> Problem:
        """The `problem`, with the constraints that the scenario writes as expressions."""
        problem = self.problem(engine)
        constraints = [*problem.space.constraints, *self._written_constraints]
        return replace(problem, space=replace(problem.space, constraints=constraints))

    def changed(self, changes: Mapping[str, Any], source: str) -> Self:
        """The same kind of system with new values at dotted keys. Its text has no comments."""
        text = "\n".join(pairs(applied(self.table, changes, source)))
        return type(self)(text, tomllib.loads(text), source, self.origin)

    def carried(self, base: Table, ours: Table, theirs: Table) -> Table:
        """Merge two edits of the table `base`. Where they conflict, `ours` wins."""
        joined: Table = merged(base, ours, theirs, self._default)
        return joined

    def _default(self, path: Sequence[str]) -> Any:
        """The value of a key that is left out of its table."""
        table = checked_at(self.spec, path[:-1])
        field = getattr(type(table), "model_fields", {}).get(path[-1])
        return field.default if field and isinstance(field.default, float) else None

    def restated(self, fit: Table, follows: Mapping[str, str], source: str) -> Table:
        """A fit's table in terms of this system's own variables, so that its plans run there."""
        for name in follows:
            require_known(f"follows.{name}", name, [], "count of rooms or staff")
        return fit

    @property
    def has_other_roster(self) -> bool:
        """Whether it simulates other capacities than those that a plan puts on duty."""
        return False

    def difference(self, other: "System") -> str:
        """The first key whose value differs, or "" if the two may share their samples."""
        key = first_difference(self._searched_keys(), other._searched_keys())
        return key or changed_input(self.inputs, other.inputs)

    def _searched_keys(self) -> dict[str, Any]:
        """The scenario's keys and values, as they bear on a search."""
        return self.spec.model_dump(exclude={"currency", "doubts"})

    @property
    def replications(self) -> int:
        """The number of replications that `simulate` runs by default."""
        return self.problem("compiled").replications

    @property
    def extension(self) -> Mapping[str, str]:
        """The fingerprints of the user's own functions, if `Scenario.extended` added any."""
        return {}

    def engine(self, asked: Engine) -> Engine:
        """The engine that runs when that one is asked for. Only SimPy can call Python functions."""
        return "simpy" if self.extension else asked

    def require_runnable(self) -> None:  # noqa: B027
        """Raise if it cannot be simulated, before anything is spent or written."""

    def require_members(self) -> None:  # noqa: B027
        """Raise if an objective or a limit is about a group that nobody can be in."""

    @property
    def should_watch_losses(self) -> bool:
        """Whether a search could win by losing patients, with nothing written to stop it."""
        return False

    def overridden(self, variant: Self) -> list[str]:
        """Variables that would undo a variant's change, though it leaves today's plan alone."""
        return []

    @cached_property
    def _written_constraints(self) -> list[Constraint]:
        names = self.problem("compiled").space.names
        return read_constraints(self.spec.constraints, names, self.linear_costs())

    @abstractmethod
    def problem(self, engine: Engine) -> Problem:
        """The problem without the constraints that are written as expressions."""

    @abstractmethod
    def linear_costs(self) -> dict[str, Linear]:
        """The closed-form objectives that a constraint may name."""

    @abstractmethod
    def refusal(self, plan: Floats) -> str | None:
        """Why a plan within the variables' ranges has no meaning, if it has none."""

    @abstractmethod
    def meter(self, engine: Engine, *, brief: bool = False) -> Meter:
        """All measures, or the few that the report shows for every plan."""

    @abstractmethod
    def warnings(self, means: Means) -> list[str]:
        """What a reader must know about a plan whose measures have these means."""

    @abstractmethod
    def log(self, plan: Floats, seed: Seed, engine: Engine) -> "pd.DataFrame":
        """A row per patient or call in the measured period of one replication."""

    def events(self, plan: Floats, seed: Seed, engine: Engine) -> "pd.DataFrame":
        """A row for each arrival, queue, use of a resource and departure in one replication."""
        raise NotImplementedError

    @abstractmethod
    def replay(self, plan: Floats, seed: Seed) -> tuple[int, int]:
        """Run both engines. Returns how many patients or calls there were, and how many differ."""
