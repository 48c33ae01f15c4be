"""The study: every replication's result, and notes about them, in one SQLite file."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.errors import StudyError
from optimize.samples import Samples
from optimize.seeds import Purpose

FORMAT = 1
APPLICATION = int.from_bytes(b"EDSM")
COMMIT_SECONDS = 0.5
REALS = np.dtype("<f8")  # the layout of the two kinds of blob

SCHEMA = f"""
BEGIN;
CREATE TABLE notes (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE plans (id INTEGER PRIMARY KEY, variables BLOB NOT NULL UNIQUE);
CREATE TABLE results (
    purpose INTEGER NOT NULL,
    plan INTEGER NOT NULL REFERENCES plans,
    replication INTEGER NOT NULL,
    outputs BLOB NOT NULL,
    error TEXT,
    PRIMARY KEY (purpose, plan, replication)
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Store:
    """The results of one simulator under one root seed. Without a path, they stay in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._committed = time.monotonic()
        with self._explained():
            self._db = sqlite3.connect(path or ":memory:")
        try:
            self._prepare()
        except BaseException:
            self._db.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.commit()
        finally:
            self._db.close()

    def note(self, key: str, default: Any = None) -> Any:
        with self._explained():
            row = self._db.execute("SELECT json FROM notes WHERE key = ?", (key,)).fetchone()
        return default if row is None else json.loads(row[0])

    def set_notes(self, **notes: Any) -> None:
        """Write all these notes, or none."""
        rows = [(key, json.dumps(value, allow_nan=False)) for key, value in notes.items()]
        with self._explained():
            self._db.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)
        self.commit()

    def plan_id(self, plan: Floats) -> int:
        """The plan's number, given to it now if it has none."""
        blob = (plan.astype(REALS).tobytes(),)
        with self._explained():
            row = self._db.execute("SELECT id FROM plans WHERE variables = ?", blob).fetchone()
            if row is None:
                row = (self._db.execute("INSERT INTO plans VALUES (NULL, ?)", blob).lastrowid,)
        return int(row[0])

    def read(
        self, purpose: Purpose, plan: int, among: range
    ) -> tuple[Ints, Floats, dict[int, str]]:
        """A plan's stored replications `among` those: numbers, outputs, and errors by number."""
        with self._explained():
            rows = self._db.execute(
                "SELECT replication, outputs, error FROM results "
                "WHERE purpose = ? AND plan = ? AND replication >= ? AND replication < ? "
                "ORDER BY replication",
                (int(purpose), plan, among.start, among.stop),
            ).fetchall()
        numbers, outputs, _ = zip(*rows, strict=True) if rows else ((), (), ())
        errors = {number: error for number, _, error in rows if error}
        return np.array(numbers, dtype=np.int64), _table(outputs), errors

    def write(self, purpose: Purpose, rows: Iterable[tuple[int, int, Floats, str | None]]) -> None:
        """Add (plan, replication, outputs, error) rows. They reach the disk within moments."""
        with self._explained():
            self._db.executemany(
                f"INSERT OR IGNORE INTO results VALUES ({int(purpose)}, ?, ?, ?, ?)",
                (
                    (plan, replication, outputs.astype(REALS, copy=False).tobytes(), error)
                    for plan, replication, outputs, error in rows
                ),
            )
        if time.monotonic() - self._committed > COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        with self._explained():
            self._db.commit()
        self._committed = time.monotonic()

    def samples(self, purpose: Purpose = Purpose.SEARCH) -> Samples:
        """Everything stored for a purpose, with the plans in the order that they were met."""
        with self._explained():
            plans = self._db.execute(
                "SELECT id, variables FROM plans WHERE EXISTS "
                "(SELECT 1 FROM results WHERE purpose = ? AND plan = id) ORDER BY id",
                (int(purpose),),
            ).fetchall()
        runs = [self.read(purpose, plan, range(2**62))[:2] for plan, _ in plans]
        return Samples.of(_table([variables for _, variables in plans]), runs)

    def size(self, purpose: Purpose = Purpose.SEARCH) -> tuple[int, int]:
        """The number of plans, and of replications."""
        query = "SELECT count(DISTINCT plan), count(*) FROM results WHERE purpose = ?"
        with self._explained():
            plans, replications = self._db.execute(query, (int(purpose),)).fetchone()
        return plans, replications

    def spot_checks(self, purpose: Purpose, count: int) -> list[tuple[Floats, int, Floats]]:
        """Up to `count` results that did not fail, evenly spread: plan, replication, outputs."""
        good = f"FROM results WHERE purpose = {int(purpose)} AND error IS NULL"
        with self._explained():
            (total,) = self._db.execute(f"SELECT count(*) {good}").fetchone()
            rows = [
                self._db.execute(
                    "SELECT variables, replication, outputs FROM plans JOIN "
                    f"(SELECT * {good} ORDER BY plan, replication LIMIT 1 OFFSET ?) ON id = plan",
                    (offset,),
                ).fetchone()
                for offset in np.linspace(0, total - 1, min(count, total), dtype=int).tolist()
            ]
        return [(_table([plan])[0], number, _table([outputs])[0]) for plan, number, outputs in rows]

    def _prepare(self) -> None:
        with self._explained():
            (tables,) = self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()
            if not tables:
                self._db.executescript(SCHEMA)
            (application,) = self._db.execute("PRAGMA application_id").fetchone()
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if application != APPLICATION:
            raise StudyError(f"{self.path} is a database, but no study. Choose another folder.")
        if version > FORMAT:
            raise StudyError(
                f"{self.path} has study format {version}, and this version reads up to "
                f"{FORMAT}. Upgrade to open it."
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise StudyError(
                f"Cannot use {self.path}: {error}. Check the disk's free space and the folder's "
                "permissions, then run the same command again: stored results are kept."
            ) from error
        except sqlite3.DatabaseError as error:
            raise StudyError(
                f"{self.path} is damaged or is no study ({error}). "
                "Restore it from a copy, or start again in a new folder."
            ) from error


def _table(blobs: Sequence[bytes]) -> Floats:
    return np.frombuffer(b"".join(blobs), REALS).reshape(len(blobs), -1 if blobs else 0)
