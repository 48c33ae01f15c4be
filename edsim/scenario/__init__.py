"""What all scenario files share, and the interface that each system fills in."""

from edsim.scenario.scenario import Scenario

__all__ = ["Scenario"]
