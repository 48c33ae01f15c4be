"""Results as files for their readers: a workbook, a picture, or a briefing's page and paper."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from edsim.errors import InputError
from edsim.report.briefing.page import as_page
from edsim.report.briefing.paper import as_paper
from edsim.report.briefing.parts import SHARP, Briefing
from edsim.report.figures.canvas import picture
from edsim.results.displayed import PICTURES, Displayed
from edsim.results.folder import PAPER, REPORT
from edsim.tables.writing import write_tables
from optimize.files import write_bytes, write_text

TABULAR = (".xlsx", ".csv", ".tsv")

Sheets = dict[str, pd.DataFrame]


def export(result: Displayed | pd.DataFrame | Mapping[str, pd.DataFrame], path: str | Path) -> Path:
    """Save a result's tables as a workbook, or its figure as a picture.

    A workbook has a worksheet for each table that is not empty. The last one, Notes, holds the
    findings and warnings in words. Text never becomes a formula.

    Args:
        result: Any result of edsim, a dict of data frames by worksheet name, or one data frame.
        path: The file, whose ending chooses the format: .xlsx for tables, and .png, .svg or .pdf
            for the figure. One data frame may also go in .csv or .tsv. The file is replaced whole
            or not at all.

    Returns:
        The file's path.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() in PICTURES:
        _write_picture(result, path)
    elif path.suffix.lower() in TABULAR:
        write_tables(_sheets(result), path)
    else:
        raise InputError(f"{path}: Give a name that ends in {', '.join(TABULAR + PICTURES)}.")
    return path


def _write_picture(result: object, path: Path) -> None:
    shown = result._contents() if isinstance(result, Displayed) else None
    if shown is None or not shown.panels:
        raise InputError(f"{path}: This result has no figure, so nothing was written.")
    title = ": ".join(filter(None, [shown.title, shown.picture_title]))
    notes = shown.picture_notes or shown.sentences[:1]
    drawn = picture(shown.panels, path.suffix.lower()[1:], title, notes, SHARP)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, drawn)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from None


def _sheets(result: object) -> Sheets:
    if isinstance(result, Displayed):
        tables = {name: frame for name, frame in result._sheets().items() if len(frame)}
        return tables | {"Notes": _notes(result)}
    frames: Mapping[str, Any] = result if isinstance(result, Mapping) else {"Table": result}
    if not frames or not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
        raise InputError(
            "Export a result of edsim, a DataFrame, or a dict of DataFrames by worksheet name."
        )
    return {str(name): _flat(frame) for name, frame in frames.items()}


def _notes(result: Displayed) -> pd.DataFrame:
    """What a notebook says around the tables, so that the warnings travel with the figures."""
    shown = result._contents()
    finding = [*filter(None, [shown.headline]), *shown.sentences, *shown.further]
    kinds: dict[str, Sequence[str]] = {"title": [shown.title], "finding": finding}
    kinds |= {"warning": shown.warnings, "note": shown.notes}
    return pd.DataFrame([(k, text) for k in kinds for text in kinds[k]], columns=["kind", "text"])


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """One row of headers, and the index as columns unless it only numbers the rows."""
    headers = [" / ".join(map(str, h)) if isinstance(h, tuple) else h for h in frame.columns]
    frame = frame.set_axis(headers, axis="columns")
    only_numbers = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(drop=only_numbers, allow_duplicates=True)


def briefing_writers(
    briefing: Briefing, picture: str | None = None
) -> dict[str, Callable[[Path], None]]:
    """The writers, for `write_each`, of the page, the paper, and the picture if it is named."""
    found: dict[str, Callable[[Path], None]] = {
        REPORT: lambda path: write_text(path, as_page(briefing)),
        PAPER: lambda path: write_bytes(path, as_paper(briefing)),
    }
    if picture and briefing.picture:
        found[picture] = lambda path: write_bytes(path, briefing.figure(path.suffix[1:]))
    return found
