from .errors import ProblemError, SimulatorError, StudyError
from .judging.intervals import Interval
from .judging.lookahead import Decision, rollout
from .judging.staged import Stages
from .problem.definition import Limit, Objective, Problem
from .problem.functions import function_problem
from .problem.seeds import Seed
from .problem.space import Constraint, Space, Variable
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
