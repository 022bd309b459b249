"""Slices and the payloads that carry them.

A slice is a run of a frame that decodes alone. In cells, each payload is one slice. A packet holds
a dozen, dealt out like cards, so that its loss is spread thinly over the whole picture.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.stream import BASE, ENHANCEMENT, Packing, Payloads, Setup
from codec.subband.entropy.framing import Bitstream, for_reading, read_headers

_PACKET_SLICE_BYTES = 96
"""Shorter slices spread a loss more evenly, but each has a header and starts its contexts anew."""
_BATCH_BYTES = 1 << 20


class Packed(NamedTuple):
    """A frame's payloads, with the layer of each and what it takes on the wire."""

    payloads: Payloads
    layers: NDArray[np.uint8]
    wire_bytes: NDArray[np.float64]


def slice_bytes(packing: Packing) -> int:
    """The size of a slice: a payload's, or an equal share of a packet's."""
    shares = max(round(packing.payload_bytes / _PACKET_SLICE_BYTES), 1) if packing.packets else 1
    return packing.payload_bytes // shares


class Packer:
    """Puts slices into payloads."""

    def __init__(self, packing: Packing) -> None:
        self._packing, size = packing, slice_bytes(packing)
        self._per_packet = packing.payload_bytes // size
        whole = self._mean_wire_bytes(packing.payload_bytes)
        self._per_byte = np.zeros(2)
        if packing.packets:
            self._per_byte = (whole - self._mean_wire_bytes(1)) / (packing.payload_bytes - 1)
        self._per_payload = whole - self._per_byte * packing.payload_bytes
        self.slice_wire_bytes = whole / self._per_packet
        """What one slice takes on the wire, in each layer."""

    def _mean_wire_bytes(self, size: int) -> NDArray[np.float64]:
        """Over many payloads of each layer, so that each bears its share of FEC."""
        sizes = np.full(10_000, size)
        layers = (np.full(len(sizes), layer, np.uint8) for layer in (BASE, ENHANCEMENT))
        return np.array([self._packing.wire_bytes(sizes, own) / len(sizes) for own in layers])

    def pack(self, slices: NDArray[np.uint8], layers: NDArray[np.uint8]) -> Packed:
        """``slices`` has one a row."""
        if not self._packing.packets:
            offsets = np.arange(len(slices) + 1) * slices.shape[1]
            return Packed(Payloads(slices.ravel(), offsets), layers, self._per_payload[layers])
        dealt = [self._deal(slices[layers == layer]) for layer in (BASE, ENHANCEMENT)]
        payloads = Payloads.from_bytes([packet for packets in dealt for packet in packets])
        layers = np.repeat(np.array([BASE, ENHANCEMENT], np.uint8), list(map(len, dealt)))
        wire_bytes = self._per_payload[layers] + self._per_byte[layers] * payloads.sizes
        return Packed(payloads, layers, wire_bytes)

    def _deal(self, slices: NDArray[np.uint8]) -> list[bytes]:
        """As few packets as will do. The zeros that pad a packet's last slice are left out."""
        count = -(-len(slices) // self._per_packet)
        hands = (slices[first::count] for first in range(count))
        return [hand[:-1].tobytes() + (hand[-1].tobytes().rstrip(b"\0") or b"\0") for hand in hands]


def sort_slices(
    setup: Setup, blank: Bitstream, payloads: Payloads, frames: range
) -> Iterator[Bitstream | None]:
    """Give each of these frames its own slices, in order and without repeats, or None.

    The results share the coder of the ``blank`` bitstream, so each must be read before the next.
    """
    size, (starts, stops) = setup.payload_bytes, _bounds(setup, payloads)

    def rows(chosen: NDArray[np.int64] | slice) -> NDArray[np.uint8]:
        padded = np.zeros((len(starts[chosen]), size), np.uint8)
        _copy_rows(payloads.data, starts[chosen], stops[chosen], padded)
        return padded

    batch = _BATCH_BYTES // size
    batches = (slice(first, first + batch) for first in range(0, max(len(starts), 1), batch))
    headers = np.concatenate([read_headers(blank, rows(chosen)) for chosen in batches])
    order = np.lexsort([headers[name] for name in ("start", "section", "frame")])
    order = order[_usable(headers[order].view(np.int64).reshape(-1, headers.itemsize // 8))]
    headers = headers[order]
    bounds = np.searchsorted(headers["frame"], np.arange(frames.start, frames.stop + 1))
    for first, last in pairwise(bounds.tolist()):
        own = slice(first, last)
        yield for_reading(blank, rows(order[own]), headers[own]) if last > first else None


def _bounds(setup: Setup, payloads: Payloads) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each slice starts in the payloads' data, and where its payload stops."""
    starts, stops, sizes = payloads.offsets[:-1], payloads.offsets[1:], payloads.sizes
    if not setup.packets:
        return starts[sizes > 0], stops[sizes > 0]
    counts = -(-sizes // setup.payload_bytes)
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(starts, counts) + places * setup.payload_bytes, np.repeat(stops, counts)


def _usable(headers: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which sorted headers are no repeats, and agree with their frame's first on type and step."""
    first = np.searchsorted(headers[:, 0], headers[:, 0])
    usable = (headers[:, :3] == headers[first, :3]).all(axis=1)
    usable[1:] &= (headers[1:] != headers[:-1]).any(axis=1)
    return usable


@inner()
def _copy_rows(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    rows: NDArray[np.uint8],
) -> None:
    for row in range(len(rows)):
        for index in range(min(stops[row] - starts[row], rows.shape[1])):
            rows[row, index] = data[starts[row] + index]
