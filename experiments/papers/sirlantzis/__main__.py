"""Set our counts beside those of Sirlantzis's Tables 3.1, 3.2 and 3.6.

python -m experiments.sirlantzis [--replicas N] [--quick]
"""

import argparse
from collections.abc import Sequence

from experiments.papers.sirlantzis.tables import MOST_EVALUATIONS, exact_tables, noisy_table


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.sirlantzis", description=__doc__)
    parser.add_argument("--replicas", type=int, default=100, help="for Table 3.6")
    parser.add_argument("--quick", action="store_true", help="tiny budgets, to see that it runs")
    options = parser.parse_args(arguments)
    if options.replicas < 1:
        parser.error("Give at least one replica.")
    most = 40 if options.quick else MOST_EVALUATIONS
    print("Iterations/evaluations. '=' marks the published counts; others have them in brackets.\n")
    print(exact_tables(most), flush=True)
    print(f"\nTable 3.6: solved share of {options.replicas} runs, and their iterations.\n")
    print(noisy_table(options.replicas, most))


if __name__ == "__main__":
    main()
