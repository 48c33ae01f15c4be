"""POUNDERS: a derivative-free trust region for fits, with a model for each residual.

After S. M. Wild, "Derivative-free and Simulation-based Optimization" (slides, 2014).
Replications are common to all points, which makes the function deterministic.

An objective with a known term gets a model of the rest. Any other that is no sum of residuals, and
any with limits, gets a single model of its penalised cost, as in POUNDER.
"""

from collections.abc import Iterator

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result
from optimize.running.scalar import Scalar
from optimize.trust_region.lagrangian import Lagrangian
from optimize.trust_region.residuals import Absolutes, Squares
from optimize.trust_region.structured import Structure, TrustRegion

FITS = {"squares": Squares, "absolute": Absolutes}


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    radius: float = 0.1,
    final_radius: float = 1e-6,
) -> Result:
    """The first and the last trust region's radius are shares of each variable's range."""
    radii = (final_radius, radius)
    if not all(type(r) in (int, float) for r in radii) or not 0 < final_radius <= radius <= 0.5:
        raise ProblemError(
            f"The options radius and final_radius are {radius!r} and {final_radius!r}. "
            "Give numbers with 0 < final_radius <= radius <= 0.5."
        )
    scalar = Scalar(evaluator, "pounders")
    problem, objective = scalar.problem, scalar.problem.objectives[0]
    structure, models = Structure(scalar), 1
    if objective.known is not None and not problem.limits:
        structure = Lagrangian(scalar, problem.replications)
    fit = objective.parts and objective.combine in FITS and not objective.maximize
    if fit and not (problem.limits or problem.space.constraints):
        structure, models = FITS[objective.combine](scalar), len(objective.parts)

    def incumbents() -> Iterator[Floats]:
        start = scalar.working_start(rng)
        yield from TrustRegion(structure, start, rng).narrowing(radius, final_radius)

    return scalar.follow(incumbents(), {"models": models})
