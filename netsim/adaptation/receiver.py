"""Cells to messages, from nothing but the bytes that arrived, their order and their times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import aal5
from netsim.adaptation.fec import FecDecoder
from netsim.adaptation.rtp.headers import RECOVERY
from netsim.adaptation.rtp.packets import message_sizes, numbering_for
from netsim.adaptation.sequence import Segments, Sequencer
from netsim.adaptation.transport import LAYERS, Transport


class ArrivedCells(NamedTuple):
    """Cells as they come off the last link, in order of arrival."""

    layer: NDArray[np.uint8]
    """The virtual channel, from the header."""
    ends_pdu: NDArray[np.bool_]
    """The low PT bit, from the header."""
    payload: NDArray[np.uint8]
    arrived_ps: NDArray[np.int64]
    label: NDArray[np.int64] | None = None
    """For a simulator's book-keeping: the cell's true place in its channel.

    The receiver decides nothing by it, and hands it on with whatever the cell becomes.
    """


@dataclass(frozen=True)
class Reassembled:
    """Messages of one layer that have become whole. Iterating gives the bytes of each.

    Only AAL5 and RTP know a message's length. The other layers hand on its padding too.
    """

    layer: int
    data: NDArray[np.uint8]
    start: NDArray[np.int64]
    size: NDArray[np.int64]
    known_ps: NDArray[np.int64]
    """When all of the message was at hand."""
    label: NDArray[np.int64]
    """That of its last cell."""
    recovered: Segments
    """The cells that the erasure code rebuilt meanwhile."""

    def __iter__(self) -> Iterator[bytes]:
        for start, size in zip(self.start.tolist(), self.size.tolist(), strict=True):
            yield self.data[start : start + size].tobytes()


class Receiver:
    """Rebuilds messages from cells, any number at a time."""

    def __init__(self, transport: Transport) -> None:
        self._channels = [_ChannelReceiver(transport, layer) for layer in LAYERS]

    def expect(self, data_cells: Sequence[int]) -> None:
        """Learn how many data cells each layer has in all, as a call's release would tell.

        An erasure code needs that before the parity of its last, short block arrives.
        """
        for channel, count in zip(self._channels, data_cells, strict=True):
            if channel.fec:
                channel.fec.data_cells = count

    def receive(self, cells: ArrivedCells) -> list[Reassembled]:
        """The messages that these cells complete, for each layer that has any cell among them."""
        label = np.zeros(len(cells.layer), np.int64) if cells.label is None else cells.label
        columns: list[NDArray[Any]] = [cells.ends_pdu, cells.payload, cells.arrived_ps, label]
        found = []
        for layer, channel in enumerate(self._channels):
            if len(own := (cells.layer == layer).nonzero()[0]):
                alone = len(own) == len(cells.layer)
                rows = columns if alone else [column.take(own, axis=0) for column in columns]
                found.append(channel.receive(*rows))
        return found


class _ChannelReceiver:
    """The adaptation layer of one virtual channel."""

    def __init__(self, transport: Transport, layer: int) -> None:
        self._transport, self._layer, self._width = transport, layer, transport.segment_bytes(layer)
        numbering, code = numbering_for(transport, layer), transport.code(layer)
        self._sequencer = Sequencer(numbering) if transport.is_numbered(layer) else None
        self.fec = FecDecoder(code, self._width, numbering.modulus) if code else None
        self._waiting: Segments | None = None
        """The segments of PDUs that may yet be completed."""

    def receive(
        self,
        ends_pdu: NDArray[np.bool_],
        payload: NDArray[np.uint8],
        arrived_ps: NDArray[np.int64],
        label: NDArray[np.int64],
    ) -> Reassembled:
        if self._sequencer:
            segments = self._sequencer.place(payload, arrived_ps, label)
        else:
            segments = Segments(
                payload[:, -self._width :], np.arange(len(label)), arrived_ps, label
            )
        recovered = Segments._make(column[:0] for column in segments)
        if self.fec:
            segments, was_lost = self.fec.recover(segments)
            recovered = segments.take(was_lost.nonzero()[0])

        if self._transport.aal != "aal5":
            first = last = np.arange(len(segments.place))
            size, known_ps = np.full(len(last), self._transport.payload_bytes), segments.known_ps
        else:
            segments, first, last, size = self._find_pdus(segments, ends_pdu)
            spans = np.column_stack((first, last + 1)).reshape(-1)
            known_ps = np.maximum.reduceat(np.append(segments.known_ps, 0), spans)[::2]
        data, start = segments.data.reshape(-1), first * self._width
        if self._transport.protocol == "rtp":
            start, size = start + RECOVERY.itemsize, message_sizes(segments.data)
        return Reassembled(
            self._layer, data, start, size, known_ps, segments.label[last], recovered
        )

    def _find_pdus(
        self, new: Segments, ends_pdu: NDArray[np.bool_]
    ) -> tuple[Segments, NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """All segments in hand, and the first, last and message size of each PDU among them."""
        segments = new.after(self._waiting)
        count = len(segments.place)
        if not self._sequencer:
            marks = np.concatenate((np.zeros(count - len(ends_pdu), np.bool_), ends_pdu))
            ended = marks.nonzero()[0].max(initial=-1) + 1
            self._waiting = segments.take(np.arange(ended, count))
            return segments, *aal5.find_marked_pdus(segments.data, marks)
        segments = segments.take(segments.place.argsort(kind="stable"))
        place = self.fec.among_data(segments.place) if self.fec else segments.place
        first, last, size = aal5.find_numbered_pdus(segments.data, place)
        depth = np.bincount(first, minlength=count + 1) - np.bincount(last + 1, minlength=count + 1)
        unused = depth.cumsum()[:-1] == 0
        self._waiting = segments.take(
            np.flatnonzero(unused & (segments.place >= self._sequencer.oldest))
        )
        return segments, first, last, size
