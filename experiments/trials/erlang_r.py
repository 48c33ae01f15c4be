"""The restricted Erlang-R queue, in which a bed is kept while doctors come and go.

    python -m experiments.erlang_r

The model is the "holding" policy of van Leeuwaarden, Mathijsen, Sloothaak and Yom-Tov (2016). The
parameters are not theirs. The exact values solve its Markov chain, whose state is the number of
patients and the number of those in beds who need a doctor.
"""

import argparse

import numpy as np
import pandas as pd

from edsim.loading import parse_scenario
from optimize.problem.seeds import Purpose, seeds

SCENARIO = """
run = { days = 110, warmup_days = 10 }
arrivals = { per_hour = 6 }
units = { doctors = { rooms = 5 }, beds = { rooms = 15 } }
decisions = { doctors.rooms.max = 6, beds.rooms.max = 100 }

[classes.all]
share = 1

[classes.all.steps]
bed = { unit = "beds", minutes = 0, keep = "beds", next = "visit" }
rest = { minutes = { distribution = "exponential", mean = 27.5 }, next = "visit" }

[classes.all.steps.visit]
unit = "doctors"
minutes = { distribution = "exponential", mean = 9 }
next = { rest = 0.76, exit = 0.24 }

[objectives]
at_once = { measure = "between_within", to = "bed", minutes = 0 }
bed_wait = { measure = "between_mean", to = "bed" }
visit_wait = { measure = "queue_wait", unit = "doctors" }
stay = { measure = "stay_mean" }
beds_used = { measure = "utilisation", unit = "beds" }
"""
FIGURES = ["share who wait for a bed", "wait for a bed", "wait a visit", "stay", "beds in use"]
EXACT = {  # by doctors and beds; 100 stand for unlimited beds
    (5, 15): (0.5405, 46.94, 1.572, 178.07, 13.113),
    (5, 16): (0.3994, 24.53, 1.820, 156.69, 13.217),
    (5, 18): (0.2163, 9.003, 2.274, 143.06, 13.406),
    (5, 20): (0.1174, 4.041, 2.639, 139.62, 13.558),
    (5, 25): (0.0268, 0.810, 3.136, 138.46, 13.765),
    (5, 100): (0, 0, 3.325, 138.44, 13.844),
    (6, 15): (0.4369, 27.58, 0.450, 154.04, 12.646),
    (6, 16): (0.3005, 13.62, 0.533, 140.43, 12.680),
    (6, 18): (0.1344, 3.995, 0.677, 131.40, 12.740),
    (4, 30): (0.2887, 43.30, 20.75, 254.34, 21.104),
}


def compare(replications: int) -> pd.DataFrame:
    """A row for each figure of each plan. `z` is the gap in standard errors."""
    plans = np.array(list(EXACT), dtype=float)
    simulator = parse_scenario(SCENARIO).problem().simulator
    values = simulator(plans, seeds(1, Purpose.MEASUREMENT, replications)).copy()
    values[..., 0] = 1 - values[..., 0]
    values[..., 4] *= plans[:, [1]]
    rows = [(*plan, figure) for plan in EXACT for figure in FIGURES]
    table = pd.DataFrame(rows, columns=["doctors", "beds", "figure"]).assign(
        exact=np.ravel(list(EXACT.values())),
        ours=values.mean(axis=1).ravel(),
        error=values.std(axis=1, ddof=1).ravel() / np.sqrt(replications),
    )
    return table.assign(z=(table["ours"] - table["exact"]) / table["error"].clip(lower=1e-9))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    table = compare(parser.parse_args().replications)
    print(table.round(3).to_string(index=False))
    gaps = table["z"].abs()
    print(
        f"{(gaps < 1.96).sum()} of {len(gaps)} within 1.96 errors; the largest is {gaps.max():.2f}"
    )


if __name__ == "__main__":
    main()
