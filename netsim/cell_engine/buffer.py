"""A multiplexer's buffer, and the scheduler that picks from its queues."""

from collections import deque

import numpy as np

from netsim.cell_engine.cell import Cell
from netsim.hops.schedulers import Queues


class Buffer:
    """What a discard policy sees. It may read all of this, and change none of it."""

    def __init__(self, size: int, layout: Queues, random: np.random.Generator) -> None:
        self.size = size
        self.random = random
        """A stream of the policy's own."""
        self.sending: Cell | None = None
        self.waiting: deque[Cell] = deque()
        """The cells of all queues, oldest first."""
        self._layout = layout
        self._queues: list[deque[Cell]] = [deque() for _ in layout.weights]
        self._turn, self._credit = len(self._queues) - 1, 0

    @property
    def held(self) -> int:
        """The cells waiting, and the one being sent."""
        return len(self.waiting) + (self.sending is not None)

    def queue_of(self, cell: Cell) -> deque[Cell]:
        return self._queues[self._layout.queue_of[cell.flow_number][cell.clp]]

    def queue_is_full(self, cell: Cell) -> bool:
        return len(self.queue_of(cell)) >= (self._layout.limit or self.size)

    def fits(self, cell: Cell, instead_of: Cell | None = None) -> bool:
        if instead_of is None:
            return self.held < self.size and not self.queue_is_full(cell)
        return self.queue_of(instead_of) is self.queue_of(cell) or not self.queue_is_full(cell)

    def add(self, cell: Cell) -> None:
        self.waiting.append(cell)
        self.queue_of(cell).append(cell)

    def remove(self, cell: Cell) -> None:
        self.waiting.remove(cell)
        self.queue_of(cell).remove(cell)

    def send_next(self) -> None:
        self.sending = self._next_queue()[0] if self.waiting else None
        if self.sending:
            self.remove(self.sending)

    def _next_queue(self) -> deque[Cell]:
        if self._layout.strict:
            return next(queue for queue in self._queues if queue)
        while not (self._credit and self._queues[self._turn]):
            self._turn = (self._turn + 1) % len(self._queues)
            self._credit = self._layout.weights[self._turn]
        self._credit -= 1
        return self._queues[self._turn]
