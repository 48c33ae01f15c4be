"""Each plan under each variant, and what the protection costs."""

from edsim.findings import Findings
from edsim.scenario import Scenario


def section(scenario: Scenario, findings: Findings) -> None:
    """What variants.html shows, or None if the scenario has no variants."""
