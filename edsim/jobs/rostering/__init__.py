"""The parts of `edsim.rota`, in the order of their use.

`rules` and `staff` say which shifts are allowed, and `integer_program` states that as constraints.
`problem` is what the network learns. `search` trains it, and finds a rota by `descent` and
`local_search`. `rewriting` puts that rota in the scenario, and `deciding` says whether to adopt it.
"""
