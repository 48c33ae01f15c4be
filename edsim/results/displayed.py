"""What every result can do: show itself in Jupyter, and hand its tables over for export."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import Contents

PICTURES = (".png", ".svg", ".pdf")


class Displayed(ABC):
    """Both methods import late, as most runs do without Matplotlib and pandas."""

    @abstractmethod
    def _contents(self) -> "Contents": ...

    @abstractmethod
    def _sheets(self) -> "dict[str, pd.DataFrame]": ...

    def _repr_html_(self) -> str:
        from edsim.report.notebook import as_html

        return as_html(self._contents())
