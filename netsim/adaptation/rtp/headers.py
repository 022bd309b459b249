"""The headers of a packet: IPv4 (RFC 791), UDP (RFC 768) and RTP (RFC 3550).

A packet is held as its UDP datagram, padded with zeros. As with a cell's header, its addresses and
checksums are written only into a capture.
"""

import struct

import numpy as np
from numpy.typing import NDArray

IP_BYTES, UDP_BYTES = 20, 8

HEADERS = np.dtype(
    [
        ("ports", ">u4"),
        ("length", ">u2"),
        ("checksum", ">u2"),
        ("flags", "u1"),  # RTP starts here
        ("marker_and_type", "u1"),
        ("sequence", ">u2"),
        ("timestamp", ">u4"),
        ("ssrc", ">u4"),
    ]
)
EXTENDED_HEADERS = np.dtype(
    [*HEADERS.descr, ("extension", "V5"), ("layer", "u1"), ("place", ">u2")]
)
"""Under an erasure code, a header extension (RFC 8285) gives each packet's place in its layer."""
ONE_ELEMENT_OF_THREE_BYTES = b"\xbe\xde\x00\x01\x12"

RECOVERY = np.dtype([("marker_and_size", ">u2"), ("sequence", ">u2"), ("timestamp", ">u4")])
"""What an erasure code protects besides the payload, as in RFC 5109."""

VERSION_2, HAS_EXTENSION, MARKER = 0x80, 0x10, 0x80
MEDIA_TYPE, PARITY_TYPE = 96, 97
MEDIA_SSRC = 1
"""Both layers are one RTP stream. The parity of each is a further one, with the next SSRCs."""
CLOCK_HZ = 90_000

_DSCP_OF_CLP = (34, 36)
"""AF41 and AF42, which RFC 8837 gives to the more and the less important packets of a video."""
_VERSION_4_NO_OPTIONS, _DO_NOT_FRAGMENT, _TIME_TO_LIVE, _UDP = 0x45, 0x4000, 64, 17
SENDER, RECEIVER = bytes([192, 0, 2, 1]), bytes([192, 0, 2, 2])
"""Addresses that RFC 5737 keeps for documentation."""


def fields(rows: NDArray[np.uint8], header: np.dtype[np.void] = HEADERS) -> NDArray[np.void]:
    """The start of each row, seen as a header."""
    return rows[:, : header.itemsize].view(header)[:, 0]


def packet_bytes(datagrams: NDArray[np.uint8]) -> NDArray[np.int32]:
    """The size on the wire of each."""
    return IP_BYTES + fields(datagrams)["length"].astype(np.int32)


def ip_packet(data: bytes, ports: tuple[int, int], clp: int = 0) -> bytes:
    """IPv4 and UDP around some data, from the first port to the second."""
    length, addresses = UDP_BYTES + len(data), SENDER + RECEIVER
    udp = struct.pack(">HHH", *ports, length)
    pseudo_header = addresses + struct.pack(">HH", _UDP, length)
    service = _DSCP_OF_CLP[clp] << 2
    ip = struct.pack(">BBHH", _VERSION_4_NO_OPTIONS, service, IP_BYTES + length, 0)
    ip += struct.pack(">HBB", _DO_NOT_FRAGMENT, _TIME_TO_LIVE, _UDP)
    return (
        ip + _checksum(ip + addresses) + addresses + udp + _checksum(pseudo_header + udp + data)
    ) + data


def _checksum(data: bytes) -> bytes:
    """RFC 1071's. A ones' complement sum of 16-bit words is a remainder modulo 2¹⁶ − 1."""
    words = int.from_bytes(data + bytes(len(data) % 2))
    return (0xFFFF - words % 0xFFFF).to_bytes(2)
