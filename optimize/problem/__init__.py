"""What may be chosen and what is wanted: space, constraints, repair, sampling and seeds."""

from optimize.problem.definition import Limit, Objective, Problem, Simulator
from optimize.problem.seeds import Purpose, Seed
from optimize.problem.space import Constraint, Space, Variable

__all__ = [
    "Constraint",
    "Limit",
    "Objective",
    "Problem",
    "Purpose",
    "Seed",
    "Simulator",
    "Space",
    "Variable",
]
