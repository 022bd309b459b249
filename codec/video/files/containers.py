"""Whatever FFmpeg decodes: containers, elementary streams and stills."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import av
import numpy as np
from av.format import Flags
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.video.clip import Clip, Frame
from codec.video.ffmpeg import describe, orientation_of, upright
from codec.video.files.images import IMAGE_SUFFIXES
from codec.video.files.integrity import whole_pictures
from codec.video.files.opening import decode_packets, open_video
from codec.video.files.refusals import broken_off, check_size, undecodable
from codec.video.files.timestamps import Timestamps
from codec.video.settings import MAX_FRAMES, VideoSettings

_HELD_PIXELS = 2**22
"""The pictures of a clip up to this size are held from the scan, and not decoded again."""


@dataclass
class _Scan:
    """What one pass through the decoder shows. Headers are too often wrong about it."""

    first: av.VideoFrame
    times: Timestamps
    is_image: bool
    changes_size: bool = False
    held: list[av.VideoFrame] = field(default_factory=list)
    pixels: int = 0

    def add(self, picture: av.VideoFrame) -> None:
        self.times.add(picture)
        size = picture.width, picture.height
        self.changes_size |= size != (self.first.width, self.first.height)
        self.pixels += picture.width * picture.height
        self.held.append(picture)
        if self.pixels > _HELD_PIXELS:
            self.held.clear()


def read_container(path: Path, settings: VideoSettings) -> Clip:
    """Read a file through FFmpeg. A rate of 0 means that none is stated."""
    return _clip(path, _scan(path, settings), settings)


def read_timed(path: Path, frames: int) -> tuple[Clip, NDArray[np.int64]]:
    """At least a file's first frames, and for how many periods each of its pictures is shown."""
    scan = _scan(path, VideoSettings(frames=frames))
    return _clip(path, scan, VideoSettings()), _showings(path, scan)


def _clip(path: Path, scan: _Scan, settings: VideoSettings) -> Clip:
    is_still = scan.is_image and len(scan.times) == 1
    format, notes = describe(scan.first, Fraction(0) if is_still else scan.times.fps())
    orientation = orientation_of(scan.first)
    if is_still:
        still, length = upright(scan.first, orientation, format), settings.frames or 1
        note = f"The still image is held for {length} frames."
        count = (length - 1) * settings.step + 1
        return Clip(format, count, lambda: repeat(still, count), notes + (note,) * (length > 1))
    showings = _showings(path, scan)
    if scan.changes_size:
        notes += ("The picture size changes along the way; all frames were scaled to the first.",)
    if np.any(showings != 1):
        notes += (
            f"The frame rate varies; it was made a steady {float(format.fps):.4g} frames/s "
            f"({np.sum(np.maximum(showings - 1, 0))} repeated, {np.sum(showings == 0)} dropped).",
        )

    def frames() -> Iterator[Frame]:
        for count, picture in zip(showings, scan.held or _pictures(path), strict=False):
            yield from repeat(upright(picture, orientation, format), count)

    return Clip(format, int(showings.sum()), frames, notes)


def _pictures(path: Path) -> Iterator[av.VideoFrame]:
    with open_video(path) as (container, stream):
        yield from decode_packets(stream, container.demux(stream))


def _scan(path: Path, settings: VideoSettings) -> _Scan:
    scan, cause = None, ""
    with open_video(path) as (container, stream):
        kind = stream.codec_context.codec.long_name
        is_image = path.suffix.lower() in IMAGE_SUFFIXES or "_pipe" in container.format.name
        times = Timestamps(
            _fraction(stream.time_base),
            _fraction(stream.guessed_rate or stream.average_rate),
            may_jump=Flags.ts_discont in Flags(container.format.flags),
            is_decoding_time=container.format.name in ("avi", "mpegvideo", "m4v"),
        )
        try:
            for picture in whole_pictures(path, container, stream, times.joins):
                check_size(path, picture.width, picture.height)
                scan = scan or _Scan(picture, times, is_image)
                scan.add(picture)
                if times.cover(settings.frames_to_read):
                    break
        except EOFError as error:
            cause = str(error)
    if cause and (scan or not is_image):
        raise broken_off(path, len(times), cause, settings)
    if scan is None:
        raise undecodable(path, kind)
    return scan


def _fraction(ratio: Fraction | None) -> Fraction:
    return Fraction(ratio.numerator, ratio.denominator) if ratio else Fraction(0)


def _showings(path: Path, scan: _Scan) -> NDArray[np.int64]:
    showings = scan.times.showings()
    if showings.sum() > max(MAX_FRAMES + 1, len(showings)):
        raise CodecInputError(
            f"{path}: its timestamps span {showings.sum()} frames, and the limit is {MAX_FRAMES}; "
            "convert it to a steady frame rate first"
        )
    return showings
