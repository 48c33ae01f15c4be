"""What a label in a roster says of those on a shift: whether they are doctors, and are there."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

from edsim.calibration.visits.roster_table.hours import read_spans
from edsim.tables.columns import Role
from edsim.tables.names import normalise, words

StaffKind = Literal["doctor", "not_doctor", "cubicles", "both"]
MEANINGS: tuple[StaffKind, ...] = ("doctor", "not_doctor")  # of --label

# They see patients as a doctor does, whatever else their title says.
_PRACTITIONERS = Role(
    "practitioner* physician_associate physician_associates physician_assistant "
    "physician_assistants enp* anp* acp* app apps np nps pa pas"
)
_DOCTORS = Role(
    "doctor* dr drs doc docs physician* clinician* provider* medic medics medical consultant* cons "
    "registrar* reg regs spr sprs sho shos resident* attending* intern interns fellow* locum* gp "
    "gps md mds junior* middle_grade middle_grades staff_grade house_officer trainee* sas fy f_1 "
    "f_2 st ct medico* medici medecin* arzt* oberarzt* facharzt* assistenzarzt* arts artsen"
)
_OTHERS = Role(
    "nurs* rn rns rgn lpn cna sister* matron* midwi* hca* hcsw csw assistant* aide* support_worker "
    "support_workers porter* clerk* clerical reception* admin* secretar* manager* coordinator* "
    "cleaner* domestic* housekeep* security tech techs technician* phlebotom* radiograph* pharmac* "
    "physio* therapist* paramedic* scribe* student* volunteer* infermier* enfermer* enfermeir* "
    "infirmier* pflege* verpleeg*"
)
_ANY_DOCTORS = Role("", weak="doctor* physician* clinician* provider* medics medical")
_FURNITURE = Role("bed beds room rooms chair*")
_CUBICLES = Role("cubicle* bay bays trolley* spaces")
_AWAY = Role(
    "from_home at_home off_site offsite non_resident nonresident standby cancel* vacan* unfilled "
    "leave sick* absent non_clinical",
    weak="study spa office teaching training",
    veto="cover",
    context="day",
)
_SHIFT_WORDS = re.compile(
    r"(?:day|night|early|late|long|short|mid|middle|morning|afternoon|evening|twilight|overnight"
    r"|swing|shift|rota|roster|staff|team|cover|extra|additional|count|number|no|of|on|duty|call"
    r"|am|pm|post|line|slot|\w)s?|\d+"
)


class StaffTitles:
    """Knows the usual titles, and the user's own `labels`, by their meaning."""

    def __init__(self, labels: Mapping[str, Sequence[str]]) -> None:
        self._own: dict[str, StaffKind] = {
            _stem(text): meaning for meaning in MEANINGS for text in labels.get(meaning, ())
        }

    def is_given(self, label: str) -> bool:
        return _stem(label) in self._own or bool(not _usual_kind(label) and self.kind(label))

    def kind(self, label: str) -> StaffKind | None:
        """None if the label does not say. One word of the user's decides an unknown title."""
        by_word = (self._own[word] for word in words(label) if word in self._own)
        return self._own.get(_stem(label)) or _usual_kind(label) or next(by_word, None)

    def is_away(self, label: str) -> bool:
        """Whether it marks a shift that nobody spends with the department's patients."""
        return bool(_AWAY.fit(label)) and not self.is_given(label)

    def is_on_call(self, label: str) -> bool:
        """One who is on call may be in the department, or at home."""
        return bool(re.search(r"(?i)\bon.?call\b", label)) and not self.is_given(label)

    def has_unknown_words(self, name: str) -> bool:
        """Whether a shift's name says more than its hours, its staff and a part of the day."""
        own = unknown_words(read_spans(name)[1])
        return any(self.kind(word) is None for word in own)

    def is_unknown(self, label: str) -> bool:
        """Whether it might be a title that is not known."""
        return bool(unknown_words(label)) and self.kind(label) is None


def _usual_kind(label: str) -> StaffKind | None:
    """A "nurse consultant" is a nurse, and Dr Porter is not."""
    label = re.sub(r"\bSpR", "SPR", re.sub(r"(?<=[A-Z]{2})'?s\b", "", label))  # or words split
    if _PRACTITIONERS.fit(label) or words(label)[:1] == ["dr"]:
        return "doctor"
    if _OTHERS.fit(label):
        is_both = _DOCTORS.fit(label) and re.search(r"(?i)[&+/]|\band\b", label)
        return "both" if is_both else "not_doctor"
    if _DOCTORS.fit(label):
        return "doctor"
    if _CUBICLES.fit(label):
        return "cubicles"
    return "not_doctor" if _FURNITURE.fit(label) else None


def unknown_words(label: str) -> list[str]:
    """Those that say more than "early" or "post 2" does, as they are written."""
    written = re.findall(r"[^\W_]+", label)
    return [word for word in written if not all(map(_SHIFT_WORDS.fullmatch, words(word)))]


def is_rooms(label: str) -> bool:
    """With no staff beside them, rooms are the doctors' own, as in a scenario."""
    return bool(Role("room rooms").fit(label)) and not _OTHERS.fit(label)


def names_no_grade(label: str) -> bool:
    """Whether it speaks of doctors at large, as a total does."""
    return bool(_ANY_DOCTORS.fit(title_in(label)))


def title_in(label: str) -> str:
    """The words of a post's or a person's label that are a doctor's title, and none of a name."""
    own = [w for w in re.findall(r"[^\W_]+", label) if w.lower() != "dr"]
    return " ".join(word for word in own if _DOCTORS.fit(word) or _PRACTITIONERS.fit(word))


def unnumbered(label: str) -> str:
    """The same for the posts "Tech 1" and "Tech 2", but not for two tiers."""
    if re.search(r"(?i)\b(band|tier|level|grade)\s\S$", label):
        return label
    return re.sub(r"(?<=\w{3})[\s#]+(?:\d+|[A-Z])$", "", label)


def _stem(label: str) -> str:
    return normalise(unnumbered(label))
