from .errors import ProblemError, SimulatorError, StudyError
from .functions import function_problem
from .intervals import Interval
from .problem import Limit, Objective, Problem
from .seeds import Seed
from .solving import Solution, solve
from .space import Constraint, Space, Variable

__all__ = [
    "Constraint",
    "Interval",
    "Limit",
    "Objective",
    "Problem",
    "ProblemError",
    "Seed",
    "SimulatorError",
    "Solution",
    "Space",
    "StudyError",
    "Variable",
    "function_problem",
    "solve",
]
