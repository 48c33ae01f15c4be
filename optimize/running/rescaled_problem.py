"""Run a search on logarithms and counts of steps, and give its answer in the variables' values."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Objective, Problem, Purpose, Seed, Simulator
from optimize.problem.definition import Formula
from optimize.problem.rescaled_space import RescaledSpace
from optimize.running.deferred import Round, is_deferred
from optimize.running.evaluator import Evaluator, Replications
from optimize.running.result import SearchResult
from optimize.running.samples import Samples
from surrogate import Columns, FeatureMap

if TYPE_CHECKING:
    from surrogate import Surrogate


class RescaledProblem:
    """A `natural` problem, and the `problem` on the rescaled space that methods search.

    Without log scales and steps the two are the same. With `counting`, a real variable in steps
    becomes an integer count of them; otherwise it is continuous.
    """

    def __init__(self, natural: Problem, *, counting: bool = True) -> None:
        self.natural = self.problem = natural
        self.space = None
        if any(each.log or each.step is not None for each in natural.space.variables):
            self.space = space = RescaledSpace.of(natural.space, counting=counting)
            own = natural.simulator
            outwards = replace(space.scale, inverse=True, then=natural.features)
            self.problem = replace(
                natural,
                space=space,
                simulator=own if is_deferred(natural) else _Simulator(own, space),
                objectives=[_of_points(goal, space) for goal in natural.objectives],
                baseline=None if natural.baseline is None else space.points(natural.baseline),
                features=[Columns(range(len(space))), outwards] if natural.features else (),
            )

    def plans(self, points: Floats) -> Floats:
        return points if self.space is None else self.space.plans(points)

    def points(self, plans: Floats) -> Floats:
        return plans if self.space is None else self.space.points(plans)

    @property
    def features(self) -> Sequence[FeatureMap]:
        """Feature maps with which a model of plans sees what a search's model of points does."""
        if self.space is None:
            return self.natural.features
        return [replace(self.space.scale, then=self.problem.features)]

    def model_of_points(self, model: "Surrogate") -> "Surrogate":
        """A model of plans, as a function of the rescaled points."""
        if self.space is None:
            return model
        from surrogate.model import with_rescaled_inputs  # loads PyTorch

        unknown = np.empty((0, len(self.space)))
        outwards = replace(self.space.scale, inverse=True)
        return with_rescaled_inputs(outwards, model, self.points, unknown)

    def search(
        self, evaluator: Evaluator, method: Callable[[Evaluator], SearchResult]
    ) -> SearchResult:
        """Run a method on the rescaled problem, and give its plans and model in natural units."""
        if self.space is None:
            return method(evaluator)
        try:
            result = method(_Evaluator(evaluator, self))
        except ProblemError:
            if evaluator.used or not (self.space.integer & ~self.natural.space.integer).any():
                raise
            # A method for continuous variables may still take steps as such, and have them rounded.
            with suppress(ProblemError):
                return RescaledProblem(self.natural, counting=False).search(evaluator, method)
            raise
        plans, model = np.reshape(result.plans, (-1, len(self.space))), result.surrogate
        if model is not None:
            from surrogate.model import with_rescaled_inputs  # loads PyTorch

            sampled = np.vstack([evaluator.history(purpose).plans for purpose in Purpose])
            trained = sampled[model.has_trained_on(self.points(sampled))]
            model = with_rescaled_inputs(self.space.scale, model, self.plans, trained)
        return replace(result, plans=self.plans(plans), surrogate=model)


class _Evaluator(Evaluator):
    """An evaluator of points, which shares the budget and the store of the one for plans."""

    def __init__(self, natural: Evaluator, scaled: RescaledProblem) -> None:
        vars(self).update(vars(natural))
        self.problem, self._natural, self._scaled = scaled.problem, natural, scaled

    def evaluate_all(
        self, requests: Sequence[tuple[ArrayLike, Replications]], purpose: Purpose = Purpose.SEARCH
    ) -> list[Floats]:
        batch, plans = self.problem.space.batch, self._scaled.plans
        return self._natural.evaluate_all([(plans(batch(p)), n) for p, n in requests], purpose)

    def inherited(self) -> list[Round]:
        return [
            Round(purpose, [(self._scaled.points(plans), numbers) for plans, numbers in blocks])
            for purpose, blocks in self._natural.inherited()
        ]

    def history(self, purpose: Purpose = Purpose.SEARCH) -> Samples:
        samples = self._natural.history(purpose)
        return replace(samples, plans=self._scaled.points(samples.plans))


@dataclass(frozen=True)
class _Simulator:
    natural: Simulator
    space: RescaledSpace

    @property
    def batch_size(self) -> int:
        return self.natural.batch_size

    @property
    def releases_gil(self) -> bool:
        return self.natural.releases_gil

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        return self.natural(self.space.plans(plans), seeds)


def _of_points(objective: Objective, space: RescaledSpace) -> Objective:
    """The objective, with any closed-form term as a function of this space's points."""
    if objective.closed_form_term is None:
        return objective
    term = partial(_cost, objective.closed_form_term, space)
    if objective.formula is None:
        return replace(objective, known=term)
    return replace(objective, formula=term)


def _cost(formula: Formula, space: RescaledSpace, points: Floats) -> Floats:
    """The formula at points that are not rounded, so that it has a gradient."""
    return formula(space.scale.outwards(points))
