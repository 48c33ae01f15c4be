import pytest

PROBLEM = """
system = "external"
constraints = ["staff <= 20"]

[simulator]
{simulator}

[run]
replications = 2
budget = 60

[variables]
doctors = {{ min = 1, max = 8, integer = true, today = 2 }}
nurses = {{ min = 1, max = 8, integer = true, today = 2 }}

[objectives]
wait = {{ output = "mean wait" }}
staff = {{ formula = "2 * doctors + nurses + 1" }}
"""

# Its results never repeat, and it writes down each import and each call.
MODEL = """
import ctypes, os, random, sys, time

def note(name, line):
    with open(name, "a") as file:
        print(line, file=file)

note("imports", "imported")

def simulate(decision, seed):
    note("calls", (decision, seed))
    print("some chatter")
    doctors, nurses = decision["doctors"], decision["nurses"]
    {trouble}
    return {{"mean wait": 24 / doctors + 12 / nurses + random.random() / 100}}
"""


@pytest.fixture
def problem_file(tmp_path):
    """A problem file and its model.py, in a folder that is not the current one."""

    def write(trouble="pass", simulator='function = "model.py:simulate"'):
        (tmp_path / "model.py").write_text(MODEL.format(trouble=trouble))
        (tmp_path / "problem.toml").write_text(PROBLEM.format(simulator=simulator))
        return tmp_path / "problem.toml"

    return write
