"""The settings of the method. The first five are its options."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    members: int = 4  # of the ensemble
    surrogate: str = "mlp"  # or "linear", which has no hidden layer
    descent: bool = True  # whether the gradient is used
    rounds: int | None = None  # the most batches of simulation
    tune: int = 0  # settings to try for the surrogate that is kept

    # Rounds
    first_plans: int = 24
    first_plans_per_variable: int = 4
    most_first_plans: int = 100
    growth: float = 1 / 3  # a round adds this share of all replications so far
    smallest_round: int = 30  # in replications
    most_plans: int = 400  # in a round; beyond it, each plan gets more replications
    block_sizes: tuple[int, int] = (5, 25)  # the fewest and most plans that share their seeds
    most_seeds: int = 60  # in a round: drawing a seed's random numbers may cost many runs on them

    # The network
    hidden: tuple[int, ...] = (16,)
    knots: tuple[int, int] = (3, 7)  # sigmoids along a variable, in the coarse and the fine basis
    most_sigmoids: int = 300  # in a basis, unless that leaves fewer than two for each direction
    significance: float = 2.0  # a residual counts once its square is this many times its variance
    descent_iterations: int = 16

    # One objective
    steps: tuple[float, ...] = (1.0, 0.4, 2.5)  # in radii; the samples lie around the first
    lattice_moves: int = 4  # after each descent
    comparison_share: float = 0.25  # of a round
    exploring_share: float = 0.15  # of a round's new plans
    widest_radius: float = 0.3  # of a variable's range
    radius_factors: tuple[float, float] = (0.55, 1.6)  # the least and most, in one round
    least_curvature: float = 6.0  # across the region, in standard errors
    penalty: float = 3.0  # on constraint violation
    selection_share: float = 0.06  # of the budget
    checking_share: float = 0.12  # of the budget, if there are limits
    margin: float = 1.75  # standard errors that the answer keeps from a limit
    wider_margins: tuple[float, ...] = (1.0, 2.5, 6.0)  # in standard errors of validation

    # Several objectives
    rank_size: int = 100  # the most plans that are kept of a Pareto rank
    descents: int = 24  # side by side
    descent_radii: tuple[float, float] = (0.02, 0.5)  # the least and most, as shares of each range
    sweeps: tuple[int, int] = (3, 15)  # of Pareto local search, in a round and at the end
    neighbours: int = 2000  # in a sweep
    rerun_share: float = 0.15  # of a round goes to the samples' front
    predicted_share: float = 0.15  # and this to the descents, and to the predicted front
    offspring: int = 8  # for each that is simulated
    mutation: float = 0.1  # the typical move, as a share of a range
    mutated_variables: int = 3
    reset_share: float = 0.3  # of the offspring take one part from a plan of the initial design
    front_margins: tuple[float, ...] = (0.0, 0.4, 1.2)  # from the limits, in one run's error
    most_candidates: int = 120
