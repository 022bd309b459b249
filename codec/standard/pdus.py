"""Slices to payloads and back: AAL5 PDUs, or the payloads of RTP packets.

Either starts with three bytes that do the work of an RTP timestamp: 20 bits number the frame on
the screen, and the bits above are flags. A PDU goes on with whole slices, less their first start
code. A packet has two more bytes for RTP's sequence number, and then its RTP payload. That of
H.264 follows RFC 6184: one NAL unit, or a fragment of one (FU-A).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from codec.standard.pictures import StandardSetup
from codec.standard.settings import MAX_PDU_BYTES
from codec.standard.syntax import START_CODE, syntax_of

HEADER_BYTES = 3
STAMP_BYTES = HEADER_BYTES + 2
FRAME_BITS = (1 << 20) - 1
HIDDEN = 1 << 20
"""The picture is only a reference, or a second field. The number merely tells it from others."""
VERBATIM = 1 << 21
"""No start code was left out, as where this continues a slice too long for one payload."""
HIGH_PRIORITY = 1 << 22
ODD_ROUND = 1 << 23

_SEQUENCE_NUMBERS, _FIRST, _LAST = 1 << 14, 1 << 14, 1 << 15
"""A packet's number wraps round, and has flags for the two ends of a slice above it."""
_FU_A, _FU_START, _FU_END, _NAL_TYPE = 28, 0x80, 0x40, 0x1F


@dataclass(frozen=True)
class Pdu:
    """A payload with its header read and its start code put back."""

    header: int
    slices: bytes

    @property
    def picture(self) -> int:
        """The same for all PDUs of one coded picture."""
        return self.header & (FRAME_BITS | HIDDEN)

    @property
    def frame(self) -> int | None:
        return frame_of(self.header)


def frame_of(header: int) -> int | None:
    return None if header & HIDDEN else header & FRAME_BITS


def header_of(payload: bytes) -> int:
    return int.from_bytes(payload[:HEADER_BYTES])


class PduFormat:
    """Payloads for AAL5."""

    def __init__(self, setup: StandardSetup) -> None:
        self._setup, self._prefix = setup, syntax_of(setup.decoder).prefix

    def write(self, slices: bytes, header: int) -> Iterator[bytes]:
        flag = 0 if slices.startswith(self._prefix) else VERBATIM
        parts = _cut(slices.removeprefix(self._prefix), MAX_PDU_BYTES - HEADER_BYTES)
        for index, part in enumerate(parts):
            yield (header | (VERBATIM if index else flag)).to_bytes(HEADER_BYTES) + part

    def read(self, payload: bytes) -> Pdu:
        return self._pdu(header_of(payload), payload[HEADER_BYTES:])

    def read_usable(self, payloads: Iterable[bytes]) -> Iterator[Pdu]:
        """What a receiver hands to its decoder, of payloads in sending order."""
        return map(self.read, payloads)

    def _pdu(self, header: int, body: bytes) -> Pdu:
        return Pdu(header, (b"" if header & VERBATIM else self._prefix) + body)


class PacketFormat(PduFormat):
    """Payloads for RTP. A slice that lacks one of its packets is dropped whole."""

    _sent = 0

    def write(self, slices: bytes, header: int) -> Iterator[bytes]:
        flag = 0 if slices.startswith(self._prefix) else VERBATIM
        parts = self._fragments(slices.removeprefix(self._prefix))
        for index, part in enumerate(parts):
            ends = _FIRST * (index == 0) | _LAST * (index == len(parts) - 1)
            sequence = (self._sent % _SEQUENCE_NUMBERS | ends).to_bytes(2)
            self._sent += 1
            yield (header | (VERBATIM if index else flag)).to_bytes(HEADER_BYTES) + sequence + part

    def read(self, payload: bytes) -> Pdu:
        return self._pdu(header_of(payload), payload[STAMP_BYTES:])

    def read_usable(self, payloads: Iterable[bytes]) -> Iterator[Pdu]:
        parts: list[Pdu] = []
        expected = None
        for payload in payloads:
            stamp = int.from_bytes(payload[HEADER_BYTES:STAMP_BYTES])
            if stamp & _FIRST:
                parts = []
            elif stamp % _SEQUENCE_NUMBERS != expected:
                expected = None
                continue
            parts.append(self.read(payload))
            expected = None if stamp & _LAST else (stamp + 1) % _SEQUENCE_NUMBERS
            if stamp & _LAST:
                yield from parts

    def _fragments(self, body: bytes) -> list[bytes]:
        return _cut(body, self._setup.payload_bytes)


class NalPacketFormat(PacketFormat):
    """Payloads for H.264 in RTP, by RFC 6184 with packetization-mode 1."""

    def write(self, slices: bytes, header: int) -> Iterator[bytes]:
        for unit in slices.split(START_CODE)[1:]:
            yield from super().write(START_CODE + unit, header)

    def read(self, payload: bytes) -> Pdu:
        body = payload[STAMP_BYTES:]
        if len(body) > 2 and body[0] & _NAL_TYPE == _FU_A:
            unit_header = bytes([body[0] & ~_NAL_TYPE | body[1] & _NAL_TYPE])
            body = (unit_header if body[1] & _FU_START else b"") + body[2:]
        return self._pdu(header_of(payload), body)

    def _fragments(self, body: bytes) -> list[bytes]:
        if len(body) <= self._setup.payload_bytes:
            return [body]
        parts, fragments = _cut(body[1:], self._setup.payload_bytes - 2), []
        for index, part in enumerate(parts):
            ends = _FU_START * (index == 0) | _FU_END * (index == len(parts) - 1)
            fragments.append(
                bytes([body[0] & ~_NAL_TYPE | _FU_A, ends | body[0] & _NAL_TYPE]) + part
            )
        return fragments


def payload_format(setup: StandardSetup) -> PduFormat:
    if not setup.packets:
        return PduFormat(setup)
    return (NalPacketFormat if setup.decoder == "h264" else PacketFormat)(setup)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]
