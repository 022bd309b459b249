"""AAL5: a message, padding and a trailer make a PDU, which arrives whole or not at all."""

import zlib

import numpy as np
from numpy.typing import NDArray

TRAILER = np.dtype([("uu_and_cpi", ">u2"), ("length", ">u2"), ("crc", ">u4")])
MAX_MESSAGE_BYTES = 2**16 - 1

_CRC_BYTES = 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

_Pdus = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]
"""The first segment, last segment and message size of each PDU."""


def seal(segments: NDArray[np.uint8], last: NDArray[np.int64], sizes: NDArray[np.int64]) -> None:
    """Write the trailers into PDUs that lie end to end, each finishing with a segment ``last``."""
    trailers = _trailers(segments)
    trailers["length"][last] = sizes
    trailers["crc"][last] = _crc32(segments, _first_segments(last), last)


def find_marked_pdus(segments: NDArray[np.uint8], ends_pdu: NDArray[np.bool_]) -> _Pdus:
    """A PDU runs from one end mark to the next, so a lost mark voids the following PDU as well."""
    first, last, sizes = _claims(segments, np.flatnonzero(ends_pdu))
    return _sound(segments, (first, last, sizes), first == _first_segments(last))


def find_numbered_pdus(segments: NDArray[np.uint8], place: NDArray[np.int64]) -> _Pdus:
    """Every segment, in order of ``place``, is tried as the end of a PDU without a gap."""
    first, last, sizes = _claims(segments, np.flatnonzero(_trailers(segments)["uu_and_cpi"] == 0))
    gapless = place[last] - place[first.clip(min=0)] == last - first
    return _sound(segments, (first, last, sizes), (first >= 0) & gapless)


def _claims(segments: NDArray[np.uint8], last: NDArray[np.int64]) -> _Pdus:
    """The PDUs that would end with these segments, by the lengths in their trailers."""
    sizes = _trailers(segments)["length"][last].astype(np.int64)
    return last - (sizes + TRAILER.itemsize - 1) // segments.shape[1], last, sizes


def _sound(segments: NDArray[np.uint8], claims: _Pdus, fits: NDArray[np.bool_]) -> _Pdus:
    """Of the PDUs whose length fits, those whose CRC holds too."""
    first, last, sizes = (column[fits] for column in claims)
    sound = _crc32(segments, first, last) == _trailers(segments)["crc"][last]
    return first[sound], last[sound], sizes[sound]


def _trailers(segments: NDArray[np.uint8]) -> NDArray[np.void]:
    """The end of every segment, seen as a trailer."""
    return segments[:, -TRAILER.itemsize :].view(TRAILER)[:, 0]


def _first_segments(last: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.concatenate(([0], last + 1))[:-1]


def _crc32(
    segments: NDArray[np.uint8], first: NDArray[np.int64], last: NDArray[np.int64]
) -> NDArray[np.uint32]:
    """The CRC of each PDU. zlib's has the same polynomial, but takes every bit in mirror order."""
    width = segments.shape[1]
    mirrored = segments.tobytes().translate(_MIRRORED)
    spans = zip((first * width).tolist(), ((last + 1) * width - _CRC_BYTES).tolist(), strict=True)
    crcs = np.array([zlib.crc32(mirrored[start:end]) for start, end in spans], "<u4")
    return np.frombuffer(crcs.tobytes().translate(_MIRRORED), ">u4")
