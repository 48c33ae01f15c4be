"""The event calendar. Each event is one integer: its time, kind and subject. The least is next."""

from edsim.systems.compiling import kernel
from optimize.arrays import Ints

INDEX_BITS = 28
TIME_SHIFT = INDEX_BITS + 2
INDEX, KIND = (1 << INDEX_BITS) - 1, 3 << INDEX_BITS

# In the order that they happen within a second. Their subjects: a period, a halt, a group, a halt.
CHANGE, JOIN, CALL, GIVE_UP = (kind << INDEX_BITS for kind in range(4))

LATE = 1 << 32  # a time past the stop of any run
NEVER = LATE << TIME_SHIFT


@kernel
def least(values: Ints) -> int:
    found = NEVER
    for n in range(len(values)):
        found = min(found, values[n])
    return found


@kernel
def push(heap: Ints, event: int) -> None:
    """Entry 0 of a heap holds its size, and entry 1 its least event."""
    heap[0] += 1
    place = heap[0]
    while place > 1 and heap[place // 2] > event:
        heap[place], place = heap[place // 2], place // 2
    heap[place] = event


@kernel
def pop(heap: Ints) -> None:
    """Drop the least event. An empty heap shows NEVER."""
    event, heap[heap[0]] = heap[heap[0]], NEVER
    heap[0] -= 1
    place = 1
    while 2 * place <= heap[0]:
        child = 2 * place + (heap[2 * place + 1] < heap[2 * place])
        if heap[child] > event:
            break
        heap[place], place = heap[child], child
    if heap[0]:
        heap[place] = event
