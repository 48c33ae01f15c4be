from .errors import ProblemError, SimulatorError, StudyError
from .judging.intervals import Interval
from .problem.definition import Limit, Objective, Problem
from .problem.functions import function_problem
from .problem.seeds import Seed
from .problem.space import Constraint, Space, Variable
from .solving import Solution, solve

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
