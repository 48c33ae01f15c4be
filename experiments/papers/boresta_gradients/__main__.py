"""Set our results beside the tables of chapter 4 in Boresta's thesis, which are in brackets.

python -m experiments.boresta_gradients [TABLE ...] [--replicas N] [--quick]
"""

import argparse
from collections.abc import Iterator, Sequence

from experiments.papers.boresta_gradients.descents import RULES, descent_tables
from experiments.papers.boresta_gradients.errors import error_table
from experiments.papers.boresta_gradients.exact import start_table, variance_table
from experiments.papers.boresta_gradients.leads import lead_tables

STARTS = 10
TITLES = {
    "4.2": "variance relative to one central difference, S = 3",
    "4.3": "variance relative to one central difference, S = 2",
    "4.4": "median log10 of the error in per cent, step 1e-2; ten functions, not 69",
    "4.5": "as 4.4, step 1e-5",
    "4.6": "as 4.4, step 1e-8; the published B3 repeats B4 of Table 4.5",
    "4.7": "as 4.4, with noise",
    "4.8": "as 4.4, with rising noise",
    "leads": "NMXFD's lead in log10: over mCFD in Table 4.8, then over cGSG in Table 4.7",
    "4.9": "the functions",
    "4.11": "median last value and iterations with the step (4.23), noise 1e-3",
    "4.12": "as 4.11, noise 1e-2",
    "4.13": "median last value and iterations of NMS2, noise 1e-3",
    "4.14": "as 4.13, noise 1e-2",
}


def tables(wanted: Sequence[str], replicas: int, quick: bool) -> Iterator[tuple[str, str]]:
    ready = {"4.2": variance_table(3), "4.3": variance_table(2), "4.9": start_table()}
    starts = 1 if quick else STARTS
    for number in wanted:
        if number == "leads":
            ready[number] = lead_tables(starts, replicas)
        pair = next((pair for pair in RULES if number in pair), None)
        if pair and number not in ready:
            ready |= descent_tables(pair, replicas, 2 if quick else None)
        yield number, ready.get(number) or error_table(number, starts, replicas)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.boresta_gradients", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TITLES)}; by default all")
    parser.add_argument("--replicas", type=int, default=100, help="the thesis has 100")
    parser.add_argument("--quick", action="store_true", help="tiny budgets, to see that it runs")
    options = parser.parse_args(arguments)
    if unknown := [number for number in options.tables if number not in TITLES]:
        parser.error(f"There is no table '{unknown[0]}'. Choose from: {', '.join(TITLES)}.")
    if options.replicas < 1:
        parser.error("Give at least one replica.")
    replicas = 1 if options.quick else options.replicas
    print(f"Replicas: {replicas}. Published figures are in brackets.")
    for number, text in tables(options.tables or list(TITLES), replicas, options.quick):
        print(f"\nTable {number}: {TITLES[number]}\n\n{text}", flush=True)


if __name__ == "__main__":
    main()
