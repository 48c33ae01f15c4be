"""Which rows of a dispatch log are ambulances, where fire engines and officers answer too."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.roles import kind_of
from edsim.errors import InputError
from edsim.tables import Table
from edsim.tables.names import listed, normalise, words
from optimize.arrays import Floats, Ints, Mask

AMBULANCE = re.compile(r"\b(?:amb|ambu\w*|medic|als|bls|dca|rtw|ktw|krankenwagen|rettungswagen)\b")
FEWEST_ROWS = 20  # of a kind, to tell how often it takes patients
USUALLY, SOMETIMES = 0.75, 0.25  # of how often the likeliest kind takes them


def ambulance_rows(
    table: Table, columns: Mapping[str, str], given: Sequence[str], remarks: Remarks
) -> Mask:
    """The kinds that the user gave; or else those that take patients, or are named for it."""
    if not (header := columns.get("vehicle")):
        if given:
            raise InputError(
                f"--label ambulance={given[0]}: {table.name} has no column of kinds of vehicle. "
                'Name it with --column "vehicle=HEADER".'
            )
        return np.ones(len(table), bool)
    codes, kinds = _kinds(table, header)
    carrying = _carrying(table, columns, codes)
    chosen = np.array([bool(AMBULANCE.search(" ".join(words(kind)))) for kind in kinds])
    if given:
        chosen = _given(table, header, kinds, given)
    elif carrying.any():
        chosen = (carrying >= USUALLY) | (chosen & (carrying >= SOMETIMES))
    chosen &= np.array(kinds) != ""
    if not chosen.any():
        if len(set(kinds) - {""}) > 1:
            remarks.warnings.append(
                f"All vehicles count as ambulances: {header!r} has {_shown(kinds, ~chosen)}. If "
                "some are not, give --label ambulance=KIND for each kind that is."
            )
        return np.ones(len(table), bool)
    if others := _shown(kinds, ~chosen):
        remarks.notes.append(
            f"By {header!r}, ambulances are {_shown(kinds, chosen)}, and not {others}. "
            "--label ambulance=KIND sets each kind."
        )
    if not given and (doubtful := _shown(kinds, ~chosen & (carrying >= SOMETIMES))):
        remarks.warnings.append(
            f"Rows of {doubtful} are left out, though some take patients to hospital. To count "
            "them, give --label ambulance=KIND for every kind of ambulance."
        )
    return np.asarray(chosen[codes])


def _kinds(table: Table, header: str) -> tuple[Ints, list[str]]:
    codes, texts = table.labels(header)
    kinds, places = np.unique([kind_of(text) for text in texts], return_inverse=True)
    return places[codes], kinds.tolist()


def _carrying(table: Table, columns: Mapping[str, str], codes: Ints) -> Floats:
    """How often each kind takes a patient, over the kind that does so most. Zeros if unknown."""
    taken = np.zeros(len(table), bool)
    for role in columns.keys() & {"transport", "hospital"}:
        taken |= table.text(columns[role]).str.contains(r"\d").to_numpy()
    rows = np.bincount(codes)
    shares = np.bincount(codes, taken) / rows
    most = shares[rows >= FEWEST_ROWS].max(initial=0)
    return np.asarray(shares / most if most else 0 * shares)


def _given(table: Table, header: str, kinds: list[str], given: Sequence[str]) -> Mask:
    wanted = {normalise(kind_of(label)): label for label in given}
    for key in sorted(wanted.keys() - set(map(normalise, kinds))):
        raise InputError(
            f"--label ambulance={wanted[key]}: {header!r} in {table.name} has no such kind. Its "
            f"kinds are {listed(filter(None, kinds))}."
        )
    return np.array([normalise(kind) in wanted for kind in kinds])


def _shown(kinds: list[str], which: Mask) -> str:
    return listed(kind for kind, is_in in zip(kinds, which, strict=True) if is_in and kind)
