"""What the network sees of a plan: the problem's own features, and ramps along what may matter.

The ramps lie closest together where the samples that matter do, so the network's resolution follows
the search, as far as a logarithmic scale if need be. Each map here is a guess at the problem's
form, and training finds out which guesses hold.
"""

from collections.abc import Hashable, Sequence
from itertools import combinations

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem
from surrogate.features import Columns, FeatureMap, SigmoidBasis, Sums

TYPICAL_PLANS = 400
COARSE, FINE, MOST_STEPS = 3, 7, 16  # ramps along a sum; the last is for whole numbers
MOST_RAMPS = 300  # in a map, unless that leaves fewer than two for each sum
TAIL = 0.02  # of the typical plans, beyond each outer edge


def features(problem: Problem, plans: Floats, emphasis: Floats) -> list[FeatureMap]:
    """The maps for a network that is to learn from these plans."""
    size, total = len(problem.space), np.cumsum(emphasis)
    shares = (np.arange(TYPICAL_PLANS) + 0.5) / TYPICAL_PLANS
    typical = plans[np.searchsorted(total, shares * total[-1])]
    variables, ties = np.eye(size), _ties(problem, typical)
    maps = [
        _ramps(variables, typical, COARSE),
        _ramps(variables, typical, FINE) if size * FINE <= MOST_RAMPS else None,
        _pooled(variables, _roles(problem, ties), typical),
        _ramps(ties, typical, COARSE) if 2 * len(ties) <= MOST_RAMPS else None,
        _pooled(ties, [tuple(np.sort(tie)) for tie in ties], typical),
        _ramps(_pairs(typical), typical, COARSE),
    ]
    given = [*problem.features, Columns(range(size))]
    return [*dict.fromkeys(given), *(each for each in maps if each is not None)]


def _ties(problem: Problem, typical: Floats) -> Floats:
    """The sums of several variables that a cost, a constraint or a feature measures."""
    space = problem.space
    costs = problem.formula_slopes(typical.mean(axis=0, keepdims=True))[0]
    rows = [costs, space.matrix[space.floors < space.ceilings]]
    for feature in problem.features:
        if isinstance(feature, Sums):
            rows.append(np.array(feature.weights) @ np.eye(len(space))[list(feature.indices)])
    ties = np.vstack(rows)
    ties = ties[(np.count_nonzero(ties, axis=1) > 1) & np.isfinite(ties).all(axis=1)]
    return np.unique((ties / np.abs(ties).max(axis=1, keepdims=True)).round(6) + 0.0, axis=0)


def _roles(problem: Problem, ties: Floats) -> list[Hashable]:
    """Variables with one range and the same part in the sums, such as seven opening hours."""
    space = problem.space
    parts = (frozenset(column[column != 0].tolist()) for column in ties.T)
    return list(zip(space.low, space.high, space.integer, parts, strict=True))


def _pairs(typical: Floats) -> Floats:
    """Sums of two variables, and differences if there is room, for how they act together."""
    deviations = typical.std(axis=0)
    moving = np.ptp(typical, axis=0) > 0
    units = np.diag(1 / np.where(moving, deviations, 1))[moving]
    count = len(units) * (len(units) - 1) // 2
    signs = (1, -1)[: MOST_RAMPS // max(2 * count, 1)]
    sums = [one + sign * other for sign in signs for one, other in combinations(units, 2)]
    return np.reshape(sums, (-1, len(deviations)))


def _ramps(sums: Floats, typical: Floats, count: int) -> SigmoidBasis | None:
    """A curve of its own for each sum."""
    room = max(MOST_RAMPS // max(len(sums), 1), 2)
    steps = min(MOST_STEPS, room) if count == FINE else 0
    edges = _edges(typical @ sums.T, min(count, room), steps)
    kept = [number for number, own in enumerate(edges) if len(own) > 1]
    return SigmoidBasis(_terms(sums[kept]), [edges[n] for n in kept]) if kept else None


def _pooled(sums: Floats, roles: Sequence[Hashable], typical: Floats) -> SigmoidBasis | None:
    """One curve for all the sums that have the same role."""
    rows, edges, pools = [], [], []
    for pool, role in enumerate(dict.fromkeys(roles)):
        alike = [number for number, own in enumerate(roles) if own == role]
        if len(alike) > 1:
            (shared,) = _edges((typical @ sums[alike].T).reshape(-1, 1), COARSE + 1, MOST_STEPS)
            if len(shared) > 1:
                rows += alike
                edges += [shared] * len(alike)
                pools += [pool] * len(alike)
    return SigmoidBasis(_terms(sums[rows]), edges, pools) if rows else None


def _edges(values: Floats, count: int, steps: int) -> list[list[float]]:
    """For each column, its quantiles; or every whole number, if it has at most `steps` steps."""
    ordered = np.sort(values, axis=0)
    places = np.rint(np.linspace(TAIL, 1 - TAIL, count + 1) * (len(values) - 1)).astype(int)
    spans = ordered[-1] - ordered[0]
    whole = (values == np.rint(values)).all(axis=0) & (spans <= steps)
    found = []
    for column, span, is_whole in zip(ordered.T, spans, whole, strict=True):
        edges = np.arange(column[0], column[-1] + 1) if is_whole else column[places]
        least = 1e-9 * max(span, abs(column[0]))  # closer edges differ by rounding alone
        found.append(edges[np.append(True, np.diff(edges) > least)].tolist())
    return found


def _terms(sums: Floats) -> list[list[tuple[int, float]]]:
    return [[term for term in enumerate(row) if term[1]] for row in sums.tolist()]
