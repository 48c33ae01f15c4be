import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from optimize import ProblemError, SimulatorError
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import open_workers
from tests.optimize.problems import Noisy, bowl
from tests.optimize.watching import PATIENCE, eventually, gone

PLANS = np.linspace([-2, 0], [2, 1], 8)


def evaluate(function, batch_size=4, replications=1):
    problem = bowl(simulator=Noisy(function, batch_size=batch_size, releases_gil=False))
    with open_workers(problem.simulator, 2) as workers:
        evaluator = Evaluator(problem, 100, workers=workers)
        return evaluator, evaluator.means(PLANS, replications)[:, 0]


def test_a_segfault_costs_only_its_own_evaluation():
    def crashes(plan):
        import ctypes
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        return ctypes.string_at(0) if plan[0] == 2 else 1.0

    evaluator, means = evaluate(crashes)
    assert np.isnan(means).tolist() == [False] * 7 + [True]
    assert evaluator.failures == 1
    assert "Segmentation fault" in evaluator.first_error


def test_a_worker_that_is_killed_once_costs_nothing(tmp_path):
    def unlucky(plan):
        if plan[0] == 2 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 1.0

    assert evaluate(unlucky, batch_size=1)[0].failures == 0
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("leave", [os._exit, sys.exit])
def test_a_crash_outside_an_evaluation_is_a_plain_error(leave):
    with (
        open_workers(Noisy(None, releases_gil=False), 2) as workers,
        pytest.raises(SimulatorError, match="exit code 3"),
    ):
        list(workers.run(leave, [3]))


def test_what_a_simulator_prints_stays_out_of_the_results(capfd):
    assert evaluate(lambda plan: sys.stdout.write("chatter"))[0].failures == 0
    out, err = capfd.readouterr()
    assert (out, err.count("chatter")) == ("", len(PLANS))


def test_a_simulator_that_cannot_travel_is_explained():
    lock = threading.Lock()
    with pytest.raises(ProblemError, match="cannot be sent"):
        evaluate(lambda plan: lock.locked())


STUCK = """
import os, subprocess, sys, time
from pathlib import Path
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import open_workers
from tests.optimize.problems import Noisy, bowl

folder, threads = Path(sys.argv[1]), sys.argv[2] == "threads"

def simulate(plan):
    if plan[0] < 0:
        return time.sleep(0.3) or 1.0
    program = "" if threads else subprocess.Popen(["sleep", "600"]).pid
    (folder / f"{plan[0]}.stuck").write_text(f"{os.getpid()} {program}")
    time.sleep(600)

problem = bowl(simulator=Noisy(simulate, batch_size=1, releases_gil=threads))
with Store(folder / "study.db") as store, open_workers(problem.simulator, 2) as workers:
    try:
        Evaluator(problem, 4, store=store, workers=workers).evaluate(
            [[-2, 0], [-1, 0], [1, 0], [2, 0]], 1
        )
    except KeyboardInterrupt:
        sys.exit(130)
"""


@pytest.mark.parametrize(
    ("kind", "stop", "code"),
    [
        ("processes", signal.SIGKILL, -signal.SIGKILL),
        ("processes", signal.SIGINT, 130),
        ("threads", signal.SIGINT, 130),
    ],
)
def test_a_stopped_run_has_saved_its_slow_results_and_leaves_no_process(tmp_path, kind, stop, code):
    def stuck():
        notes = [path.read_text() for path in tmp_path.glob("*.stuck")]
        return len(notes) == 2 and all(notes) and " ".join(notes).split()

    def saved():
        with Store(tmp_path / "study.db") as store:
            return store.size() == (2, 2)

    with subprocess.Popen(
        [sys.executable, "-c", STUCK, tmp_path, kind],
        cwd=Path(__file__).parents[3],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            pids = eventually(stuck)
            eventually(saved)
            run.send_signal(stop)
            assert run.communicate(timeout=PATIENCE)[1] == b""
        finally:
            run.kill()
    assert run.returncode == code
    assert eventually(lambda: all(gone(int(pid)) for pid in pids))
