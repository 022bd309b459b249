"""Cells to messages: mend, reassemble, and keep what is in time for play-out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import aal5, fec
from netsim.adaptation.sender import AdaptedCells
from netsim.adaptation.spans import copy_spans
from netsim.adaptation.transport import LAYERS, Transport
from netsim.flows import NEVER, Fate, Fates


@dataclass(frozen=True)
class Received:
    """Messages in their first order: message i is ``data[offsets[i]:offsets[i + 1]]``.

    Only AAL5 knows a message's length. The other layers hand on its padding too.
    """

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]
    arrived: NDArray[np.bool_]
    """For each message that was sent, whether it is among these."""
    cells_mended: int
    """Lost cells that the erasure code rebuilt in time."""


class _Found(NamedTuple):
    """The messages of one layer, as spans of its segments."""

    data: NDArray[np.uint8]
    start: NDArray[np.int64]
    size: NDArray[np.int64]
    message: NDArray[np.int64]
    cells_mended: int


def reassemble(
    cells: AdaptedCells, fates: Fates, transport: Transport, playout_ps: int | None = None
) -> Received:
    """Rebuild messages from the bytes of the cells that arrived.

    A message counts if all of it was at hand within ``playout_ps`` of its frame being ready.
    """
    base, enhancement = (_read_channel(cells, fates, n, transport, playout_ps) for n in LAYERS)
    message = np.concatenate((base.message, enhancement.message))
    order = np.argsort(message, kind="stable")
    start = np.concatenate((base.start, enhancement.start + base.data.size))[order]
    size = np.concatenate((base.size, enhancement.size))[order]
    arrived = np.zeros(cells.message.max(initial=-1) + 1, np.bool_)
    arrived[message] = True
    offsets = np.concatenate(([0], np.cumsum(size)))
    data = np.empty(offsets[-1], np.uint8)
    segments = np.concatenate((base.data, enhancement.data), axis=None)
    copy_spans(segments, start, data, offsets[:-1], size)
    return Received(data, offsets, arrived, base.cells_mended + enhancement.cells_mended)


def _read_channel(
    cells: AdaptedCells, fates: Fates, layer: int, transport: Transport, playout_ps: int | None
) -> _Found:
    sent = np.flatnonzero(cells.layer == layer)
    data_cells = sent[~cells.parity[sent]]
    # A late cell is no use to its own frame, but it still ends its PDU and helps to mend others.
    slot = np.flatnonzero(fates.arrived_ps[sent] != NEVER)
    payload, arrived_ps = cells.payload.take(sent[slot], axis=0), fates.arrived_ps[sent[slot]]
    if code := transport.code(layer):
        segments = fec.mend(payload, arrived_ps, code, len(data_cells), slot)
    else:
        segments = fec.Segments(payload[:, -transport.segment_bytes(layer) :], slot, arrived_ps)
    cell = data_cells[segments.serial]

    if transport.aal == "aal5":
        first, last, size = aal5.find_pdus(segments.data, None if code else cells.ends_pdu[cell])
    else:
        first = last = np.arange(len(cell))
        size = np.full(len(cell), transport.payload_bytes)

    late = fates.fate[cell] == Fate.LATE
    if playout_ps is not None:
        late = segments.known_ps - cells.ready_ps[cell] > playout_ps
    late_before = np.concatenate(([0], np.cumsum(late)))
    in_time = late_before[last + 1] == late_before[first]
    return _Found(
        data=segments.data,
        start=first[in_time] * transport.segment_bytes(layer),
        size=size[in_time],
        message=cells.message[cell[last[in_time]]],
        cells_mended=int(np.sum(~late & (fates.arrived_ps[cell] == NEVER))),
    )
