"""Run edsim with each dependency at the lowest version that pyproject.toml allows.

python -m experiments.upkeep.check_lowest                  # the quick tests, in .venv-lowest
python -m experiments.upkeep.check_lowest tests/surrogate  # other arguments for pytest
python -m experiments.upkeep.check_lowest --lowest-torch   # with 3 GB more to download

It needs only Python. torch stays at its pin unless asked, as the old builds are so large.
"""

import argparse
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
TOOLS = ("hypothesis", "pytest", "pytest-xdist")
METHODS = "tests/optimize/methods/test_contract.py"
CLUSTER = "tests/optimize/running/test_cluster.py"
# Broad and cheap, and most of them take in a new module, method or reader by themselves.
QUICK = (
    "tests/release/test_promises.py",  # runs every command, on each system
    "tests/edsim/test_installed.py::test_every_module_imports",
    "tests/edsim/test_formats.py",
    "tests/edsim/test_like_windows.py",
    "tests/edsim/cli/test_calibrate.py",
    "tests/edsim/results",
    "tests/edsim/tables",
    "tests/surrogate/test_files.py",
    f"{METHODS}::test_a_seed_repeats_exactly_and_a_replay_simulates_nothing",
    f"{CLUSTER}::test_a_scheduler_that_freezes_is_lost_and_the_study_goes_on",
)


def lowest(requirement: str) -> str:
    """`numpy>=2,<3` gives `numpy==2`."""
    if not (bound := re.match(r"([\w.\[\]-]+)>=([\d.]+)", requirement)):
        sys.exit(f"pyproject.toml: Write '{requirement}' with its lower bound first.")
    return f"{bound[1]}=={bound[2]}"


def requirements(*, lowest_torch: bool) -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["app"], *extras["cluster"]]
    pins = (ROOT / "constraints.txt").read_text("utf-8").split()
    pinned = TOOLS if lowest_torch else (*TOOLS, "torch")
    exact = [*map(lowest, wanted), *(pin for pin in pins if pin.partition("==")[0] in pinned)]
    return list({line.partition("==")[0]: line for line in exact}.values())


def install(wanted: list[str], home: Path) -> Path:
    """The environment's Python. It is built again only when the versions have changed."""
    scripts = sysconfig.get_path("scripts", "venv", {"base": str(home)})
    python, record = Path(scripts, "python"), home / "installed"
    if not record.is_file() or record.read_text("utf-8").split() != wanted:
        venv.create(home, clear=True, with_pip=True, symlinks=os.name != "nt")
        run(python, "-m", "pip", "install", "--quiet", "--no-compile", *wanted, "--editable", ".")
        record.write_text("\n".join(wanted), "utf-8")
    return python


def run(*command: str | Path) -> None:
    settings = {"OMP_NUM_THREADS": "1", **os.environ}
    if code := subprocess.run(command, cwd=ROOT, env=settings).returncode:
        sys.exit(code)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lowest-torch", action="store_true")
    parser.add_argument("--venv", type=Path, default=ROOT / ".venv-lowest")
    options, tests = parser.parse_known_args()
    python = install(requirements(lowest_torch=options.lowest_torch), options.venv.resolve())
    # Each Numba would overwrite the other's machine code.
    os.environ.setdefault("NUMBA_CACHE_DIR", str(options.venv.resolve() / "numba"))
    run(python, "-m", "pytest", "--quiet", "-m", "not slow", *(tests or QUICK))


if __name__ == "__main__":
    main()
