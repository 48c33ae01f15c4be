"""What may be chosen and what is wanted: space, constraints, repair, sampling and seeds."""

from optimize.problem.definition import Limit, Objective, Problem, Simulator

__all__ = ["Limit", "Objective", "Problem", "Simulator"]
