"""A problem file as the rest of edsim sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from edsim.errors import InputError
from edsim.scenario import Engine, Means, MeasurePath, Meter, System
from edsim.scenario.schema import MistakeError
from edsim.systems.external.hosts import Hosted
from edsim.systems.external.sources import (
    CodeSource,
    ExternalProgram,
    NamedFunction,
    ReplicationError,
    SentFunction,
)
from edsim.systems.external.spec import ExternalSpec, ObjectiveSpec
from optimize.arrays import Floats
from optimize.problem import Limit, Objective, Problem, Seed, Simulator, Space
from optimize.problem.constraints import Linear
from optimize.problem.formulas import LinearFormula, own_features, own_formula
from optimize.problem.functions import FunctionSimulator
from optimize.running.deferred import Deferred

if TYPE_CHECKING:
    import pandas as pd

BUDGET_BY_HAND = 200


@dataclass(frozen=True)
class Locked:
    """Stands in for the simulator of a study's copy, whose code may not be run."""

    message: str
    paths: Sequence[MeasurePath] = ()
    releases_gil: bool = False

    @property
    def batch_size(self) -> int:
        """This is asked before any task is made, so the refusal is never stored as a failure."""
        raise InputError(self.message)

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        raise InputError(self.message)


class External(System):
    """A simulator of the user's. It runs only if it has an origin: a folder, or the function."""

    spec_type = ExternalSpec
    spec: ExternalSpec

    replayable = False

    @cached_property
    def _hosted(self) -> Hosted | None:
        simulator, outputs = self.spec.simulator, self.spec.outputs
        source: CodeSource
        if self.origin is None or simulator.table:
            return None
        if isinstance(self.origin, SentFunction):
            source = self.origin
        elif simulator.function is not None:
            source = NamedFunction(simulator.function, self.origin)
        else:
            source = ExternalProgram(simulator.command or [], self.origin, outputs)
        return Hosted(source, outputs, simulator.time_limit_seconds)

    def require_runnable(self) -> None:
        if self.spec.simulator.table:
            return
        if self._hosted is None:
            raise InputError(self._locked.message)
        try:
            self._hosted.check()
        except ReplicationError as error:
            key = "command" if self.spec.simulator.command else "function"
            raise InputError(f"{self.source}: simulator.{key}: Cannot load it. {error}") from None

    @property
    def _locked(self) -> Locked:
        return Locked(
            f"{self.source}: This simulator is your own code, which edsim never runs from a "
            "study's copy. Give the problem file again, with --scenario FILE."
        )

    @property
    def _simulator(self) -> Simulator:
        if self.spec.simulator.table:
            return Deferred(
                f"{self.source}: edsim cannot run this simulator. `edsim plan` and `edsim sample` "
                "write tables of runs for you to fill in."
            )
        hosted = self._hosted
        return FunctionSimulator(hosted, self._space, self.spec.outputs) if hosted else self._locked

    @cached_property
    def _space(self) -> Space:
        variables = []
        for name, spec in self.spec.variables.items():
            with self.blaming(f"variables.{name}"):
                variables.append(spec.variable(name))
        return Space(variables)

    @cached_property
    def _today(self) -> Floats | None:
        numbers = []
        for variable, spec in zip(self._space.variables, self.spec.variables.values(), strict=True):
            if spec.today is None:
                return None
            with self.blaming(f"variables.{variable.name}.today"):
                numbers.append(variable.number(spec.today))
        return np.array(numbers)

    def constrained_problem(self, engine: Engine) -> Problem:
        """A feature need be finite only where the constraints hold."""
        problem = super().constrained_problem(engine)
        with self.blaming("features"):
            return replace(problem, features=own_features(problem.space, self.spec.features))

    def problem(self, engine: Engine) -> Problem:
        spec, space = self.spec, self._space
        if not spec.outputs:
            raise MistakeError("objectives", "Nothing is simulated. Add one without a `formula`.")
        by_hand = max(BUDGET_BY_HAND, 20 * spec.run.replications) if spec.simulator.table else None
        return Problem(
            space=space,
            simulator=self._simulator,
            objectives=[self._objective(name, goal) for name, goal in spec.objectives.items()],
            limits=[Limit(name, b.low, b.high, b.label, b.unit) for name, b in spec.limits.items()],
            baseline=self._today,
            replications=spec.run.replications,
            budget=spec.run.budget or by_hand,
        )

    def _objective(self, name: str, goal: ObjectiveSpec) -> Objective:
        formula = self._costs.get(name)
        with self.blaming(f"objectives.{name}"):
            return replace(
                Objective(name, formula, goal.maximize, goal.label, goal.unit),
                parts=goal.parts or (),
                combine=goal.combine,
                known=None if goal.known is None else own_formula(self._space, goal.known),
                unsimulated=goal.unsimulated,
            )

    @cached_property
    def _costs(self) -> dict[str, LinearFormula]:
        costs = {}
        for name, goal in self.spec.objectives.items():
            if goal.formula is not None:
                with self.blaming(f"objectives.{name}.formula"):
                    costs[name] = LinearFormula.of(self._space, goal.formula)
        return costs

    def linear_costs(self) -> dict[str, Linear]:
        return {name: cost.form for name, cost in self._costs.items()}

    def refusal(self, plan: Floats) -> str | None:
        return None

    def meter(self, engine: Engine, *, brief: bool = False) -> Meter:
        """No measures beyond the objectives and limits, as they would take a second run."""
        return self._locked

    def warnings(self, means: Means) -> list[str]:
        return []

    def log(self, plan: Floats, seed: Seed, engine: Engine) -> "pd.DataFrame":
        self._refuse_replay()

    def replay(self, plan: Floats, seed: Seed) -> tuple[int, int]:
        self._refuse_replay()

    def _refuse_replay(self) -> NoReturn:
        raise InputError(f"{self.source}: edsim never runs your simulator's replications again.")
