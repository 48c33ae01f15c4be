"""Simulation optimization for any simulator.

State a problem with `function_problem` or `Problem`, and give it to `solve`:

    space = Space([Variable("beds", 1, 30, integer=True)])
    problem = function_problem(simulate, space, ["wait", Objective("cost", "2 * beds")])
    for outcome in solve(problem, budget=2000).validation.front:
        print(space.decision(outcome.plan), outcome.estimates)

A *plan* is a decision vector, and "today's plan" is the problem's baseline. A *constraint* is
deterministic and linear, whereas a *limit* is a stochastic constraint on an expected output. For
decisions that are made stage by stage, see `rollout`.
"""

import lazy_loader

# The names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
