"""From labels in any spelling to a few named classes or units, none of them small enough to tell
of one patient."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.log import FEWEST
from edsim.tables.names import words
from optimize.arrays import Floats, Ints

FEWEST_UNKNOWN = 20  # behind a label that is on no scale, before it may be shown
MOST_CLASSES = 8
MOST_UNITS = 8
LONGEST_NAME, LONGEST_LABEL = 40, 100
OTHER = "other"

# Most urgent first. Manchester's blue is the lowest level; Italy's azzurro comes before green.
_COLOURS = (
    "red rosso rossa rojo vermelho rouge rot rood",
    "orange arancione arancio naranja laranja oranje amber",
    "yellow giallo gialla amarillo amarelo jaune gelb geel",
    "azzurro azzurra celeste",
    "green verde vert grun gruen groen",
    "blue blu azul bleu blau blauw",
    "white bianco bianca blanco branco blanc weiss wit",
)
_LEVELS = (
    "resuscitation resus immediate immediateresuscitation immediatecare critical emergenza sofort",
    "emergency emergent veryurgent sehrdringend",
    "urgent urgente urgenza dringend major majors high",
    "semiurgent lessurgent standard urgenzadifferibile normal medium moderate",
    "urgenzaminore minor minors low",
    "nonurgent lowacuity noturgent nonurgente nonurgenza nichtdringend",
)
_NUMERALS = ("i one", "ii two", "iii three", "iv four", "v five")
# England's ECDS codes levels in SNOMED CT, of which a spreadsheet keeps only the first digits.
_SNOMED = {"1064891": 1, "1064911": 2, "1064901": 3, "1077241": 4, "1077251": 5}
_TARGET_TIME = re.compile(r"(?i)\d+\s*(?:sec|min|h(?:ou)?rs?\b|h\b|or[ae]\b)\w*")
_GLOSS = re.compile(r"(?i)\s*(?:[:(]| - |\bwithin\b|\blevel emergency care).*")
_NOTHING = {"", "na", "nan", "null", "none", "unknown", "nottriaged", "notrecorded", "missing"}
_PREFIXES = {"level", "category", "cat", "triage", "priority", "code", "codice", "esi", "ats", "p"}

Key = tuple[int, float | str]  # a scale and the place on it
NUMBER, COLOUR, LEVEL, UNKNOWN = range(4)


class Grouping(NamedTuple):
    codes: Ints  # by row; -1 where there is no usable label
    names: list[str]
    notes: list[str]


def classes(codes: Ints, texts: list[str], waits: Floats) -> Grouping:
    """Most urgent first: by the scale if the labels are on one, and else by the mean wait."""
    counts = np.bincount(codes, minlength=len(texts))
    keys, spellings = _keys(texts, counts), _spellings(texts, counts)
    sizes: Counter[Key | None] = Counter()
    for key, count in zip(keys, counts.tolist(), strict=True):
        sizes[key] += count
    common = [key for key, size in sizes.most_common() if key and size >= _fewest(key, len(codes))]
    kept = sorted(common[:MOST_CLASSES])
    if not kept:
        return Grouping(np.zeros_like(codes), ["all"], [])
    names = [_name(key, next(s for n, s in spellings if keys[n] == key)) for key in kept]
    places = np.array([_nearest(key, kept) for key in keys])[codes]
    notes = []
    if joined := sum(sizes[key] for key in sizes if key not in kept and _nearest(key, kept) >= 0):
        notes.append(f"Visits of rare triage levels, counted with the nearest level: {joined:,}.")
    order = _by_urgency(kept, places, waits)
    if order != sorted(order) and kept[0][0] == NUMBER:
        notes.append("Higher triage numbers wait less, so they are taken as more urgent.")
    elif order != sorted(order):
        notes.append("The triage labels are on no known scale, so shorter waits come first.")
    places = np.append(np.argsort(order), -1)[places]
    names = _distinct([names[n] for n in order])
    if (rest := int((places < 0).sum())) >= max(FEWEST_UNKNOWN, len(codes) / 200):
        notes.append(f"{rest:,} visits with a blank or rare triage label form the class 'other'.")
        return Grouping(np.where(places < 0, len(names), places), _distinct([*names, OTHER]), notes)
    if rest:
        notes.append(f"Visits with a blank or rare triage label join the largest class: {rest:,}.")
    return Grouping(
        np.where(places < 0, np.bincount(places[places >= 0]).argmax(), places), names, notes
    )


def units(codes: Ints, texts: list[str]) -> Grouping:
    """The largest first."""
    counts = np.bincount(codes, minlength=len(texts))
    keys = ["".join(words(text)) for text in texts]
    sizes: Counter[str] = Counter()
    names: dict[str, str] = {}
    for number, text in _spellings(texts, counts):
        if keys[number] not in _NOTHING and len(text) <= LONGEST_NAME:
            sizes[keys[number]] += int(counts[number])
            names.setdefault(keys[number], _unit_name(text))
    fewest = _fewest((UNKNOWN, ""), len(codes))
    kept = [key for key, size in sizes.most_common(MOST_UNITS) if size >= fewest]
    places = np.array([kept.index(key) if key in kept else -1 for key in keys])[codes]
    return Grouping(places, [names[key] for key in kept], [])


def _spellings(texts: list[str], counts: Ints) -> list[tuple[int, str]]:
    """The commonest first. A rare one may be a remark about a patient, and is blanked."""
    order = sorted(range(len(texts)), key=lambda n: (-counts[n], texts[n]))
    totals: Counter[str] = Counter()
    for text, count in zip(texts, counts.tolist(), strict=True):
        totals["".join(words(text))] += count
    return [(n, texts[n] if totals["".join(words(texts[n]))] >= FEWEST else "") for n in order]


def _fewest(key: Key, visits: int) -> float:
    return max(FEWEST_UNKNOWN, visits / 500) if key[0] == UNKNOWN else FEWEST


def _keys(texts: list[str], counts: Ints) -> list[Key | None]:
    """Labels mean the same if they share a number or a word, or if a third joins the two."""
    readings = [_readings(text) for text in texts]
    joined = {
        other: found[0]
        for n in np.argsort(counts, kind="stable")
        if counts[n] >= FEWEST and (found := readings[n])
        for other in found[1:]
    }
    keys = [joined.get(found[0], found[0]) if found else None for found in readings]
    # On a scale of five, 0 and 9 are codes for no triage.
    blanks: dict[Key, bool] = {
        (NUMBER, 0): (NUMBER, 5) in keys,
        (NUMBER, 9): (NUMBER, 8) not in keys,
    }
    return [None if key and blanks.get(key) else key for key in keys]


def _readings(text: str) -> list[Key]:
    own = words(_TARGET_TIME.sub("", re.sub(r"(?<=\d)[.,]0+$", "", text))) or words(text)
    if "".join(own) in _NOTHING or len(text) > LONGEST_LABEL:
        return []
    if own[0][:7] in _SNOMED:
        return [(NUMBER, _SNOMED[own[0][:7]])]
    numbers = [int(word) for word in own if word.isdecimal()]
    rest = [word for word in own if not word.isdecimal() and word not in _PREFIXES]
    numbers += [n + 1 for word in rest[:1] for n in _places(word, _NUMERALS)]
    found: list[Key] = [(NUMBER, number) for number in numbers[:1] if number < 10]
    found += [(COLOUR, n) for word in rest for n in _places(word, _COLOURS)][:1]
    head = "".join(word for word in words(_GLOSS.sub("", text)) if word in rest)
    found += [(LEVEL, n) for n in _places("".join(rest), _LEVELS) or _places(head, _LEVELS)]
    return found or ([(UNKNOWN, "".join(words(text)))] if len(text) <= LONGEST_NAME else [])


def _places(word: str, scale: tuple[str, ...]) -> list[int]:
    return [n for n, spellings in enumerate(scale) if word in spellings.split()]


def _name(key: Key, spelling: str) -> str:
    if key[0] == NUMBER and not re.fullmatch(r"[^\W\d]+\d", spelling):
        return f"level_{key[1]}"
    spelling = spelling if key[0] == UNKNOWN else _GLOSS.sub("", spelling)[:LONGEST_NAME]
    if name := re.sub(r"[\W_]+", "_", spelling.lower()).strip("_"):
        return name
    scale = {COLOUR: _COLOURS, LEVEL: _LEVELS}.get(key[0])
    return scale[int(key[1])].split()[0] if scale else OTHER


def _unit_name(text: str) -> str:
    """A name that the planning question's variables can begin with."""
    name = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text)).strip("_")
    return name if name[:1].isalpha() else f"unit_{name}"


