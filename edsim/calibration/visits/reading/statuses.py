"""Reading from a status or a flag who left unseen, and which rows are marked for deletion."""

import numpy as np

from edsim.calibration.contents import NO, YES, is_flag, says
from edsim.calibration.side_tables import Labels, as_lists
from edsim.calibration.visits.reading import vocabulary as terms
from edsim.errors import InputError
from edsim.tables import Table
from edsim.tables.names import listed, normalise, suggest, words
from optimize.arrays import Mask

PHRASES = {
    "unseen": terms.UNSEEN,
    "deleted": terms.DELETED,
    "unfinished": terms.UNFINISHED,
    "admitted": terms.ADMITTED,
}
MEANINGS = ("unseen", "deleted", "admitted", "arrival", "seen", "bed_request", "departure")
MOST_STATUSES = 100  # a column with more is free text, which may mention anything
MOST_MARKS = 20_000  # a mark for deletion may be typed into any column


def is_identifier(table: Table, header: str) -> bool:
    """Whether most of its cells differ."""
    sample = table.sample(header)
    return len(set(sample)) > max(0.7 * len(sample), 10)


def on_a_ward(table: Table, header: str) -> Mask:
    """Where a column is filled, and not with the one value, such as "home", that most rows have."""
    codes, texts = table.labels(header)
    is_filled = np.array([not says(NO, text) for text in texts])
    counts = np.bincount(codes)
    if counts[~is_filled].sum() < len(codes) / 5 and counts.max() > 0.4 * len(codes):
        is_filled[counts.argmax()] = False
    return np.asarray(is_filled[codes])


def _is_for_the_admitted(table: Table, header: str) -> bool:
    """A ward or a time that only they have, as against a status that tells every way out."""
    if terms.WARD.fit(header) and (
        table.blank(header).mean() > 0.2 or not terms.OUTCOME.fit(header)
    ):
        return bool(on_a_ward(table, header).mean() < 0.8)
    return terms.OUTCOME.fit(header) is None and table.blank(header).mean() > 0.2


def _is_destination(header: str) -> bool:
    return any(word.startswith("dest") for word in words(header))


class Statuses:
    """The usual phrases, or for any meaning the user's own labels in their place."""

    def __init__(self, labels: Labels) -> None:
        for meaning in labels:
            if meaning not in MEANINGS:
                raise InputError(
                    f"--label: there is no meaning {meaning!r}.{suggest(meaning, MEANINGS)} "
                    f"The meanings are {listed(MEANINGS)}."
                )
        self.given = as_lists(labels)
        self._met: set[tuple[str, str]] = set()

    def means(self, meaning: str, text: str, in_status: bool = False) -> bool:
        if meaning not in self.given:
            is_void = in_status and meaning == "deleted" and says(terms.VOIDED, text)
            return is_void or says(PHRASES[meaning], text)
        same = [label for label in self.given[meaning] if normalise(label) == normalise(text)]
        self._met.update((meaning, label) for label in same)
        return bool(same)

    def rows(self, table: Table, header: str | None, meaning: str) -> Mask:
        """Where a column says so: in words, or with a yes if its own header is the phrase."""
        if header is None:
            return np.zeros(len(table), dtype=bool)
        codes, texts = table.labels(header)
        is_named = meaning not in self.given and self.means(meaning, header, in_status=True)
        in_status = is_named or terms.OUTCOME.fit(header) is not None
        said = [
            self.means(meaning, text, in_status) or (is_named and says(YES, text)) for text in texts
        ]
        return np.array(said, dtype=bool)[codes]

    def deleted_rows(self, table: Table, header: str | None) -> Mask:
        """A column that was named for this, and has no such phrase, is a flag."""
        marked = self.rows(table, header, "deleted")
        if header is None or marked.any() or "deleted" in self.given:
            return marked
        codes, texts = table.labels(header)
        said = [says(YES, text) or says(terms.VOIDED, text) for text in texts]
        return np.array(said, dtype=bool)[codes]

    def admitted_rows(self, table: Table, header: str | None) -> Mask:
        """By a status, by a flag, or by a ward or a time that only the admitted have."""
        if header is None:
            return np.zeros(len(table), dtype=bool)
        codes, texts = table.labels(header)
        said = [self.means("admitted", text) for text in texts]
        if "admitted" not in self.given:
            if is_flag(texts):
                said = [says(YES, text) for text in texts]
            elif _is_for_the_admitted(table, header):
                return on_a_ward(table, header)
            elif not any(said):
                raise InputError(
                    f"{table.name}: nothing in {header!r} reads as an admission. Give the value "
                    "that means so, as in --label admitted=2."
                )
        return np.array(said, dtype=bool)[codes]

    def telling_admission(self, table: Table, headers: list[str]) -> list[str]:
        """A flag, or else the status that says so most often. Elsewhere a ward may be an origin."""
        if "admitted" in self.given:
            return self.telling(table, headers, "admitted")
        flags = [h for h in headers if terms.ADMISSION.fit(h) and is_flag(table.labels(h)[1])]
        counts = {
            header: sum(self.means("admitted", text) for text in table.sample(header))
            for header in headers
            if terms.OUTCOME.fit(header) is not None and not is_identifier(table, header)
        }
        return (flags or sorted(filter(counts.get, counts), key=lambda h: -counts[h]))[:1]

    def telling(self, table: Table, headers: list[str], meaning: str) -> list[str]:
        """The column that says so, if any does. A status comes before others, and of those that
        say so about as often, a destination comes last: it may lump all who walked out."""
        statuses: dict[str, int] = {}
        others: dict[str, int] = {}
        for header in [header for header in headers if not is_identifier(table, header)]:
            is_status = terms.OUTCOME.fit(header) is not None or self.means(meaning, header, True)
            most = MOST_MARKS if is_status or meaning == "deleted" else MOST_STATUSES
            if len(table.labels(header)[1]) <= most:
                count = int(self.rows(table, header, meaning).sum())
                (statuses if is_status else others)[header] = count
        counts = statuses if any(statuses.values()) else others
        often = [header for header, count in counts.items() if 3 * count > max(counts.values())]
        return sorted(often, key=lambda h: (_is_destination(h), -counts[h]))[:1]

    def require_all_met(self, name: str) -> None:
        for meaning, labels in self.given.items():
            if unmet := [label for label in labels if (meaning, label) not in self._met]:
                label = unmet[0]
                role = "admitted" if meaning == "admitted" else "outcome"
                raise InputError(
                    f"--label {meaning}={label}: no outcome or event in {name} is {label!r}. "
                    f'Check the spelling, or name its column with --column "{role}=HEADER".'
                )
