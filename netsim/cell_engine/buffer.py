"""A multiplexer's buffer, and the scheduler that picks from its queues."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from netsim.cell_engine.cell import Cell
from netsim.flows import Fate
from netsim.hops.hop import Hop
from netsim.hops.link import Link, bytes_in
from netsim.hops.schedulers import Queues

Drops = Sequence[tuple[Cell, Fate]]
"""A discard policy's answer to a newcomer: the cells to drop, and why."""


class Buffer:
    """What a discard policy sees. It may read all of this, and change none of it."""

    def __init__(self, hop: Hop, layout: Queues, random: np.random.Generator) -> None:
        self._limits = hop.limits
        self.in_bytes = self._limits.unit != "cells"
        """Whether `size` and `fill` count bytes, and not cells."""
        self.size, self._threshold = self._limits.size, self._limits.threshold
        self.random = random
        """A stream of the policy's own."""
        self.sending: Cell | None = None
        self.waiting: deque[Cell] = deque()
        """The cells of all queues, oldest first."""
        self._layout = layout
        self._queues: list[deque[Cell]] = [deque() for _ in layout.weights]
        self.waiting_bytes = [0] * len(self._queues)
        """In each queue."""
        self._turn, self._credit = len(self._queues) - 1, 0

    @property
    def held(self) -> int:
        """The cells waiting, and the one being sent."""
        return len(self.waiting) + (self.sending is not None)

    @property
    def held_bytes(self) -> int:
        return sum(self.waiting_bytes) + (self.sending.size_bytes if self.sending else 0)

    @property
    def fill(self) -> int:
        """What is held, in the unit of `size`."""
        return self.held_bytes if self.in_bytes else self.held

    @property
    def at_threshold(self) -> bool:
        return self._threshold is not None and self.fill >= self._threshold

    def queue_of(self, cell: Cell) -> deque[Cell]:
        return self._queues[self._number_of_queue(cell)]

    def queue_is_full(self, cell: Cell) -> bool:
        return self._layout.limit is not None and len(self.queue_of(cell)) >= self._layout.limit

    def room_taken(self, cell: Cell) -> int:
        return cell.size_bytes if self.in_bytes else 1

    def fits(self, cell: Cell, instead_of: Cell | Sequence[Cell] | None = None) -> bool:
        """Whether there is room, in the buffer and in the cell's queue. An idle line takes any."""
        gone = [instead_of] if isinstance(instead_of, Cell) else instead_of or ()
        if self.queue_is_full(cell) and not any(
            self.queue_of(c) is self.queue_of(cell) for c in gone
        ):
            return False
        freed = sum(map(self.room_taken, gone))
        return self.fill - freed + self.room_taken(cell) <= self.size or not self.held

    def follow_link(self, link: Link, now_ps: int) -> None:
        """A size that is given as a time changes with the link's rate."""
        unit, size, threshold = self._limits
        if unit == "ps":
            self.size = bytes_in(link, size, now_ps)
            self._threshold = None if threshold is None else bytes_in(link, threshold, now_ps)

    def add(self, cell: Cell) -> None:
        self.waiting.append(cell)
        self.queue_of(cell).append(cell)
        self.waiting_bytes[self._number_of_queue(cell)] += cell.size_bytes

    def remove(self, cell: Cell) -> None:
        self.waiting.remove(cell)
        self.queue_of(cell).remove(cell)
        self.waiting_bytes[self._number_of_queue(cell)] -= cell.size_bytes

    def take_oldest(self, queue: int) -> Cell:
        self.remove(cell := self._queues[queue][0])
        return cell

    def next_queue(self) -> int:
        """The scheduler's choice. A cell must be waiting."""
        if self._layout.strict:
            return next(number for number, queue in enumerate(self._queues) if queue)
        while not (self._credit and self._queues[self._turn]):
            self._turn = (self._turn + 1) % len(self._queues)
            self._credit = self._layout.weights[self._turn]
        self._credit -= 1
        return self._turn

    def _number_of_queue(self, cell: Cell) -> int:
        return self._layout.queue_of[cell.flow_number][cell.clp]
