"""The settings of the adaptation layer, and what they cost on the wire."""

from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from netsim.adaptation import aal1, aal5
from netsim.adaptation.rtp import headers
from netsim.settings import Settings
from netsim.units import CELL_BYTES, PAYLOAD_BYTES, Size

LAYERS = (0, 1)
"""Base and enhancement. Each has a virtual channel of its own, whatever its cells' CLP."""

NUMBER_BYTES = 2
"""What a sequence number takes of a cell's payload."""

MAX_BLOCK_CELLS = 256
"""A Reed-Solomon code word has at most one symbol for each element of GF(256)."""

LEAST_MTU, MOST_MTU = 128, 9000
_ONLY_FOR = {"atm": ("aal", "pdu_cells", "sequence_numbers"), "rtp": ("mtu",)}


class ErasureCode(Settings):
    """A Reed-Solomon code across an interleaver of ``data + parity`` cells."""

    data: int = Field(124, ge=1)
    """Data cells in a block. A lost cell cannot be recovered before its block has been sent."""
    parity: int = Field(4, ge=0)
    """Parity cells in a block, which is also how many lost cells it recovers. 0 is no code."""

    @model_validator(mode="after")
    def _fits_the_field(self) -> Self:
        if self.data + self.parity > MAX_BLOCK_CELLS:
            raise ValueError(
                f"a block of {self.data} data and {self.parity} parity cells is too long; "
                f"keep their sum to {MAX_BLOCK_CELLS} or less"
            )
        return self


class Fec(Settings):
    """Forward error correction, layer by layer."""

    base: ErasureCode | None = None
    """The code of the base layer, which is the whole stream of a one-layer codec."""
    enhancement: ErasureCode | None = None
    """The code of the enhancement layer."""


class Transport(Settings):
    """How payloads become cells or packets, and when those are sent."""

    protocol: Literal["atm", "rtp"] = "atm"
    """atm: cells, through an adaptation layer. rtp: a packet each, over UDP and IPv4."""
    mtu: Size = 1200
    """The most bytes in an IP packet under `rtp`, with its 40 of headers: 128 to 9,000."""
    aal: Literal["raw", "aal1", "aal5"] = "raw"
    """raw: 48 bytes a cell. aal1: 47 and a sequence count. aal5: PDUs of any size, with a CRC."""
    pdu_cells: int = Field(4, ge=1, le=1024)
    """Cells in each AAL5 PDU that the subband coder fills. A standard codec's slice is one PDU."""
    pacing: Literal["even", "burst"] = "even"
    """even: a frame's cells are spread over its period. burst: all leave when it is ready."""
    priority: bool = True
    """Send the enhancement layer with CLP=1. False sends every cell with CLP=0."""
    interleave: bool = False
    """Shuffle each frame's payloads, so that a burst of losses is spread over the picture."""
    fec: Fec = Fec()
    """Reed-Solomon erasure coding of either layer."""
    sequence_numbers: bool = False
    """Spend two bytes of each cell on a 16-bit number. A flow with `feedback` always does."""

    @model_validator(mode="after")
    def _keys_suit_the_protocol(self) -> Self:
        for protocol, keys in _ONLY_FOR.items():
            changed = [
                key for key in keys if getattr(self, key) != Transport.model_fields[key].default
            ]
            if changed and protocol != self.protocol:
                raise ValueError(
                    f"`{changed[0]}` means nothing under `protocol: {self.protocol}`; "
                    f"leave it out, or set `protocol: {protocol}`"
                )
        if not LEAST_MTU <= self.mtu <= MOST_MTU:
            raise ValueError(
                f"an mtu of {self.mtu:,} bytes is out of range; use {LEAST_MTU} to {MOST_MTU:,}"
            )
        return self

    @property
    def has_fec(self) -> bool:
        return any(map(self.code, LAYERS))

    @property
    def has_plain_numbers(self) -> bool:
        """Whether every cell or packet has a number of 16 bits, by which a report can name it."""
        return self.sequence_numbers or self.protocol == "rtp"

    @property
    def largest_bytes(self) -> int:
        """The size of a cell, or of the largest packet."""
        return self.mtu if self.protocol == "rtp" else CELL_BYTES

    @property
    def header_bytes(self) -> int:
        """What a cell or packet has in front of its payload."""
        if self.protocol == "atm":
            return CELL_BYTES - PAYLOAD_BYTES
        udp_and_rtp = headers.EXTENDED_HEADERS if self.has_fec else headers.HEADERS
        return headers.IP_BYTES + udp_and_rtp.itemsize

    @property
    def payload_bytes(self) -> int:
        """The size of message that fills its cells in both layers, or the largest for a packet."""
        if self.protocol == "rtp":  # its parity must fit too
            return self.mtu - self.header_bytes - headers.RECOVERY.itemsize * self.has_fec
        room = min(map(self.segment_bytes, LAYERS))
        return self.pdu_cells * room - aal5.TRAILER.itemsize if self.aal == "aal5" else room

    def code(self, layer: int) -> ErasureCode | None:
        """The code that protects a layer, if any does."""
        code = (self.fec.base, self.fec.enhancement)[layer]
        return code if code and code.parity else None

    def is_numbered(self, layer: int) -> bool:
        """Whether the receiver can tell each of a layer's cells from all others."""
        return self.has_plain_numbers or self.code(layer) is not None

    def segment_bytes(self, layer: int) -> int:
        """What each of a layer's cells has left after its sequence number."""
        if self.protocol == "rtp":
            return headers.RECOVERY.itemsize + self.payload_bytes
        if self.is_numbered(layer):
            return PAYLOAD_BYTES - NUMBER_BYTES
        return PAYLOAD_BYTES - aal1.HEADER_BYTES if self.aal == "aal1" else PAYLOAD_BYTES

    def segment_counts(self, sizes: NDArray[np.int64], layer: int) -> NDArray[np.int64]:
        """The data cells that each message of a layer takes."""
        trailer_bytes = aal5.TRAILER.itemsize if self.aal == "aal5" else 0
        return np.maximum(1, -(-(sizes + trailer_bytes) // self.segment_bytes(layer)))

    def wire_bytes(self, sizes: NDArray[np.int64], clp: NDArray[np.uint8]) -> float:
        """What these messages cost, with headers, padding and their share of the parity."""
        if self.protocol == "rtp":
            return float(sizes.sum() + self.header_bytes * len(sizes)) + self._parity_bytes(
                sizes, clp
            )
        cells = 0.0
        for layer in LAYERS:
            code = self.code(layer)
            data_cells = int(self.segment_counts(sizes[clp == layer], layer).sum())
            cells += data_cells * (1 + code.parity / code.data) if code else data_cells
        return CELL_BYTES * cells

    def _parity_bytes(self, sizes: NDArray[np.int64], clp: NDArray[np.uint8]) -> float:
        """Each packet of parity is as long as the longest of its block."""
        total = 0.0
        for layer in LAYERS:
            if (code := self.code(layer)) and len(own := sizes[clp == layer]):
                longest = np.maximum.reduceat(own, np.arange(0, len(own), code.data)).mean()
                each = self.header_bytes + headers.RECOVERY.itemsize + longest
                total += each * len(own) * code.parity / code.data
        return total
