"""What a briefing holds, as plain data. Every renderer takes its words from here."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from edsim.report.text import doubts
from edsim.report.text.tables import TextTable
from edsim.scenario import Scenario

if TYPE_CHECKING:
    from edsim.report.figures.canvas import Rows

MOST_ALTERNATIVES = 2
CANNOT_TELL = "The data cannot tell what to change"
SHARP = 192  # dots an inch, for print and for fine screens
INTERVAL = re.compile(r" \(95% interval: [^)]*\)")


@dataclass(frozen=True)
class Proposal:
    """A course of action. Its `sentences` say what to change, what it costs and what it gains."""

    headline: str
    sentences: Sequence[str]
    harms: Sequence[str] = ()  # who loses, if anybody does
    asides: Sequence[str] = ()  # in small print
    name: str = ""  # of the plan or the option, as the tables have it

    @property
    def text(self) -> str:
        stop = "" if self.headline.endswith((".", "?", "!")) else "."
        return " ".join([self.headline + stop, *self.sentences, *self.harms, *self.asides])


@dataclass(frozen=True)
class Picture:
    title: str
    panels: "Rows"
    caption: str = ""  # what its marks mean

    @cached_property
    def png(self) -> bytes:
        """The picture without its title and caption, which a page sets as text."""
        from edsim.report.figures.canvas import picture

        return picture(self.panels, dots_per_inch=SHARP)


@dataclass(frozen=True)
class Briefing:
    """One decision: a recommendation, a picture, at most two alternatives, and their grounds.

    `caveats` are on the data and the model, the gravest first. `warnings` are on the runs.
    """

    title: str
    question: str
    recommendation: Proposal
    picture: Picture | None = None
    alternatives: Sequence[Proposal] = ()
    tables: Sequence[TextTable] = ()
    caveats: Sequence[str] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    evidence: Sequence[str] = ()

    @property
    def main_caveat(self) -> str:
        """The gravest caveat. It stands beside the recommendation, and on an exported picture."""
        return self.caveats[0]

    @property
    def paragraphs(self) -> list[str]:
        """The finding as plain text."""
        alternatives = [f"Alternative: {each.text}" for each in self.alternatives]
        return [self.recommendation.text, *alternatives, *self.caveats, *self.evidence]

    @property
    def picture_notes(self) -> list[str]:
        """What must be read with the picture wherever it goes."""
        lead, caption = self.recommendation, self.picture.caption if self.picture else ""
        finding = replace(lead, asides=()).text
        return [note for note in (caption, finding, self.main_caveat) if note]

    def figure(self, kind: str = "png") -> bytes:
        """The picture as png, svg or pdf, with its title, the finding and the main caveat."""
        from edsim.report.figures.canvas import picture

        if self.picture is None:
            raise ValueError("This briefing has no picture.")
        title = f"{self.title}: {self.picture.title}"
        return picture(self.picture.panels, kind, title, self.picture_notes, SHARP)

    def to_dict(self) -> dict[str, Any]:
        """All its words, as JSON can hold them."""
        words = asdict(replace(self, picture=None, tables=()))
        shown = self.picture and {"title": self.picture.title, "caption": self.picture.caption}
        return words | {"picture": shown, "tables": [table._asdict() for table in self.tables]}


def briefing_of(
    scenario: Scenario,
    recommendation: Proposal,
    *,
    question: str = "",
    picture: Picture | None = None,
    alternatives: Sequence[Proposal] = (),
    tables: Sequence[TextTable] = (),
    caveats: Sequence[str] = (),
    warnings: Sequence[str] = (),
    assumptions: Sequence[str] = (),
    evidence: Sequence[str] = (),
) -> Briefing:
    """A job's findings, with what the scenario itself assumes and leaves in doubt."""
    alternatives = alternatives[:MOST_ALTERNATIVES]
    if scenario.spec.doubts.illustrative:
        recommendation, alternatives = _illustration(recommendation), ()
    return Briefing(
        title=scenario.name,
        question=question or scenario.spec.description,
        recommendation=recommendation,
        picture=picture,
        alternatives=tuple(alternatives),
        tables=tuple(table for table in tables if table.rows),
        caveats=_distinct(
            [*doubts.caveats(scenario), *caveats, doubts.SIMULATED, *doubts.closing(scenario)]
        ),
        warnings=_distinct(warnings),
        assumptions=_distinct([*scenario.spec.assumptions, *assumptions]),
        evidence=_distinct(evidence),
    )


def _distinct(sentences: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, sentences)))


def _illustration(proposal: Proposal) -> Proposal:
    """The proposal as it is worded for a scenario that is only an illustration.

    A tight interval would lend a guess false weight, and today's plan may win only because the
    model was built around it.
    """
    if not proposal.name:
        said = ["The model finds nothing better than today's plan, which is no reason to keep it."]
        return Proposal(CANNOT_TELL, said)
    said = ["For illustration only.", *(INTERVAL.sub("", text) for text in proposal.sentences)]
    return Proposal(CANNOT_TELL, said, proposal.harms, name=proposal.name)
