import os
import subprocess
import sys
from pathlib import Path

import pytest

import edsim

SCRIPT = """
import edsim
scenario = edsim.function_scenario(lambda d, seed: 7, {"n": {"min": 0, "max": 1, "today": 1}}, "f")
print(edsim.simulate(scenario, replications=1, workers=1).plans[0].objectives["f"].mean)
"""
PROBLEM = """
system = "external"
simulator.function = "model.py:simulate"
variables.n = { min = 1, max = 3, today = 2 }
objectives.f = {}
"""


def run(script):
    environment = os.environ | {"PYTHONPATH": str(Path(edsim.__file__).parents[1])}
    return subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)


def test_a_script_may_have_a_packages_name(tmp_path):
    (tmp_path / "surrogate.py").write_text("raise SystemExit('not this one')")
    (tmp_path / "optimize.py").write_text(SCRIPT)
    assert run(tmp_path / "optimize.py").stdout == "7.0\n"


@pytest.mark.parametrize("order", [1, -1])
def test_a_script_that_needs_both_is_told_which_file_to_rename(tmp_path, order):
    (tmp_path / "optimize.py").write_text("best = 1")
    lines = ["import edsim", "from optimize import best"][::order]
    (tmp_path / "run.py").write_text("\n".join(lines))
    assert f"{tmp_path / 'optimize.py'} has the name of edsim's" in run(tmp_path / "run.py").stderr


def test_a_model_gets_the_modules_beside_it_whatever_their_names(tmp_path):
    (tmp_path / "optimize").mkdir()
    (tmp_path / "optimize" / "__init__.py").touch()
    (tmp_path / "optimize" / "problem.py").write_text("a = 1")
    (tmp_path / "surrogate.py").write_text("b = 20")
    (tmp_path / "queue.py").write_text("c = 300")
    (tmp_path / "model.py").write_text(
        "from optimize.problem import a\nfrom surrogate import b\nfrom queue import c\n"
        "simulate = lambda decision, seed: a + b + c"
    )
    (tmp_path / "problem.toml").write_text(PROBLEM)
    (plan,) = edsim.simulate(tmp_path / "problem.toml", replications=2, workers=1).plans
    assert plan.objectives["f"].mean == 321
