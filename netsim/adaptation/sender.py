"""Messages to cells or packets: interleave, segment, protect, merge the layers and pace."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import aal1, aal5
from netsim.adaptation.fec import FecEncoder
from netsim.adaptation.rtp.headers import packet_bytes
from netsim.adaptation.rtp.packets import make_segments, numbering_for
from netsim.adaptation.spans import copy_spans
from netsim.adaptation.transport import LAYERS, Transport
from netsim.flows import Cells, Messages
from netsim.settings import NetworkInputError
from netsim.units import MAX_TIME_PS, PS_PER_SECOND, format_time

_GOLDEN_SECTION = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class AdaptedCells(Cells):
    """Cells that carry messages."""

    layer: NDArray[np.uint8]
    """The cell's virtual channel: 0 for the base layer and 1 for the enhancement."""
    message: NDArray[np.int64]
    """The message that the cell is part of or, for a parity cell, follows."""
    parity: NDArray[np.bool_]
    transport: Transport
    place: NDArray[np.int64] | None = None
    """Its place in its channel, which a retransmission shares. None: the order of sending."""


def adapt(messages: Messages, transport: Transport) -> AdaptedCells:
    """Put messages into cells, and give each cell its sending time."""
    return Sender(transport).send(messages, last=True)


def frame_time_ps(frame: int, fps: Fraction) -> int:
    """When a frame's period starts."""
    return frame * PS_PER_SECOND * fps.denominator // fps.numerator


class Sender:
    """Turns messages into cells, any number of frame periods at a time."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._channels = [_ChannelSender(transport, layer) for layer in LAYERS]
        self._messages_before = 0

    def send(self, messages: Messages, *, last: bool = False) -> AdaptedCells:
        """The cells for all the messages of some periods, later than those sent before.

        Frames and messages are counted from the start of the flow. The ``last`` call also sends
        the parity of unfinished blocks.
        """
        transport, count = self._transport, len(messages.frame)
        _check_sizes(messages, transport)
        order = _interleaved(messages.frame) if transport.interleave else np.arange(count)
        layers = messages.clp[order]
        turns = [(layers == layer).nonzero()[0] for layer in LAYERS]
        cells = _merged(
            [
                channel.fill(messages, self._messages_before, order[own], own, last)
                for channel, own in zip(self._channels, turns, strict=True)
                if len(own) or last or not count
            ]
        )
        # Parity that follows no message of this call counts with its last, or its last period.
        message = order[cells.turn] if count else cells.turn
        frame = messages.frame[message] if count else np.full(len(message), messages.frames - 1)
        captured = frame if messages.captured is None or not count else messages.captured[message]
        first, ready_ps = _frame_times(messages, captured)
        period = frame - first
        message += self._messages_before
        self._messages_before += count
        return AdaptedCells(
            sent_ps=_paced(period, ready_ps) if transport.pacing == "even" else ready_ps[period],
            clp=cells.layer if transport.priority else np.zeros_like(cells.layer),
            ends_pdu=cells.ends_pdu,
            frame=frame.astype(np.int32, copy=False),
            ready_ps=ready_ps[captured - first],
            payload=cells.payload,
            duration_ps=int(ready_ps[-1]),
            layer=cells.layer,
            message=message,
            parity=cells.parity,
            transport=transport,
            place=cells.place,
            size_bytes=packet_bytes(cells.payload) if transport.protocol == "rtp" else None,
        )


class _ChannelCells(NamedTuple):
    payload: NDArray[np.uint8]
    turn: NDArray[np.int64]
    """Where the cell's message comes in the sending order; -1 if in an earlier call."""
    ends_pdu: NDArray[np.bool_]
    parity: NDArray[np.bool_]
    layer: NDArray[np.uint8]
    place: NDArray[np.int64]


