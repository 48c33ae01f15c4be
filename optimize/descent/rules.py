"""Iterations, each made from any proposers."""

from dataclasses import replace

import numpy as np

from optimize.descent.judges import Judge, exact
from optimize.descent.line_searches import LineSearch
from optimize.descent.position import Oracle, Position, Proposer, Rule, lengths
from optimize.descent.proposers import barzilai_borwein

RAYDAN = LineSearch(memory=10, interpolate=True)
GRIPPO = LineSearch(memory=5, length_penalty=1e-4, interpolate=True, expand=True)
FORCING = 1e-4  # the decrease that a tentative point must show, for each unit of its distance


def trusting(proposer: Proposer) -> Rule:
    """Take every step, and never look at a value."""

    def iterate(oracle: Oracle, position: Position) -> Position:
        return position.moved_to(oracle, oracle.project(position.points + proposer(position)))

    return iterate


def searching(proposer: Proposer, line_search: LineSearch) -> Rule:
    """Search along each proposed step with a line search."""

    def iterate(oracle: Oracle, position: Position) -> Position:
        position = position.valued(oracle)
        points, values = line_search(oracle, position, proposer(position))
        return position.moved_to(oracle, points).remembering(values)

    return iterate


def global_barzilai_borwein() -> Rule:
    """Raydan's GBB (1997)."""
    return searching(barzilai_borwein(), RAYDAN)


def supervised(
    supervisor: Proposer,
    searcher: Proposer,
    preference: float = 1.0,
    *,
    judge: Judge = exact,
    rival: Proposer | None = None,
    handicap: float = 1.0,
    steps: int = 1,
    clip: float | None = None,
) -> Rule:
    """Supervisor and searcher co-operation (Sirlantzis 2002, section 2.1), in all its forms.

    The fast searcher's step is taken unless its value is at least `preference` times that of the
    safe supervisor's; or that value over `preference`, if it is negative.

    - `judge` gives the values, or stands in for them (sections 4.1.2 to 4.1.4).
    - `rival` is a second searcher, whose value counts `handicap` times (4.2.2).
    - `steps` is how many the searcher takes against the supervisor's one (appendix C).
    - `clip` truncates each entry of each gradient (4.1.1).
    """
    proposers = [supervisor, searcher] if rival is None else [supervisor, searcher, rival]
    factors, run_ahead = np.array([preference, 1, handicap][: len(proposers)]), trusting(searcher)

    def iterate(oracle: Oracle, position: Position) -> Position:
        if clip is not None:
            oracle, position = _truncated(oracle, position, clip)
        ahead = position
        for _ in range(steps - 1):
            ahead = run_ahead(oracle, ahead)
        origins = zip((position, ahead, position), proposers, strict=False)
        offers = np.stack([oracle.project(at.points + propose(at)) for at, propose in origins], 1)
        values = judge(oracle, position, offers)
        scores = np.where(np.isnan(values), np.inf, values * factors ** np.sign(values))
        chosen, failed = scores.argmin(axis=1), ~np.isfinite(values).any(axis=1, keepdims=True)
        points = np.where(failed, position.points, offers[range(len(offers)), chosen])
        if steps > 1:  # the searcher keeps its last secant
            position = position.taking(ahead, chosen == 1)
        return position.moved_to(oracle, points)

    return iterate


def _truncated(oracle: Oracle, position: Position, most: float) -> tuple[Oracle, Position]:
    clipped = replace(oracle, gradient=lambda points: np.clip(oracle.gradient(points), -most, most))
    return clipped, replace(position, gradients=np.clip(position.gradients, -most, most))


def switching(far: Rule, near: Rule, slope: float) -> Rule:
    """Use `near` whenever no run's gradient is longer than `slope`."""

    def iterate(oracle: Oracle, position: Position) -> Position:
        rule = near if (lengths(position.gradients) <= slope).all() else far
        return rule(oracle, position)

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
