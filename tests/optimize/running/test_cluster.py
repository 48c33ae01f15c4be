"""Real schedulers and workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import edsim
from edsim.systems.engines import RECORDS_PER_BATCH
from optimize import ProblemError
from optimize.running import cluster
from optimize.running.evaluator import Evaluator
from optimize.running.workers import open_workers
from tests.optimize.problems import Noisy, bowl, bowl_height
from tests.optimize.watching import eventually, gone

pytest.importorskip("distributed")

PLANS = np.random.default_rng(0).uniform(-2, 2, (12, 2))
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    """The scheduler has no edsim: it finds modules of those names that fail to import."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        (folder / "bare").mkdir()
        for package in ("edsim", "optimize"):
            (folder / "bare" / f"{package}.py").write_text("raise ImportError('not installed')")
        file = folder / "scheduler.json"
        self.scheduler = self._start("bare", "scheduler", "--port", 0, "--scheduler-file", file)
        eventually(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, path=Path(__file__).parents[3]):
        worker = self._start(path, "worker", self.address, "--nthreads", 1, "--no-nanny")
        self.workers.append(worker)

    def stop_workers(self):
        while self.workers:
            (worker := self.workers.pop()).kill()
            worker.wait()

    def close(self):
        self.stop_workers()
        self.scheduler.kill()
        self.scheduler.wait()

    def _start(self, path, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        settings = {"PYTHONPATH": str(self.folder / path), "TMPDIR": str(self.folder)}
        return subprocess.Popen(command, cwd=self.folder, env=os.environ | settings)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    started = Dask(tmp_path_factory.mktemp("dask"))
    yield started
    started.close()


@pytest.fixture
def dask(scheduler):
    yield scheduler
    scheduler.stop_workers()


def evaluate(address, function=bowl_height, **watching):
    problem = bowl(simulator=Noisy(function, batch_size=1, releases_gil=False))
    with open_workers(problem.simulator, None if address else 1, address) as workers:
        return Evaluator(problem, 100, workers=workers, **watching).evaluate(PLANS, 2)


def test_a_study_is_the_same_as_on_this_machine(dask, tmp_path):
    dask.add_worker()
    there, here = (
        edsim.sample("treatment-centre", 20, tmp_path / name, replications=3, **where).samples
        for name, where in [("there", {"scheduler": dask.address}), ("here", {"workers": 1})]
    )
    assert len(there) == 20
    assert there.equals(here)


def test_a_killed_worker_loses_nothing_and_a_late_one_takes_over(dask, tmp_path):
    def slow(plan):
        with (tmp_path / "pids").open("a") as pids:
            print(os.getpid(), file=pids)
        return time.sleep(0.02) or bowl_height(plan)

    def replace_the_worker(stage, done, total):
        if done == 5:
            dask.stop_workers()
            dask.add_worker()

    dask.add_worker()
    assert (evaluate(dask.address, slow, progress=replace_the_worker) == evaluate(None)).all()
    runs = Counter((tmp_path / "pids").read_text().split())
    assert len(runs) == 2
    assert runs.total() <= 24 + 2  # those in flight may run twice
    assert eventually(lambda: all(gone(int(pid)) for pid in runs))


def test_a_simulator_that_crashes_spares_the_dask_worker(dask):
    def crashes(plan):
        return os.kill(os.getpid(), signal.SIGKILL) if plan[0] == PLANS[3, 0] else 1.0

    dask.add_worker()
    failed = np.isnan(evaluate(dask.address, crashes)).any(axis=(1, 2))
    assert np.flatnonzero(failed).tolist() == [3]
    assert dask.workers[0].poll() is None


def test_workers_without_edsim_are_named(dask):
    dask.add_worker("bare")
    with pytest.raises(ProblemError, match=f"on {socket.gethostname()}, cannot import edsim"):
        evaluate(dask.address)


def test_workers_with_other_versions_are_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster, "_versions", lambda: "numpy 1.0")
    dask.add_worker()
    with pytest.raises(ProblemError, match=r"this machine has numpy 1\.0"):
        evaluate(dask.address)


def test_a_scheduler_that_gets_no_workers_is_given_up(dask, monkeypatch, caplog):
    monkeypatch.setenv("EDSIM_WORKER_WAIT", "1")
    with pytest.raises(ConnectionError, match="no workers for 1 s"):
        evaluate(dask.address)
    assert "Waiting up to 1 s" in caplog.text


def test_a_scheduler_that_dies_is_a_plain_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    own = Dask(tmp_path)
    try:
        own.add_worker()
        with pytest.raises(ConnectionError, match="has gone"):
            evaluate(own.address, progress=lambda *_: own.scheduler.kill())
    finally:
        own.close()


@pytest.mark.slow
def test_a_scheduler_that_freezes_is_lost_and_the_study_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 60)  # an older Dask is slow to greet
    monkeypatch.setitem(RECORDS_PER_BATCH, "simpy", 1)  # a task for each replication

    def freeze(stage, done, total):
        if done:
            monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
            monkeypatch.setattr(cluster, "SILENT_SECONDS", 3)
            own.scheduler.send_signal(signal.SIGSTOP)

    def sample(name, **how):
        return edsim.sample(
            "treatment-centre", 4, tmp_path / name, replications=2, engine="simpy", **how
        )

    own = Dask(tmp_path)
    try:
        own.add_worker()
        with pytest.raises(ConnectionError, match="is lost: it has not answered for 3 s"):
            sample("study", scheduler=own.address, workers=1, progress=freeze)
    finally:
        own.close()
    assert 0 < edsim.open_study(tmp_path / "study").size["replications"] < 8
    assert sample("study", workers=1).samples.equals(sample("unbroken", workers=1).samples)


def test_an_unreachable_scheduler_is_refused_before_a_folder_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ProblemError, match=f"No Dask scheduler answers at {address}"):
            edsim.sample("treatment-centre", 5, tmp_path / "study", scheduler=address)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("address", ["", "8786", "tcp://127.0.0.1"])
def test_an_address_needs_a_host_and_a_port(address):
    with (
        pytest.raises(ProblemError, match="no host and port"),
        open_workers(Noisy(None), 1, address),
    ):
        pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ProblemError, match="extra `cluster`"):
        evaluate("no address")
