"""The event calendar, as a binary heap.

Each event is one integer that holds its time, its kind and its subject, so the least is the next.
"""

from edsim.systems.compiling import kernel
from optimize.arrays import Ints

INDEX_BITS = 28
TIME_SHIFT = INDEX_BITS + 2
INDEX, KIND = (1 << INDEX_BITS) - 1, 3 << INDEX_BITS

# The kinds, in the order in which they happen within a second. Their subjects are a period of the
# roster, a visit, a group of resources, and a visit.
CHANGE, JOIN, SERVE, RENEGE = (kind << INDEX_BITS for kind in range(4))

LATE = 1 << 32  # a time past the stop of any run
NEVER = LATE << TIME_SHIFT


@kernel
def least(values: Ints) -> int:
    found = NEVER
    for n in range(len(values)):
        found = min(found, values[n])
    return found


@kernel
def push(calendar: Ints, event: int) -> None:
    """Schedule an event. Entry 0 of a calendar holds its size, and entry 1 its next event."""
    calendar[0] += 1
    slot = calendar[0]
    while slot > 1 and calendar[slot // 2] > event:
        calendar[slot], slot = calendar[slot // 2], slot // 2
    calendar[slot] = event


@kernel
def pop(calendar: Ints) -> None:
    """Remove the next event. The next event of an empty calendar is NEVER."""
    event, calendar[calendar[0]] = calendar[calendar[0]], NEVER
    calendar[0] -= 1
    slot = 1
    while 2 * slot <= calendar[0]:
        child = 2 * slot + (calendar[2 * slot + 1] < calendar[2 * slot])  # the lesser of the two
        if calendar[child] > event:
            break
        calendar[slot], slot = calendar[child], child
    if calendar[0]:
        calendar[slot] = event
