"""Real processes, stopped at random moments. Most are forked, so that they start at once."""

import multiprocessing
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
import torch

import edsim
from edsim.cli.app import main
from edsim.results.study import existing_store
from optimize import StudyError
from optimize.problem import Purpose
from optimize.running import store, tasks
from tests.marks import slow
from tests.optimize.watching import PATIENCE, eventually
from tests.training import training_briefly

SCENARIO = "treatment-centre"
METHODS = {"adaptive": ("--option", "members=1"), "surrogate": ("--option", "weights=3")}


def command(folder, method="adaptive", budget=300):
    run = ("--method", method, "--budget", budget, "--validation", 10, "--workers", 1)
    return [*map(str, ("plan", SCENARIO, "--out", folder, *run, *METHODS[method]))]


def stored(folder, purposes="0, 1, 2"):
    """Each result by purpose, plan and replication."""
    if not (folder / "study.db").exists():
        return {}
    with closing(sqlite3.connect(folder / "study.db")) as database:
        rows = database.execute(
            "SELECT purpose, variables, replication, outputs FROM results JOIN plans ON id = plan "
            f"WHERE purpose IN ({purposes})"
        )
        return {row[:3]: row[3] for row in rows}


@contextmanager
def forked(arguments, before=lambda: None):
    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # OpenMP's threads do not survive a fork, and an earlier test may have started them.
        torch.set_num_threads(1)
        before()
        main(arguments)

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    try:
        yield process
        process.join(PATIENCE)
    finally:
        process.kill()


@pytest.fixture(scope="module", autouse=True)
def short_training():
    """Resuming must give the same answer, however good that is."""
    with training_briefly():
        yield


def finish(folder):
    with pytest.raises(SystemExit, match="0"):
        main(command(folder))
    return folder


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return finish(tmp_path_factory.mktemp("unbroken"))


@pytest.fixture(scope="module")
def seconds(unbroken, tmp_path_factory):
    """How long a run takes once all is loaded."""
    started = time.monotonic()
    finish(tmp_path_factory.mktemp("timed"))
    return time.monotonic() - started


@pytest.fixture
def study(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "study")


@pytest.fixture
def simulated(monkeypatch):
    """What this process's evaluators simulate, keyed like `stored`."""
    keys, attempt = [], tasks.attempt

    def spy(simulator, outputs, task):
        keys.extend((s.purpose, p.tobytes(), s.replication) for p in task.plans for s in task.seeds)
        return attempt(simulator, outputs, task)

    monkeypatch.setattr(tasks, "attempt", spy)
    return keys


@pytest.fixture
def check_resumes(cli, unbroken, simulated):
    def check(folder):
        if (folder / "study.db").exists():
            assert edsim.open_study(folder).seed == 0
        before, whole = stored(folder), unbroken
        assert cli(*command(folder)).code == 0
        # Validation is run in one pass with the report's measures, and not by an evaluator.
        missing = [k for k in stored(whole).keys() - before.keys() if k[0] != Purpose.VALIDATION]
        assert sorted(k for k in simulated if k[0] != Purpose.VALIDATION) == sorted(missing)
        assert stored(folder) == stored(whole)
        assert (folder / "front.csv").read_text() == (whole / "front.csv").read_text()
        assert not list(folder.rglob("*partial*"))

    return check


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_run_stopped_at_random_moments_ends_as_if_unbroken(
    seconds, check_resumes, tmp_path, seed
):
    def commit_often():
        store.COMMIT_SECONDS = 0  # so that some kills land in a commit

    stops = [signal.SIGKILL, signal.SIGINT] if seed % 2 else [signal.SIGKILL] * 2
    # A quarter of the run for each seed, so that all its stages are met.
    for stop, share in zip(stops, (seed + np.random.default_rng(seed).random(2)) / 4, strict=True):
        with forked(command(tmp_path), commit_often) as run:
            time.sleep(share * seconds)
            os.kill(run.pid, stop)
    check_resumes(tmp_path)


@pytest.mark.parametrize("name", ["study.db", *slow("weights.safetensors", "report.html")])
def test_a_kill_just_before_a_file_is_moved_into_place(check_resumes, tmp_path, name):
    def die_at_the_move():
        def watch(event, arguments):
            if event == "os.rename" and str(arguments[1]).endswith(name):
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)

    with forked(command(tmp_path), die_at_the_move) as run:
        pass
    assert run.exitcode == -signal.SIGKILL
    assert list(tmp_path.rglob("*partial*"))
    check_resumes(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.01, 0.2, 0.95])
