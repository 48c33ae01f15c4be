"""Notebooks and read-only disks. Model files and clock changes are tested with their own code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.optimize.watching import PATIENCE

ROOT = Path(__file__).parents[2]

# As in a notebook: `__main__` has no file to import again, and no guard.
CELLS = """
import os
from dataclasses import dataclass
import numpy as np
from optimize import Objective, Problem, Space, Variable
from optimize.running.evaluator import Evaluator
from optimize.running.workers import open_workers

SCALE, PARENT = 3, os.getpid()

def cost(plan):
    assert os.getpid() != PARENT
    return SCALE * plan[0]

@dataclass
class Model:
    batch_size: int = 1
    releases_gil: bool = False

    def __call__(self, plans, seeds):
        return np.array([[[cost(plan)] for _ in seeds] for plan in plans])

problem = Problem(Space([Variable("x", 0, 9)]), Model(), [Objective("cost")])
for SCALE in (3, 5):
    with open_workers(problem.simulator, 2) as workers:
        print(*Evaluator(problem, 9, workers=workers).means([[1], [2]], 2).ravel())
"""


def test_a_function_defined_in_a_notebook_runs_in_spawned_workers():
    ended = subprocess.run(
        [sys.executable], input=CELLS, capture_output=True, text=True, timeout=PATIENCE
    )
    assert (ended.stdout, ended.stderr) == ("3.0 6.0\n5.0 10.0\n", "")


@pytest.fixture
def read_only(tmp_path):
    """Run Python where a folder is mounted read-only, which binds even the superuser."""

    def run(folder, *arguments, **settings):
        mount = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'
        unset = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
        return subprocess.run(
            ["unshare", "-rm", "sh", "-c", mount, folder, sys.executable, *arguments],
            cwd=tmp_path,
            env={k: v for k, v in os.environ.items() if k not in unset} | settings,
            capture_output=True,
            text=True,
        )

    if not shutil.which("unshare") or run(tmp_path, "-c", "").returncode:
        pytest.skip("this system lets no test make a read-only mount")
    return run


@pytest.fixture
def installed(tmp_path):
    for package in ("edsim", "optimize", "surrogate"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / "site" / package, ignore=ignore)
    return tmp_path / "site"


@pytest.mark.slow
def test_a_read_only_install_simulates_with_nowhere_to_cache(read_only, installed):
    script = "import edsim; print(edsim.__file__); import edsim.cli.app as app; app.main()"
    arguments = ("-c", script, "simulate", "treatment-centre", "--replications", "2")
    ended = read_only(installed, *arguments, PYTHONPATH=str(installed), HOME=str(installed))
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.startswith(str(installed))
    assert not list(installed.rglob("*.nbi"))


@pytest.mark.slow
def test_a_read_only_install_caches_in_the_users_folder(read_only, installed, tmp_path):
    (installed / "twice.py").write_text(
        "from edsim.systems.compiling import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
    )
    script, home = "import twice; print(twice.twice(4))", tmp_path / "home"
    ended = read_only(installed, "-c", script, PYTHONPATH=str(installed), HOME=str(home))
    assert ended.stdout == "8\n", ended.stderr
    assert list(home.rglob("*.nbi"))


READER = """
import sys, edsim
from edsim.cli.app import main
study = edsim.open_study(sys.argv[1])
print(len(study.samples) > 0, len(study.front) > 0)
main(["sample", sys.argv[2], "-n", "5", "--out", sys.argv[1]])
"""


def test_a_read_only_study_is_read_and_a_writer_is_told_why_not(read_only, tmp_path):
    saved = shutil.copytree(ROOT / "tests/edsim/format_1", tmp_path / "saved")
    ended = read_only(saved, "-c", READER, saved / "study", saved / "scenario.toml")
    assert (ended.stdout, ended.returncode) == ("True True\n", 2), ended.stderr
    assert "Cannot write here (Read-only file system)" in ended.stderr
