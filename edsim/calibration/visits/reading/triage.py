"""From labels in any spelling to a few named classes or units, none of them small enough to tell
of one patient."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edsim.calibration.ranking import runs_backwards, slower
from edsim.calibration.visits.log import FEWEST, variable_stem
from edsim.calibration.visits.reading.scales import (
    COLOUR,
    COLOURS,
    GLOSS,
    LEVEL,
    LEVELS,
    LONGEST_NAME,
    NOTHING,
    NUMBER,
    UNKNOWN,
    Key,
    read_labels,
)
from edsim.tables.names import spaced, words
from optimize.arrays import Floats, Ints

FEWEST_UNKNOWN = 20  # behind a label that is on no scale, before it may be shown
MOST_CLASSES = 8
MOST_UNITS = 8
OTHER = "other"
_NO_LEVEL = "whose triage label is blank, rare or a code off the scale"


class Grouping(NamedTuple):
    codes: Ints  # by row; -1 where there is no usable label
    names: list[str]
    notes: list[str]
    warnings: tuple[str, ...] = ()


def classes(codes: Ints, texts: list[str], waits: Floats) -> Grouping:
    """Most urgent first: by the scale if the labels are on one, and else by the mean wait."""
    counts = np.bincount(codes, minlength=len(texts))
    keys, notes = read_labels(codes, texts, waits)
    sizes, spellings = _sizes(keys, counts), _spellings(texts, counts)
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
        notes.append(f"{rest:,} visits {_NO_LEVEL} form the class 'other'.")
        places = np.where(places < 0, len(names), places)
        return Grouping(places, _distinct([*names, OTHER]), notes, doubts)
    if rest:
        notes.append(f"Visits {_NO_LEVEL} join the largest class: {rest:,}.")
    places = np.where(places < 0, np.bincount(places[places >= 0]).argmax(), places)
    return Grouping(places, names, notes, doubts)


def _doubts(keys: list[Key], names: list[str], places: Ints, waits: Floats) -> Iterator[str]:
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


def _sizes(keys: list[Key | None], counts: Ints) -> Counter[Key | None]:
    sizes: Counter[Key | None] = Counter()
    for key, count in zip(keys, counts.tolist(), strict=True):
        sizes[key] += count
    return sizes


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
    shown = [names[key] + f"_{n + 1}" * (stems[n] in stems[:n]) for n, key in enumerate(kept)]
    return Grouping(places, shown, notes * bool(lost))


def _spellings(texts: list[str], counts: Ints) -> list[tuple[int, str]]:
    """The commonest first. A rare one may be a remark about a patient, and is blanked."""
    order = sorted(range(len(texts)), key=lambda n: (-counts[n], texts[n]))
    totals: Counter[str] = Counter()
    for text, count in zip(texts, counts.tolist(), strict=True):
        totals["".join(words(text))] += count
    return [(n, texts[n] if totals["".join(words(texts[n]))] >= FEWEST else "") for n in order]


def _fewest(key: Key, visits: int) -> float:
    return max(FEWEST_UNKNOWN, visits / 500) if key[0] == UNKNOWN else FEWEST


def _name(key: Key, spelling: str) -> str:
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
        return order[::-1] if runs_backwards(places, waits, len(kept)) else order
    if sum(key[0] == kept[0][0] != UNKNOWN for key in kept) >= max(2, len(kept) - 1):
        return order
    return sorted(order, key=means.__getitem__)
