"""Messages to cells: interleave, segment, protect, merge the layers and pace."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import aal1, aal5, fec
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


class _Channel(NamedTuple):
    payload: NDArray[np.uint8]
    message: NDArray[np.int64]
    ends_pdu: NDArray[np.bool_]
    parity: NDArray[np.bool_]


def adapt(messages: Messages, transport: Transport) -> AdaptedCells:
    """Put messages into cells, and give each cell its sending time."""
    _check_sizes(messages, transport)
    order = _interleaved(messages.frame) if transport.interleave else np.arange(len(messages.frame))
    channels = [
        _fill_channel(messages, order[messages.clp[order] == layer], layer, transport)
        for layer in LAYERS
    ]
    cells = _Channel(*map(np.concatenate, zip(*channels, strict=True)))
    merged = np.argsort(np.argsort(order)[cells.message], kind="stable")
    cells = _Channel._make(np.take(column, merged, axis=0) for column in cells)
    frame, layer = messages.frame[cells.message], messages.clp[cells.message]
    captured = frame if messages.captured is None else messages.captured[cells.message]
    ready_ps = _frame_times(messages)
    return AdaptedCells(
        sent_ps=_paced(frame, ready_ps) if transport.pacing == "even" else ready_ps[frame],
        clp=layer if transport.priority else np.zeros_like(layer),
        frame=frame,
        ready_ps=ready_ps[captured],
        duration_ps=int(ready_ps[-1]),
        layer=layer,
        transport=transport,
        **cells._asdict(),
    )


def _check_sizes(messages: Messages, transport: Transport) -> None:
    limit, remedy = transport.payload_bytes, "set transport.aal to aal5"
    if transport.aal == "aal5":
        limit, remedy = aal5.MAX_MESSAGE_BYTES, "have the codec cut smaller slices"
    sizes = np.diff(messages.offsets)
    if sizes.max(initial=0) > limit:
        raise NetworkInputError(
            f"frame {messages.frame[sizes.argmax()]} has a payload of {sizes.max():,} bytes, "
            f"but {transport.aal} carries at most {limit:,}; {remedy}"
        )


def _interleaved(frame: NDArray[np.int32]) -> NDArray[np.int64]:
    """A sending order in which any run of messages lies evenly spread over its frame."""
    return np.lexsort((_place_in_frame(frame) * _GOLDEN_SECTION % 1, frame))


def _fill_channel(
    messages: Messages, chosen: NDArray[np.int64], layer: int, transport: Transport
) -> _Channel:
    """The cells that carry the ``chosen`` messages, in that order."""
    sizes, width = np.diff(messages.offsets)[chosen], transport.segment_bytes(layer)
    counts = transport.segment_counts(sizes, layer)
    last = np.cumsum(counts) - 1
    segments = np.zeros((counts.sum(), width), np.uint8)
    starts = (last + 1 - counts) * width
    copy_spans(messages.data, messages.offsets[chosen], segments.reshape(-1), starts, sizes)
    if transport.aal == "aal5":
        aal5.seal(segments, last, sizes)
    message = np.repeat(chosen, counts)
    if code := transport.code(layer):
        payload, parity = fec.protect(segments, code)
        return _Channel(payload, message[np.cumsum(~parity) - 1], np.ones_like(parity), parity)
    ends_pdu, parity = np.zeros((2, len(segments)), np.bool_)
    ends_pdu[last] = True
    payload = aal1.add_headers(segments) if transport.aal == "aal1" else segments
    return _Channel(payload, message, ends_pdu, parity)


def _frame_times(messages: Messages) -> NDArray[np.int64]:
    """When each frame period starts, and when the last ends. A backlog may outlast the clip."""
    if messages.frames * PS_PER_SECOND / messages.fps > MAX_TIME_PS:
        raise NetworkInputError(
            f"{messages.frames} frames at {float(messages.fps):g} frames/s last longer than "
            f"{format_time(MAX_TIME_PS)}; use fewer frames or a higher frame rate"
        )
    periods = max(messages.frames, int(messages.frame.max(initial=-1)) + 1)
    # Python's integers, because the product passes 64 bits after five minutes at 30000/1001.
    scale, rate = PS_PER_SECOND * messages.fps.denominator, messages.fps.numerator
    return np.array([n * scale // rate for n in range(periods + 1)], np.int64)


def _paced(frame: NDArray[np.int32], ready_ps: NDArray[np.int64]) -> NDArray[np.int64]:
    """Spread each frame's cells evenly over its period."""
    gap_ps = np.diff(ready_ps)[frame] // np.bincount(frame)[frame]
    return ready_ps[frame] + _place_in_frame(frame) * gap_ps


def _place_in_frame(frame: NDArray[np.int32]) -> NDArray[np.int64]:
    return np.arange(len(frame)) - np.searchsorted(frame, frame)
