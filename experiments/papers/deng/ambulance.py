"""All methods on `ambulance`, at the thesis's budget and at a tenth of it."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

import edsim
from optimize.entrants import Entrant, require_accepted
from optimize.errors import ProblemError
from optimize.methods import DEFAULT_METHOD, METHODS

SCENARIO = "ambulance"
TARGETS = {2000: 0.436, 20_000: 0.431}  # by budget, for the default method's median, in hours
REPEATS = 5
VALIDATION = 3000  # replications scatter by 0.024 h, so a score's standard error is under 0.0005
QUICK = {"budget": 240, "repeats": 2, "validation": 20}


def accepting() -> Iterator[str]:
    problem = edsim.load_scenario(SCENARIO).problem()
    for method in METHODS:
        with suppress(ProblemError):
            require_accepted(problem, Entrant(method), min(TARGETS))
            yield method


def compare(out: Path, methods: Sequence[str], quick: bool, workers: int | None) -> None:
    """Each budget has a folder in `out`. Methods that it already holds are kept, and not rerun."""
    for budget in [QUICK["budget"]] if quick else TARGETS:
        folder = out / str(budget)
        comparison = edsim.compare(
            SCENARIO,
            folder,
            methods=list(dict.fromkeys([*_compared(folder), *methods])),
            budget=budget,
            repeats=QUICK["repeats"] if quick else REPEATS,
            checkpoints=1,
            validation=QUICK["validation"] if quick else VALIDATION,
            workers=workers,
        )
        print(f"\nMean response in hours, after {budget:,} replications ({folder})")
        print(standings(comparison).to_string(index=False, float_format="{:.4f}".format))
        if budget in TARGETS and DEFAULT_METHOD in set(comparison.table["method"]):
            print(verdict(comparison, TARGETS[budget]))


def standings(comparison: edsim.Comparison) -> pd.DataFrame:
    scores = comparison.runs.groupby("method")["score"].agg(["median", "mean", "min", "max"])
    costs = comparison.table.set_index("method")[["replications_used", "seconds"]]
    return scores.join(costs).sort_values("median").reset_index()


def verdict(comparison: edsim.Comparison, target: float) -> str:
    median = comparison.table.set_index("method")["score_median"][DEFAULT_METHOD]
    pairs = comparison.differences
    ahead = pairs[pairs["behind"] == DEFAULT_METHOD]
    return (
        f"{DEFAULT_METHOD}: median {median:.4f}, target {target}. "
        f"Better mean: {', '.join(ahead['ahead']) or 'none'}. "
        f"Significantly: {', '.join(ahead.loc[ahead['significant'], 'ahead']) or 'none'}."
    )


def _compared(folder: Path) -> list[str]:
    summary = folder / "summary.json"
    rows = json.loads(summary.read_text("utf-8"))["methods"] if summary.exists() else []
    return [row["method"] for row in rows]
