"""A result's tables as a workbook, or its figure as a picture."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from edsim.calibration.result import Calibration
from edsim.errors import InputError
from edsim.jobs.advise import Advice
from edsim.jobs.simulate import Simulation
from edsim.report.calibration import row_account
from edsim.report.figures.canvas import picture
from edsim.report.notebook.contents import contents_of
from edsim.results.comparison import TABLES, Comparison
from edsim.results.displayed import PICTURES, Displayed
from edsim.results.frames import measures_frame, plans_frame
from edsim.results.study import Study
from edsim.results.training import Training
from edsim.tables.writing import write_tables
from optimize.files import replacing

TABULAR = (".xlsx", ".csv", ".tsv")

Sheets = dict[str, pd.DataFrame]


def export(result: Displayed | pd.DataFrame | Mapping[str, pd.DataFrame], path: str | Path) -> Path:
    """Save a result's tables as .xlsx, a worksheet each, or its figure as .png, .svg or .pdf.

    It also takes data frames by worksheet name, or one alone, which may go in .csv or .tsv too.
    Text never becomes a formula. The file is replaced whole or not at all. Returns its path.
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
    if not (isinstance(result, Displayed) and (rows := contents_of(result).panels)):
        raise InputError(f"{path}: This result has no figure, so nothing was written.")
    drawn = picture(rows, path.suffix.lower()[1:])
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_bytes(drawn)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from None


def _sheets(result: object) -> Sheets:
    if isinstance(result, Displayed):
        tables = {name: frame for name, frame in _tables(result) if len(frame)}
        return tables | {"Notes": _notes(result)}
    frames: Mapping[str, Any] = result if isinstance(result, Mapping) else {"Table": result}
    if not frames or not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
        raise InputError(
            "Export a result of edsim, a DataFrame, or a dict of DataFrames by worksheet name."
        )
    return {str(name): _flat(frame) for name, frame in frames.items()}


def _tables(result: Displayed) -> Iterator[tuple[str, pd.DataFrame]]:
    match result:
        case Simulation():
            yield from {"Plans": result.table, "Measures": result.measures}.items()
        case Study() if result._findings is None:
            yield "Samples", result.samples
        case Study():
            yield from _study_tables(result).items()
        case Advice():
            yield from {"Replications": result.replications, "Warm-up": result.warmup}.items()
        case Comparison():
            yield from ((Path(f).stem.title(), getattr(result, t)) for t, f in TABLES.items())
        case Calibration():
            yield "Checks", pd.DataFrame(result.checks)
            yield "Columns", _frame(list(result.columns.items()), "role", "column")
            yield "Rows", _frame(row_account(result), "rows", "reason", "example lines", "count")
        case Training():
            rows = [
                {"target": name, **asdict(errors), "noise": result.noise.get(name)}
                | {"start_mae": result.start_errors.get(name)}
                for name, errors in result.model.errors.items()
            ]
            yield "Errors", pd.DataFrame(rows)


def _study_tables(study: Study) -> Sheets:
    """Plans are numbered as in the report."""
    findings, front = study.findings, study.front
    today = [findings.today] if findings.today else []
    front.insert(0, "plan", range(1, len(front) + 1), allow_duplicates=True)
    return {
        "Front": front,
        "Measures": measures_frame(findings.front),
        "Today": plans_frame(study.question.problem(), today),
        "Measures today": measures_frame(today).drop(columns="plan", errors="ignore"),
    }


def _notes(result: Displayed) -> pd.DataFrame:
    """What a notebook says around the tables, so that the warnings travel with the figures."""
    shown = contents_of(result)
    kinds = {"title": [shown.title], "finding": shown.sentences}
    kinds |= {"warning": shown.warnings, "note": shown.notes}
    return _frame([(kind, text) for kind in kinds for text in kinds[kind]], "kind", "text")


def _frame(rows: Sequence[Any], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns))


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """One row of headers, and the index as columns unless it only numbers the rows."""
    headers = [" / ".join(map(str, h)) if isinstance(h, tuple) else h for h in frame.columns]
    frame = frame.set_axis(headers, axis="columns")
    only_numbers = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(drop=only_numbers, allow_duplicates=True)
