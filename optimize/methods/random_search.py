"""Random search: simulate a Latin hypercube, and keep the best of it."""

import numpy as np

from optimize.methods.parts.archive import Archive, replications_for
from optimize.problem.sampling import growing_hypercube
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult

EFFORT = 0.12


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    replications: int | None = None,
    recheck: bool = True,
) -> SearchResult:
    """`replications` is the number for each plan; `recheck` gives the leaders more at the end."""
    archive = Archive(evaluator, replications_for(evaluator, replications, EFFORT), recheck=recheck)
    sample = growing_hypercube(evaluator.problem, archive.room, rng)
    archive.means(np.vstack([archive.today, sample]))
    return SearchResult(archive.answer(), notes={"replications": archive.replications})
