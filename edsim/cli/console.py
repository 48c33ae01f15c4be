"""Results go to standard output; progress and warnings to standard error. Text stays text."""

import gzip
import io
import json
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import Any

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from optimize.running.progress import Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_ESCAPE = "backslashreplace"


def escape_what_cannot_be_encoded() -> None:
    """Redirected output on Windows has a narrow code page, so escape what it cannot hold."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=_ESCAPE)


def show(text: str = "") -> None:
    """Print a result, on standard output."""
    typer.echo(_plain(text))


def say(text: str) -> None:
    """Print a remark, on standard error."""
    typer.echo(_plain(text), err=True)


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}")


def say_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def show_json(data: Any) -> None:
    typer.echo(_json(data))


class LongList:
    """A JSON list too long for memory. It waits on disk, so a run that fails prints none of it."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(1 << 20)  # noqa: SIM115
        self._packed = gzip.GzipFile(mode="wb", compresslevel=1, fileobj=self._file)

    def append(self, item: Any) -> None:
        separator = ",\n" if self._packed.tell() else "\n"
        self._packed.write((separator + textwrap.indent(_json(item), "    ")).encode())

    def show_within(self, data: dict[str, Any], key: str) -> None:
        """As `show_json` would print `data`, with this list as its field `key`."""
        field = f'\n  "{key}": ['
        head, _, tail = _json(data | {key: []}).partition(field)
        typer.echo(head + field, nl=False)
        self._packed.close()
        self._file.seek(0)
        with gzip.open(self._file, "rt", encoding="ascii") as text:
            while part := text.read(1 << 20):
                typer.echo(part, nl=False)
        typer.echo(f"\n  {tail}")

    def close(self) -> None:
        self._packed.close()
        self._file.close()


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 0) -> None:
    """The first `left` columns are text. No cell is cut short: a wide table overflows instead."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, header in enumerate(headers):
        table.add_column(_cell(header), justify="left" if number < left else "right")
    for row in rows:
        table.add_row(*map(_cell, row))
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


def _json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def _cell(text: str) -> Text:
    """Escaped before the columns are measured, so that they stay in line."""
    encoding = sys.stdout.encoding or "utf-8"
    return Text(_plain(text).encode(encoding, _ESCAPE).decode(encoding))


def _plain(text: str) -> str:
    """A file's control characters must not steer the terminal."""
    return _CONTROL.sub("?", text)
