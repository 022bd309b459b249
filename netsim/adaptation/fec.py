"""Forward error correction of one layer: blocks of numbered data cells, then their parity.

The last block may be short. Its parity keeps the numbers that it would have in a full one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation import aal1
from netsim.adaptation.transport import ErasureCode

_NOT_YET = np.iinfo(np.int64).max


class Segments(NamedTuple):
    """The data of a layer's cells as the receiver has it, in sending order."""

    data: NDArray[np.uint8]
    serial: NDArray[np.int64]
    """Which of the layer's data cells each one is."""
    known_ps: NDArray[np.int64]
    """When it arrived or was mended."""


def protect(
    segments: NDArray[np.uint8], code: ErasureCode
) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """The payloads of the data and parity cells in sending order, and which of them are parity."""
    from netsim.adaptation.reed_solomon import interpolate

    size = code.data + code.parity
    block, position = np.divmod(np.arange(len(segments)), code.data)
    blocks = np.zeros((-(-len(segments) // code.data), size, segments.shape[1]), np.uint8)
    blocks[block, position] = segments
    data, parity = np.zeros((2, len(blocks), size), np.bool_)
    data[block, position] = parity[:, code.data :] = True
    interpolate(blocks, data, parity)
    sent = data | parity
    return aal1.add_long_headers(blocks[sent], np.flatnonzero(sent) % _modulus(code)), parity[sent]


def mend(
    payload: NDArray[np.uint8],
    arrived_ps: NDArray[np.int64],
    code: ErasureCode,
    data_cells: int,
    slot: NDArray[np.int64],
) -> Segments:
    """Place the cells that arrived by their numbers, and rebuild what each block's parity allows.

    ``data_cells`` is the length of the layer, which tells how short the last block is. ``slot``
    says which of the layer's cells each one really is. It only labels the result.
    """
    from netsim.adaptation.reed_solomon import interpolate

    size = code.data + code.parity
    steps = np.diff(aal1.read_long_headers(payload), prepend=-1)
    block, position = np.divmod(np.cumsum((steps - 1) % _modulus(code) + 1) - 1, size)
    count = -(-data_cells // code.data)
    blocks = np.zeros((count, size, payload.shape[1] - aal1.LONG_HEADER_BYTES), np.uint8)
    blocks[block, position] = payload[:, aal1.LONG_HEADER_BYTES :]
    known_ps = np.full((count, size), _NOT_YET)
    known_ps[block, position] = arrived_ps

    needed = np.minimum(code.data, data_cells - code.data * np.arange(count))
    is_data = np.arange(size) < needed[:, None]
    mendable_ps = np.take_along_axis(np.sort(known_ps), needed[:, None] - 1, axis=1)
    arrived = known_ps != _NOT_YET
    interpolate(blocks, arrived, is_data & ~arrived & (mendable_ps != _NOT_YET))
    known_ps = np.minimum(known_ps, mendable_ps)

    # A gap longer than the modulus leaves the receiver's count of blocks behind the true one.
    true_block = np.zeros(count, np.int64)
    true_block[block] = slot // size
    serial = true_block[:, None] * code.data + np.arange(size)
    held = is_data & (known_ps != _NOT_YET) & (serial < data_cells)
    return Segments(blocks[held], serial[held], known_ps[held])


def _modulus(code: ErasureCode) -> int:
    """Whole blocks and whole rounds of the AAL1 count, so that no gap puts either out of step."""
    period = int(np.lcm(code.data + code.parity, aal1.COUNT_MODULUS))
    return aal1.LONG_MODULUS // period * period