def _distinct(names: list[str]) -> list[str]:
    """`exit` is a word of the scenario format."""
    return [
        f"{name}_{n + 1}" if name in ["exit", *names[:n]] else name for n, name in enumerate(names)
    ]


def _nearest(key: Key | None, kept: list[Key]) -> int:
    if key in kept:
        return kept.index(key)
    if key is None or key[0] == UNKNOWN:
        return -1
    gaps = {n: abs(float(k[1]) - float(key[1])) for n, k in enumerate(kept) if k[0] == key[0]}
    return min((n for n in gaps if gaps[n] <= 2), key=gaps.__getitem__, default=-1)


def _by_urgency(kept: list[Key], places: Ints, waits: Floats) -> list[int]:
    order = list(range(len(kept)))
    known = [waits[(places == n) & np.isfinite(waits)] for n in order]
    if len(kept) < 2 or not all(map(len, known)):
        return order
    means = [float(values.mean()) for values in known]
    scales = {key[0] for key in kept}
    if scales == {NUMBER}:
        return order[::-1] if len(kept) > 2 and 2 * means[-1] < min(means[:2]) else order
    if sum(key[0] == kept[0][0] != UNKNOWN for key in kept) >= max(2, len(kept) - 1):
        return order
    return sorted(order, key=means.__getitem__)
