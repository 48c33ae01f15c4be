"""Iterated local search among whole rotas, on the network's own values.

The integer program takes each period by itself, and so misses that a queue passes from one hour to
the next. The network does not.
"""

from collections.abc import Callable

import numpy as np

from edsim.jobs.rostering.integer_program import RotaProgram
from optimize.arrays import Floats

RESTARTS = 12
PERTURBATION_MOVES = 4  # random moves from the best rota, with which each restart begins
MOST_STEPS = 40  # of one local search
PAIRS, SHORTLIST = 3000, 60  # pairs of moves checked against the rules, and then valued, in a step
NEARBY = 4  # hours by which a move may change a shift's start and its end, together
TIDINESS = 0.01  # what one more distinct shift must gain, in the merit's units

MeritFunction = Callable[[Floats], Floats]
"""From covers to a value for each, of which less is better."""


def iterated_local_search(
    program: RotaProgram, merit: MeritFunction, counts: Floats, rng: np.random.Generator
) -> Floats:
    """The best rota found from `counts`. They must keep every rule, and so does the result."""
    best, value = local_optimum(program, merit, counts)
    for _ in range(RESTARTS):
        perturbed = best
        for _ in range(PERTURBATION_MOVES):
            near = perturbed + _moves(program, perturbed)
            perturbed = rng.choice(near[program.allows(near)])
        found, own = local_optimum(program, merit, perturbed)
        if own < value:
            best, value = found, own
    return best


def local_optimum(
    program: RotaProgram, merit: MeritFunction, counts: Floats
) -> tuple[Floats, float]:
    """The rota that no pair of moves improves, and its value.

    Moves are made in pairs, so that one can pay for the other. The pairs are ranked by the sum of
    what each move gains alone, and only the best of them are valued by the network.
    """

    def valued(rotas: Floats) -> Floats:
        untidiness = TIDINESS * program.distinct_shifts(rotas).sum(axis=1)
        return np.asarray(merit(rotas @ program.cover) + untidiness)

    for _ in range(MOST_STEPS):
        moves = _moves(program, counts)
        alone, spent = valued(counts + moves), moves @ program.costs.T
        first, second = np.triu_indices(len(moves))
        spare = program.budgets - program.costs @ counts
        affordable = (spent[first] + spent[second] <= spare).all(axis=1)
        first, second = first[affordable], second[affordable]
        order = np.argsort(alone[first] + alone[second], kind="stable")[:PAIRS]
        pairs = counts + moves[first[order]] + moves[second[order]]
        tried = np.vstack([counts, pairs[program.allows(pairs)][:SHORTLIST]])
        values = valued(tried)
        if values.min() > values[0] - 1e-4:
            break
        counts = tried[values.argmin()]
    return counts, float(valued(counts[None])[0])


def _moves(program: RotaProgram, counts: Floats) -> Floats:
    """The neighbourhood of a rota, as changes to its counts.

    A move changes nothing, adds or removes one person, or takes one person or all to a nearby
    shift.
    """
    each, moves = np.eye(len(counts)), [0 * counts]
    for staff, own in zip(program.staff, program.columns, strict=True):
        days = len(staff.day_groups)
        table, steps = counts[own].reshape(-1, days), each[own].reshape(-1, days, len(counts))
        starts, lengths = np.array([times[1:] for times in staff.candidates[::days]]).T / 60
        is_used = table.any(axis=1)
        is_open = is_used | (is_used.sum() < staff.most_shifts)
        moves += [*steps[is_open].reshape(-1, len(counts)), *-steps[table > 0]]
        for time in np.flatnonzero(is_used):
            later = starts - starts[time]
            distances = abs(later) + abs(later + lengths - lengths[time])
            for other in np.flatnonzero((distances > 0) & (distances <= NEARBY)):
                moved = steps[other] - steps[time]
                moves += [table[time] @ moved, *moved[(table[time] > 0) & is_open[other]]]
    return np.array(moves)
