"""What hospitals call their columns, their events and the ways in which a visit ends."""

import re
from dataclasses import dataclass

from edsim.tables.names import words

# Words that tell nothing of which time or label a header is about.
DATE_WORDS = "date data datum fecha day giorno dia jour"
CLOCK_WORDS = "time hour hr ora orario hora heure zeit uhrzeit tijd tijdstip"
_FILLER_TEXT = f"""{DATE_WORDS} {CLOCK_WORDS}
    datetime timestamp stamp dttm dtm dt ts tm dataora local utc hh mm hhmm
    ed er ps a e ae emergency department dept patient pt actual first initial
    of at by to the for and di del de d la name desc description text code cod codice"""
_FILLERS = set(_FILLER_TEXT.split())
_GLUED = re.compile(r"^(?:dataora|datetime|date|data|time)(?=.{4})|(?:datetime|date|time|dttm)$")


@dataclass(frozen=True)
class Term:
    """Keywords are listed best first, and one that ends in * stands for all that begin so.

    A `weak` keyword counts only in a name that says nothing else. A `veto` rules a name out, and
    `context` may stand beside a keyword but is none.
    """

    keywords: str
    weak: str = ""
    veto: str = ""
    context: str = ""
    needs: str = ""  # one of these must stand beside the keyword

    def vetoes(self, name: str) -> bool:
        return _has(_own_words(name), self.veto)

    def fit(self, name: str) -> tuple[int, int] | None:
        """Lower is better: the words left unexplained, then the best keyword's rank."""
        own = _own_words(name)
        if _has(own, self.veto) or (self.needs and not _has(own, self.needs)):
            return None
        ranks = {word: _rank(word, f"{self.keywords} {self.weak}") for word in own}
        found = [rank for rank in ranks.values() if rank is not None]
        harmless = _FILLERS.union(self.context.split())
        spare = sum(rank is None and word not in harmless for word, rank in ranks.items())
        if not found or (spare and min(found) >= len(self.keywords.split())):
            return None
        return spare, min(found)


def _own_words(name: str) -> list[str]:
    return [_GLUED.sub("", word) or word for word in words(name)]


def _has(own: list[str], keywords: str) -> bool:
    return any(_rank(word, keywords) is not None for word in own)


def _rank(word: str, keywords: str) -> int | None:
    for rank, keyword in enumerate(keywords.split()):
        if word == keyword or (keyword.endswith("*") and word.startswith(keyword[:-1])):
            return rank
    return None


ARRIVAL = Term(
    "arriv* ankunft* aankomst* llegada chegada present* regist* checkin entry entrata ingresso "
    "accesso accettazione entree entrada ingreso aufnahme* binnenkomst attend* reception door",
    weak="arr in visit encounter admission admit admitted start triage triaged",
    context="check checked",
    veto="birth ward bed previous last expected end doctor physician provider",
)
SEEN = Term(
    "doctor* dr doc physician* provider* clinician* md medic* medecin arzt* arts seen visita "
    "consult* exam* treatment treat presa carico atencion atendimento behandl*",
    weak="inizio start started begin contact evaluation assessment service charge",
    context="visit encounter prise en treating attending",
    veto="nurs* triage* end ended fine finish* last request* order* refer* not without left",
)
_DEPART = "departure* depart departed departing departs"  # and no department, in any language
DEPARTURE = Term(
    f"{_DEPART} checkout exit uscita left leav* sortie salida saida vertrek* discharg* dimission* "
    "entlass* ontslag* alta dispos* release* chiusura hospitali*",
    weak="dep out end finish fine",
    context="check checked visit encounter",
    veto="ready plan* expected decision request* previous",
)
BED_REQUEST = Term(
    "dta request* decision decid* order* richiesta demande",
    needs="dta bed admit* admission inpatient hospitali* ricovero lit",
    veto="cancel* complet*",
)
TIME = Term(
    "timestamp datetime", f"{DATE_WORDS} {CLOCK_WORDS} start complete event interval period"
)
_UNITS = "min mins minutes hours hrs"
WAIT = Term("wait* attesa espera attente wartezeit wachttijd", veto="bed triage", context=_UNITS)
STAY = Term("los lov stay permanenza verweildauer", "length", "hospital ward id", _UNITS)
# A duration may be named by its ends, as "door to doctor" is. It must begin at arrival.
SPAN_WORDS = "to diff since"
_FROM_ARRIVAL = f"{SPAN_WORDS} {_UNITS} door arrival arrive arrived presentation from calculated"
TO_SEEN = Term("", weak=SEEN.keywords, context=f"{_FROM_ARRIVAL} contact")
TO_DEPARTURE = Term("", weak=DEPARTURE.keywords, context=_FROM_ARRIVAL)
CLASS = Term(
    "triag* acuity esi ctas ktas jtas ats mts cimu priorit* urgen* dringlich* colo* tri severity "
    "immedr",
    weak="class* categor* kategor* cat level livello nivel niveau codice",
    context="score scale ingresso accesso",
    veto="nurs* wait* min* complaint note* comment* by id room uscita dimission*",
)
OUTCOME = Term(
    f"outcome dispos* status esito destin* dest discharg* {_DEPART} dimission* separation sortie "
    "exit",
    weak="result reason mode modalita type end",
    veto="marital insur* bed order* request* lab imaging claim* bill*",
)
ADMISSION = Term(
    "", weak="admit* admission hospitali* ricover*", context="is was flag y n hospital"
)
_KEYS = "id no nr number key ref"
UNIT = Term("", "unit stream area zone track pod ambulatorio", context=f"treatment care {_KEYS}")
SITE = Term("", "hospital facility site campus presidio ospedale hopital", context=_KEYS)
COUNT = Term(
    "count* arrivals attendance* visits presentations accessi volume anzahl aantal",
    weak="n num number no total patients pazienti value per hourly",
    veto="id country county",
)
CASE = Term(
    "case caseid encounter* visit episode stay attendance presentation csn mrn urn accesso",
    weak="patient paziente id number no nr key ref concept",
    veto="type reason class status",
)
EVENT = Term("activity event evento attivita action", weak="step task type concept status")
REPLICATION = Term("replication", weak="rep")

