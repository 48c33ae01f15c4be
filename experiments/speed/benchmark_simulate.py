"""The memory of `edsim simulate rome --json`, as the plans grow in number.

python -m experiments.speed.benchmark_simulate [PLANS ...]
"""

import argparse
import tempfile
from itertools import islice, product
from pathlib import Path

from experiments.speed.benchmark_store import measure

DAYS = ("mon", "tue", "wed", "thu", "fri")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", type=int, nargs="*", default=[100, 400])
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "plans.csv")
        command = ("-m", "edsim", "simulate", "rome", "--plans", table, "--json", "--workers", 1)
        # The run of one plan compiles, if that is still to do.
        for count in (1, *parser.parse_args().plans):
            hours = islice(product(map(str, range(12, 20)), repeat=len(DAYS)), count)
            rows = [[f"miu_close_{day}" for day in DAYS], *hours]
            table.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
            measure(f"{count:,} plans", *command, "--replications", 2)


if __name__ == "__main__":
    main()
