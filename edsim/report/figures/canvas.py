"""Rows of panels as one picture. Nothing here touches pyplot or leaves a setting changed."""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import PercentFormatter

from edsim.report.text.wording import plain

Panel = Callable[[Axes], None]
Rows = Sequence[Sequence[Panel]]

PLAN, TODAY, INK, WORSE = "#0d6e7c", "#a9b4bb", "#1b2830", "#a4430a"  # as in the report
QUIET, WASH = "#586671", "#e9f4f5"
WIDTH, HEIGHT, WIDEST_PANEL = 11.0, 3.3, 7.0  # inches
DOTS_PER_INCH = 96
LONGEST_LABEL = 28
TITLE_SIZE, NOTE_SIZE, EDGE = 11.0, 8.0, 0.12  # points, points and inches
LETTER, LINE = 0.54, 1.4  # of the size


def picture(
    rows: Rows,
    kind: str = "png",
    title: str = "",
    notes: Sequence[str] = (),
    dots_per_inch: int = DOTS_PER_INCH,
) -> bytes:
    """The panels as png, svg or pdf. An exported picture has a `title`, and `notes` below."""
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
        figure = _framed(width, HEIGHT * len(rows), title, notes)
        for row, part in zip(rows, figure.subfigures(len(rows), squeeze=False).flat, strict=True):
            cells = part.subplots(1, len(row), squeeze=False).flat
            for panel, axes in zip(row, cells, strict=True):
                panel(axes)
        for text in figure.findobj(Text):
            text.set_text("\n".join(map(plain, text.get_text().split("\n"))))
        saved = io.BytesIO()
        figure.savefig(saved, format=kind, dpi=dots_per_inch)
    return saved.getvalue()


def _framed(width: float, height: float, title: str, notes: Sequence[str]) -> Figure:
    """A figure with that much room for its panels, and its words above and below them."""

    def lines(text: str, size: float, most: int) -> list[str]:
        letters = int(72 * (width - 2 * EDGE) / (LETTER * size))
        return textwrap.wrap(
            plain(text), letters, max_lines=most, placeholder="...", break_on_hyphens=False
        )

    head = lines(title, 1.15 * TITLE_SIZE, 3)
    foot = [line for note in notes for line in lines(note, NOTE_SIZE, 8)]
    top = EDGE + len(head) * LINE * TITLE_SIZE / 72 if head else 0.0
    bottom = EDGE + len(foot) * LINE * NOTE_SIZE / 72 if foot else 0.0
    whole = top + height + bottom
    panels = ConstrainedLayoutEngine(rect=(0, bottom / whole, 1, height / whole))
    figure, left = Figure((width, whole), layout=panels), EDGE / width
    top_line = 1 - EDGE / whole
    figure.text(left, top_line, "\n".join(head), size=TITLE_SIZE, weight="bold", va="top")
    figure.text(left, EDGE / whole, "\n".join(foot), size=NOTE_SIZE, color=INK, linespacing=1.3)
    return figure


def in_rows(panels: Sequence[Panel], columns: int = 3) -> Rows:
    return [panels[start : start + columns] for start in range(0, len(panels), columns)]


def set_title(axes: Axes, text: str, letters: int = 42) -> None:
    axes.set_title(textwrap.fill(text, letters, max_lines=2))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Row 0 is at the top."""
    short = [name if len(name) <= LONGEST_LABEL else name[:LONGEST_LABEL] + "..." for name in names]
    axes.set_yticks(range(len(names)), [*map(plain, short)])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def show_unit(axis: "matplotlib.axis.Axis", unit: str) -> None:
    if unit == "share":
        axis.set_major_formatter(PercentFormatter(1))
