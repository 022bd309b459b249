"""The measures of frames that the network left alone, which the runs of one coding share.

Each process keeps what its own runs have measured, so nothing is ever decoded just to be kept.
"""

from analysis.quality import Quality
from scenarios.pipeline.delivery import Delivery

_MOST_CODINGS = 64
_REORDERED_FRAMES = 18
"""A standard decoder may still hold this many pictures when damaged data reaches it."""

_measured: dict[str, Quality] = {}
"""For each coding, the longest run of untouched frames so far."""


def known_quality(delivery: Delivery) -> Quality | None:
    """The measures of as many of the first frames as are known without decoding."""
    if (known := _measured.get(delivery.encoded.identity)) is None:
        return None
    return known.of(slice(_untouched_frames(delivery)))


def remember(delivery: Delivery, quality: Quality) -> None:
    identity, count = delivery.encoded.identity, _untouched_frames(delivery)
    known = _measured.pop(identity, None)
    _measured[identity] = known if known and len(known.mse) >= count else quality.of(slice(count))
    if len(_measured) > _MOST_CODINGS:
        del _measured[next(iter(_measured))]


def _untouched_frames(delivery: Delivery) -> int:
    coded = delivery.coded
    if coded is not delivery.encoded.coded:  # feedback made this run's coding its own
        return 0
    if delivery.received.arrived.all():
        return coded.setup.frames
    first_lost = int(delivery.received.arrived.argmin())
    first_changed = int(delivery.payload_frames[first_lost:].min())
    return max(first_changed - (_REORDERED_FRAMES if coded.frame_types else 0), 0)
