"""The time that `adaptive` itself takes on SimOpt's problems, beside an older checkout's.

python -m experiments.benchmark_search PATH_TO_OLD_CHECKOUT

It is processor time less the simulator's. The bench's docstring says what to install.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from experiments.markdown import table
from experiments.trials.bench import simopt_problems

# Each checkout runs this with its own `optimize`, and our file of problems.
SEARCH = """
import runpy, sys, time
import optimize, optimize.methods.adaptive

ours = runpy.run_path(sys.argv[1])
simulate, spent = ours["SimOptSimulator"].__call__, []

def timed(*arguments):
    started = time.process_time()
    values = simulate(*arguments)
    spent.append(time.process_time() - started)
    return values

ours["SimOptSimulator"].__call__ = timed
for name in ours["PROBLEMS"]:
    problem = ours["simopt_problem"](name)
    spent.clear()
    started = time.process_time()
    optimize.solve(problem, validation=2)
    print(time.process_time() - started - sum(spent))
"""


def own_seconds(checkout: Path) -> list[float]:
    paths = [str(checkout), *filter(None, [os.environ.get("PYTHONPATH")])]
    printed = subprocess.check_output(
        [sys.executable, "-c", SEARCH, simopt_problems.__file__],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
    )
    return [float(line) for line in printed.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path, help="the root of the older checkout")
    checkouts = parser.parse_args().old.resolve(), Path(__file__).parents[2]
    old, new = ([*seconds, sum(seconds)] for seconds in map(own_seconds, checkouts))
    rows = [
        [name, f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}"]
        for name, before, now in zip([*simopt_problems.PROBLEMS, "All"], old, new, strict=True)
    ]
    print(table(["Problem", "Old seconds", "Seconds", "Ratio"], rows))


if __name__ == "__main__":
    main()
