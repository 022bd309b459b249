"""Between a codec's payloads and those of RTP.

A standard codec starts each payload with a stamp, which stands for what RTP's header tells a
decoder. So the stamp is not sent, and play-out looks it up, as it does a payload's frame.
"""

import numpy as np
from numpy.typing import NDArray

from codec.standard.syntax import START_CODE
from codec.stream import Payloads, Setup
from netsim.adaptation.rtp.session import PayloadFormat, h264_format


def without_stamps(payloads: Payloads, stamp_bytes: int) -> Payloads:
    if not stamp_bytes:
        return payloads
    stamps = _stamp_places(payloads.offsets[:-1], stamp_bytes)
    offsets = payloads.offsets - stamp_bytes * np.arange(len(payloads.offsets))
    return Payloads(np.delete(payloads.data, stamps), offsets)


def with_stamps(
    arrived: Payloads, sent: Payloads, has_arrived: NDArray[np.bool_], stamp_bytes: int
) -> Payloads:
    """The payloads that arrived, each behind the stamp that it had among those ``sent``."""
    if not stamp_bytes:
        return arrived
    stamps = sent.data[_stamp_places(sent.offsets[:-1][has_arrived], stamp_bytes)]
    data = np.insert(arrived.data, arrived.offsets[:-1].repeat(stamp_bytes), stamps)
    return Payloads(data, arrived.offsets + stamp_bytes * np.arange(len(arrived.offsets)))


def _stamp_places(starts: NDArray[np.int64], stamp_bytes: int) -> NDArray[np.int64]:
    return (starts[:, None] + np.arange(stamp_bytes)).ravel()


def payload_format(setup: Setup) -> PayloadFormat:
    """H.264 follows its RFC. The payloads of other codecs have a form of our own."""
    if getattr(setup, "decoder", None) != "h264":
        return PayloadFormat()
    return h264_format([unit.rstrip(b"\0") for unit in setup.parameter_sets.split(START_CODE)[1:]])