def test_a_full_disk_is_a_plain_error_and_loses_nothing(unbroken, check_resumes, tmp_path, share):
    limit, folder = int(share * (unbroken / "study.db").stat().st_size), tmp_path / "study"

    def limit_files():
        sys.stderr = (tmp_path / "errors").open("w")
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    with forked(command(folder), limit_files) as run:
        pass
    assert run.exitcode == 2
    assert "free space" in (tmp_path / "errors").read_text()
    check_resumes(folder)


def test_ctrl_c_says_how_to_resume_while_a_second_writer_was_refused(cli, tmp_path):
    sample = ["sample", "rome", "-n", "200", "--engine", "simpy", "--out", str(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "edsim", *sample, "--workers", "1"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            eventually(lambda: stored(tmp_path))
            second = cli(*sample)
            seen = edsim.open_study(tmp_path).size["replications"]
            run.send_signal(signal.SIGINT)
            said = run.communicate(timeout=PATIENCE)[1]
        finally:
            run.kill()
    assert (second.code, run.returncode) == (2, 130)
    assert "Another edsim command is writing" in second.err
    assert said.endswith("Run the same command to resume.\n")
    assert "Traceback" not in said
    assert len(stored(tmp_path)) >= seen > 0


def test_a_writer_shuts_out_writers_but_not_readers(cli, study):
    with existing_store(study, write=True):
        with pytest.raises(StudyError, match="is writing"), existing_store(study, write=True):
            pass
        assert cli("report", study).code == 0
    with existing_store(study, write=True) as store:
        assert store.note("seed") == 0


@pytest.mark.parametrize(
    ("method", "budgets"), [("adaptive", (200, 300)), ("surrogate", (2500, 3000))]
)
def test_a_larger_budget_builds_on_a_smaller(cli, tmp_path, simulated, method, budgets):
    grown, fresh = tmp_path / "grown", tmp_path / "fresh"
    assert cli(*command(grown, method, budgets[0])).code == 0
    searched, before = stored(grown, "0"), stored(grown)
    simulated.clear()
    assert cli(*command(grown, method, budgets[1])).code == 0
    assert not before.keys() & set(simulated)
    assert cli(*command(fresh, method, budgets[1])).code == 0
    assert searched.keys() < stored(fresh, "0").keys()
    assert (grown / "front.csv").read_text() == (fresh / "front.csv").read_text()


def cut(share):
    return lambda path: os.truncate(path, int(path.stat().st_size * share))


def garble(path):
    with closing(sqlite3.connect(path)) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'results'")
    with path.open("rb+") as file:
        file.seek((page[0] - 1) * 4096)
        file.write(np.random.default_rng(0).bytes(4096))


def sql(statement):
    def run(path):
        with closing(sqlite3.connect(path)) as database:
            database.executescript(statement)

    return run


DAMAGE = {
    "emptied": cut(0),
    "cut in half": cut(0.5),
    "garbled": garble,
    "not JSON": sql("UPDATE notes SET json = '{' WHERE key = 'findings'"),
    "not findings": sql("UPDATE notes SET json = '[1]' WHERE key = 'findings'"),
    "no scenario": sql("DELETE FROM notes WHERE key = 'scenario'"),
    "no table": sql("DROP TABLE notes"),
    "newer": sql("PRAGMA user_version = 2"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_or_newer_study_is_named_and_left_alone(cli, study, damage):
    DAMAGE[damage](study / "study.db")
    before = (study / "study.db").read_bytes()
    for arguments in (("report", study), command(study)):
        ended = cli(*arguments)
        assert ended.code == 2
        assert (
            f"study.db {'has study format 2' if damage == 'newer' else 'is damaged'}" in ended.err
        )
    assert (study / "study.db").read_bytes() == before


def test_results_that_are_no_numbers_are_damage(study):
    sql("UPDATE results SET outputs = x'0102' WHERE replication = 0")(study / "study.db")
    with pytest.raises(StudyError, match="damaged"):
        edsim.open_study(study).samples  # noqa: B018
