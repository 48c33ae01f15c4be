"""A briefing as a board paper of two pages, for Word.

Word decides where pages break, so each part's height is estimated here, on the generous side.
What does not fit is left to the report, and the paper says so.
"""

import io
import unicodedata
from collections.abc import Sequence
from math import ceil

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.image.image import Image
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor
from docx.text.paragraph import Paragraph

from edsim.report.briefing.parts import Briefing, Picture, Proposal
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import counted, plain

PAGE, MARGIN = (595, 842), 54  # A4, in points, as are all lengths here
WIDTH = PAGE[0] - 2 * MARGIN
ROOM = 2 * (PAGE[1] - 2 * MARGIN) - 70  # less what a page break may waste
TALLEST_PICTURE = 250
KEPT_FOR_CAVEATS = 0.25  # of the room that the first page leaves, however long the tables are
LINE = 1.15  # of a font's size, as are the widths of Arial's letters
LETTERS = dict.fromkeys(" .,:;'()!/-fijlrtI", 0.29) | dict.fromkeys("mwMW%", 0.85)
SMALL_LETTER, CAPITAL, BOLD, RAGGED = 0.56, 0.7, 1.08, 1.04
CELL_SIZE, CELL_PADDING = 8.5, 11
LONGEST_TEXT, LONGEST_CELL, MOST_COLUMNS = 700, 120, 10
INK, QUIET, ACCENT, WORSE = "1B2830", "586671", "0D6E7C", "A4430A"
STYLES = {  # size, colour, bold, space before and after
    "Normal": (10, INK, False, 0, 5),
    "Title": (18, INK, True, 0, 2),
    "Subtitle": (10, QUIET, False, 0, 4),
    "Heading 1": (14, ACCENT, True, 8, 4),
    "Heading 2": (11, INK, True, 9, 3),
    "Caption": (8.5, QUIET, False, 2, 4),
    "List Bullet": (9, INK, False, 0, 2),
    "Footer": (8, QUIET, False, 0, 0),
    "No Spacing": (CELL_SIZE, INK, False, 1.5, 1.5),
}
FOOTER = "All results are simulated, by edsim. The full evidence is in report.html."


def as_paper(briefing: Briefing) -> bytes:
    paper = _Paper(briefing.title)
    paper.write(briefing.title, "Title", longest=120)
    paper.write(briefing.question, "Subtitle", longest=300)
    paper.write(briefing.recommendation.headline, "Heading 1", longest=200)
    paper.proposal(briefing.recommendation)
    paper.write(briefing.main_caveat, lead="Take care. ")
    if briefing.picture:
        paper.picture(briefing.picture)
    if briefing.alternatives:
        paper.write(
            "Alternatives" if len(briefing.alternatives) > 1 else "An alternative", "Heading 2"
        )
    for alternative in briefing.alternatives:
        paper.proposal(alternative, lead=f"{alternative.headline[:LONGEST_CELL].rstrip('.')}. ")
    kept = KEPT_FOR_CAVEATS * paper.room
    for table in briefing.tables:
        paper.table(table, kept)
    paper.bullets("What could make this wrong", [*briefing.warnings, *briefing.caveats[1:]], 0.6)
    paper.bullets("The evidence", briefing.evidence, 0.5)
    paper.bullets("What this assumes", briefing.assumptions, 1)
    saved = io.BytesIO()
    paper.document.save(saved)
    return saved.getvalue()


