"""A simulator that edsim cannot call: its runs go out in tables, and their results come back."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from edsim.scenario import Scenario
from optimize.running.deferred import ResultsWanted, is_deferred
from optimize.running.store import Store

if TYPE_CHECKING:
    from edsim.tables import ReadOptions


@contextmanager
def by_hand(
    scenario: Scenario, folder: Path, store: Store, reading: "ReadOptions | None" = None
) -> Iterator[None]:
    """Take in what was entered, and turn a wish for further results into a table of them."""
    if not is_deferred(scenario.problem()):
        yield
        return
    from edsim.jobs.by_hand.rounds import Rounds  # loads pandas

    rounds = Rounds(scenario, folder, store, reading)
    rounds.take_in()
    try:
        yield
    except ResultsWanted as wish:
        raise rounds.ask(wish.wanted) from None
