"""The resource management cell, and its floating-point rates. Rates here are in cells a second."""

import math
import struct
from typing import NamedTuple

from netsim.adaptation.header import crc_remainder

PAYLOAD_TYPE = 0b110
RATE_PRECISION = 1 / 512
"""A rate word falls short of its rate by less than this share."""

_PROTOCOL_ID = 1
_DIR, _CI, _NI = 0x80, 0x20, 0x10
_RESERVED = b"\x6a" * 30
_CRC_GENERATOR = 0b110_0011_0011
"""x¹⁰ + x⁹ + x⁵ + x⁴ + x + 1."""
_NONZERO, _MANTISSA_BITS, _LARGEST_WORD = 0x4000, 9, 0x7FFF


def rate_word(cells_per_s: float) -> int:
    """The 16 bits for 2^e · (1 + m/512), rounded down: 0, nonzero, five of e and nine of m."""
    if cells_per_s < 1:
        return 0
    fraction, exponent = math.frexp(cells_per_s)
    mantissa = int((2 * fraction - 1) / RATE_PRECISION)
    return min(_NONZERO + (exponent - 1 << _MANTISSA_BITS) + mantissa, _LARGEST_WORD)


def word_rate(word: int) -> float:
    """The rate that a word stands for."""
    if not word & _NONZERO:
        return 0.0
    exponent, mantissa = divmod(word - _NONZERO, 1 << _MANTISSA_BITS)
    return math.ldexp(1 + mantissa * RATE_PRECISION, exponent)


class RmCell(NamedTuple):
    """The fields that vary. The three rates are rate words."""

    er: int
    """The explicit rate, which switches may lower."""
    ccr: int
    """The current cell rate: what the source was allowed when it sent the cell."""
    mcr: int
    backward: bool = False
    ci: bool = False
    """The congestion indication."""
    ni: bool = False
    """No increase."""

    def payload(self) -> bytes:
        """Its 48 bytes. The queue length and the sequence number are unused, and so zero."""
        flags = _DIR * self.backward | _CI * self.ci | _NI * self.ni
        fields = struct.pack(">BBHHH8x", _PROTOCOL_ID, flags, self.er, self.ccr, self.mcr)
        covered = int.from_bytes(fields + _RESERVED) << 6  # with the six bits before the CRC-10
        return fields + _RESERVED + crc_remainder(covered, _CRC_GENERATOR).to_bytes(2)
