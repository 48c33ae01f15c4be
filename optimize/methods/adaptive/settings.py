"""The settings of the method. The first five are its options."""

from dataclasses import dataclass, replace
from typing import Self

from surrogate.settings import Settings


@dataclass(frozen=True)
class PeriodSettings:
    """The settings that serve only a problem that gives its results by period."""

    hidden: tuple[int, ...] = (48, 48)
    l2: float = 0.015  # divided by the number of runs, as a prior counts for less beside more data
    batch_size: int = 640  # periods
    epochs: tuple[int, int] = (10, 40)  # of 25 steps, after a round and after the last
    warm_rate: float = 1e-4  # the learning rate of a warm start; a higher one forgets too much
    warm_epochs: int = 14
    level_significance: float = 4.0  # as `significance` below, for a retrained model's level
    test_share: float = 0.05  # of the plans
    moved_share: float = 0.6  # the most of a sample's variables that are moved off the front
    descent_sweeps: int = 2  # before local search
    ranks: int = 3  # Pareto ranks that local search keeps
    parents: int = 30  # in a sweep
    parents_near_today: int = 3  # parents for each objective, by `no_worse_than_today`
    moves: int = 3000  # in a sweep, of which the gradient shortlists the `neighbours`
    margins: tuple[float, ...] = (0.3, 1.0)  # from the limits, in the RMSE of one run
    default_budget: int = 2000
    largest_budget: int = 20_000  # beyond it, the sums would take hundreds of megabytes

    def network(self, runs: int, epochs: int) -> Settings:
        return Settings(
            self.hidden, l2=self.l2 / runs, batch_size=self.batch_size, max_epochs=epochs
        )


@dataclass(frozen=True)
class AdaptiveSettings:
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
    comparison_share: float = 0.25  # of a round goes to comparing the contenders
    exploring_share: float = 0.15  # of a round's new plans
    widest_radius: float = 0.3  # of a variable's range
    radius_factors: tuple[float, float] = (0.55, 1.6)  # the least and most, in one round
    least_curvature: float = 6.0  # across the region, in standard errors
    penalty: float = 3.0  # on constraint violation
    selection_share: float = 0.06  # of the budget goes to ranking and selection
    checking_share: float = 0.12  # of the budget measures the winner, if there are limits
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
    offspring: int = 8  # are screened for each one that is simulated
    mutation: float = 0.1  # the typical move, as a share of a range
    mutated_variables: int = 3
    reset_share: float = 0.3  # of the offspring take one part from a plan of the initial design
    front_margins: tuple[float, ...] = (0.0, 0.4, 1.2)  # from the limits, in the RMSE of one run
    most_candidates: int = 120

    by_period: PeriodSettings = PeriodSettings()

    def for_periods(self) -> Self:
        """A network of periods is slow to train and to ask, so it gets fewer rounds and moves."""
        hidden = self.by_period.hidden if self.surrogate == "mlp" else ()
        return replace(
            self,
            members=1,
            by_period=replace(self.by_period, hidden=hidden),
            growth=1.0,
            most_plans=self.by_period.largest_budget,
            block_sizes=(5, 5),
            descent_radii=(0.05, 0.5),
            sweeps=(3, 14),
            neighbours=250,
            most_candidates=50,
        )
