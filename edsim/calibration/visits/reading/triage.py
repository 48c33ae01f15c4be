"""From triage labels in any spelling to a few named classes, and likewise to units.

A label is placed on a scale of numbers, colours or words. No class or unit is so small that its
name could tell of one patient.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from edsim.calibration.ranking import runs_backwards, slower
from edsim.calibration.visits.log import FEWEST, variable_stem
from edsim.tables.names import spaced, words
from optimize.arrays import Floats, Ints

Item = TypeVar("Item")

LONGEST_NAME, LONGEST_LABEL = 40, 100

# Most urgent first. Manchester's blue is the lowest level; Italy's azzurro comes before green.
COLOURS = (
    "red rosso rossa rojo vermelho rouge rot rood",
    "orange arancione arancio naranja laranja oranje amber",
    "yellow giallo gialla amarillo amarelo jaune gelb geel",
    "azzurro azzurra celeste",
    "green verde vert grun gruen groen",
    "blue blu azul bleu blau blauw",
    "white bianco bianca blanco branco blanc weiss wit",
)
LEVELS = (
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
_NO_LEVEL = re.compile(r"[-\u2212]\d|#[A-Z]")  # a negative code, or an error such as #DIV/0!
GLOSS = re.compile(r"(?i)\s*(?:[:(]| - |\bwithin\b|\blevel emergency care).*")
NOTHING = {"", "na", "nan", "null", "none", "unknown", "nottriaged", "notrecorded", "missing"}
_PREFIXES = {"level", "category", "cat", "triage", "priority", "code", "codice", "esi", "ats", "p"}

ScalePlace = tuple[int, float | str]  # a scale and the place on it
NUMBER, COLOUR, LEVEL, UNKNOWN = range(4)
FEWEST_UNKNOWN = 20  # behind a label that is on no scale, before it may be shown
MOST_CLASSES = 8
MOST_UNITS = 8
OTHER = "other"
_OFF_THE_SCALE = "whose triage label is blank, rare or a code off the scale"


class Grouping(NamedTuple):
    codes: Ints  # by row; -1 where there is no usable label
    names: list[str]
    notes: list[str]
    warnings: tuple[str, ...] = ()


def classes(codes: Ints, texts: list[str], waits: Floats) -> Grouping:
    """Most urgent first: by the scale if the labels are on one, and else by the mean wait."""
    counts = np.bincount(codes, minlength=len(texts))
    keys = _without_blanks(_keys(texts, counts), texts, codes, waits)  # None for no triage
    keys, notes = _on_one_scale(keys, codes, waits)
    sizes, spellings = _totals(keys, counts), _spellings(texts, counts)
    common = [key for key, size in sizes.most_common() if key and size >= _fewest(key, len(codes))]
    kept = sorted(common[:MOST_CLASSES])
    if not kept:
        return Grouping(np.zeros_like(codes), ["all"], [])
    names = [_name(key, next(s for n, s in spellings if keys[n] == key)) for key in kept]
    places = np.array([_nearest(key, kept) for key in keys])[codes]
    if joined := sum(sizes[key] for key in sizes if key not in kept and _nearest(key, kept) >= 0):
        notes.append(f"Visits of rare triage levels, counted with the nearest level: {joined:,}.")
    order = _by_urgency(kept, places, waits)
    if order != sorted(order) and kept[0][0] == NUMBER:
        notes.append("Higher triage numbers wait less, so they are taken as more urgent.")
    elif order != sorted(order):
        notes.append("The triage labels are on no known scale, so shorter waits come first.")
    places = np.append(np.argsort(order), -1)[places]
    names = _distinct([names[n] for n in order])
    doubts = tuple(_doubts([kept[n] for n in order], names, places, waits))
    if (rest := int((places < 0).sum())) >= max(FEWEST, len(codes) / 200):
        notes.append(f"{rest:,} visits {_OFF_THE_SCALE} form the class 'other'.")
        places = np.where(places < 0, len(names), places)
        return Grouping(places, _distinct([*names, OTHER]), notes, doubts)
    if rest:
        notes.append(f"Visits {_OFF_THE_SCALE} join the largest class: {rest:,}.")
    places = np.where(places < 0, np.bincount(places[places >= 0]).argmax(), places)
    return Grouping(places, names, notes, doubts)


def _doubts(keys: list[ScalePlace], names: list[str], places: Ints, waits: Floats) -> Iterator[str]:
    """A fast track makes the least urgent quick, so only the first class is held to its waits."""
    scales = Counter(scale for scale, _ in keys)
    if sum(size > 1 for scale, size in scales.items() if scale != UNKNOWN) > 1:
        yield (
            "The triage labels are on several scales that do not match, so one level may be split "
            f"or merged: {', '.join(names)}. Put them on one scale."
        )
    elif scales[UNKNOWN] > 1 and not np.isfinite(waits).any():
        yield f"Neither labels nor waits tell the order of urgency. A guess: {', '.join(names)}."
    if (quicker := slower(places, waits, len(names))[0]).sum() >= max(1, (len(names) - 1) / 2):
        yield (
            f"{names[0]} is taken as the most urgent class, but waits longer than "
            f"{', '.join(np.array(names)[quicker])}. Check the column and what its labels mean."
        )
    if (share := (places < 0).mean()) > 0.5:
        yield (
            f"{share:.0%} of visits have no triage level. If a blank cell means the same as the "
            "one above, fill the column down."
        )


def _totals(keys: list[Item], counts: Ints) -> Counter[Item]:
    totals: Counter[Item] = Counter()
    for key, count in zip(keys, counts.tolist(), strict=True):
        totals[key] += count
    return totals


def units(codes: Ints, texts: list[str]) -> Grouping:
    """The largest first."""
    counts = np.bincount(codes, minlength=len(texts))
    keys = ["".join(words(text)) for text in texts]
    sizes: Counter[str] = Counter()
    names: dict[str, str] = {}
    for number, text in _spellings(texts, counts):
        if keys[number] not in NOTHING and len(text) <= LONGEST_NAME:
            sizes[keys[number]] += int(counts[number])
            names.setdefault(keys[number], _unit_name(text))
    fewest = _fewest((UNKNOWN, ""), len(codes))
    kept = [key for key, size in sizes.most_common(MOST_UNITS) if size >= fewest]
    places = np.array([kept.index(key) if key in kept else -1 for key in keys])[codes]
    lost = int((places < 0).sum()) if kept else 0
    notes = [f"Visits with a blank or rare unit are shared among the others: {lost:,}."]
    stems = [variable_stem(names[key]) for key in kept]
    shown = [
        f"{names[k]}_{n + 1}" if stems[n] in stems[:n] else names[k] for n, k in enumerate(kept)
    ]
    return Grouping(places, shown, notes if lost else [])


def _spellings(texts: list[str], counts: Ints) -> list[tuple[int, str]]:
    """The commonest first. A rare one may be a remark about a patient, and is blanked."""
    order = sorted(range(len(texts)), key=lambda n: (-counts[n], texts[n]))
    totals = _totals(keys := ["".join(words(text)) for text in texts], counts)
    return [(n, texts[n] if totals[keys[n]] >= FEWEST else "") for n in order]


def _fewest(key: ScalePlace, visits: int) -> float:
    return max(FEWEST_UNKNOWN, visits / 500) if key[0] == UNKNOWN else FEWEST


def _name(key: ScalePlace, spelling: str) -> str:
    if key[0] == NUMBER and not re.fullmatch(r"[^\W\d]+\d", spelling):
        return f"level_{key[1]}"
    spelling = spelling if key[0] == UNKNOWN else GLOSS.sub("", spelling)[:LONGEST_NAME]
    if name := "_".join(spaced(spelling.lower()).split()):
        return name
    scale = {COLOUR: COLOURS, LEVEL: LEVELS}.get(key[0])
    return scale[int(key[1])].split()[0] if scale else OTHER


def _unit_name(text: str) -> str:
    """A name that the planning question's variables can begin with."""
    name = "_".join(spaced(unicodedata.normalize("NFKC", text)).split())
    return name if name[:1].isalpha() else f"unit_{name}"