class _ChannelSender:
    """The adaptation layer of one virtual channel."""

    def __init__(self, transport: Transport, layer: int) -> None:
        self._transport, self._layer, self._width = transport, layer, transport.segment_bytes(layer)
        self._numbering = numbering_for(transport, layer) if transport.is_numbered(layer) else None
        self._fec = FecEncoder(code, self._width) if (code := transport.code(layer)) else None
        self._cells_before = 0

    def fill(
        self,
        messages: Messages,
        messages_before: int,
        chosen: NDArray[np.int64],
        turns: NDArray[np.int64],
        last: bool,
    ) -> _ChannelCells:
        """The cells that carry the ``chosen`` messages, in that order."""
        if self._transport.protocol == "rtp":
            segments, turn = make_segments(messages, chosen, messages_before, self._width), turns
        else:
            segments, counts = self._cut(messages, chosen)
            turn = turns.repeat(counts)

        if self._fec:
            segments, place, parity = self._fec.protect(segments, last)
            turn = np.append(turn, -1)[np.cumsum(~parity) - 1]
        else:
            place, parity = self._cells_before + np.arange(len(turn)), np.zeros(len(turn), np.bool_)
            self._cells_before += len(turn)
        # The network sees no PDUs among numbered cells, which may come in any order.
        ends_pdu = np.full(len(turn), self._numbering is not None)
        if self._numbering:
            segments = self._numbering.write(segments, place)
        else:
            ends_pdu[counts.cumsum() - 1] = True
            if self._transport.aal == "aal1":
                segments = aal1.add_headers(segments, place)
        layer = np.full(len(turn), self._layer, np.uint8)
        return _ChannelCells(segments, turn, ends_pdu, parity, layer, place)

    def _cut(
        self, messages: Messages, chosen: NDArray[np.int64]
    ) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """The messages in segments, and how many each takes."""
        offsets = messages.offsets[chosen]
        sizes = messages.offsets[chosen + 1] - offsets
        counts = self._transport.segment_counts(sizes, self._layer)
        ends = counts.cumsum()
        segments = np.zeros((counts.sum(), self._width), np.uint8)
        starts = (ends - counts) * self._width
        copy_spans(messages.data, offsets, segments.reshape(-1), starts, sizes)
        if self._transport.aal == "aal5":
            aal5.seal(segments, ends - 1, sizes)
        return segments, counts


def _merged(channels: list[_ChannelCells]) -> _ChannelCells:
    """The channels' cells in the order of their messages."""
    if len(busy := [cells for cells in channels if len(cells.turn)]) < 2:
        return (busy or channels)[0]
    cells = _ChannelCells._make(map(np.concatenate, zip(*busy, strict=True)))
    order = np.argsort(cells.turn.view(np.uint64), kind="stable")  # so that -1 comes last
    return _ChannelCells._make(column.take(order, axis=0) for column in cells)


def _check_sizes(messages: Messages, transport: Transport) -> None:
    sizes, carrier = messages.offsets[1:] - messages.offsets[:-1], str(transport.aal)
    limit, remedy = transport.payload_bytes, "set transport.aal to aal5"
    if transport.protocol == "rtp":
        carrier, remedy = "a packet", "raise transport.mtu, or have the codec cut smaller ones"
    elif transport.aal == "aal5":
        limit, remedy = aal5.MAX_MESSAGE_BYTES, "have the codec cut smaller slices"
    if sizes.max(initial=0) > limit:
        raise NetworkInputError(
            f"frame {messages.frame[sizes.argmax()]} has a payload of {sizes.max():,} bytes, "
            f"but {carrier} carries at most {limit:,}; {remedy}"
        )


def _interleaved(frame: NDArray[np.int32]) -> NDArray[np.int64]:
    """A sending order in which any run of messages lies evenly spread over its frame."""
    return np.lexsort((_place_in_frame(frame) * _GOLDEN_SECTION % 1, frame))


def _frame_times(messages: Messages, captured: NDArray[np.int32]) -> tuple[int, NDArray[np.int64]]:
    """The first frame period in use, when each starts from there on, and when the last ends."""
    if frame_time_ps(messages.frames, messages.fps) > MAX_TIME_PS:
        raise NetworkInputError(
            f"{messages.frames} frames at {float(messages.fps):g} frames/s last longer than "
            f"{format_time(MAX_TIME_PS)}; use fewer frames or a higher frame rate"
        )
    periods = max(messages.frames, int(messages.frame.max(initial=-1)) + 1)  # or a backlog's
    first = int(captured.min(initial=periods))
    # Python's integers, because the product passes 64 bits after five minutes at 30000/1001.
    scale, rate = PS_PER_SECOND * messages.fps.denominator, messages.fps.numerator
    return first, np.array([n * scale // rate for n in range(first, periods + 1)], np.int64)


def _paced(period: NDArray[np.int32], ready_ps: NDArray[np.int64]) -> NDArray[np.int64]:
    """Spread each frame's cells evenly over its period."""
    gap_ps = np.diff(ready_ps)[period] // np.bincount(period)[period]
    return ready_ps[period] + _place_in_frame(period) * gap_ps


def _place_in_frame(frame: NDArray[np.int32]) -> NDArray[np.int64]:
    return np.arange(len(frame)) - frame.searchsorted(frame)
