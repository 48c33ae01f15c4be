"""The user's code: a named function, a function in memory, or a program.

A source runs nothing until its `load` is called, which happens only in a host process.
"""

import codecs
import importlib
import importlib.util
import json
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from importlib.machinery import PathFinder
from pathlib import Path
from tempfile import TemporaryFile
from types import ModuleType
from typing import IO, Any, Protocol, Self

from optimize.problem.functions import Function

OUTPUT_READ = 16_000_000  # bytes, counted from the end
WORDS_SHOWN = 400  # characters


class CodeSource(Protocol):
    def load(self) -> Function: ...


@dataclass(frozen=True)
class NamedFunction:
    """`name` is "model.py:simulate", relative to `folder`, or "package.module:simulate"."""

    name: str
    folder: Path

    def load(self) -> Function:
        place, _, attribute = self.name.rpartition(":")
        os.chdir(self.folder)
        # A cache of compiled code misses an edit that keeps the file's size and its second.
        sys.dont_write_bytecode = True
        _look_first_in(self.folder)
        is_file = place.endswith(".py")
        module = _from_file(self.folder / place) if is_file else importlib.import_module(place)
        function: object = reduce(getattr, attribute.split("."), module)
        if not callable(function):
            raise TypeError(f"'{attribute}' is no function.")
        return function


@dataclass(frozen=True)
class SentFunction:
    """A function that the user passed in, packed in memory for its way to another process."""

    packed: bytes

    def load(self) -> Function:
        function: Function = pickle.loads(self.packed)
        return function


def _look_first_in(folder: Path) -> None:
    """Import from this folder first, as a script in it would.

    Its modules replace any of the same name that this host has loaded, though code that has
    imported those keeps them. edsim itself stays, since jobs are sent to the host by its name.
    """
    sys.path.insert(0, str(folder))
    for name in {name.partition(".")[0] for name in sys.modules} - {"edsim", "__main__"}:
        theirs = PathFinder.find_spec(name, [str(folder)])
        loaded = getattr(sys.modules.get(name), "__spec__", None)
        if not (theirs and theirs.origin and loaded and loaded.has_location):
            continue
        if Path(theirs.origin).resolve() != Path(loaded.origin).resolve():
            for each in [each for each in sys.modules if each.partition(".")[0] == name]:
                del sys.modules[each]


def _from_file(path: Path) -> ModuleType:
    """As `import` would from the file's own folder, even if its name is taken or has hyphens."""
    specification = importlib.util.spec_from_file_location(path.stem, path)
    if specification is None or specification.loader is None or not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Paths start at the problem file.")
    _look_first_in(path.parent)
    module = importlib.util.module_from_spec(specification)
    sys.modules.setdefault(path.stem, module)
    specification.loader.exec_module(module)
    return module


class ReplicationError(Exception):
    """A run of the user's simulator gave no result."""


@dataclass(frozen=True)
class ExternalProgram:
    """A program as a function. It reads JSON on its standard input, and prints JSON.

    `command` is run in `folder`, without a shell, once for each replication.
    """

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
    cut = "..." if len(words) > WORDS_SHOWN else ""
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
