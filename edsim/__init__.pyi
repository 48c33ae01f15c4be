from .errors import EngineMismatchError, InputError
from .loading import builtin_scenarios, load_scenario
from .planning import plan
from .sampling import sample
from .scenario import Scenario
from .simulation import Simulation, simulate
from .study import Study, open_study
from .training import train

__all__ = [
    "EngineMismatchError",
    "InputError",
    "Scenario",
    "Simulation",
    "Study",
    "builtin_scenarios",
    "load_scenario",
    "open_study",
    "plan",
    "sample",
    "simulate",
    "train",
]
