"""A what-if on `general-hospital`, in processor time, beside its engine alone.

python -m experiments.speed.benchmark_what_if [CHECKOUT]

With the folder of another checkout, such as an earlier release, that takes turns with this one.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from time import process_time

import numpy as np

import edsim
from optimize.problem.seeds import Purpose, seeds

WHAT_IF = {"arrivals.scale": 1.05}
REPLICATIONS, ROUNDS, TURNS = 100, 2, 2


def what_if(replications: int) -> None:
    edsim.simulate("general-hospital", what_if=WHAT_IF, replications=replications, workers=1)


def bare(replications: int) -> None:
    """The same loading, draws and runs, with nothing measured."""
    hospital = edsim.load_scenario("general-hospital")
    for scenario in (hospital, hospital.changed(WHAT_IF)):
        today = np.array(list(scenario.today.values()), dtype=float)
        for seed in seeds(0, Purpose.MEASUREMENT, replications):
            scenario.system.runner.record(today, seed, "compiled")  # type: ignore[attr-defined]


def timed() -> list[float]:
    """The least seconds that each took."""
    what_if(2)  # so that compiling is not timed
    rounds = []
    for _ in range(ROUNDS):
        times = [process_time()]
        for job in (what_if, bare):
            job(REPLICATIONS)
            times.append(process_time())
        rounds.append(np.diff(times))
    return list(np.min(rounds, axis=0))


def timed_in(checkout: Path) -> list[float]:
    command = [sys.executable, str(Path(__file__).resolve()), "--seconds"]
    variables = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    ended = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    return [float(each) for each in ended.stdout.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, nargs="?")
    parser.add_argument("--seconds", action="store_true", help="print the two times alone")
    given = parser.parse_args()
    if given.seconds:
        print(*timed())
    elif given.checkout is None:
        whole, engine = timed()
        print(f"What-if {whole:.2f} s, engine alone {engine:.2f} s: {whole / engine:.2f} times")
    else:
        checkouts = Path(edsim.__file__).parents[1], given.checkout
        turns = [[timed_in(checkout) for checkout in checkouts] for _ in range(TURNS)]
        (whole, engine), (other, its_engine) = np.min(turns, axis=0)
        print(
            f"The other's what-if {other:.2f} s, its engine alone {its_engine / other:.2f} of that"
        )
        print(f"This what-if {whole / other:.2f} of that, its engine alone {engine / other:.2f}")


if __name__ == "__main__":
    main()