def _distinct(names: list[str]) -> list[str]:
    """`exit` is a word of the scenario format."""
    return [
        f"{name}_{n + 1}" if name in ["exit", *names[:n]] else name for n, name in enumerate(names)
    ]


def _nearest(key: ScalePlace | None, kept: list[ScalePlace]) -> int:
    if key in kept:
        return kept.index(key)
    if key is None or key[0] == UNKNOWN:
        return -1
    gaps = {n: abs(float(k[1]) - float(key[1])) for n, k in enumerate(kept) if k[0] == key[0]}
    return min((n for n in gaps if gaps[n] <= 2), key=gaps.__getitem__, default=-1)


def _by_urgency(kept: list[ScalePlace], places: Ints, waits: Floats) -> list[int]:
    order = list(range(len(kept)))
    known = [waits[(places == n) & np.isfinite(waits)] for n in order]
    if len(kept) < 2 or not all(map(len, known)):
        return order
    means = [float(values.mean()) for values in known]
    scales = {key[0] for key in kept}
    if scales == {NUMBER}:
        return order[::-1] if runs_backwards(places, waits, len(kept)) else order
    if sum(key[0] == kept[0][0] != UNKNOWN for key in kept) >= max(2, len(kept) - 1):
        return order
    return sorted(order, key=means.__getitem__)


def are_colours(texts: list[str]) -> bool:
    """Whether most of these cells are triage colours, of which there are at least three."""
    counts = Counter(texts)
    if len(counts) > 30:
        return False
    colours = {t: [key for key in _readings(t, False) if key[0] == COLOUR] for t in counts}
    known = {text: keys[0] for text, keys in colours.items() if keys}
    return len(set(known.values())) >= 3 and sum(counts[t] for t in known) > 0.9 * len(texts)


