"""Any program as a function: JSON on its standard input, and JSON among its output."""

import codecs
import json
import os
import re
import shutil
import signal
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, Self

OUTPUT_READ = 16_000_000  # bytes, counted from the end
WORDS_SHOWN = 400  # characters


class ReplicationError(Exception):
    """A run of the user's simulator gave no result."""


@dataclass(frozen=True)
class Program:
    """`command` is run in `folder`, without a shell, once for each replication."""

    command: Sequence[str]
    folder: Path
    outputs: Sequence[str]

    def load(self) -> Self:
        self._executable()
        return self

    def __call__(self, decision: dict[str, Any], seed: int) -> dict[str, Any]:
        # Files, since a pipe stays open for as long as any child of the program lives.
        with TemporaryFile() as output, TemporaryFile() as errors:
            code = subprocess.run(
                [self._executable(), *self.command[1:]],
                input=json.dumps({"decision": decision, "seed": seed}).encode() + b"\n",
                stdout=output,
                stderr=errors,
                cwd=self.folder,
                check=False,
            ).returncode
            printed, complaint = text_of(output), text_of(errors)
        if code:
            raise ReplicationError(f"The program {ending(code)}.{last_words(complaint or printed)}")
        found = list(_objects(printed))
        if not found:
            raise ReplicationError(
                f'The program printed no JSON object, such as {{"{self.outputs[0]}": 1.5}}.'
                + last_words(printed or complaint)
            )
        # Log lines may be JSON too. The answer is the last object with the most outputs.
        return sorted(found, key=lambda each: len(each.keys() & self.outputs))[-1]

    def _executable(self) -> str:
        name = self.command[0]
        on_path = None if "/" in name or os.sep in name else shutil.which(name)
        if found := on_path or shutil.which(self.folder / name):
            return str(Path(found).absolute())
        remedy = (
            'Write each argument on its own, as in ["Rscript", "model.R"].'
            if " " in name and len(self.command) == 1
            else "Check its name, and that it may be executed."
        )
        raise ReplicationError(
            f"There is no program '{name}' on the PATH or in {self.folder}. {remedy}"
        )


def text_of(file: IO[bytes]) -> str:
    """The end of what a process wrote. Some programs on Windows write UTF-16."""
    file.seek(0)
    wide = file.read(2) == codecs.BOM_UTF16_LE
    file.seek(max(0, file.seek(0, os.SEEK_END) - OUTPUT_READ))
    return file.read().decode("utf-16-le" if wide else "utf-8", errors="replace").strip()


def ending(code: int) -> str:
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"ended with exit code {code}"


def last_words(text: str) -> str:
    words = " ".join(text[-10 * WORDS_SHOWN :].split())
    cut = "..." * (len(words) > WORDS_SHOWN)
    return f" Its last output: {cut}{words[-WORDS_SHOWN:]}" if words else ""


def _objects(text: str) -> Iterator[dict[str, Any]]:
    """The outermost JSON objects in a text, whatever stands around them."""
    decoder, end = json.JSONDecoder(), 0
    for opening in re.finditer(r'\{\s*"', text):
        if opening.start() >= end:
            try:
                found, end = decoder.raw_decode(text, opening.start())
            except (ValueError, RecursionError):
                continue
            yield found
