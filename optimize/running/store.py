"""The study: every replication's result, and notes about them, in one SQLite file."""

import json
import re
import sqlite3
import time
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.errors import StudyError
from optimize.problem.seeds import Purpose
from optimize.running.samples import SUMS, Samples

FORMAT = 1
APPLICATION = int.from_bytes(b"EDSM")
COMMIT_SECONDS = 0.5
BUSY_SECONDS = 60  # a reader and the writer take turns, each for a moment
REALS = np.dtype("<f8")  # the layout of the two kinds of blob
_NO_NUMBERS, _NO_OUTPUTS = np.empty(0, np.int64), np.empty((0, 0))

# For faults of the file's surroundings, by SQLite's names. Any other is one of its content.
_REMEDIES = {
    "BUSY|LOCKED": "Another program holds it, such as a database viewer or a backup, or the "
    "drive's locks do not work. Close that program, or move the folder to a local disk",
    "LOCK$": "This drive's file locks do not work. Move the folder to a local disk",
    "CANTOPEN|PERM|READONLY": "Check the folder's permissions, and that no other program has "
    "the file open",
    "NOMEM": "Free some memory",
    "FULL|IOERR": "Check the disk's free space and its connection",
}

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
# An optional table, which is made when it is first written.
PERIODS = """
CREATE TABLE IF NOT EXISTS periods (
    plan INTEGER NOT NULL REFERENCES plans,
    replication INTEGER NOT NULL,
    sums BLOB NOT NULL,
    PRIMARY KEY (plan, replication)
)
"""


