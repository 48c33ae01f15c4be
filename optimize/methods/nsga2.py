"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), by pymoo.

Offspring are repaired to feasible plans in canonical form before duplicates are dropped, so no
simulation goes to a plan that breaks a constraint or was seen before.
"""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from optimize.arrays import Floats
from optimize.methods.parts.archive import Archive, replications_for
from optimize.methods.parts.options import require_whole
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from optimize.problem.space import Space
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult

EFFORT = 0.3
POPULATION = (8, 100)  # the least and the most
POPULATION_FACTOR = 0.5  # times the square root of the plans that the budget buys
# The usual distribution indices make moves so small that integers round back to their parents.
INTEGER_INDICES, REAL_INDICES = (3, 3), (15, 20)  # crossover, mutation
MATINGS = 5  # tries to fill a generation with plans that the population does not hold
PATIENCE = 10  # generations without a new plan
FAILED = 1e30  # the constraint violation of a plan whose simulation failed


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    population: int | None = None,
    replications: int | None = None,
    recheck: bool = True,
) -> SearchResult:
    """`replications` is the number for each plan; `recheck` gives the leaders more at the end.

    The answer is the non-dominated plans of all generations, not only of the last.
    """
    archive = Archive(evaluator, replications_for(evaluator, replications, EFFORT), recheck=recheck)
    if population is None:
        population = int(np.clip(POPULATION_FACTOR * np.sqrt(archive.room), *POPULATION))
    require_whole(2, population=population)
    problem = evaluator.problem
    first = np.vstack([archive.today, latin_hypercube(problem, population, rng)])
    algorithm = _algorithm(problem.space, first, population)
    algorithm.setup(_Simulated(archive), termination=NoTermination(), seed=int(rng.integers(2**31)))
    generations = idle = 0
    while archive.room and idle < PATIENCE:
        known = len(archive)
        algorithm.next()
        generations += 1
        idle = 0 if len(archive) > known else idle + 1
    notes = {"population": population, "generations": generations}
    return SearchResult(archive.answer(), notes=notes | {"replications": archive.replications})


def _algorithm(space: Space, first: Floats, population: int) -> NSGA2:
    crossover, mutation = INTEGER_INDICES if space.integer.all() else REAL_INDICES
    algorithm = NSGA2(
        pop_size=population,
        sampling=first,
        crossover=SBX(prob=0.9, eta=crossover, vtype=float),
        mutation=PM(prob=1.0, eta=mutation, vtype=float),
        repair=_Repair(space),
    )
    algorithm.mating.n_max_iterations = MATINGS
    return algorithm


class _Simulated(PymooProblem):  # type: ignore[misc]
    """The limits are one constraint, so a plan within them beats every plan that is not."""

    def __init__(self, archive: Archive) -> None:
        space, objectives = archive.problem.space, len(archive.problem.objectives)
        margin = 0.499 * space.integer  # so that rounding gives the bounds their fair share
        super().__init__(len(space), objectives, 1, xl=space.low - margin, xu=space.high + margin)
        self.archive = archive

    def _evaluate(self, plans: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
        problem, means = self.archive.problem, self.archive.means(plans)
        out["F"] = np.minimum(problem.costs(plans, means), FAILED)
        out["G"] = np.minimum(problem.violation(means), FAILED)


class _Repair(Repair):  # type: ignore[misc]
    def __init__(self, space: Space) -> None:
        super().__init__()
        self.space = space

    def _do(self, _: PymooProblem, points: Floats, **__: Any) -> Floats:
        plans = repair(self.space, points)
        canonical = self.space.canonical(plans)
        return np.where(self.space.feasible(canonical)[:, None], canonical, plans)
