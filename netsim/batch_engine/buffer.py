"""The general multiplexer's buffer: cells in slots, and its queues as lists of those slots.

A queue is two lists, one for each CLP, so that its newest CLP=1 cell is as near as its oldest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import RECORD, Record, Records
from netsim.compiled import routine
from netsim.flows import NEVER
from netsim.hops.schedulers import Queues

NO_SLOT = -1
UNLIMITED = 2**62


def _integers(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in names])


_STATE = _integers(
    "in_bytes",  # whether size, threshold and fill count bytes, and not cells
    "size",
    "threshold",
    "queue_limit",
    "held",  # with the cell being sent
    "held_bytes",
    "low_fill",  # of the waiting CLP=1 cells
    "entered",  # how many cells ever did
    "free_slot",  # the first of a chain through `newer`
    "used_slots",  # no slot from here on has been touched
    "settled",
)
_QUEUE = _integers("weight", "length", "waiting_bytes")
_LIST = _integers("oldest", "newest")
_SLOT = np.dtype([("older", np.int32), ("newer", np.int32), ("entered", np.int64)])


class Buffer(NamedTuple):
    state: NDArray[np.void]
    queue_of: NDArray[np.int64]
    """By flow and CLP."""
    queues: NDArray[np.void]
    lists: NDArray[np.void]
    """By queue and CLP."""
    slots: NDArray[np.void]
    cells: Records
    """One for each slot."""
    settled: Records
    """Where cells go that have been sent or dropped."""


def make_buffer(layout: Queues, in_bytes: bool, size: int, threshold: int | None) -> Buffer:
    """It has no slots yet."""
    state = np.zeros(1, _STATE)
    state["in_bytes"], state["size"], state["free_slot"] = in_bytes, size, NO_SLOT
    state["threshold"] = UNLIMITED if threshold is None else threshold
    state["queue_limit"] = layout.limit or UNLIMITED
    return Buffer(
        state,
        np.array(layout.queue_of, np.int64).reshape(-1, 2),
        np.array([(weight, 0, 0) for weight in layout.weights], _QUEUE),
        np.full((len(layout.weights), 2), NO_SLOT, _LIST),
        np.empty(0, _SLOT),
        np.empty(0, RECORD),
        np.empty(0, RECORD),
    )


@routine
def fill(state: Record) -> int:
    """What is held, in the buffer's unit."""
    return state["held_bytes"] if state["in_bytes"] else state["held"]


@routine
def room_taken(state: Record, cell: Record) -> int:
    return cell["size_bytes"] if state["in_bytes"] else 1


@routine
def has_room(state: Record, cell: Record, freed: int) -> bool:
    """Whether the cell fits once so much is freed. An idle line takes any."""
    return fill(state) - freed + room_taken(state, cell) <= state["size"] or not state["held"]


@routine
def enqueue(buffer: Buffer, queue: int, cell: Record) -> None:
    state, cells = buffer.state[0], buffer.lists[np.uint64(queue), cell["clp"]]
    slot = state["free_slot"]
    if slot == NO_SLOT:
        slot = state["used_slots"]
        state["used_slots"] += 1
    else:
        state["free_slot"] = buffer.slots[slot]["newer"]
    buffer.cells[slot] = cell
    links = buffer.slots[slot]
    links["older"], links["newer"], links["entered"] = cells["newest"], NO_SLOT, state["entered"]
    if cells["newest"] == NO_SLOT:
        cells["oldest"] = slot
    else:
        buffer.slots[cells["newest"]]["newer"] = slot
    cells["newest"] = slot
    state["entered"] += 1
    state["held"] += 1
    state["held_bytes"] += cell["size_bytes"]
    _count_waiting(state, buffer.queues[queue], cell, 1)


@routine
def dequeue(buffer: Buffer, queue: int, slot: int) -> None:
    """The cell stops waiting, but is held until it is released."""
    cell, older, newer = (
        buffer.cells[slot],
        buffer.slots[slot]["older"],
        buffer.slots[slot]["newer"],
    )
    cells = buffer.lists[np.uint64(queue), cell["clp"]]
    if older == NO_SLOT:
        cells["oldest"] = newer
    else:
        buffer.slots[older]["newer"] = newer
    if newer == NO_SLOT:
        cells["newest"] = older
    else:
        buffer.slots[newer]["older"] = older
    _count_waiting(buffer.state[0], buffer.queues[queue], cell, -1)


@routine
def _count_waiting(state: Record, queue: Record, cell: Record, change: int) -> None:
    queue["length"] += change
    queue["waiting_bytes"] += change * cell["size_bytes"]
    state["low_fill"] += change * cell["clp"] * room_taken(state, cell)


@routine
def oldest(buffer: Buffer, queue: int) -> int:
    """The slot at the head of a queue that is not empty."""
    high, low = buffer.lists[queue, 0]["oldest"], buffer.lists[queue, 1]["oldest"]
    if high == NO_SLOT or low == NO_SLOT:
        return max(high, low)
    return high if buffer.slots[high]["entered"] < buffer.slots[low]["entered"] else low


@routine
def release(buffer: Buffer, slot: int, fate: int) -> None:
    """Settle a held cell that no longer waits, and free its slot."""
    state, cell = buffer.state[0], buffer.cells[slot]
    state["held"] -= 1
    state["held_bytes"] -= cell["size_bytes"]
    buffer.slots[slot]["newer"], state["free_slot"] = state["free_slot"], slot
    settle(state, buffer.settled, cell, fate)


@routine
def settle(state: Record, settled: Records, cell: Record, fate: int) -> None:
    if fate:
        cell["fate"], cell["left_ps"] = fate, NEVER
    settled[np.uint64(state["settled"])] = cell
    state["settled"] += 1
