"""The five-byte header of a cell at the user-network interface."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_HEC_GENERATOR = 0b1_0000_0111
"""x⁸ + x² + x + 1."""
_HEC_COSET = 0x55


def crc_remainder(message: int, generator: int) -> int:
    """The check bits of a message: its remainder, once shifted, modulo a binary polynomial."""
    remainder = message << (generator.bit_length() - 1)
    while (shift := remainder.bit_length() - generator.bit_length()) >= 0:
        remainder ^= generator << shift
    return remainder


_HEC_TABLE = np.array([crc_remainder(byte, _HEC_GENERATOR) for byte in range(256)], np.uint8)


def cell_headers(
    vpi: ArrayLike, vci: ArrayLike, payload_type: ArrayLike, clp: ArrayLike
) -> NDArray[np.uint8]:
    """One row for each cell: GFC 4, VPI 8, VCI 16, PT 3, CLP 1 and HEC 8 bits.

    In a data cell's payload type, 1 ends an AAL5 PDU and 2 is EFCI.
    """
    path, channel, pt, low = (
        np.array(f, np.uint32, ndmin=1) for f in (vpi, vci, payload_type, clp)
    )
    fields = (path << 20 | channel << 4 | pt << 1 | low).astype(">u4")
    octets = fields.view(np.uint8).reshape(-1, 4)
    hec = np.zeros(len(octets), np.uint8)
    for octet in octets.T:
        hec = _HEC_TABLE[hec ^ octet]
    return np.column_stack((octets, hec ^ _HEC_COSET))
