"""Telling a whole file from one that is cut off or damaged."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import av
from av.container import InputContainer

from codec.video.files.opening import decode_packets

_BROKEN_FRAME = "the file is cut off or damaged inside a frame"
_PACKETS_TO_JOIN = 3
"""FFmpeg flags a break in a transport stream's counters up to this many frames before it."""
_DISCONTINUITY = re.compile(rb"(.{4})??G..[\x20-\x3f][^\0][\x80-\xff]", re.DOTALL)
"""M2TS's prefix; the sync byte; the stream's number; an adaptation field, its length and flags."""


def whole_pictures(
    path: Path, container: InputContainer, stream: av.VideoStream, joins: set[int]
) -> Iterator[av.VideoFrame]:
    """Decode to the end, and raise EOFError with the cause if that comes too soon.

    The time stamp at which each further segment of a transport stream starts goes into ``joins``.
    """
    end_s = 0.0

    def packets() -> Iterator[av.Packet]:
        nonlocal end_s
        for packet in _whole_packets(path, container, stream, joins):
            if packet.pts is not None:
                end_s = max(end_s, float((packet.pts + (packet.duration or 0)) * packet.time_base))
            yield packet

    try:
        for picture in decode_packets(stream, packets()):
            if picture.is_corrupt:
                raise EOFError(_BROKEN_FRAME)
            yield picture
    except av.FFmpegError as error:
        raise EOFError(f"the file is cut off or damaged ({error.strerror})") from None
    stated_s = _stated_seconds(container, stream)
    slack_frames = 1.5
    if container.format.name == "avi":  # it counts empty frames too, and may end with many
        slack_frames = math.inf if _has_stated_size(path) else 3
    if end_s and stated_s - end_s > slack_frames / float(stream.guessed_rate or 1):
        raise EOFError(f"the file is cut off after {end_s:.2f} of its {stated_s:.2f} s")


def _whole_packets(
    path: Path, container: InputContainer, stream: av.VideoStream, joins: set[int]
) -> Iterator[av.Packet]:
    """A break just before a key frame is where two segments were joined, and no damage."""
    is_transport_stream = container.format.name == "mpegts"
    packets = container.demux(stream)
    for packet in packets:
        following = []
        if packet.is_corrupt:
            following = list(islice(packets, _PACKETS_TO_JOIN * is_transport_stream))
            key = next((later for later in following if later.is_keyframe), None)
            if key is None:
                raise EOFError(_BROKEN_FRAME)
            joins.add(key.pts or 0)
        elif is_transport_stream and packet.is_keyframe and _flags_new_clock(path, packet.pos):
            joins.add(packet.pts or 0)
        yield from (packet, *following)


def _flags_new_clock(path: Path, position: int | None) -> bool:
    """Whether the transport packet at this byte has its discontinuity indicator set."""
    if position is None:
        return False
    with path.open("rb") as file:
        file.seek(position)
        return bool(_DISCONTINUITY.match(file.read(10)))


def _has_stated_size(path: Path) -> bool:
    """Whether an AVI file is as long as its header says."""
    with path.open("rb") as file:
        return int.from_bytes(file.read(8)[4:], "little") + 8 == path.stat().st_size


def _stated_seconds(container: InputContainer, stream: av.VideoStream) -> float:
    """The video's length according to an index or a header, or 0 where FFmpeg only estimates it."""
    if "matroska" in container.format.name:
        clock = re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", ""))
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]) if clock else 0.0
    if container.format.name == "avi" and stream.time_base:
        return float(stream.frames * stream.time_base)
    if "mp4" in container.format.name and len(entries := stream.index_entries) and stream.time_base:
        return float(entries[len(entries) - 1].timestamp * stream.time_base)
    return 0.0
