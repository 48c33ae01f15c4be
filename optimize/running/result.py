"""What every method returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from optimize.arrays import Floats

if TYPE_CHECKING:
    from surrogate import Surrogate


@dataclass(frozen=True)
class SearchResult:
    """Feasible plans to recommend. Their figures come from validation, never from the search.

    `notes` is whatever else the method has to say, as JSON.
    """

    plans: Floats
    surrogate: "Surrogate | None" = None
    notes: dict[str, Any] = field(default_factory=dict)
