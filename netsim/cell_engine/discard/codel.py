"""CoDel, as RFC 8289 states it in section 5."""

import math

from netsim.cell_engine.buffer import Buffer
from netsim.cell_engine.cell import Cell
from netsim.hops.discard import CODEL_MEMORY, CoDel


class CoDelQueue:
    """Takes cells from the head of one of a buffer's queues."""

    def __init__(self, settings: CoDel, buffer: Buffer, queue: int) -> None:
        self._settings, self._buffer, self._queue = settings, buffer, queue
        self._deadline_ps: int | None = None
        self._dropping = False
        self._next_ps = self._count = self._last_count = 0

    def dequeue(self, now_ps: int) -> tuple[Cell, list[Cell]]:
        """The cell to send, and those to drop."""
        (cell, droppable), dropped = self._take(now_ps), []
        if self._dropping:
            self._dropping = droppable
            while self._dropping and now_ps >= self._next_ps:
                dropped.append(cell)
                self._count += 1
                cell, self._dropping = self._take(now_ps)
                if self._dropping:
                    self._next_ps += self._gap_ps()
        elif droppable:
            dropped.append(cell)
            cell, _ = self._take(now_ps)
            drops = self._count - self._last_count
            recent = now_ps - self._next_ps < CODEL_MEMORY * self._settings.interval
            self._count = self._last_count = drops if drops > 1 and recent else 1
            self._dropping, self._next_ps = True, now_ps + self._gap_ps()
        return cell, dropped

    def _take(self, now_ps: int) -> tuple[Cell, bool]:
        """The oldest cell, and whether the wait has been too long for a whole interval."""
        cell, settings = self._buffer.take_oldest(self._queue), self._settings
        behind_bytes = self._buffer.waiting_bytes[self._queue]
        if now_ps - cell.arrived_ps < settings.target or behind_bytes <= settings.mtu:
            self._deadline_ps = None
        elif self._deadline_ps is None:
            self._deadline_ps = now_ps + settings.interval
        return cell, self._deadline_ps is not None and now_ps >= self._deadline_ps

    def _gap_ps(self) -> int:
        return int(self._settings.interval / math.sqrt(self._count))
