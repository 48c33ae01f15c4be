"""Time and peak memory of reading a simulated visit log, beside plain pandas on the same file.

    python -m experiments.benchmark_tables [--rows 1000000] [--sheet-rows 1000000]

Each reading runs in a process of its own, so that the peak is its own. Linux and macOS only.
Writing the workbook takes several minutes.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edsim.tables import read_table, write_table

TIMES = ["arrival", "seen", "departure"]
DAY_FIRST = "%d/%m/%Y %H:%M:%S"


def write_log(path: Path, rows: int) -> None:
    """Fifteen columns, of which five have a different value in nearly every row."""
    random = np.random.default_rng(1)
    seconds = np.cumsum(random.integers(1, 300, rows))
    log = pd.DataFrame({"visit": [f"V{number:09}" for number in range(rows)]})
    log["patient"] = random.integers(10**8, 10**9, rows)
    for column in TIMES:
        times = pd.Timestamp("2020-01-01") + pd.to_timedelta(seconds, unit="s")
        log[column] = times if path.suffix == ".xlsx" else times.strftime(DAY_FIRST)
        seconds = seconds + random.integers(0, 9000, rows)
    for column, levels in {"triage": 5, "age": 100, "doctor": 60, "room": 20}.items():
        log[column] = random.integers(1, levels + 1, rows)
    log["cost"] = random.uniform(20, 900, rows).round(2)
    for column, levels in {"status": 6, "mode": 4, "unit": 5, "area": 300, "cause": 900}.items():
        log[column] = random.choice([f"{column} {level}" for level in range(levels)], rows)
    write_table(log, path)


def with_edsim(path: Path) -> int:
    table = read_table(path)
    columns = [table.times(header, strict=True) for header in TIMES]
    return min(len(table.numbers("triage")), len(table.text("status")), *map(len, columns))


def with_pandas(path: Path) -> int:
    """Told the format of everything, which a user's file does not tell."""
    if path.suffix == ".xlsx":
        return len(pd.read_excel(path, engine="calamine"))
    return len(pd.read_csv(path, parse_dates=TIMES, date_format=DAY_FIRST))


def measure(read: Callable[[Path], int], path: Path) -> tuple[int, float, float]:
    """Rows read, seconds of processor time, and the peak in megabytes."""
    start = time.process_time()
    rows = read(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return rows, time.process_time() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the CSV file")
    parser.add_argument("--sheet-rows", type=int, default=1_000_000, help="of the XLSX file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in {"log.csv": arguments.rows, "log.xlsx": arguments.sheet_rows}.items():
            path = Path(folder, name)
            in_new_process(write_log, path, rows)
            read, seconds, peak = in_new_process(measure, with_edsim, path)
            _, plain_seconds, plain_peak = in_new_process(measure, with_pandas, path)
            print(
                f"{name}, {read:,} rows, {path.stat().st_size / 1e6:.0f} MB: "
                f"{seconds:.1f} s ({seconds / plain_seconds:.2f} of pandas), "
                f"peak {peak:.0f} MB ({peak / plain_peak:.2f} of pandas)",
                flush=True,
            )


if __name__ == "__main__":
    main()
