"""Results go to standard output; progress and warnings to standard error. Text stays text."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from optimize.running.progress import Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(text: str = "") -> None:
    typer.echo(_plain(text))


def say(text: str) -> None:
    typer.echo(_plain(text), err=True)


def show_json(data: Any) -> None:
    typer.echo(json.dumps(data, indent=2, allow_nan=False))


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 0) -> None:
    """The first `left` columns are text. No cell is cut short: a wide table overflows instead."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, header in enumerate(headers):
        table.add_column(Text(_plain(header)), justify="left" if number < left else "right")
    for row in rows:
        table.add_row(*(Text(_plain(cell)) for cell in row))
    Console(width=10_000).print(table)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage on a terminal; elsewhere a line as each stage begins."""
    bars = progress.Progress(
        progress.TextColumn("{task.description:<11}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        refresh_per_second=4,
        disable=not sys.stderr.isatty(),
    )
    stages: dict[str, progress.TaskID] = {}

    def report(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            stages[stage] = bars.add_task(stage)
            if bars.disable:
                say(f"{stage}...")
        bars.update(stages[stage], completed=done, total=total)

    try:
        with bars:
            yield report
    except KeyboardInterrupt as interrupt:  # its notes say how to resume
        say(" ".join(["Stopped.", *getattr(interrupt, "__notes__", [])]))
        raise


def _plain(text: str) -> str:
    """A file's control characters must not steer the terminal."""
    return _CONTROL.sub("?", text)
