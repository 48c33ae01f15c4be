"""What all scenario files share, and the interface that each system fills in."""

from edsim.scenario.scenario import Scenario
from edsim.scenario.sections import Spec
from edsim.scenario.system import ENGINES, Engine, Means, MeasurePath, Meter, System

__all__ = ["ENGINES", "Engine", "Means", "MeasurePath", "Meter", "Scenario", "Spec", "System"]
