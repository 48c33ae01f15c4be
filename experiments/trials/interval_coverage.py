"""How often a 95% interval holds the true mean, on the built-in scenarios.

Each scenario is run once on a large pool of seeds, which is saved. The pool's mean stands for the
truth, and samples of the scenario's own size are drawn from the pool again and again.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

from edsim.loading import load_scenario
from experiments.markdown import table
from optimize.arrays import Floats
from optimize.judging.intervals import UPPER, intervals
from optimize.problem.seeds import Purpose, seeds

SCENARIOS = ("general-hospital", "rome", "winter", "ambulance-shifts", "treatment-centre")
POOL, AT_ONCE, SEED = 2000, 50, 77
SAMPLES = 1000
NAMED = (  # measures of general-hospital
    "units.cubicles.queue_wait",
    "units.ward.queue_wait",
    "overall.wait_mean",
    "overall.within_four_hours",
    "overall.left_unseen",
)


def pool(name: str, folder: Path) -> tuple[list[str], Floats]:
    """The measures' names, and (plan, seed, measure) for today's plan and one a step from it."""
    if not (file := folder / f"{name}.npz").exists():
        scenario = load_scenario(name)
        problem, meter = scenario.problem(), scenario.system.meter("compiled")
        steps = np.vstack([np.zeros(len(problem.space)), np.eye(len(problem.space))])
        plans = problem.space.plan(scenario.today) + steps
        plans = plans[problem.space.feasible(plans)][:2]
        kept = [n for n, path in enumerate(meter.paths) if not isinstance(path[-1], int)]
        runs = seeds(SEED, Purpose.MEASUREMENT, POOL)
        values = [meter(plans, runs[n : n + AT_ONCE])[..., kept] for n in range(0, POOL, AT_ONCE)]
        names = [".".join(map(str, meter.paths[n])) for n in kept]
        np.savez_compressed(file, names=names, values=np.concatenate(values, axis=1))
    with np.load(file) as saved:
        return saved["names"].tolist(), saved["values"]


def coverage(values: Floats, count: int) -> Floats:
    """For one measure: Student's coverage, ours, and our median width over Student's."""
    samples = np.random.default_rng(0).choice(values, (count, SAMPLES))
    means, half = samples.mean(axis=0), stats.t.ppf(UPPER, count - 1) * stats.sem(samples)
    _, low, high = np.array(intervals(samples)).T
    lows, highs = np.array([means - half, low]), np.array([means + half, high])
    held = (lows <= values.mean()) & (values.mean() <= highs)
    widths = np.median(highs - lows, axis=1)
    return np.append(held.mean(axis=1), widths[1] / widths[0])


def summary(values: Floats, count: int) -> list[str]:
    """Over the distinct measures that every run has, and that vary in most runs."""
    values = np.unique(values[:, np.isfinite(values).all(axis=0)], axis=1)
    values = values[:, (values != np.median(values, axis=0)).mean(axis=0) > 0.5]
    student, ours, widths = np.array([coverage(column, count) for column in values.T]).T
    return [
        str(len(ours)),
        *(f"{student.mean():.1%}", f"{ours.mean():.1%}"),
        *(f"{(student < 0.9).sum()}", f"{(ours < 0.9).sum()}", f"{ours.min():.0%}"),
        f"{np.median(widths):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/coverage"))
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for name in SCENARIOS:
        _, (today, other) = pool(name, folder)
        count = load_scenario(name).system.replications
        for kind, values in ("value", today), ("change", other - today):
            rows.append([f"`{name}`", str(count), kind, *summary(values, count)])
    head = ["Scenario", "Replications", "Of", "Measures", "Student's t", "edsim"]
    print(table([*head, "Under 90%, t", "Under 90%, edsim", "Lowest, edsim", "Width"], rows))

    names, (today, _) = pool(SCENARIOS[0], folder)
    rows = [[f"`{name}`"] for name in NAMED]
    for row, name in zip(rows, NAMED, strict=True):
        for count in 10, 50, 100:
            student, ours, width = coverage(today[:, names.index(name)], count)
            row.append(f"{student:.0%}, {ours:.0%}, {width:.1f}")
    print(table(["Measure", "10 replications", "50", "100"], rows))


if __name__ == "__main__":
    main()
