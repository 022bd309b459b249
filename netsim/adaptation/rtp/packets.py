"""Messages to RTP packets and back, one packet each.

Between the two a message is a segment: a row of fixed width, which an erasure code can protect
like a cell. It holds the fields of `RECOVERY`, the message, and zeros.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.adaptation.rtp import headers
from netsim.adaptation.rtp.headers import RECOVERY, fields
from netsim.adaptation.sequence import Numbering
from netsim.adaptation.spans import copy_spans
from netsim.adaptation.transport import Transport
from netsim.flows import Messages

_ENDS_FRAME = 1 << 15
"""The marker's place in a segment, above the size."""


def make_segments(
    messages: Messages, chosen: NDArray[np.int64], first_number: int, width: int
) -> NDArray[np.uint8]:
    """The segments of the ``chosen`` messages. All of ``messages`` count on from ``first_number``.

    So sequence numbers run in the codec's order, whatever the layer and the order of sending.
    """
    captured = messages.frame if messages.captured is None else messages.captured
    shown = (captured if messages.shown is None else messages.shown)[chosen].astype(np.int64)
    ends_frame = np.append(captured[1:] != captured[:-1], messages.ends_frame)[chosen]
    starts, fps = messages.offsets[chosen], messages.fps
    sizes = messages.offsets[chosen + 1] - starts

    segments = np.zeros((len(chosen), width), np.uint8)
    recovery = fields(segments, RECOVERY)
    recovery["marker_and_size"] = sizes + _ENDS_FRAME * ends_frame
    recovery["sequence"] = first_number + chosen
    recovery["timestamp"] = np.rint(shown * (headers.CLOCK_HZ / float(fps))).astype(np.int64)
    places = np.arange(len(chosen)) * width + RECOVERY.itemsize
    copy_spans(messages.data, starts, segments.reshape(-1), places, sizes)
    return segments


def message_sizes(segments: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Of the message in each segment. A wrong repair cannot make it run past its row."""
    sizes = fields(segments, RECOVERY)["marker_and_size"].astype(np.int64) % _ENDS_FRAME
    return np.minimum(sizes, segments.shape[1] - RECOVERY.itemsize)


class PacketNumbering(Numbering):
    """The headers in front of a packet's data, which number it.

    Its number is RTP's own or, under an erasure code, its place in its layer.
    """

    def __init__(self, transport: Transport, layer: int) -> None:
        super().__init__(transport, layer)
        self._layer, self._code, self._has_fec = layer, transport.code(layer), transport.has_fec
        self._header = headers.EXTENDED_HEADERS if self._has_fec else headers.HEADERS
        self._datagram_bytes = transport.mtu - headers.IP_BYTES
        self._room = transport.payload_bytes
        self._timestamp = 0
        """The latest that was written, which parity shares."""

    def write(self, segments: NDArray[np.uint8], place: NDArray[np.int64]) -> NDArray[np.uint8]:
        datagrams = np.zeros((len(segments), self._datagram_bytes), np.uint8)
        header, recovery = fields(datagrams, self._header), fields(segments, RECOVERY)
        start = self._header.itemsize
        datagrams[:, start : start + self._room] = segments[:, RECOVERY.itemsize :]
        ends_frame, sizes = np.divmod(recovery["marker_and_size"], _ENDS_FRAME)
        header["length"] = start + sizes
        header["flags"] = headers.VERSION_2 | headers.HAS_EXTENSION * self._has_fec
        header["marker_and_type"] = headers.MEDIA_TYPE + headers.MARKER * ends_frame
        header["sequence"], header["timestamp"] = recovery["sequence"], recovery["timestamp"]
        header["ssrc"] = headers.MEDIA_SSRC
        if self._has_fec:
            header["extension"] = headers.ONE_ELEMENT_OF_THREE_BYTES
            header["layer"], header["place"] = self._layer, place % self.modulus
            self._write_parity(datagrams, segments, place)
        return datagrams

    def _write_parity(
        self, datagrams: NDArray[np.uint8], segments: NDArray[np.uint8], place: NDArray[np.int64]
    ) -> None:
        """Rewrite the packets of parity. Each holds its whole segment, less the final zeros."""
        if not (code := self._code) or not len(place):
            return
        header, start = fields(datagrams, self._header), self._header.itemsize
        block, position = np.divmod(place, code.data + code.parity)
        is_data = position < code.data
        timestamps = np.append(self._timestamp, header["timestamp"][is_data])
        self._timestamp, rows = int(timestamps[-1]), np.flatnonzero(~is_data)
        datagrams[rows, start:] = segments[rows]
        final_zeros = (segments[rows, ::-1] != 0).argmax(axis=1)
        header["length"][rows] = self._datagram_bytes - final_zeros
        header["marker_and_type"][rows] = headers.PARITY_TYPE
        header["sequence"][rows] = (block * code.parity + position - code.data)[rows]
        header["timestamp"][rows] = timestamps[is_data.cumsum()[rows]]
        header["ssrc"][rows] = headers.MEDIA_SSRC + 1 + self._layer

    def read(self, payload: NDArray[np.uint8]) -> NDArray[np.int64]:
        header = fields(payload, self._header)
        return header["place" if self._has_fec else "sequence"].astype(np.int64)

    def strip(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8]:
        header, start = fields(payload, self._header), self._header.itemsize
        # A message stays where it is, and the fields take the place of the headers' last bytes.
        segments = payload[:, start - RECOVERY.itemsize : start + self._room].copy()
        recovery = fields(segments, RECOVERY)
        ends_frame, payload_type = np.divmod(header["marker_and_type"], headers.MARKER)
        recovery["marker_and_size"] = header["length"] - start + np.uint16(_ENDS_FRAME) * ends_frame
        recovery["sequence"], recovery["timestamp"] = header["sequence"], header["timestamp"]
        if self._code:
            is_parity = payload_type == headers.PARITY_TYPE
            segments[is_parity] = payload[is_parity, start:]
        return segments


def numbering_for(transport: Transport, layer: int) -> Numbering:
    """That of a layer's packets, or of its cells."""
    return (PacketNumbering if transport.protocol == "rtp" else Numbering)(transport, layer)