class _Paper:
    """A document, and the `room` that is left on its two pages."""

    def __init__(self, title: str) -> None:
        self.document, self.room = docx.Document(), float(ROOM)
        about = self.document.core_properties
        about.title, about.author, about.comments = _clipped(title, 200), "edsim", ""
        about.last_modified_by = "edsim"
        page = self.document.sections[0]
        page.page_width, page.page_height = map(Pt, PAGE)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Pt(MARGIN)
        page.footer_distance = Pt(MARGIN / 2)
        page.footer.paragraphs[0].text = FOOTER
        for name, (size, colour, bold, before, after) in STYLES.items():
            style = self.document.styles[name]
            for inherited in style.element.xpath(
                "./w:rPr | ./w:pPr/w:pBdr | .//w:contextualSpacing"
            ):
                inherited.getparent().remove(inherited)
            style.font.name, style.font.size, style.font.bold = "Arial", Pt(size), bold
            style.font.color.rgb = RGBColor.from_string(colour)
            spacing = style.paragraph_format
            spacing.space_before, spacing.space_after = Pt(before), Pt(after)
            spacing.line_spacing = 1

    def write(
        self, text: str, style: str = "Normal", lead: str = "", longest: int = LONGEST_TEXT
    ) -> Paragraph | None:
        if not text:
            return None
        paragraph, text = self.document.add_paragraph(style=style), _clipped(text, longest)
        if lead:
            paragraph.add_run(plain(lead)).bold = True
        paragraph.add_run(text)
        self.room -= _height(lead + text, style)
        return paragraph

    def proposal(self, proposal: Proposal, lead: str = "") -> None:
        paragraph = self.write(" ".join(proposal.sentences), lead=lead)
        if paragraph and proposal.harms:
            said = paragraph.text
            harms = " " + _clipped(" ".join(proposal.harms), LONGEST_TEXT // 2)
            paragraph.add_run(harms).font.color.rgb = RGBColor.from_string(WORSE)
            self.room -= _height(said + harms, "Normal") - _height(said, "Normal")
        self.write(" ".join(proposal.asides), "Caption")

    def picture(self, picture: Picture) -> None:
        self.write(picture.title, "Heading 2", longest=200)
        image = Image.from_blob(picture.png)
        height = min(TALLEST_PICTURE, WIDTH * image.px_height / image.px_width)
        shape = self.document.add_picture(io.BytesIO(picture.png), height=Pt(height))
        shape._inline.attrib.update({f"dist{side}": "0" for side in "TBLR"})
        shape._inline.docPr.set("descr", _clipped(picture.title, 200))  # for a screen reader
        self.document.paragraphs[-1].paragraph_format.keep_with_next = True
        self.room -= height + _height("", "Normal")
        self.write(picture.caption, "Caption")

    def table(self, table: TextTable, kept: float) -> None:
        """Write as many of the table's rows as leave `kept` points of room."""
        rows = [
            [_clipped(cell, LONGEST_CELL) for cell in row[:MOST_COLUMNS]]
            for row in (table.headers, *table.rows)
        ]
        widths, note = _column_widths(rows), table.note
        around = _height(table.title, "Heading 2") + _height(note + " " * 60, "Caption")
        heights: list[float] = []
        for row in rows:
            cells = zip(row, widths, strict=True)
            height = max(_height(cell, "No Spacing", w - CELL_PADDING) for cell, w in cells) + 1
            if sum(heights) + height > self.room - kept - around:
                break
            heights.append(height)
        if len(heights) < 2:
            return
        self.write(table.title, "Heading 2", longest=200)
        self._grid(rows[: len(heights)], widths, table.left)
        self.room -= sum(heights)
        if more := len(rows) - len(heights):
            note = f"The report has {counted(more, 'more row')}. {note}"
        if len(table.headers) > MOST_COLUMNS:
            note = f"The report has more columns. {note}"
        self.write(note or " ", "Caption")  # or Word would join two tables

    def bullets(self, heading: str, texts: Sequence[str], share: float) -> None:
        """Write as many of the texts as fit in that share of the room."""
        room = share * self.room - _height(heading, "Heading 2") - _height(" ", "Caption")
        shown = []
        for text in texts:
            room -= _height(text[:LONGEST_TEXT], "List Bullet", WIDTH - 18)
            if room < 0:
                break
            shown.append(text)
        if not shown:
            return
        self.write(heading, "Heading 2")
        for text in shown:
            self.write(text, "List Bullet")
        if more := len(texts) - len(shown):
            self.write(f"The report has {more} more.", "Caption")

    def _grid(self, rows: list[list[str]], widths: list[float], left: int) -> None:
        grid = self.document.add_table(0, len(widths))
        grid.autofit = False
        style = self.document.styles["No Spacing"].style_id
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = Pt(width)
        for number, texts in enumerate(rows):
            row = grid.add_row()
            marks = ["w:cantSplit", "w:tblHeader"] if number == 0 else ["w:cantSplit"]
            row._tr.get_or_add_trPr().extend(map(OxmlElement, marks))
            for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = (
                    style  # `paragraph.style` would search all styles, in every cell
                )
                paragraph.add_run(text).bold = number == 0
                paragraph.paragraph_format.keep_with_next = number in (0, len(rows) - 2)
                if place >= left:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                rule = {"val": "single", "sz": "4", "color": QUIET if number == 0 else "DFE5E8"}
                borders = OxmlElement("w:tcBorders")
                borders.append(OxmlElement("w:bottom", {qn(f"w:{k}"): v for k, v in rule.items()}))
                cell._tc.get_or_add_tcPr().append(borders)


def _clipped(text: str, longest: int) -> str:
    text = plain(text)
    return text if len(text) <= longest else text[: longest - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _width(text: str, size: float) -> float:
    def of(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return LETTERS.get(letter, CAPITAL if letter.isupper() else SMALL_LETTER)

    return size * sum(map(of, text))


def _height(text: str, style: str, width: float = WIDTH) -> float:
    size, _, bold, before, after = STYLES[style]
    lines = _width(text, size) * (BOLD if bold else 1) / max(width, size)
    return before + ceil(lines * (RAGGED if lines > 1 else 1)) * LINE * size + after


def _column_widths(rows: list[list[str]]) -> list[float]:
    """Each column is as wide as its cells, and the widest give way first. A heading may wrap."""
    wanted = []
    for heading, *cells in zip(*rows, strict=True):
        words = [BOLD * _width(word, CELL_SIZE) for word in heading.split(" ")]
        widest = max(*words, sum(words) / 2.5, *(_width(cell, CELL_SIZE) for cell in cells))
        wanted.append(RAGGED * widest + CELL_PADDING)
    most = max(wanted)
    while sum(min(width, most) for width in wanted) > WIDTH:
        most *= 0.95
    widths = [min(width, most) for width in wanted]
    return [width * WIDTH / sum(widths) for width in widths]
