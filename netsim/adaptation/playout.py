"""Play-out: the messages that a receiver had in time for their frame.

This is the simulator's book-keeping, which sees both ends. A real receiver reads a message's frame
and its place in that frame from the codec's header. Here they are looked up, since the network
knows no codec.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation.receiver import ArrivedCells, Reassembled, Receiver
from netsim.adaptation.sender import AdaptedCells
from netsim.adaptation.spans import copy_spans
from netsim.adaptation.transport import LAYERS, Transport
from netsim.flows import NEVER, Fate, Fates

_STEP_BYTES = 48 * 2**15
"""Enough to hide Python's overhead, and few enough to stay in the cache."""


@dataclass(frozen=True)
class Received:
    """Messages in their first order: message i is ``data[offsets[i]:offsets[i + 1]]``.

    Only AAL5 and RTP know a message's length. The other layers hand on its padding too.
    """

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]
    arrived: NDArray[np.bool_]
    """For each message that was sent, whether it is among these."""
    cells_mended: int
    known_ps: NDArray[np.int64] | None = None
    """For each message that was sent, when it was whole, even if too late; or `NEVER`."""

    @property
    def cells_recovered(self) -> int:
        """Lost cells that the erasure code rebuilt in time. `cells_mended` is its older name."""
        return self.cells_mended


def reassemble(
    cells: AdaptedCells, fates: Fates, transport: Transport, playout_ps: int | None = None
) -> Received:
    """Rebuild messages from the bytes of the cells that arrived.

    A message counts if all of it was at hand within ``playout_ps`` of its frame being ready.
    """
    place = _places(cells)
    playout, receiver = _Playout(cells, fates, place, playout_ps), Receiver(transport)
    receiver.expect(playout.data_cells)
    for arrived in _in_order_of_arrival(cells, fates, place):
        for messages in receiver.receive(arrived):
            playout.add(messages)
    return playout.received()


def _places(cells: AdaptedCells) -> NDArray[np.int64]:
    if cells.place is not None:
        return cells.place
    return np.where(cells.layer, np.cumsum(cells.layer != 0), np.cumsum(cells.layer == 0)) - 1


def _in_order_of_arrival(
    cells: AdaptedCells, fates: Fates, place: NDArray[np.int64]
) -> Iterator[ArrivedCells]:
    """Late cells too: they still end their PDU, and help to recover others."""
    order = np.flatnonzero(fates.arrived_ps != NEVER)
    order = order[fates.arrived_ps[order].argsort(kind="stable")]
    columns = (cells.layer, cells.ends_pdu, cells.payload, fates.arrived_ps, place)
    step_cells = _STEP_BYTES // cells.payload.shape[1]
    for start in range(0, len(order), step_cells):
        step = order[start : start + step_cells]
        yield ArrivedCells._make(_rows(column, step) for column in columns)


def _rows(column: NDArray[np.generic], rows: NDArray[np.int64]) -> NDArray[np.generic]:
    """`take` is the faster, but would first copy the whole of a strided column."""
    return column.take(rows, axis=0) if column.flags.c_contiguous else column[rows]


class _Playout:
    """Holds the messages that are in time."""

    def __init__(
        self, cells: AdaptedCells, fates: Fates, place: NDArray[np.int64], playout_ps: int | None
    ) -> None:
        self._cells, self._fates, self._playout_ps = cells, fates, playout_ps
        self._known_ps = np.full(cells.message.max(initial=-1) + 1, NEVER)
        self._arrived = np.zeros(len(self._known_ps), np.bool_)
        self._size = np.zeros_like(self._known_ps)
        self._held: list[tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.int64]]] = []
        self._recovered = 0
        self._cell_at: list[NDArray[np.int64]] = []
        """For each layer and place, the data cell that was sent there."""
        self.data_cells: list[int] = []
        for layer in LAYERS:
            own = np.flatnonzero((cells.layer == layer) & ~cells.parity)
            cell_at = np.full(place[own].max(initial=-1) + 2, -1)
            cell_at[place[own]] = own
            self._cell_at.append(cell_at)
            self.data_cells.append(int(np.sum(cell_at >= 0)))
        self._marked_late = np.zeros_like(self._arrived)
        if playout_ps is None:
            self._marked_late[cells.message[(fates.fate == Fate.LATE) & ~cells.parity]] = True

    def add(self, messages: Reassembled) -> None:
        cell_at = self._cell_at[messages.layer]
        cell = cell_at.take(messages.label, mode="clip")
        # After an outage longer than its numbers, an erasure code can invent cells.
        real = slice(None) if cell.min(initial=0) >= 0 else cell >= 0
        cell, known_ps = cell[real], messages.known_ps[real]
        message = self._cells.message[cell]
        self._known_ps[message] = known_ps
        in_time = self._in_time(cell, known_ps) & ~self._marked_late[message]
        message = message[in_time]
        self._arrived[message], self._size[message] = True, messages.size[real][in_time]
        self._held.append((messages.data, messages.start[real][in_time], message))

        cell = cell_at.take(messages.recovered.label, mode="clip")
        was_lost = (cell >= 0) & (self._fates.arrived_ps[cell] == NEVER)
        self._recovered += np.sum(was_lost & self._in_time(cell, messages.recovered.known_ps))

    def _in_time(self, cell: NDArray[np.int64], known_ps: NDArray[np.int64]) -> NDArray[np.bool_]:
        if self._playout_ps is None:
            return np.ones(len(cell), np.bool_)
        return known_ps <= self._cells.ready_ps[cell] + self._playout_ps

    def received(self) -> Received:
        ends = np.cumsum(self._size)
        data = np.empty(ends.max(initial=0), np.uint8)
        while self._held:
            source, start, message = self._held.pop()
            size = self._size[message]
            copy_spans(source, start, data, ends[message] - size, size)
        offsets = np.concatenate(([0], ends[self._arrived]))
        return Received(data, offsets, self._arrived, int(self._recovered), self._known_ps)
