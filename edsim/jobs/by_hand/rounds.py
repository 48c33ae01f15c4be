"""The runs that a study has asked for, round by round, and their tables.

edsim writes a table once and never changes it, so it cannot lose what is entered there.
"""

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edsim.errors import WaitingError
from edsim.jobs.by_hand.entries import AskedRun, ToldResults, are_same
from edsim.report.text.wording import counted, listed
from edsim.results.folder import READING_NOTES, ROUNDS
from edsim.scenario import Scenario
from edsim.systems.external.spec import RUN, SEED, ExternalSpec
from edsim.tables import ReadOptions, TableLike, write_table
from edsim.tables.sources import TABLE_SUFFIXES
from optimize.problem import Purpose, Seed
from optimize.running.deferred import INHERITED, PendingRun
from optimize.running.store import Store

RUNS = "runs"  # the folder of tables, in the study's
SOURCES = "result_sources"  # the note of the table in which each run's outputs were last seen
TOLD = "told.csv"


class Rounds:
    """Runs are numbered from 1, in the order that they were asked for."""

    def __init__(
        self, scenario: Scenario, folder: Path, store: Store, reading: ReadOptions | None
    ) -> None:
        assert isinstance(scenario.spec, ExternalSpec)
        self.spec, self.space = scenario.spec, scenario.problem().space
        self.folder, self.store, self.reading = folder / RUNS, store, reading
        self.rounds: list[list[Any]] = store.note(ROUNDS, [])
        if store.note(INHERITED) is None:  # so any rounds so far are an earlier release's
            store.set_notes(**{INHERITED: self.rounds})
        self.changes: list[str] = []  # to results that were stored
        self.numbers: dict[PendingRun, int] = {}
        self.entries = ToldResults(self.space, self.spec.outputs, {})
        for each in self.rounds:
            self._number([PendingRun(Purpose(purpose), *rest) for purpose, *rest in each])

    def take_in(self, told: TableLike | None = None) -> None:
        """Store the results in every table. What is `told` is kept in a table of its own."""
        own = ToldResults(self.space, self.spec.outputs, self.entries.asked)
        if (self.folder / TOLD).is_file():
            own.read(self.folder / TOLD, None)
        if told is not None:
            new = ToldResults(self.space, self.spec.outputs, self.entries.asked)
            new.read(told, self.reading)
            own.replace_with(new)
            own.notes = new.notes
        self.entries.cells = {
            run: {name: cell._replace(file=TOLD) for name, cell in cells.items()}
            for run, cells in own.cells.items()
        }
        self.entries.blanks, self.entries.notes = own.blanks, own.notes
        for path in sorted(self.folder.glob("*")):
            is_hidden = path.name.startswith((".", "~"))
            if path.suffix.lower() in TABLE_SUFFIXES and not is_hidden and path.name != TOLD:
                self.entries.read(path, self.reading)
        if told is not None and own.cells:
            write_table(self._frame(sorted(own.cells), own), self.folder / TOLD)
        self._store()

    def ask(self, wanted: Sequence[PendingRun]) -> WaitingError:
        if new := [each for each in wanted if each not in self.numbers]:
            self._number(new)
            self.rounds.append(new)
            self.store.set_notes(**{ROUNDS: self.rounds})
        runs, listings = sorted(self.numbers[each] for each in wanted), self.entries.listings
        if unlisted := [run for run in runs if run not in listings]:
            write_table(self._frame(unlisted, self.entries), path := self._free_path())
            listings |= dict.fromkeys(unlisted, path)
        tables = list(dict.fromkeys(listings[run] for run in runs))
        number = int(np.searchsorted(np.cumsum([*map(len, self.rounds)]), runs[-1])) + 1
        what = ", the final check," if wanted[0].purpose == Purpose.VALIDATION else ""
        outputs = listed(f"'{name}'" for name in self.entries.outputs)
        message = (
            f"Round {number}{what} is waiting for {counted(len(runs), 'run')}, from run {runs[0]}, "
            f"in {listed(map(str, tables))}. Simulate each row's plan with its seed, and fill in "
            f"{outputs}, or write 'failed'. Then give the same command again."
        )
        message = "\n".join([message, *(f"Note: {note}" for note in self.changes)])
        frame = self._frame(runs, self.entries)
        frame.attrs["notes"] = self.notes
        return WaitingError(message, frame, tables, number, self.entries.notes)

    @property
    def notes(self) -> list[str]:
        return self.entries.notes + self.changes

    def _number(self, wanted: Sequence[PendingRun]) -> None:
        root = self.store.note("seed")
        for each in wanted:
            self.numbers[each] = run = len(self.numbers) + 1
            seed = int(Seed(root, each.purpose, each.replication))
            self.entries.asked[run] = AskedRun(self.store.plan(each.plan), seed)

    def _store(self) -> None:
        """A result that differs from the stored one is a correction, and replaces it.

        One whose cell was cleared is withdrawn. One whose row or table has gone is kept.
        """
        sources: dict[str, dict[str, str]] = self.store.note(SOURCES, {})
        corrected, cleared, kept = [], {}, []
        for (purpose, plan, replication), run in self.numbers.items():
            _, stored, _ = self.store.read(purpose, plan, range(replication, replication + 1))
            cells = self.entries.cells.get(run, {})
            if (result := self.entries.result(run)) is not None:
                sources[str(run)] = {name: cell.file for name, cell in cells.items()}
                if not (len(stored) and are_same(result.values, stored[0])):
                    corrected += [run] if len(stored) else []
                    self.store.write(purpose, [(plan, replication, *result)], replacing=True)
            elif len(stored) and self._is_cleared(run, sources.get(str(run), {})):
                cleared[run] = purpose, plan, replication
            elif len(stored):
                kept.append(run)
        self.store.forget(cleared.values())
        for runs, text in (
            (corrected, "Corrected {}, from run {}. The search may now take another path."),
            (list(cleared), "Withdrew {}, from run {}, because a cell was cleared."),
            (kept, "Kept {} that no table has any longer, from run {}."),
        ):
            if runs:
                self.changes.append(text.format(counted(len(runs), "result"), runs[0]))
        self.store.set_notes(**{SOURCES: sources, READING_NOTES: self.notes})

    def _is_cleared(self, run: int, sources: dict[str, str]) -> bool:
        """A blank in another table is no clearing: a round's own stays blank if others are used."""
        return any((file, run, name) in self.entries.blanks for name, file in sources.items())

    def _frame(self, runs: Sequence[int], entries: ToldResults) -> pd.DataFrame:
        rows = []
        for run in runs:
            plan, seed = entries.asked[run]
            rows.append({RUN: run, SEED: seed} | self.space.decision(plan) | entries.written(run))
        return pd.DataFrame(rows, columns=[RUN, SEED, *self.space.names, *entries.outputs])

    def _free_path(self) -> Path:
        stem, suffix = f"round-{len(self.rounds)}", self.spec.simulator.table
        names = (f"{stem}-{n}.{suffix}" if n > 1 else f"{stem}.{suffix}" for n in count(1))
        return next(path for name in names if not (path := self.folder / name).exists())
