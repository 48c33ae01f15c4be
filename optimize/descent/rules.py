"""Iterations, each made from any proposers."""

from dataclasses import replace

import numpy as np

from optimize.descent.line_searches import LineSearch
from optimize.descent.position import Oracle, Position, Proposer, Rule, lengths
from optimize.descent.proposers import barzilai_borwein

RAYDAN = LineSearch(memory=10, interpolate=True)
GRIPPO = LineSearch(memory=5, length_penalty=1e-4, interpolate=True, expand=True)
FORCING = 1e-4  # the fall that a tentative point must show, for each unit of its excursion


def trusting(proposer: Proposer) -> Rule:
    """Take every step, and never look at a value."""

    def iterate(oracle: Oracle, position: Position) -> Position:
        return position.moved_to(oracle, oracle.project(position.points + proposer(position)))

    return iterate


def searching(proposer: Proposer, line_search: LineSearch) -> Rule:
    def iterate(oracle: Oracle, position: Position) -> Position:
        position = position.valued(oracle)
        points, values = line_search(oracle, position, proposer(position))
        return position.moved_to(oracle, points).remembering(values)

    return iterate


def global_barzilai_borwein() -> Rule:
    """Raydan's GBB (1997)."""
    return searching(barzilai_borwein(), RAYDAN)


def supervised(supervisor: Proposer, searcher: Proposer, preference: float = 1.0) -> Rule:
    """Supervisor and searcher co-operation (Sirlantzis 2002, section 2.1).

    The fast searcher's step is taken unless its value is at least `preference` times that of the
    safe supervisor's; or that value over `preference`, if it is negative.
    """

    def iterate(oracle: Oracle, position: Position) -> Position:
        safe, fast = (
            oracle.project(position.points + propose(position))
            for propose in (supervisor, searcher)
        )
        safe_values, fast_values = oracle.value(np.stack([safe, fast], axis=1)).T
        bar = safe_values * preference ** np.sign(safe_values)
        points = np.where((fast_values < bar)[:, None], fast, safe)
        failed = ~(np.isfinite(safe_values) | np.isfinite(fast_values))
        return position.moved_to(oracle, np.where(failed[:, None], position.points, points))

    return iterate


def switching(far: Rule, near: Rule, slope: float) -> Rule:
    """Use `near` whenever no run's gradient is longer than `slope`."""

    def iterate(oracle: Oracle, position: Position) -> Position:
        return (near if (lengths(position.gradients) <= slope).all() else far)(oracle, position)

    return iterate


def stabilised(
    proposer: Proposer, line_search: LineSearch = GRIPPO, *, patience: int = 10, eager: bool = True
) -> Rule:
    """Grippo and Sciandrone's nonmonotone stabilisation (Algorithm 7 of Boresta's thesis).

    Take up to `patience` steps on trust, and go back to a line search if they lead to no
    acceptable point. If `eager` (NMS2), each of them is judged; otherwise (NMS1) only the last.
    """
    fall_back, try_step = searching(proposer, line_search), trusting(proposer)

    def iterate(oracle: Oracle, position: Position) -> Position:
        position = tentative = position.valued(oracle)
        reference = position.worst_of_last(line_search.memory)
        excursion, waiting = np.zeros_like(reference), np.full(len(reference), True)
        reached = None
        for number in range(1, patience + 1):
            tentative = try_step(oracle, tentative)
            excursion = np.maximum(excursion, lengths(tentative.points - position.points))
            if not eager and number < patience:
                continue
            values = oracle.value(tentative.points)
            judged = replace(tentative, iteration=position.iteration + 1).remembering(values)
            reached = reached.taking(judged, waiting) if reached else judged
            waiting = waiting & ~(values <= reference - FORCING * excursion)
            if not waiting.any():
                return reached
        searched = fall_back(oracle, position)
        return reached.taking(searched, waiting) if reached else searched

    return iterate
