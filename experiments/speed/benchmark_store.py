"""The memory that a study of three million replication results needs, to open and to train on.

python -m experiments.benchmark_store [--plans N]

The results are simulated: Rome, cut to one measured day so that making them takes minutes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import edsim

RESULTS = 3_000_000
ONE_DAY = {"run.days": 2, "run.warmup_days": 1}
OPEN = "import sys, edsim; edsim.open_study(sys.argv[1]).samples"


def measure(label: str, *arguments: object) -> None:
    """Each step has a process of its own, so that its peak is its own."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL
    ) as step:
        _, status, usage = os.wait4(step.pid, 0)
    if status:
        sys.exit(f"{label} failed.")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(f"{label:<20}{usage.ru_utime + usage.ru_stime:6.0f} s of CPU{megabytes:8.0f} MB at most")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=100_000)
    plans = parser.parse_args().plans
    with tempfile.TemporaryDirectory() as folder:
        scenario, study = Path(folder, "day.toml"), Path(folder, "study")
        scenario.write_text(edsim.load_scenario("rome").changed(ONE_DAY).text, encoding="utf-8")
        size = ("-n", plans, "--replications", RESULTS // plans, "--workers", 1)
        measure("edsim sample", "-m", "edsim", "sample", scenario, *size, "--out", study)
        print(edsim.open_study(study).size, f"{(study / 'study.db').stat().st_size / 1e6:.0f} MB")
        measure("Open, all samples", "-c", OPEN, study)
        measure("edsim train", "-m", "edsim", "train", study)


if __name__ == "__main__":
    main()