def _keys(texts: list[str], counts: Ints) -> list[ScalePlace | None]:
    """Labels mean the same if they share a number or a word, or if a third joins the two."""
    # A lone V is short for "very", or for a colour such as verde.
    has_numerals = len({n for text in texts for n in _numeral(text)}) > 1
    readings = [_readings(text, has_numerals) for text in texts]
    joined = {
        other: found[0]
        for n in np.argsort(counts, kind="stable")
        if counts[n] >= FEWEST and (found := readings[n])
        for other in found[1:]
    }
    return [joined.get(found[0], found[0]) if found else None for found in readings]


def _without_blanks(
    keys: list[ScalePlace | None], texts: list[str], codes: Ints, waits: Floats
) -> list[ScalePlace | None]:
    """Without the codes for no triage: a number apart from the levels, such as 9 or 99, and a bare
    0, unless its waits make it the end of the scale."""
    levels = {int(key[1]) for key in keys if key and key[0] == NUMBER}
    if len(levels & {1, 2, 3, 4, 5}) < 2:
        return keys
    top = next(number for number in range(5, 10) if number + 1 not in levels)
    places = np.array([int(key[1]) if key and key[0] == NUMBER else -1 for key in keys])[codes]
    is_slower = slower(places, waits, 10)
    others = sorted(levels & set(range(1, top + 1)))
    is_end = is_slower[others, 0].all() or (
        is_slower[0, others].all() and is_slower[others[0], others[-1]]
    )

    def is_off(key: ScalePlace, text: str) -> bool:
        if any(map(str.isalpha, text)):
            return False
        return key[0] == UNKNOWN or int(key[1]) > top or (key[1] == 0 and not is_end)

    return [
        None if key and is_off(key, text) else key for key, text in zip(keys, texts, strict=True)
    ]


def _numeral(text: str) -> list[int]:
    first = [word for word in words(text) if word not in _PREFIXES][:1]
    return [n + 1 for word in first for n in _places(word, _NUMERALS)]


def _readings(text: str, has_numerals: bool) -> list[ScalePlace]:
    own = words(_TARGET_TIME.sub("", re.sub(r"(?<=\d)[.,]0+$", "", text))) or words(text)
    if "".join(own) in NOTHING or len(text) > LONGEST_LABEL or _NO_LEVEL.match(text):
        return []
    if own[0][:7] in _SNOMED:
        return [(NUMBER, _SNOMED[own[0][:7]])]
    numbers = [int(word) for word in own if word.isdecimal()]
    rest = [word for word in own if not word.isdecimal() and word not in _PREFIXES]
    numbers += _numeral(text) if has_numerals or (len(rest) == 1 and rest != ["v"]) else []
    found: list[ScalePlace] = [(NUMBER, number) for number in numbers[:1] if number < 10]
    found += [(COLOUR, n) for word in rest for n in _places(word, COLOURS)][:1]
    head = "".join(word for word in words(GLOSS.sub("", text)) if word in rest)
    found += [(LEVEL, n) for n in _places("".join(rest), LEVELS) or _places(head, LEVELS)]
    found = found or [(LEVEL, n) for n in _abbreviated(rest)]
    return found or ([(UNKNOWN, "".join(words(text)))] if len(text) <= LONGEST_NAME else [])


def _places(word: str, scale: tuple[str, ...]) -> list[int]:
    return [n for n, spellings in enumerate(scale) if word in spellings.split()]


def _abbreviated(own: list[str]) -> list[int]:
    """The level whose shortest spelling these words begin, as in "V Urgent" and "Non-urg"."""
    pattern = re.compile("".join(f"{re.escape(word)}.*" for word in own[:3]))
    fits = [
        (len(s), n) for n, level in enumerate(LEVELS) for s in level.split() if pattern.match(s)
    ]
    return [min(fits)[1]] if fits and len("".join(own)) > 2 and len(own) <= 3 else []


def _on_one_scale(
    keys: list[ScalePlace | None], codes: Ints, waits: Floats
) -> tuple[list[ScalePlace | None], list[str]]:
    """Numbers, colours and words that have as many levels each are one scale, spelled in turn."""
    present = {keys[code] for code in np.unique(codes)}
    scales = [sorted(k for k in present if k and k[0] == s) for s in (NUMBER, COLOUR, LEVEL)]
    scales = [scale for scale in scales if len(scale) > 1]
    if len(scales) < 2 or len(set(map(len, scales))) > 1:
        return keys, []
    for scale in scales:
        places = np.array([scale.index(key) if key in scale else -1 for key in keys])[codes]
        if runs_backwards(places, waits, len(scale)):
            scale.reverse()
    same = {key: first for scale in scales for key, first in zip(scale, scales[0], strict=True)}
    note = f"The triage labels are on {len(scales)} scales of equal length, matched level by level."
    return [key and same.get(key, key) for key in keys], [note]
