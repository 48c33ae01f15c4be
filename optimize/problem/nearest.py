"""The feasible plan nearest to a point, from a list or by mixed-integer programming."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import RLock
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from optimize.arrays import Floats
from optimize.problem.space import Space

NODES = 10_000
INFEASIBLE = 2  # of the solver's statuses, the only one that proves anything

_lock = RLock()


class Nearest(NamedTuple):
    """The result of a search for the nearest feasible plan.

    `point` meets the constraints to the solver's tolerance. If it is None, a feasible plan may
    still exist, unless the solver has proved that `impossible`.
    """

    point: Floats | None
    impossible: bool = False


def nearest(space: Space, target: Floats) -> Nearest:
    """The feasible plan at the least L1 distance from `target`; failing that, any feasible plan.

    The solver's presolve fails on some plain problems, so each failure is tried again without it.
    """
    if (plans := space.listing) is not None:  # far quicker, and sure
        distances = np.abs((plans - target) / space.unit).sum(axis=1)
        return Nearest(plans[distances.argmin()]) if len(plans) else Nearest(None, impossible=True)
    size, program = len(space), _program(space, target)
    distance = program.pop("c")
    for costs, presolve in ((distance, True), (distance, False), (0 * distance, False)):
        with native_output_discarded():
            solution = milp(costs, **program, options={"node_limit": NODES, "presolve": presolve})
        if solution.x is not None:
            point = space.round(space.low + space.unit * solution.x[:size])
            return Nearest(np.clip(point, space.low, space.high) + 0.0)
        if solution.status == INFEASIBLE and not presolve:
            return Nearest(None, impossible=True)
    return Nearest(None)


def _program(space: Space, target: Floats) -> dict[str, Any]:
    """The arguments of `milp` for the nearest plan.

    The unknowns are the plan, its distances from the target, and the constraints' sums, which are
    semi-continuous where zero is also allowed. The solver's tolerances are absolute, so each
    unknown is in a unit of its own.
    """
    n, m = len(space), len(space.constraints)
    eye, blank = np.eye(n), np.zeros((n, m))
    sizes = space.sizes.clip(max=1) * np.maximum(space.sizes / 1e6, 1)
    ceilings = np.minimum(space.ceilings, np.maximum(space.reach, space.floors)) / sizes
    matrix, at_low = space.matrix / sizes[:, None], space.matrix @ space.low / sizes
    goal, spans = (target - space.low) / space.unit, (space.high - space.low) / space.unit
    spans = np.where(space.step > 0, np.rint(spans), spans)
    return {
        "c": np.concatenate([np.zeros(n), np.ones(n), np.zeros(m)]),
        "integrality": np.concatenate([space.step > 0, np.zeros(n), 2 * space.or_zero]),
        "bounds": Bounds(
            np.concatenate([np.zeros(2 * n), space.floors / sizes]),
            np.concatenate([spans, np.full(n, np.inf), ceilings]),
        ),
        "constraints": [
            LinearConstraint(np.hstack([eye, -eye, blank]), ub=goal),
            LinearConstraint(np.hstack([eye, eye, blank]), lb=goal),
            LinearConstraint(
                np.hstack([matrix * space.unit, blank.T, -np.eye(m)]), -at_low, -at_low
            ),
        ],
    }


@contextmanager
def native_output_discarded() -> Iterator[None]:
    """Keep what the solver prints out of standard output, which is for results.

    The whole process has one standard output, so keep the block short.
    """
    with _lock, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        try:
            kept = os.dup(1)
        except OSError:  # a program without a console
            yield
            return
        _flush()
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            _flush()
            os.dup2(kept, 1)
            os.close(kept)


def _flush() -> None:
    """C holds its output back in a buffer of its own."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
