"""Whatever FFmpeg decodes: containers, elementary streams, stills and folders of images."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import repeat
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.ffmpeg import (
    conversion_notes,
    decode_packets,
    layout_of,
    open_video,
    quarter_turns,
    upright,
)
from codec.video.refusals import broken_off, check_size, undecodable
from codec.video.samples import INTERLACED_NOTE
from codec.video.settings import MAX_FRAMES, VideoSettings

IMAGE_SUFFIXES = (
    ".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff",
    ".pgm", ".ppm", ".pnm", ".webp", ".gif", ".tga",
)  # fmt: skip
_HELD_PIXELS = 2**22
"""The pictures of a clip up to this size are held from the survey, and not decoded again."""
_BROKEN_FRAME = "the file is cut off or damaged inside a frame"


@dataclass
class _Survey:
    """What one pass through the decoder shows. Headers are too often wrong about it."""

    first: av.VideoFrame
    fps: Fraction
    is_image: bool
    times_s: list[float | None] = field(default_factory=list)
    changes_size: bool = False
    held: list[av.VideoFrame] = field(default_factory=list)
    pixels: int = 0

    def add(self, picture: av.VideoFrame) -> None:
        self.times_s.append(None if picture.pts is None else picture.time)
        self.changes_size |= (picture.width, picture.height) != (
            self.first.width,
            self.first.height,
        )
        self.pixels += picture.width * picture.height
        self.held.append(picture)
        if self.pixels > _HELD_PIXELS:
            self.held.clear()


def read_container(path: Path, settings: VideoSettings) -> Clip:
    """Read a file through FFmpeg. A rate of 0 means that none is stated."""
    survey = _survey(path, settings)
    showings = _showings(path, survey)
    format, notes = _describe(survey.first, survey.fps)
    turns = quarter_turns(survey.first)
    if survey.is_image and len(survey.times_s) == 1:
        still, length = upright(survey.first, turns, format), settings.frames or 1
        note = f"The still image is held for {length} frames."
        count = (length - 1) * settings.step + 1
        return Clip(format, count, lambda: repeat(still, count), notes + (note,) * (length > 1))
    if survey.changes_size:
        notes += ("The picture size changes along the way; all frames were scaled to the first.",)
    if np.any(showings != 1):
        notes += (
            f"The frame rate varies; it was made a steady {float(format.fps):.4g} frames/s "
            f"({np.sum(np.maximum(showings - 1, 0))} repeated, {np.sum(showings == 0)} dropped).",
        )

    def frames() -> Iterator[Frame]:
        for count, picture in zip(showings, survey.held or _pictures(path), strict=False):
            yield from repeat(upright(picture, turns, format), count)

    return Clip(format, int(showings.sum()), frames, notes)


def _pictures(path: Path) -> Iterator[av.VideoFrame]:
    with open_video(path) as (container, stream):
        yield from decode_packets(stream, container.demux(stream))


def time_pictures(path: Path, frames: int) -> NDArray[np.int64]:
    """For how many frame periods `read_container` shows each of a file's first pictures."""
    return _showings(path, _survey(path, VideoSettings(frames=frames)))


def read_image_folder(folder: Path, settings: VideoSettings) -> Clip:
    """Read the images of a folder in the order of their numbers, so that 10 follows 9."""
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise CodecInputError(f"{folder}: it holds no images; expected {', '.join(IMAGE_SUFFIXES)}")
    paths = sorted(paths, key=_natural_order)[: settings.frames_to_read]
    first = _read_image(paths[0])
    format, notes = _describe(first, Fraction(0))
    for path in paths[settings.step :: settings.step]:
        picture = _read_image(path)
        if (picture.width, picture.height) != (first.width, first.height):
            raise CodecInputError(
                f"{path}: it is {picture.width}x{picture.height}, but {paths[0].name} is "
                f"{first.width}x{first.height}; keep only images of one size in the folder"
            )
    note = f"{len(paths)} images, {paths[0].name} to {paths[-1].name}, were read as frames."

    def frames() -> Iterator[Frame]:
        for picture in map(_read_image, paths):
            yield upright(picture, quarter_turns(picture), format)

    return Clip(format, len(paths), frames, (note, *notes))


def _natural_order(path: Path) -> tuple[list[str], str]:
    return [part.zfill(20) for part in re.split(r"([0-9]+)", path.stem.lower())], path.name


def _read_image(path: Path) -> av.VideoFrame:
    with open_video(path) as (container, stream):
        try:
            return next(container.decode(stream))
        except (av.FFmpegError, StopIteration):
            raise undecodable(path) from None


