"""Set our figures beside those of Sirlantzis's chapters 3, 4 and 6.

python -m experiments.sirlantzis [3] [4] [6] [--replicas N] [--quick]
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
