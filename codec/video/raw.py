"""Raw YUV and RGB files, which say nothing about themselves but what is in their names."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import get_args

from codec.settings import CodecInputError
from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.refusals import check_size, count_whole
from codec.video.samples import Interleaved, Layout, raw_layout
from codec.video.settings import NAMED_SIZES, PixelFormat, VideoSettings, spell_pixel_format

SUFFIXES = (
    ".yuv", ".raw", ".i420", ".y", ".gray", ".grey", ".cif", ".qcif", ".sif",
    ".nv12", ".nv21", ".uyvy", ".yuyv", ".yuy2", ".rgb", ".bgr",
)  # fmt: skip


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

    rate = re.search(r"(?<![0-9.])([0-9]{1,3})(?:fps|hz)", path.name.lower())
    format = VideoFormat(width, height, Fraction(rate[1] if rate else 0), layout.chroma)
    note = f"The raw file was read as {width}x{height} {pixel_format}."
    return Clip(format, length, frames, (note, *layout.notes))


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
    return f"sizes that would fit: {', '.join(fitting)}" if fitting else "no common size fits"
