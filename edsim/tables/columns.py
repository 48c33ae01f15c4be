"""Recognising what columns are from their usual headers."""

from collections.abc import Collection, Mapping, Sequence

from edsim.errors import InputError
from edsim.tables.names import listed, normalise, suggest, words
from edsim.tables.table import Table
from optimize.shell import command

# Lower is better: whole header or some words, then words left over, then the synonym's rank.
Fit = tuple[int, int, int]


def find_columns(
    table: Table, roles: Mapping[str, Sequence[str]], overrides: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The header for each role that has one. `roles` gives each role's synonyms, best first.

    A header that is a synonym beats one that only contains its words. A header goes to the one
    role that it fits best. An override settles a role; an empty one leaves it without a column.
    """
    chosen = given_columns(table, roles, overrides or {})
    fits = {
        (role, header): fit
        for role, synonyms in roles.items()
        for header in table.headers
        if (fit := _fit(header, synonyms)) is not None
    }
    for (role, header), fit in sorted(fits.items(), key=lambda item: item[1]):
        if role in chosen or header in chosen.values():
            continue
        free = [other for other in table.headers if other not in chosen.values()]
        rivals = [other for other in free if fits.get((role, other)) == fit]
        chosen[role] = only_column(table, role, rivals + _repeats(header, free))
    return {role: chosen[role] for role in roles if chosen.get(role)}


def given_columns(
    table: Table, roles: Collection[str], overrides: Mapping[str, str]
) -> dict[str, str]:
    """The overrides, checked, with roles and headers in their own spelling."""
    return dict(_override(table, roles, *pair) for pair in overrides.items())


def _override(table: Table, roles: Collection[str], role: str, name: str) -> tuple[str, str]:
    known = next((known for known in roles if normalise(known) == normalise(role)), None)
    if known is None:
        raise InputError(
            f"--column {role}={name}: there is no role {role!r}.{suggest(role, roles)} "
            f"The roles are {listed(roles)}."
        )
    header = table.find(name) if name else ""
    if header is None:
        raise InputError(
            f"--column {role}={name}: {table.name} has no column {name!r}."
            f"{suggest(name, table.headers)} Its columns are {listed(table.headers)}."
        )
    return known, header


def _fit(header: str, synonyms: Sequence[str]) -> Fit | None:
    key, own = normalise(header), set(words(header))
    fits: list[Fit] = []
    for rank, synonym in enumerate(synonyms):
        wanted = set(words(synonym))
        if key == normalise(synonym):
            fits.append((0, 0, rank))
        elif wanted and wanted <= own:
            fits.append((1, len(own - wanted), rank))
    return min(fits, default=None)


def _repeats(header: str, headers: list[str]) -> list[str]:
    """The second column of the same name, which the reader numbered."""
    return [other for other in headers if other == f"{header} (2)"]


def only_column(table: Table, role: str, rivals: list[str]) -> str:
    """The one candidate, where empty columns and exact copies do not count as others."""
    if len(rivals) > 1:
        rivals = [header for header in rivals if not table.blank(header).all()] or rivals
        first = table.text(rivals[0])
        if not all(table.text(header).equals(first) for header in rivals[1:]):
            raise InputError(
                f"{table.name}: the column for {role} could be {listed(rivals)}. "
                f"Say which, as in {command('--column', f'{role}={rivals[0]}')}."
            )
    return rivals[0]
