import sqlite3
from contextlib import closing

import numpy as np
import pytest

from optimize import StudyError
from optimize.problem.seeds import Purpose
from optimize.running.store import Store


def test_results_and_notes_come_back(tmp_path):
    with Store(tmp_path / "study.db") as store:
        plan = store.plan_id(np.array([1.0, 2.5]))
        rows = [(plan, 0, np.array([0.1]), None), (plan, 4, np.array([np.nan]), "it broke")]
        store.write(Purpose.SEARCH, rows)
        store.set_notes(name="'); DROP TABLE notes; --")
    with Store(tmp_path / "study.db") as store:
        numbers, values, errors = store.read(Purpose.SEARCH, plan, range(9))
        assert (numbers.tolist(), values[0, 0], errors) == ([0, 4], 0.1, {4: "it broke"})
        assert store.note("name") == "'); DROP TABLE notes; --"
        assert store.samples().plans.tolist() == [[1.0, 2.5]]
        assert (store.size(), store.size(Purpose.VALIDATION)) == ((1, 2), (0, 0))


@pytest.mark.parametrize(
    ("change", "message"), [("user_version = 99", "Upgrade"), ("application_id = 1", "no study")]
)
def test_a_newer_or_foreign_database_is_refused_untouched(tmp_path, change, message):
    path = tmp_path / "study.db"
    with Store(path), closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA {change}")
    before = path.read_bytes()
    with pytest.raises(StudyError, match=message):
        Store(path)
    assert path.read_bytes() == before


def test_a_damaged_file_gets_a_plain_message(tmp_path):
    (tmp_path / "study.db").write_text("not a database " * 100)
    with pytest.raises(StudyError, match="damaged"):
        Store(tmp_path / "study.db")
