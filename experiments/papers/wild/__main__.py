"""ECNoise beside the figures in Wild's lectures, and his methods against what they replace.

python -m experiments.wild [PART ...] [--replicas N] [--quick]

The lectures state the augmented Lagrangian for equalities, and give no rules. These are ours.

- Inequalities enter in Powell, Hestenes and Rockafellar's form. Each penalty weight starts from the
  gradients of the first models, so units do not matter.
- Multipliers are updated from the models, which costs no samples, whenever a step ends inside the
  trust region or the limits lie within its reach. A weight doubles if that fails to halve the
  constraint violation.
- When the region is a sixteenth of the first, the sample triples, or takes what the budget allows.

Of their four ways to minimise a sum of absolute values, ours models each signed residual. They give
no solver for its subproblem, so we take up to three linear programmes on the models' tangents.

They move known derivatives to the right-hand side of the interpolation. We subtract the whole term
and keep it exact in the subproblem, where the region does not bind unsimulated variables.

MIPE's theorem is for equal samples. At an equal budget, as here, MIPE samples more than MLSL.
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np

from experiments.papers.wild import ambulance, limits, multistart, noise, structure

PARTS = ("noise", "limits", "ambulance", "fits", "known", "mipe")


def tables(part: str, trials: int, quick: bool) -> Iterator[tuple[str, str]]:
    def seeds(count: int) -> range:
        return range(1, 2 if quick else 1 + count)

    match part:
        case "noise":
            rng, fewer = np.random.default_rng(0), min(trials, 1000)
            yield f"ECNoise in {trials:,} trials", noise.noise_table(trials, rng)
            title = f"Root mean square error of the slope of exp at 1, in {fewer:,} trials"
            yield title, noise.step_table(fewer, rng)
        case "limits":
            yield "Relative error without noise", limits.exact_table(2 if quick else 25)
            yield "In noise", limits.noisy_table(20 if quick else 1000, seeds(4))
        case "ambulance":
            budget, fresh = (30, 10) if quick else (6000, 1000)
            figures = ambulance.ambulance_table(limits.METHODS, budget, seeds(5), fresh)
            yield "Response in hours: the median run, and the worst", figures
        case "fits":
            yield "Fits with outliers: medians", structure.fits_table(seeds(20))
        case "known":
            budgets = (12,) if quick else (30, 60, 120)
            yield "Median cost, whose least is 0", structure.known_table(seeds(7), budgets)
        case "mipe":
            yield "Multistart: means", multistart.multistart_table(seeds(60), 50 if quick else 600)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.wild", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--replicas", type=int, default=10_000, help="for the noise")
    parser.add_argument("--quick", action="store_true", help="tiny budgets, to see that it runs")
    options = parser.parse_args(arguments)
    if options.replicas < 1:
        parser.error("Give at least one replica.")
    if not set(options.parts) <= set(PARTS):
        parser.error(f"Choose among {', '.join(PARTS)}.")
    for part in options.parts or PARTS:
        for title, figures in tables(
            part, 20 if options.quick else options.replicas, options.quick
        ):
            print(f"{title}.\n\n{figures}\n", flush=True)


if __name__ == "__main__":
    main()
