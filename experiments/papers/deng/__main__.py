"""Set our results beside Deng's tables, and compare all methods on his ambulance problem.

python -m experiments.deng [PART ...] [--methods A,B] [--out DIR] [--quick]
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from experiments.papers.deng import ambulance, causes, radiotherapy, tables

TABLES = {
    table.__name__: table
    for table in (
        *(tables.table_3, tables.table_5, tables.table_5_ends),
        *(tables.table_10, tables.table_10_paired, tables.table_11),
        *(causes.core, causes.noise_rules, causes.first_radius, causes.at_the_cap),
        *(causes.first_growth, causes.sample_optimum),
        *(radiotherapy.table_18, radiotherapy.rollout_savings),
    )
}
PARTS = [*TABLES, "ambulance"]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.deng", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--methods", help="for ambulance; by default all that accept it")
    parser.add_argument("--out", type=Path, default=Path("results/deng"), help="for ambulance")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="tiny budgets, to see that it runs")
    options = parser.parse_args(arguments)
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"There is no part '{unknown[0]}'. Choose from: {', '.join(PARTS)}.")
    for part in options.parts or PARTS:
        if part in TABLES:
            print(f"\n{part}: {TABLES[part].__doc__}")
            table = TABLES[part](options.quick)
            print(table.to_string(index=False, float_format="{:.5g}".format), flush=True)
        else:
            methods = options.methods.split(",") if options.methods else list(ambulance.accepting())
            ambulance.compare(options.out, methods, options.quick, options.workers)


if __name__ == "__main__":
    main()
