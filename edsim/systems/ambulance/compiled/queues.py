"""The compiled engine's queues: linked lists of calls, in arrays."""

from typing import NamedTuple

from edsim.systems.ambulance.draws import NONE
from edsim.systems.compiling import kernel
from optimize.arrays import Ints


class Chains(NamedTuple):
    """Lists of calls, each in order of time and then of number."""

    first: Ints  # by list
    behind: Ints  # by call


@kernel
def join(chains: Chains, chain: int, call: int, times: Ints) -> None:
    ahead, behind = NONE, chains.first[chain]
    while behind != NONE and (times[behind], behind) < (times[call], call):
        ahead, behind = behind, chains.behind[behind]
    chains.behind[call] = behind
    _follow(chains, chain, ahead, call)


@kernel
def leave(chains: Chains, chain: int, call: int) -> None:
    ahead, behind = NONE, chains.first[chain]
    while behind != call:
        ahead, behind = behind, chains.behind[behind]
    _follow(chains, chain, ahead, chains.behind[call])


@kernel
def _follow(chains: Chains, chain: int, ahead: int, call: int) -> None:
    if ahead == NONE:
        chains.first[chain] = call
    else:
        chains.behind[ahead] = call
