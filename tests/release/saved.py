"""What is read off a release's saved files: once when they are made, and again in the tests."""

import numpy as np

import edsim
from optimize.problem.seeds import Purpose, Seed

STUDIES = {"budget": 120, "options": {"members": 2}}


def patients(path):
    """The rows, and each numeric column's mean, in one replication's log under today's plan."""
    scenario = edsim.load_scenario(path)
    log = scenario.system.log(scenario.problem().baseline, Seed(0, Purpose.SEARCH, 0), "compiled")
    return {"rows": len(log)} | log.select_dtypes("number").mean().dropna().to_dict()


def predictions(model, table):
    return model.predict_members(table[list(model.input_names)].to_numpy(dtype=float)).tolist()


def by_hand_scenario():
    variables = {
        "stock": {"min": 0, "max": 40, "integer": True, "today": 30},
        "price": {"min": 4, "max": 8, "step": 0.25, "today": 5},
    }
    return edsim.function_scenario(None, variables, ["loss"], budget=100)


def filled_in(runs):
    rngs = [np.random.default_rng(seed) for seed in runs["seed"]]
    demand = [rng.poisson(45 - 5 * price) for rng, price in zip(rngs, runs["price"], strict=True)]
    return runs.assign(loss=3 * runs["stock"] - runs["price"] * np.minimum(runs["stock"], demand))
