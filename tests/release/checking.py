"""Set a release's record beside today's. Each fault is a line, and an addition is no fault."""

from tests.release.names import broken_calls
from tests.release.outputs import INTERVAL


def gone(then, now):
    faults = []
    for place, promised in then.items():
        found = set(now.get(place, ()))
        found |= {name.removesuffix(INTERVAL) for name in found}
        faults += [f"{place}: {name} is gone" for name in promised if name not in found]
    return faults


def broken(then, now):
    return [
        f"{path}: {fault}"
        for path, arguments in then.items()
        for fault in broken_calls(arguments, now.get(path))
    ]


def newly_required(then, now):
    return [
        f"{command}: {name} is now required"
        for command, required in then.items()
        for name in now.get(command, ())
        if name not in required
    ]
