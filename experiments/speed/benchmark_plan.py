"""The time and peak memory of the default `edsim plan`, start-up and report included.

python -m experiments.benchmark_plan [--scenario general-hospital] [--repeats 3] [--workers 1]

The first row is a tiny plan that also compiles the engine, as the first run after installing does.
Times on the wall mean something only on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments.markdown import table


def plan(scenario: str, out: Path, *flags: object) -> list[str]:
    """Seconds on the wall, processor seconds and megabytes. Compiled code is kept beside `out`."""
    command = [sys.executable, "-m", "edsim", "plan", scenario, "--out", str(out), *map(str, flags)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(out.with_name("compiled"))}
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"edsim plan {scenario} failed")
    costs = time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    return [f"{cost:.0f}" for cost in costs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="rome")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1)
    given = parser.parse_args()
    runs = {"Compiling": ["--budget", 60, "--validation", 2]}
    runs |= {f"Seed {seed}": ["--seed", seed] for seed in range(given.repeats)}
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [name, *plan(given.scenario, Path(folder, name), "--workers", given.workers, *flags)]
            for name, flags in runs.items()
        ]
    print(table(["Run", "Wall seconds", "Processor seconds", "Peak MB"], rows))


if __name__ == "__main__":
    main()
