"""Two kinds of cycle that would stop a department: a loop without end, and a deadlock."""

from collections.abc import Callable
from itertools import permutations, product

from edsim.scenario.schema import MistakeError
from edsim.systems.department.spec.stage import ALL_HELD, NONE, Stage, kept_resources

MOST_LAPS = 50  # on average


def expected_laps(stages: list[Stage]) -> float:
    """The mean number of laps, from the worst step, if units close at the worst times."""
    laps = _expected(stages, lambda number, to: to != NONE and to <= number, MOST_LAPS)
    if max(laps) <= MOST_LAPS:
        return max(laps)

    def likeliest(number: int) -> int:
        stage = stages[number]
        ways = [to for to in stage.leads_to if stage.onward.get(to) or to == stage.if_closed]
        return max(ways, key=lambda to: laps[to] + (to <= number))

    loop = [stages[number] for number in _cycle(laps.index(max(laps)), likeliest)]
    raise MistakeError(
        loop[0].key,
        f"Patients may never get out of this loop ({' -> '.join(stage.name for stage in loop)}), "
        f"or go round it over {MOST_LAPS} times on average. In `next`, give a larger share to "
        "`exit` or to a step outside it.",
    )


def expected_total(stages: list[Stage], entries: set[int], weights: list[float]) -> float:
    """The mean sum of the weights of the stages that a patient passes, from the worst entry."""
    steps = _expected(stages, lambda number, to: weights[number], (1 + MOST_LAPS) * sum(weights))
    return max(steps[entry] for entry in entries)


def _expected(stages: list[Stage], counts: Callable[[int, int], float], most: float) -> list[float]:
    """From each stage on, the mean count of the links ahead. It stops once one passes `most`."""
    totals = [0.0] * (len(stages) + 1)  # NONE reads the last
    while max(totals) <= most:  # each sweep looks one lap further ahead
        before = totals.copy()
        for number, stage in reversed(list(enumerate(stages))):
            via = {to: totals[to] + counts(number, to) for to in (*stage.onward, stage.if_closed)}
            if_open = sum(share * via[to] for to, share in stage.onward.items())
            totals[number] = max(if_open, via[stage.if_closed])
        if all(now - then < 1e-3 for now, then in zip(totals, before, strict=True)):
            break
    return totals[:-1]


def check_kept_places(stages: list[Stage], units: list[str]) -> None:
    """Every `free` can find a place to give back, and every kept place is sure to come free."""
    held = _held_on_reaching(stages)
    for stage, holding in zip(stages, held, strict=True):
        if not_held := stage.frees.keys() - holding.keys():
            unit = min(not_held)
            raise MistakeError(
                f"{stage.key}.free",
                f"Nobody holds a place of '{units[unit]}' here. Add `keep` to the earlier step "
                "that takes it, or remove this.",
            )
    # A unit's places come free if all that their holders can wait for does.
    waits = waits_of_holders(stages)
    stuck = set(range(len(units)))
    while stuck != (still := {unit for unit, wanted in waits if wanted <= stuck}):
        stuck = still
    if stuck:
        blocked = {
            u: (min(wanted), stage) for (u, wanted), stage in waits.items() if wanted <= stuck
        }
        cycle = _cycle(min(stuck), lambda unit: blocked[unit][0])
        stops = {unit: blocked[unit][1] for unit in cycle}
        verbs = {u: "keep" if u in held[stages.index(at)] else "reserve" for u, at in stops.items()}
        remedy = "Free the kept place in an earlier step, or take all in one step."
        if "reserve" in verbs.values():
            remedy = "Remove `reserve`, or take the kept place in an earlier step."
        story = "; ".join(
            f"at {stops[unit].name} they {verbs[unit]} '{units[unit]}' and wait for "
            f"'{units[blocked[unit][0]]}'"
            for unit in cycle[:-1]
        )
        raise MistakeError(
            blocked[cycle[0]][1].key,
            f"Patients can deadlock, in the circle {' -> '.join(units[unit] for unit in cycle)}: "
            f"{story}. {remedy}",
        )


def waits_of_holders(stages: list[Stage]) -> dict[tuple[int, frozenset[int]], Stage]:
    """The wait-for graph: each unit that a patient can hold, and a need that they wait for."""
    waits = {
        (unit, frozenset(claim.resource for claim in need)): stage
        for stage, holding in zip(stages, _held_on_reaching(stages), strict=True)
        for unit in holding
        for need in stage.needs
    }
    # A reserved place is held up too, while its patient waits for one that others keep.
    kept = kept_resources(stages)
    for stage in [stage for stage in stages if stage.reserves]:
        for need, other in permutations(stage.needs, 2):
            if wanted := frozenset(claim.resource for claim in other) & kept:
                waits |= {(claim.resource, wanted): stage for claim in need}
    return waits


def on_cycles(links: set[tuple[int, int]]) -> set[tuple[int, int]]:
    """The links (from, to) that are part of some cycle."""
    reaches = set(links)
    for via in {start for start, _ in links}:
        before, after = {a for a, b in reaches if b == via}, {b for a, b in reaches if a == via}
        reaches.update(product(before, after))
    return {(start, end) for start, end in links if (end, start) in reaches}


def _held_on_reaching(stages: list[Stage]) -> list[dict[int, int]]:
    """For each stage, the most places of each unit that a patient can come with."""
    held: list[dict[int, int]] = [{} for _ in stages]
    fresh = set(range(len(stages)))
    while fresh:
        number = min(fresh)
        fresh.remove(number)
        stage, before = stages[number], held[number]
        after = {unit: count - stage.frees.get(unit, 0) for unit, count in before.items()}
        for unit, _, kept in stage.claims:
            has = max(after.get(unit, 0), 0)
            after[unit] = ALL_HELD if has and kept else has + kept  # a loop could pile them up
        for to, holding in [(stage.if_closed, before), *((to, after) for to in stage.onward)]:
            if to == NONE:
                continue
            if more := {u: n for u, n in holding.items() if n > held[to].get(u, 0)}:
                held[to] = held[to] | more
                fresh.add(to)
    return held


def _cycle(start: int, following: Callable[[int], int]) -> list[int]:
    """The cycle that one comes to from `start`, with its first member at both ends."""
    path = [start]
    while path[-1] not in path[:-1]:
        path.append(following(path[-1]))
    return path[path.index(path[-1]) :]
