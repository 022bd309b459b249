"""AAL1: a sequence number in front of each cell's data."""

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation.header import crc_remainder

HEADER_BYTES = 1
COUNT_MODULUS = 8

LONG_MODULUS = 4096
"""Three bits cannot measure a gap of eight cells, so an erasure code counts with twelve."""

_CRC3_GENERATOR = 0b1011


def _protect(csi_and_count: int) -> int:
    """Append the CRC-3 and the even parity bit."""
    word = csi_and_count << 3 | crc_remainder(csi_and_count, _CRC3_GENERATOR)
    return word << 1 | word.bit_count() % 2


_HEADERS = np.array([_protect(nibble) for nibble in range(16)], np.uint8)


def add_headers(segments: NDArray[np.uint8], number: NDArray[np.int64]) -> NDArray[np.uint8]:
    """Count the cells modulo 8, with CSI = 0."""
    return np.column_stack((_HEADERS[number % COUNT_MODULUS], segments))


def add_long_headers(segments: NDArray[np.uint8], number: NDArray[np.int64]) -> NDArray[np.uint8]:
    """Put the low four bits of each number in CSI and count, and eight more in a second byte."""
    return np.column_stack((_HEADERS[number & 15], (number >> 4).astype(np.uint8), segments))


def read_long_headers(payload: NDArray[np.uint8]) -> NDArray[np.int64]:
    """The numbers that `add_long_headers` wrote."""
    return payload[:, 1].astype(np.int64) << 4 | payload[:, 0] >> 4
