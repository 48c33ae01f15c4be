"""Runs speed/benchmark_tables.py, which a release's docs name by this path."""

import runpy
from pathlib import Path

if __name__ == "__main__":
    runpy.run_path(str(Path(__file__).parent / "speed" / Path(__file__).name), run_name="__main__")
