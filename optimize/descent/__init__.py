"""Descent from parts: an oracle gives gradients, proposers suggest steps, and a rule takes one.

The parts work on plain functions, with a row for each of many runs:

    def bowl(points):
        return (points**2).sum(axis=-1) + rng.normal(0, 0.01, points.shape[:-1])

    oracle = Oracle(bowl, partial(nmxfd(3), bowl, step=0.5, rng=rng))
    rule = rules.supervised(proposers.diminishing(0.1), proposers.quickprop())
    *_, end = islice(descend(rule, oracle, Position.at(oracle, np.ones((100, 3)))), 50)
"""
