"""Forward error correction of one layer: blocks of numbered data cells, then their parity.

The last block may be short. Its parity keeps the places that it would have in a full one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation.reed_solomon import interpolate
from netsim.adaptation.sequence import Segments
from netsim.adaptation.transport import ErasureCode
from netsim.compiled import kernel


class FecEncoder:
    """Follows each full block with its parity."""

    def __init__(self, code: ErasureCode, width: int) -> None:
        self._code = code
        self._open_block = np.empty((0, width), np.uint8)
        self._first_place = 0

    def protect(
        self, segments: NDArray[np.uint8], last: bool
    ) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.bool_]]:
        """The data and parity in sending order, their places, and which of them are parity."""
        code, size = self._code, self._code.data + self._code.parity
        if sent_before := len(self._open_block):
            segments = np.concatenate((self._open_block, segments))
        begun = -(-len(segments) // code.data)
        ended = begun if last else len(segments) // code.data
        block, position = np.divmod(np.arange(len(segments)), code.data)
        blocks = np.zeros((begun, size, segments.shape[1]), np.uint8)
        blocks[block, position] = segments
        data, parity = np.zeros((2, begun, size), np.bool_)
        data[block, position] = parity[:ended, code.data :] = True
        _add_parity(blocks[:ended], data, code.data, np.empty(size, np.int64))

        data[:1, :sent_before] = False
        sent = data | parity
        place = self._first_place + np.flatnonzero(sent)
        self._open_block = segments[ended * code.data :]
        self._first_place += ended * size
        return blocks[sent], place, parity[sent]


@kernel
def _add_parity(
    blocks: NDArray[np.uint8], known: NDArray[np.bool_], data: int, scratch: NDArray[np.int64]
) -> None:
    for index, block in enumerate(blocks):
        interpolate(block, known[index], data, len(block), scratch)


class _Blocks(NamedTuple):
    """The latest blocks, in a ring as long as one round of the sequence numbers."""

    cells: NDArray[np.uint8]
    known: NDArray[np.bool_]
    number: NDArray[np.int64]
    wanted: NDArray[np.int64]
    """How many more cells each block needs to be whole."""
    scratch: NDArray[np.int64]


class FecDecoder:
    """Hands on data cells as they arrive, and lost ones as soon as their block allows."""

    def __init__(self, code: ErasureCode, width: int, modulus: int) -> None:
        size = code.data + code.parity
        ring = modulus // size
        self.data_cells = np.iinfo(np.int64).max
        """The length of the layer, which tells how short its last block is."""
        self._code, self._modulus = code, modulus
        self._blocks = _Blocks(
            cells=np.zeros((ring, size, width), np.uint8),
            known=np.zeros((ring, size), np.bool_),
            number=np.full(ring, -1),
            wanted=np.zeros(ring, np.int64),
            scratch=np.empty(size, np.int64),
        )

    def among_data(self, place: NDArray[np.int64]) -> NDArray[np.int64]:
        """Places of data cells, counted without the parity between them."""
        return place - place // (self._code.data + self._code.parity) * self._code.parity

    def recover(self, arrived: Segments) -> tuple[Segments, NDArray[np.bool_]]:
        """The data that these cells bring or make known, and which of it was recovered."""
        count = len(arrived.place)
        most = count + min(count * self._code.parity, self._modulus)
        data = np.empty((most, arrived.data.shape[1]), np.uint8)
        place, cause = np.empty((2, most), np.int64)
        size, code = self._code.data + self._code.parity, self._code
        rows = np.ascontiguousarray(arrived.data)
        found = _recover(
            rows, arrived.place, self._blocks, code.data, self.data_cells, data, place, cause
        )
        place, cause = place[:found], cause[:found]
        label = arrived.label[cause]
        recovered = place != arrived.place[cause]
        label[recovered] += place[recovered] % size - label[recovered] % size
        return Segments(data[:found], place, arrived.known_ps[cause], label), recovered


@kernel
def _recover(
    arrived: NDArray[np.uint8],
    arrived_place: NDArray[np.int64],
    blocks: _Blocks,
    block_data: int,
    layer_data: int,
    data: NDArray[np.uint8],
    place: NDArray[np.int64],
    cause: NDArray[np.int64],
) -> int:
    """Write out each data cell, its place and the arrival that gave it. Return how many."""
    ring, size, _ = blocks.cells.shape
    found = 0
    for arrival, row in enumerate(arrived):
        number, position = divmod(arrived_place[arrival], size)
        slot, length = number % ring, min(block_data, layer_data - number * block_data)
        block, known = blocks.cells[slot], blocks.known[slot]
        if blocks.number[slot] != number:
            blocks.number[slot], blocks.wanted[slot] = number, length
            known[:] = False
        if blocks.wanted[slot] <= 0:
            continue
        _copy(row, block[position])
        known[position] = True
        blocks.wanted[slot] -= 1
        if position < length:
            _copy(row, data[found])
            place[found], cause[found] = arrived_place[arrival], arrival
            found += 1
        if blocks.wanted[slot] or _all(known[:length]):
            continue
        interpolate(block, known, 0, length, blocks.scratch)
        for lost in range(length):
            if not known[lost]:
                _copy(block[lost], data[found])
                place[found], cause[found] = number * size + lost, arrival
                found += 1
    return found


@kernel
def _copy(source: NDArray[np.uint8], target: NDArray[np.uint8]) -> None:
    for byte in range(len(source)):
        target[byte] = source[byte]


@kernel
def _all(flags: NDArray[np.bool_]) -> bool:
    count = 0
    for flag in flags:
        count += flag
    return count == len(flags)
