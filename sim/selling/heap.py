"""A binary heap of booking numbers, soonest cancellation first, in an array that outlives a compiled call."""

from railyield.sim.arrays import Ints, Records
from railyield.sim.jit import inner


@inner
def push(heap: Ints, size: int, bookings: Records, booking: int) -> None:
    """Add `booking` to a heap of `size` items."""
    place = size
    while place and bookings[heap[(place - 1) // 2]]["ends"] > bookings[booking]["ends"]:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = booking


@inner
def pop(heap: Ints, size: int, bookings: Records) -> int:
    """Remove the first of a heap of `size` items, and return it."""
    first = heap[0]
    last = heap[size - 1]
    place = 0
    while 2 * place + 2 < size:
        child = 2 * place + 1
        if child + 1 < size - 1 and bookings[heap[child + 1]]["ends"] < bookings[heap[child]]["ends"]:
            child += 1
        if bookings[heap[child]]["ends"] >= bookings[last]["ends"]:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last
    return int(first)
