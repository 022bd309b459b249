"""Raw YUV and RGB files, which say nothing about themselves but what is in their names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import get_args

from codec.settings import CodecInputError
from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.files.raw_layouts import Interleaved, RawFormat, likelier_format, raw_layout
from codec.video.files.refusals import check_size, count_whole
from codec.video.samples import Layout
from codec.video.settings import (
    NAMED_SIZES,
    PixelFormat,
    VideoSettings,
    parse_fps,
    spell_pixel_format,
)

SUFFIXES = (
    ".yuv", ".raw", ".i420", ".y", ".gray", ".grey", ".cif", ".qcif", ".sif",
    ".nv12", ".nv21", ".uyvy", ".yuyv", ".yuy2", ".rgb", ".bgr",
)  # fmt: skip
_NUMBER = r"([0-9]{1,3}(?:[.,][0-9]{1,6})?)"
_USUAL_RATE = r"(23\.976|23\.98|29\.97|59\.94|24|25|30|50|60|120)(?![0-9a-z]|[.,][0-9])"
_RATES_IN_NAMES = (
    rf"(?<![0-9.x×]){_NUMBER}[ _-]?(?:fps|hz)(?![0-9])",
    r"(?<![0-9])([0-9]{1,3})(?:fps|hz)",
    rf"fps[ _=-]?{_NUMBER}(?![0-9x×])",
    rf"(?:[0-9][x×][0-9]+[_@p]|(?:720|1080|2160)p){_USUAL_RATE}",
)
"""``_23.976fps``, ``.25fps``, ``_fps25``, and the test sequences' ``_416x240_50``, ``_720p50``."""


def read_raw(path: Path, settings: VideoSettings) -> Clip:
    """Take size and layout from the settings, or else from the file's name."""
    words = re.split(r"[^a-z0-9]+", path.name.lower())
    width, height = settings.size or _size_in_name(path, words)
    pixel_format = settings.pixel_format or _pixel_format_in_name(words)
    layout = raw_layout(pixel_format)
    frame_bytes = layout.frame_bytes(width, height)
    length, rest = divmod(path.stat().st_size, frame_bytes)
    if rest:
        raise CodecInputError(
            f"{path}: at {width}x{height} {pixel_format} a frame is {frame_bytes} bytes, so "
            f"{count_whole(length)} and {rest} bytes are left over; either the file is cut off, "
            f"or video.size or video.pixel_format is wrong ({_sizes_that_fit(path, layout)})"
        )

    def frames() -> Iterator[Frame]:
        with path.open("rb") as file:
            for _ in range(length):
                yield layout.unpack(file.read(frame_bytes), width, height)

    format = VideoFormat(width, height, _rate_in_name(path), layout.chroma)
    stated = RawFormat(width, height, pixel_format)
    notes = (f"The raw file was read as {stated}.", *layout.notes)
    if likelier := likelier_format(path, stated):
        notes += (
            f"Warning: {path.name} looks scrambled as {stated}, and more like {likelier}; "
            f"{_advice(likelier)}.",
        )
    return Clip(format, length, frames, notes)


def _rate_in_name(path: Path) -> Fraction:
    for pattern in _RATES_IN_NAMES:
        if match := re.search(pattern, path.stem.lower()):
            with suppress(ValueError):
                return parse_fps(match[1])
    return Fraction(0)


def _advice(format: RawFormat) -> str:
    return (
        f"set video.size to {format.width}x{format.height} "
        f"and video.pixel_format to {format.pixel_format}"
    )


def _size_in_name(path: Path, words: list[str]) -> tuple[int, int]:
    if match := re.search(r"([0-9]{1,9})[x×]([0-9]{1,9})", path.name.lower()):
        check_size(path, int(match[1]), int(match[2]))
        return int(match[1]), int(match[2])
    for word in words:
        if size := NAMED_SIZES.get(re.sub(r"(?<=[pf])[0-9]+$", "", word)):
            return size
    raise CodecInputError(
        f"{path}: a raw file does not state its picture size; set video.size, or put the size in "
        f"the file's name, like _qcif or _352x288 ({_sizes_that_fit(path, Layout())})"
    )


def _pixel_format_in_name(words: list[str]) -> str:
    """The last word that names one. A depth may stand apart, as in ``_422_10bit``."""
    depth = next((f"{bits}le" for bits in (10, 12, 16) if f"{bits}bit" in words), "")
    for name in map(spell_pixel_format, ["gray"] if words[-1] == "y" else reversed(words)):
        for candidate in (name + depth, name):
            if candidate in get_args(PixelFormat):
                return candidate
    return f"yuv420p{depth}"


def _sizes_that_fit(path: Path, layout: Layout | Interleaved) -> str:
    file_bytes = path.stat().st_size
    fitting = [
        f"{width}x{height}"
        for width, height in NAMED_SIZES.values()
        if file_bytes % layout.frame_bytes(width, height) == 0
    ]
    sizes = f"sizes that would fit: {', '.join(fitting)}" if fitting else "no common size fits"
    likeliest = likelier_format(path, None)
    return f"{sizes}; it looks most like {likeliest}" if likeliest else sizes
