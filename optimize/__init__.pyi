from .errors import ProblemError, SimulatorError, StudyError
from .judging.intervals import Interval
from .problem.definition import Limit, Objective, Problem
from .problem.functions import function_problem
from .problem.seeds import Seed
from .problem.space import Constraint, Space, Variable
from .sequential.rollout import Decision, rollout
from .sequential.stages import Stages
from .solving import Solution, solve

__all__ = [
    "Constraint",
    "Decision",
    "Interval",
    "Limit",
    "Objective",
    "Problem",
    "ProblemError",
    "Seed",
    "SimulatorError",
    "Solution",
    "Space",
    "Stages",
    "StudyError",
    "Variable",
    "function_problem",
    "rollout",
    "solve",
]
