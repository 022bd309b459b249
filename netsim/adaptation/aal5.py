"""AAL5: a message, padding and a trailer make a PDU, which arrives whole or not at all."""

import zlib

import numpy as np
from numpy.typing import NDArray

TRAILER = np.dtype([("uu_and_cpi", ">u2"), ("length", ">u2"), ("crc", ">u4")])
MAX_MESSAGE_BYTES = 2**16 - 1

_CRC_BYTES = 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def seal(segments: NDArray[np.uint8], last: NDArray[np.int64], sizes: NDArray[np.int64]) -> None:
    """Write the trailers into PDUs that lie end to end, each finishing with a segment ``last``."""
    trailers = _trailers(segments)
    trailers["length"][last] = sizes
    trailers["crc"][last] = _crc32(segments, _first_segments(last), last)


def find_pdus(
    segments: NDArray[np.uint8], ends_pdu: NDArray[np.bool_] | None
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """The first segment, last segment and message size of each PDU whose length and CRC hold.

    A PDU runs from one end mark to the next, so a lost mark voids the following PDU as well.
    Without marks, every segment is tried as an end.
    """
    trailers = _trailers(segments)
    last = np.flatnonzero(trailers["uu_and_cpi"] == 0 if ends_pdu is None else ends_pdu)
    sizes = trailers["length"][last].astype(np.int64)
    first = last - (sizes + TRAILER.itemsize - 1) // segments.shape[1]
    fits = first >= 0 if ends_pdu is None else first == _first_segments(last)
    first, last, sizes = first[fits], last[fits], sizes[fits]
    sound = _crc32(segments, first, last) == trailers["crc"][last]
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
