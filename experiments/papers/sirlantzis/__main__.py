"""Set our figures beside those of Sirlantzis's chapters 3, 4 and 6.

python -m experiments.sirlantzis [3] [4] [6] [--replicas N] [--quick]

Where the thesis is silent or seems to be misprinted, we read it as follows.

- It adds to its test functions a constant that it does not state.
- The selective form always judges its first iteration. Otherwise it never solves problem 16.
- The inexact forms' higher Taylor terms are eta^2 sum(h' g^2) / 2 and eta^3 sum(h'' g^3) / 6, since
  the printed ones have the wrong dimensions. The estimate's absolute value is taken only where the
  cost is not negative.
- A variable with no secant takes Quickprop's first gain again.
- Table 4.6 does not give the supervisor's gain, so it has that of Table 3.1.
- Table 6.6 does not give the bound on the secant gain, so it has Raydan's. The noise's "standard
  deviation" of 0.01 is taken as its variance, since no published error is far below 0.01.
"""

import argparse
from collections.abc import Sequence

from experiments.papers.sirlantzis import forms
from experiments.papers.sirlantzis.network import EPOCHS, network_table
from experiments.papers.sirlantzis.tables import MOST_EVALUATIONS, exact_tables, noisy_table

CHAPTERS = [3, 4, 6]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.sirlantzis", description=__doc__)
    parser.add_argument("chapters", type=int, nargs="*", help="by default all")
    parser.add_argument("--replicas", type=int, default=100, help="for the tables with noise")
    parser.add_argument("--quick", action="store_true", help="tiny budgets, to see that it runs")
    options = parser.parse_args(arguments)
    if options.replicas < 1:
        parser.error("Give at least one replica.")
    chapters, most = options.chapters or CHAPTERS, 40 if options.quick else MOST_EVALUATIONS
    if not set(chapters) <= set(CHAPTERS):
        parser.error("Choose among the chapters 3, 4 and 6.")
    solved = f"solved share of {options.replicas} runs, and their iterations"
    print("'=' marks the published counts; others have them in brackets.")
    if 3 in chapters:
        print(f"\nIterations/evaluations.\n\n{exact_tables(most)}", flush=True)
        print(f"\nTable 3.6: {solved}.\n\n{noisy_table(options.replicas, most)}", flush=True)
    if 4 in chapters:
        print(f"\nIterations.\n\n{forms.exact_table(most)}", flush=True)
        print(f"\nIn noise: {solved}.\n\n{forms.noisy_table(options.replicas, most)}", flush=True)
    if 6 in chapters:
        print(f"\nTable 6.6: mean squared error.\n\n{network_table(min(most + 1, EPOCHS))}")


if __name__ == "__main__":
    main()
