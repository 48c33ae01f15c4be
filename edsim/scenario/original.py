"""The table [original]: a scenario as it was first written, and its fits, packed into one line.

A fit differs from its scenario in hundreds of numbers that nobody should have to edit. Packed
beside the scenario that it was made for, it stays out of the way, and whatever has been edited
since can be told apart and carried to it.
"""

import base64
import json
import tomllib
import zlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import tomlkit
from pydantic import BaseModel, ConfigDict

from edsim.scenario.changes import bare
from edsim.scenario.editing import Table, applied, differences
from edsim.scenario.inline import inline, key
from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import Spec

LARGEST = 20_000_000  # bytes, unpacked
FITS_REMARK = """\
# Other models that the data allow. Each change is given with its range over them all, and your
# edits above reach every one. To drop a model, delete its line.
"""
ORIGINAL_REMARK = """\
# For edsim: those models, and what they were made from. Leave this as it is.
"""


class Packable(NamedTuple):
    label: str
    table: Table  # of the fit


class PackedFit(BaseModel):
    """`base` leads from the text to what the fit was made for, and `changes` on to the fit."""

    model_config = ConfigDict(defer_build=True)

    base: dict[str, Any]
    changes: dict[str, Any]


class Original(BaseModel):
    """The contents of [original], unpacked."""

    model_config = ConfigDict(defer_build=True)

    text: str = ""  # as calibration wrote it, without its fits
    fits: dict[str, PackedFit] = {}

    @classmethod
    def of(cls, spec: Spec) -> Self:
        """Unpack a scenario's [original]. The result is empty if it has none."""
        if spec.original is None:
            return cls()
        try:
            stream = zlib.decompressobj()
            content = stream.decompress(base64.b64decode(spec.original.packed), LARGEST)
            original = cls.model_validate_json(content if stream.eof else b"")
            _ = original.table  # which fails here if the text is damaged
        except (ValueError, zlib.error):
            raise MistakeError(
                "original.packed",
                "This line is damaged. Copy it from an earlier copy of the scenario, or calibrate "
                "again. To do without the other fits, remove [fits] and [original].",
            ) from None
        return original

    @cached_property
    def table(self) -> Table:
        return bare(tomllib.loads(self.text))

    def tables_of(self, name: str, source: str) -> tuple[Table, Table]:
        """The scenario that a fit was made for, and the fit."""
        base = applied(self.table, self.fits[name].base, source)
        return base, applied(base, self.fits[name].changes, source)

    def written_into(self, text: str, fits: Mapping[str, Packable]) -> str:
        """The scenario's text with those of its fits packed. Its other fits stay as they are."""
        table = tomllib.loads(text)
        base = differences(self.table, bare(table))
        added = {
            name: PackedFit(base=base, changes=differences(bare(table), fit.table))
            for name, fit in fits.items()
        }
        whole = Original(text=self.text, fits=self.fits | added).model_dump()
        content = json.dumps(whole, separators=(",", ":"), default=str).encode()
        lines = [
            f"{key(name)} = {inline(_in_brief(fits[name]) if name in fits else fit)}"
            for name, fit in table.get("fits", {}).items()
        ]
        parts = [_without_fits(text)]
        if lines:
            parts.append(FITS_REMARK + "\n".join(["[fits]", *lines, ""]))
        line = base64.b64encode(zlib.compress(content, 9)).decode()
        return "\n".join([*parts, f'{ORIGINAL_REMARK}[original]\npacked = "{line}"\n'])


def _in_brief(fit: Packable) -> dict[str, Any]:
    return {"label": fit.label, "packed": True}


def _without_fits(text: str) -> str:
    """The text without [fits] and [original], and without the comment that stood above them."""
    document = tomlkit.parse(text)
    had_fits = "fits" in document or "original" in document
    for name in ("fits", "original"):
        document.pop(name, None)
    lines = document.as_string().splitlines()
    while had_fits and lines and (not lines[-1].strip() or lines[-1].startswith("#")):
        lines.pop()
    return "\n".join(lines) + "\n"


def packed(text: str, fits: Mapping[str, Packable] = {}) -> str:
    """A newly calibrated scenario's text, with its fits packed beside a copy of itself."""
    return Original(text=_without_fits(text)).written_into(text, fits)


def original_text(spec: Spec) -> str | None:
    """The scenario as calibration wrote it, without its fits, if it carries that."""
    return Original.of(spec).text or None
