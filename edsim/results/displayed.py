"""Results as tables and figures: shown in Jupyter, or exported to a file."""

PICTURES = (".png", ".svg", ".pdf")


class Displayed:
    """A result that Jupyter can show. What is shown for each kind is in `contents.py`."""

    def _repr_html_(self) -> str:
        from edsim.report.notebook.html import (
            as_html,  # loads Matplotlib, which most runs do without
        )

        return as_html(self)
