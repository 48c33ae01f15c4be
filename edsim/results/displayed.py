"""What every result can do: show itself in Jupyter, and hand its tables over for export."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from edsim.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import NotebookContents

PICTURES = (".png", ".svg", ".pdf")


class Displayed(ABC):
    """A result that has a display. Subclasses import Matplotlib and pandas only when asked."""

    @abstractmethod
    def _contents(self) -> "NotebookContents": ...

    @abstractmethod
    def _sheets(self) -> "dict[str, pd.DataFrame]": ...

    def _repr_html_(self) -> str:
        from edsim.report.notebook import as_html

        return as_html(self._contents())


def scenario_fields(scenario: Scenario) -> dict[str, Any]:
    """The fields with which a result's JSON names its scenario, and any doubts that it states."""
    fields: dict[str, Any] = {"scenario": scenario.name}
    if scenario.spec.doubts.stated:
        fields["doubts"] = scenario.spec.doubts.stated
    return fields