def _survey(path: Path, settings: VideoSettings) -> _Survey:
    survey, cause = None, ""
    with open_video(path) as (container, stream):
        is_image = path.suffix.lower() in IMAGE_SUFFIXES or "_pipe" in container.format.name
        fps = stream.guessed_rate or stream.average_rate or Fraction(0)
        try:
            for picture in _whole_pictures(container, stream):
                check_size(path, picture.width, picture.height)
                survey = survey or _Survey(picture, fps, is_image)
                survey.add(picture)
                if _has_enough(survey, settings.frames_to_read):
                    break
        except EOFError as error:
            cause = str(error)
    if cause:
        raise broken_off(path, len(survey.times_s) if survey else 0, cause, settings)
    if survey is None:
        raise undecodable(path)
    survey.fps = _usual_rate(survey)
    return survey


def _has_enough(survey: _Survey, frames: int) -> bool:
    """Where pictures come faster than the stated rate some are dropped, so count time as well."""
    first_s, last_s, count = survey.times_s[0], survey.times_s[-1], len(survey.times_s)
    if first_s is None or last_s is None or count >= 4 * frames:
        return count >= frames
    return count >= frames and (last_s - first_s) * survey.fps >= frames - 1.5


def _usual_rate(survey: _Survey) -> Fraction:
    """The stated rate, unless most frames follow one another at another."""
    gaps_s = np.diff(np.array(survey.times_s, float))
    if not len(gaps_s):
        return Fraction(0) if survey.is_image else survey.fps
    usual_s = float(np.median(gaps_s))
    if usual_s > 0 and abs(usual_s * survey.fps - 1) > 0.15:
        return Fraction(1 / usual_s).limit_denominator(1001)
    return survey.fps


def _whole_pictures(
    container: av.container.InputContainer, stream: av.VideoStream
) -> Iterator[av.VideoFrame]:
    """Decode to the end, and raise EOFError with the cause if that comes too soon."""
    end_s = 0.0

    def packets() -> Iterator[av.Packet]:
        nonlocal end_s
        for packet in container.demux(stream):
            if packet.is_corrupt:
                raise EOFError(_BROKEN_FRAME)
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
    slack_frames = 3 if container.format.name == "avi" else 1.5  # AVI counts empty frames too
    if end_s and stated_s - end_s > slack_frames / float(stream.guessed_rate or 1):
        raise EOFError(f"the file is cut off after {end_s:.2f} of its {stated_s:.2f} s")


def _stated_seconds(container: av.container.InputContainer, stream: av.VideoStream) -> float:
    """The video's length according to an index or a header, or 0 where FFmpeg only estimates it."""
    if "matroska" in container.format.name:
        clock = re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", ""))
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]) if clock else 0.0
    if container.format.name == "avi" and stream.time_base:
        return float(stream.frames * stream.time_base)
    if "mp4" in container.format.name and len(entries := stream.index_entries) and stream.time_base:
        return float(entries[len(entries) - 1].timestamp * stream.time_base)
    return 0.0


def _showings(path: Path, survey: _Survey) -> NDArray[np.int64]:
    """For how many frame periods each picture stays on the screen."""
    once = np.ones(len(survey.times_s), np.int64)
    times_s = np.array(survey.times_s, float)
    gaps_s = np.diff(times_s)
    if not len(gaps_s) or not np.all(gaps_s > 0):
        return once
    periods = (times_s - times_s[0]) * float(survey.fps)
    if np.all(np.abs(np.diff(periods) - 1) < 0.4):
        return once
    if periods[-1] > MAX_FRAMES:
        raise CodecInputError(
            f"{path}: its timestamps span {periods[-1]:.0f} frames, and the limit is {MAX_FRAMES}; "
            "convert it to a steady frame rate first"
        )
    return np.append(np.diff(np.round(periods)), 1).astype(np.int64)


def _describe(picture: av.VideoFrame, fps: Fraction) -> tuple[VideoFormat, tuple[str, ...]]:
    notes = conversion_notes(picture) + (INTERLACED_NOTE,) * bool(picture.interlaced_frame)
    width, height = picture.width, picture.height
    if turns := quarter_turns(picture):
        notes += (f"Pictures were turned by {90 * turns}° anticlockwise, as the file asks.",)
        width, height = (height, width) if turns % 2 else (width, height)
    return VideoFormat(width, height, fps, layout_of(picture).chroma), notes
