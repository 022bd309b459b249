"""Push-out: a CLP=0 cell that does not fit evicts the newest waiting CLP=1 cells."""

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.buffer import NO_SLOT, Buffer, dequeue, has_room, release
from netsim.cell import RECORD, Record, Records
from netsim.compiled import kernel, routine
from netsim.flows import NEVER, Fate


@routine
def push_out(buffer: Buffer, cell: Record, queue: int, queue_is_full: bool) -> bool:
    """Make room for a newcomer, if that can be done. A full queue gives up a cell of its own."""
    state = buffer.state[0]
    if cell["clp"] or not has_room(state, cell, state["low_fill"]):
        return False
    if queue_is_full and buffer.lists[queue, 1]["newest"] == NO_SLOT:
        return False
    while queue_is_full or not has_room(state, cell, 0):
        victims = queue if queue_is_full else _queue_of_newest_low(buffer)
        slot, queue_is_full = buffer.lists[victims, 1]["newest"], False
        dequeue(buffer, victims, slot)
        release(buffer, slot, Fate.PUSHOUT.value)
    return True


@routine
def _queue_of_newest_low(buffer: Buffer) -> int:
    found = latest = -1
    for queue in range(len(buffer.lists)):
        slot = buffer.lists[queue, 1]["newest"]
        if slot != NO_SLOT and buffer.slots[slot]["entered"] > latest:
            found, latest = queue, buffer.slots[slot]["entered"]
    return found


class FifoPushOut:
    """Push-out for cells that tail drop has given their times of leaving, in order of arrival."""

    def __init__(self, service_ps: int) -> None:
        self._service_ps = service_ps
        self.unsettled = np.empty(0, RECORD)
        """The cells of earlier windows, from the first that can still be pushed out."""

    def amend(
        self, cells: Records, dropped: NDArray[np.int64], until_ps: int
    ) -> tuple[Records, Records]:
        """Let in the CLP=0 cells at the places ``dropped``, where it can. Gives those settled."""
        earlier = self.unsettled
        first = _amend(earlier, cells, dropped, self._service_ps, until_ps)
        of_earlier, of_cells = len(earlier) + min(first, 0), max(first, 0)
        parts = earlier[of_earlier:].view(np.uint8), cells[of_cells:].view(np.uint8)
        self.unsettled = np.concatenate(parts).view(RECORD)
        return earlier[:of_earlier], cells[:of_cells]


@routine
def _at(earlier: Records, cells: Records, place: int) -> Record:
    """Places below zero are those of the earlier cells."""
    return earlier[place] if place < 0 else cells[place]


@kernel
def _amend(
    earlier: Records, cells: Records, dropped: NDArray[np.int64], service_ps: int, until_ps: int
) -> int:
    """Returns the place of the first CLP=1 cell that still waits at ``until_ps``."""
    floor = -len(earlier)
    for newcomer in dropped:
        if cells[newcomer]["clp"] or cells[newcomer]["fate"] != Fate.OVERFLOW.value:
            continue
        waits_ps = cells[newcomer]["arrived_ps"] + service_ps
        victim = _newest_waiting_low(earlier, cells, floor, newcomer, waits_ps)
        if victim == newcomer:
            floor = newcomer  # no later search need go further back
            continue
        evicted = _at(earlier, cells, victim)
        left_ps, evicted["left_ps"], evicted["fate"] = evicted["left_ps"], NEVER, Fate.PUSHOUT.value
        cells[newcomer]["fate"] = 0
        for place in range(victim + 1, newcomer + 1):
            if not _at(earlier, cells, place)["fate"]:
                _at(earlier, cells, place)["left_ps"], left_ps = left_ps, left_ps + service_ps
    first = len(cells)
    while True:
        low = _newest_waiting_low(earlier, cells, floor, first, until_ps + service_ps)
        if low == first:
            return first
        first = low


@routine
def _newest_waiting_low(
    earlier: Records, cells: Records, first: int, end: int, waits_ps: int
) -> int:
    """Its place, or else ``end``. A cell waits if it leaves after ``waits_ps``."""
    for place in range(end - 1, first - 1, -1):
        cell = _at(earlier, cells, place)
        if not cell["fate"]:
            if cell["left_ps"] <= waits_ps:
                break
            if cell["clp"]:
                return place
    return end