class Store:
    """The results of one simulator under one root seed. Without a path, they stay in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._committed = time.monotonic()
        self._explained = _Explained(path)
        with self._explained:
            self._db = sqlite3.connect(path or ":memory:", timeout=BUSY_SECONDS)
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
        with self._explained:
            row = self._db.execute("SELECT json FROM notes WHERE key = ?", (key,)).fetchone()
        try:
            return default if row is None else json.loads(row[0])
        except (ValueError, TypeError) as error:
            raise damaged(self.path, f"its note '{key}' is not JSON") from error

    def set_notes(self, **notes: Any) -> None:
        """Write all these notes, or none."""
        rows = [(key, json.dumps(value, allow_nan=False)) for key, value in notes.items()]
        with self._explained:
            self._db.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)
        self.commit()

    def plan_id(self, plan: Floats) -> int:
        """The plan's number, given to it now if it has none."""
        blob = (plan.astype(REALS).tobytes(),)
        with self._explained:
            row = self._db.execute("SELECT id FROM plans WHERE variables = ?", blob).fetchone()
            if row is None:
                row = (self._db.execute("INSERT INTO plans VALUES (NULL, ?)", blob).lastrowid,)
        return int(row[0])

    def plan(self, number: int) -> Floats:
        with self._explained:
            row = self._db.execute("SELECT variables FROM plans WHERE id = ?", (number,)).fetchone()
        if row is None:
            raise damaged(self.path, f"its plan {number} is missing")
        return np.asarray(self._table(row)[0])

    def read(
        self, purpose: Purpose, plan: int, among: range
    ) -> tuple[Ints, Floats, dict[int, str]]:
        """A plan's stored replications `among` those: numbers, outputs, and errors by number."""
        with self._explained:
            rows = self._db.execute(
                "SELECT replication, outputs, error FROM results "
                "WHERE purpose = ? AND plan = ? AND replication >= ? AND replication < ? "
                "ORDER BY replication",
                (int(purpose), plan, among.start, among.stop),
            ).fetchall()
        if not rows:
            return _NO_NUMBERS, _NO_OUTPUTS, {}
        numbers, outputs, _ = zip(*rows, strict=True)
        errors = {number: error for number, _, error in rows if error}
        return np.array(numbers, dtype=np.int64), self._table(outputs), errors

    def write(
        self,
        purpose: Purpose,
        rows: Iterable[tuple[int, int, Floats, str | None]],
        *,
        replacing: bool = False,
    ) -> None:
        """Add (plan, replication, outputs, error) rows. They reach the disk within moments."""
        with self._explained:
            self._db.executemany(
                f"INSERT OR {'REPLACE' if replacing else 'IGNORE'} INTO results "
                f"VALUES ({int(purpose)}, ?, ?, ?, ?)",
                (
                    (plan, replication, outputs.astype(REALS, copy=False).tobytes(), error)
                    for plan, replication, outputs, error in rows
                ),
            )
        if time.monotonic() - self._committed > COMMIT_SECONDS:
            self.commit()

    def read_sums(self, plan: int, among: range) -> dict[int, Floats]:
        """A plan's sums by period, for those of these replications of a search that have them."""
        with self._explained:
            if not self._db.execute("PRAGMA table_info(periods)").fetchall():
                return {}
            rows = self._db.execute(
                "SELECT replication, sums FROM periods "
                "WHERE plan = ? AND replication >= ? AND replication < ?",
                (plan, among.start, among.stop),
            ).fetchall()
        try:
            return {number: np.frombuffer(zlib.decompress(blob), SUMS) for number, blob in rows}
        except (zlib.error, ValueError, TypeError) as error:
            raise damaged(self.path, "it holds sums that cannot be read") from error

    def write_sums(self, rows: Iterable[tuple[int, int, Floats]]) -> None:
        """Add (plan, replication, sums) rows, in place of any that are there."""
        blobs = ((plan, n, zlib.compress(sums.astype(SUMS).tobytes(), 1)) for plan, n, sums in rows)
        with self._explained:
            self._db.execute(PERIODS)
            self._db.executemany("INSERT OR REPLACE INTO periods VALUES (?, ?, ?)", blobs)

    def samples_by_period(self, width: int) -> Samples:
        """The search's replications that have `width` sums, with those as their values."""
        ids, plans = self._numbered_plans(Purpose.SEARCH)
        return Samples.of_sums(plans, [self.read_sums(plan, range(2**62)) for plan in ids], width)

    def commit(self) -> None:
        with self._explained:
            self._db.commit()
        self._committed = time.monotonic()

    def has_success(self) -> bool:
        with self._explained:
            found = self._db.execute("SELECT 1 FROM results WHERE error IS NULL LIMIT 1").fetchall()
        return bool(found)

    def forget(self, among: Iterable[tuple[Purpose, int, int]]) -> None:
        """Remove these results, by purpose, plan and number."""
        with self._explained:
            self._db.executemany(
                "DELETE FROM results WHERE purpose = ? AND plan = ? AND replication = ?", among
            )
        self.commit()

    def forget_failures(self, among: Iterable[tuple[Purpose, int, int]] | None = None) -> None:
        """Have failed replications run again: all, or these by purpose, plan and number."""
        query = "DELETE FROM results WHERE error IS NOT NULL"
        with self._explained:
            if among is None:
                self._db.execute(query)
            else:
                query += " AND purpose = ? AND plan = ? AND replication = ?"
                self._db.executemany(query, among)
        self.commit()

    def keep_superseded(self) -> None:
        """Before results are replaced, copy them all to the table `superseded`, once."""
        with self._explained:
            self._db.execute("CREATE TABLE IF NOT EXISTS superseded AS SELECT * FROM results")
        self.commit()

    def verify(self) -> None:
        """Read every page, so that damage is found before anything is built on it."""
        with self._explained:
            (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise damaged(self.path, verdict.splitlines()[-1])

    def plans(self, purpose: Purpose = Purpose.SEARCH) -> Floats:
        """The plans that have a result for a purpose, in the order that they were met."""
        return self._numbered_plans(purpose)[1]

    def samples(self, purpose: Purpose = Purpose.SEARCH) -> Samples:
        """Those plans with all their results."""
        ids, plans = self._numbered_plans(purpose)
        return Samples.of(plans, [self.read(purpose, plan, range(2**62))[:2] for plan in ids])

    def size(self, purpose: Purpose = Purpose.SEARCH) -> tuple[int, int]:
        """The number of plans, and of replications."""
        query = "SELECT count(DISTINCT plan), count(*) FROM results WHERE purpose = ?"
        with self._explained:
            plans, replications = self._db.execute(query, (int(purpose),)).fetchone()
        return plans, replications

    def spot_checks(self, purpose: Purpose, count: int) -> list[tuple[Floats, int, Floats]]:
        """Up to `count` results that did not fail, evenly spread: plan, replication, outputs."""
        good = f"FROM results WHERE purpose = {int(purpose)} AND error IS NULL"
        with self._explained:
            (total,) = self._db.execute(f"SELECT count(*) {good}").fetchone()
            rows = [
                self._db.execute(
                    "SELECT variables, replication, outputs FROM plans JOIN "
                    f"(SELECT * {good} ORDER BY plan, replication LIMIT 1 OFFSET ?) ON id = plan",
                    (offset,),
                ).fetchone()
                for offset in np.linspace(0, total - 1, min(count, total), dtype=int).tolist()
            ]
        return [(self._table([plan])[0], n, self._table([outputs])[0]) for plan, n, outputs in rows]

    def _prepare(self) -> None:
        with self._explained:
            # Spilling would shut readers out until the next commit, and training may come first.
            self._db.execute("PRAGMA cache_spill = OFF")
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

    def _numbered_plans(self, purpose: Purpose) -> tuple[list[int], Floats]:
        with self._explained:
            rows = self._db.execute(
                "SELECT id, variables FROM plans WHERE EXISTS "
                "(SELECT 1 FROM results WHERE purpose = ? AND plan = id) ORDER BY id",
                (int(purpose),),
            ).fetchall()
        return [plan for plan, _ in rows], self._table([variables for _, variables in rows])

    def _table(self, blobs: Sequence[bytes]) -> Floats:
        try:
            width = len(blobs[0]) // REALS.itemsize if blobs else 0
            return np.frombuffer(b"".join(blobs), REALS).reshape(len(blobs), width)
        except (ValueError, TypeError) as error:
            raise damaged(self.path, "it holds numbers that cannot be read") from error


def damaged(path: Path | None, cause: str) -> StudyError:
    return StudyError(
        f"{path} is damaged or is no study ({cause}). "
        "Restore it from a copy, or start again in a new folder."
    )


class _Explained:
    """Turns SQLite's errors into messages with a remedy.

    It guards every query, so it is a class: `contextmanager` would be slower.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None or isinstance(error, sqlite3.ProgrammingError):
            return
        for faults, remedy in _REMEDIES.items():
            if re.search(faults, getattr(error, "sqlite_errorname", "")):
                raise StudyError(
                    f"Cannot use {self.path}: {error}. {remedy}, then run the same command "
                    "again: stored results are kept."
                ) from error
        if isinstance(error, sqlite3.DatabaseError | UnicodeDecodeError):
            raise damaged(self.path, str(error)) from error
