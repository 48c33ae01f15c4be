"""Rows of panels as one picture. Nothing here touches pyplot or leaves a setting changed."""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

Panel = Callable[[Axes], None]
Rows = Sequence[Sequence[Panel]]

PLAN, TODAY, INK, WORSE = "#0d6e7c", "#a9b4bb", "#1b2830", "#a4430a"  # as in the report
WIDTH, HEIGHT, WIDEST_PANEL = 11.0, 3.3, 7.0  # inches
DOTS_PER_INCH = 96
LONGEST_LABEL = 28


def picture(rows: Rows, kind: str = "png") -> bytes:
    """`kind` is png, svg or pdf."""
    settings = {
        "text.parse_math": False,  # a user's "$" stays a dollar sign
        "text.usetex": False,
        "font.size": 9,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "axes.titleweight": "bold",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
    }
    width = min(WIDTH, WIDEST_PANEL * max(map(len, rows)))
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure = Figure((width, HEIGHT * len(rows)), layout="constrained")
        for row, part in zip(rows, figure.subfigures(len(rows), squeeze=False).flat, strict=True):
            for panel, axes in zip(
                row, part.subplots(1, len(row), squeeze=False).flat, strict=True
            ):
                panel(axes)
        figure.savefig(saved := io.BytesIO(), format=kind, dpi=DOTS_PER_INCH)
    return saved.getvalue()


def in_rows(panels: Sequence[Panel], columns: int = 3) -> Rows:
    return [panels[start : start + columns] for start in range(0, len(panels), columns)]


def set_title(axes: Axes, text: str) -> None:
    axes.set_title(textwrap.fill(text, 42, max_lines=2))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Row 0 is at the top."""
    short = [name if len(name) <= LONGEST_LABEL else name[:LONGEST_LABEL] + "..." for name in names]
    axes.set_yticks(range(len(names)), short)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def show_unit(axis: "matplotlib.axis.Axis", unit: str) -> None:
    if unit == "share":
        axis.set_major_formatter(PercentFormatter(1))