# Events, unlike headers, may name the way out.
LEAVING = Term(
    f"{DEPARTURE.keywords} admission admit* transfer* ricovero", DEPARTURE.weak, "request*"
)

UNSEEN = re.compile(
    r"\b(?:did ?n[o ]?t wait|not wait(?:ed)?|d ?n ?w|l ?w ?b ?s|lwot|unseen|not seen"
    r"|10663[01]100000010\d"  # SNOMED CT in England's ECDS; a spreadsheet loses the last digit
    r"|left (?:\w+ ){0,3}(?:without|w o|before|prior to) (?:being |been )?"
    r"(?:seen|seeing|treat\w*(?! (?:was |is )?(?:compl|finish))|triage|assess\w*|exam\w*|mse"
    r"|medical|initial|evaluation|attended|doctor|physician|provider)\b"
    r"|left (?:\w+ ){0,2}after (?:triage|registration|initial assessment)|called no response"
    r"|walk(?:ed)? ?out|no answer|not answer|failed to wait|allontanamento(?!.*\bdopo)"
    r"|reneged|abandon\w*|non rispo\w+|prima della visita|abbandon\w*(?!.*\b(?:dopo|corso|durante))"
    r"|allontanat\w+(?!.*\bdopo)|parti sans|sin ser (?:visto|atendido)|evasao|ohne arztkontakt"
    r"|niet gewacht)\b"
)
DELETED = re.compile(
    r"\b(?:for deletion|(?:to be|to|for) deleted?|(?:entered|registered|created) in error"
    r"|test patient|da (?:cancellare|eliminare))\b"
    r"|^(?:is |zz* |record )?(?:deleted?|deletion)(?: flag| record| visit| entry)?$"
)
# These mark a row only in its status or as a flag's header: an order too may be cancelled.
VOIDED = re.compile(
    r"(?<!not )(?<!non )\b(?:deleted?|deletion|erroneous|(?:registration|entry|clerical) error)\b"
    r"|^(?:is |zz* |record )?(?:duplicate|cancell?ed|void(?:ed)?|error|annullat[oa]|cancellat[oa]"
    r"|eliminat[oa]|storniert)"
    r"(?: flag| record| visit| entry| registration| presentation| encounter| attendance)?$"
)
ADMITTED = re.compile(
    r"^(?!.*\b(?:not?|non|refus\w+|declin\w+|rifiut\w+|request\w*|decision|order\w*)\b)"
    r".*\b(?:admit\w*|admission|inpatient|ward|icu|hospitali[sz]\w+|ricover\w+|stationar\w*|opname)\b"
)
UNFINISHED = re.compile(r"^(?:unfinished|still (?:in|waiting)\b.*|in progress|in corso)$")
YES = re.compile(r"^(?:1|y|yes|t|true|x|s|si|ja|j|oui|vero)$")
NO = re.compile(r"^(?:|0|n|no|f|false|nein|nee|non|falso|na|null)$")


def says(phrases: re.Pattern[str], text: str) -> bool:
    return phrases.search(" ".join(words(text))) is not None
