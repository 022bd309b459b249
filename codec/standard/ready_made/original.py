"""Pairing a stream with its original: their size, length, frame rate and range.

Files often state a rate or a range that they do not have, so the pictures decide.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.standard.ready_made.pictures import StreamFile, open_stream
from codec.standard.settings import StreamCodec
from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.samples import change_range

_FRAMES_FOR_RANGE, _FRAMES_FOR_RATE, _COLUMNS = 10, 100, 128
"""How much of the two clips is compared."""
_SAME_RATE = 0.005
_RANGES = {True: "full", False: "studio"}


@dataclass(frozen=True)
class Pairing:
    """What it takes to measure a stream against its original."""

    to_full_range: bool | None
    notes: tuple[str, ...]


def open_for(settings: StreamCodec, format: VideoFormat, frames: int) -> StreamFile:
    """Open a stream, unless it cannot be of an original with this format and length."""
    if format.loop and format.loop.kind == "mirror":
        raise CodecInputError(
            f"{settings.file}: a coded stream cannot be played backwards; set video.loop to repeat"
        )
    frames = format.loop.frames if format.loop else frames
    file = open_stream(settings.path, frames)
    own, length = file.played.format, int(file.showings.sum())
    if (own.width, own.height) != (format.width, format.height):
        raise CodecInputError(
            f"{settings.file}: its pictures are {own.width}x{own.height}, but the original's are "
            f"{format.width}x{format.height}; set video.size to {own.width}x{own.height}"
        )
    if length < frames:
        remedy = f"set video.frames to {length}, or video.step if frames were left out"
        if _differ(own.fps, format.fps) and abs(length * format.fps / own.fps - frames) < 3:
            remedy = _rate_remedy(own.fps, format.fps)
        raise CodecInputError(
            f"{settings.file}: it has {length} frames at {_rate(own.fps or format.fps)}, but the "
            f"original has {frames} at {_rate(format.fps)}; {remedy}"
        )
    return file


def pair(file: StreamFile, original: Clip) -> Pairing:
    """Refuse a stream whose frames are not the original's, one for one."""
    own, other = file.played.format, original.format
    notes: tuple[str, ...] = ()
    count = _FRAMES_FOR_RATE if _differ(own.fps, other.fps) else _FRAMES_FOR_RANGE
    count = min(count, other.loop.frames if other.loop else len(original))
    shown, source = _samples(file.played, count), _samples(original, count)
    to_full = _range_change(shown, source, own.full_range != other.full_range)
    if to_full is not None:
        (shown,) = change_range((shown,), to_full)
        notes += (
            f"The stream has {_RANGES[not to_full]} range and its original {_RANGES[to_full]} "
            f"range, so its pictures were converted to {_RANGES[to_full]} range.",
        )
    if _differ(own.fps, other.fps):
        if _pairs_by_time(shown, source, own.fps / other.fps):
            raise CodecInputError(
                f"{file.path}: it has {_rate(own.fps)}, but the original has {_rate(other.fps)}, "
                f"so their frames do not pair off; {_rate_remedy(own.fps, other.fps)}"
            )
        notes += (
            f"The stream states {_rate(own.fps)}. Its frames were paired one for one with the "
            f"original's, and sent at {_rate(other.fps)}.",
        )
    return Pairing(to_full, notes)


def _differ(own: Fraction, other: Fraction) -> bool:
    return bool(own) and abs(own / other - 1) > _SAME_RATE


def _rate(fps: Fraction) -> str:
    return f"{float(fps):.5g} frames/s"


def _rate_remedy(own: Fraction, other: Fraction) -> str:
    if (step := round(other / own)) > 1 and not _differ(own * step, other):
        return f"set video.step to {step} times what it is, or convert the original to that rate"
    return f"leave video.step out, or convert the original to {_rate(own)}"


def _samples(frames: Iterable[Frame], count: int) -> NDArray[np.uint8]:
    """A coarse grid of each frame's luma."""
    grids = []
    for luma, *_ in islice(frames, count):
        stride = -(-luma.shape[1] // _COLUMNS)
        grids.append(luma[::stride, ::stride].copy())
    return np.array(grids)


def _error(shown: NDArray[np.uint8], source: NDArray[np.uint8]) -> float:
    return float(np.square(np.subtract(shown, source, dtype=np.int32)).mean())


def _range_change(shown: NDArray, source: NDArray, is_stated: bool) -> bool | None:
    """A change that neither file's tags suggest must halve the error."""
    errors = {full: _error(change_range((shown,), full)[0], source) for full in (True, False)}
    to_full = min(errors, key=errors.__getitem__)
    return to_full if errors[to_full] < _error(shown, source) / (1 if is_stated else 2) else None


def _pairs_by_time(shown: NDArray, source: NDArray, ratio: Fraction) -> bool:
    """Whether frames of the same time are more alike than frames of the same number."""
    if ratio > 1:
        shown, source, ratio = source, shown, 1 / ratio
    numbers = np.arange(max(int(len(shown) * ratio), 1))
    by_number = _error(shown[numbers], source[numbers])
    # Converters differ in which of the nearest frames they keep.
    for shift in np.arange(-2, 1 / ratio + 0.5, 0.5):
        at_time = np.floor(numbers / float(ratio) + float(shift)).astype(int)
        at_time = np.clip(at_time, numbers, len(source) - 1)
        if _error(shown[numbers], source[at_time]) < 0.9 * by_number:
            return True
    return False
