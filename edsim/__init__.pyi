from .advising.advice import Advice, advise
from .calibration.calibrating import calibrate
from .calibration.result import Calibration
from .calibration.tables import ReadOptions
from .comparing import Comparison, compare
from .display.exporting import export
from .errors import EngineMismatchError, InputError
from .external.functions import function_scenario
from .loading import builtin_scenarios, load_scenario
from .optimizing import optimize
from .planning import plan
from .sampling import sample
from .scenario import Scenario
from .simulation import Simulation, simulate
from .study import Study, open_study
from .training import Training, train

__all__ = [
    "Advice",
    "Calibration",
    "Comparison",
    "EngineMismatchError",
    "InputError",
    "ReadOptions",
    "Scenario",
    "Simulation",
    "Study",
    "Training",
    "advise",
    "builtin_scenarios",
    "calibrate",
    "compare",
    "export",
    "function_scenario",
    "load_scenario",
    "open_study",
    "optimize",
    "plan",
    "sample",
    "simulate",
    "train",
]
