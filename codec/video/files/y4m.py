"""YUV4MPEG2 files."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from codec.settings import CodecInputError
from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.files.refusals import broken_off, check_size
from codec.video.samples import INTERLACED_NOTE, Layout, conform
from codec.video.settings import VideoSettings

MAGIC = b"YUV4MPEG2"
_LONGEST_LINE = 4096
_CHROMA_TAG = re.compile(r"(mono|42[02]|444|411)(?:jpeg|mpeg2|paldv|(alpha)|p?(8|9|1[0246]))?")


def read_y4m(path: Path, settings: VideoSettings) -> Clip:
    """Check the framing as far as the settings need it. A rate of 0 means that none is stated."""
    with path.open("rb") as file:
        format, layout, notes = _read_header(path, file.readline(_LONGEST_LINE))
        start, frame_bytes = file.tell(), layout.frame_bytes(format.width, format.height)
        length = _count_frames(path, file, frame_bytes, settings)

    def frames() -> Iterator[Frame]:
        with path.open("rb") as file:
            file.seek(start)
            for _ in range(length):
                file.readline(_LONGEST_LINE)
                yield conform(layout.unpack(file.read(frame_bytes), *size), format)

    size = format.width, format.height
    return Clip(format, length, frames, notes)


def write_y4m(path: Path | str, clip: Clip) -> None:
    """Write a clip as a Y4M file, one frame at a time."""
    format = clip.format
    chroma = "420jpeg" if format.chroma == "420" else format.chroma
    rate = f"{format.fps.numerator}:{format.fps.denominator}"
    with Path(path).open("wb") as file:
        file.write(
            MAGIC + f" W{format.width} H{format.height} F{rate} Ip A0:0 C{chroma}\n".encode()
        )
        for frame in clip:
            file.write(b"FRAME\n")
            file.writelines(plane.tobytes() for plane in frame)


def _read_header(path: Path, line: bytes) -> tuple[VideoFormat, Layout, tuple[str, ...]]:
    if not line.endswith(b"\n"):
        raise CodecInputError(f"{path}: the Y4M header never ends; get a complete copy")
    words = [word.decode("latin-1") for word in line.split()[1:]]
    tags = {word[0]: word[1:] for word in words}
    if not all(re.fullmatch(r"[0-9]{1,9}", tags.get(tag, "")) for tag in "WH"):
        raise CodecInputError(
            f"{path}: the Y4M header gives no picture size; it needs tags like W352 H288"
        )
    width, height = int(tags["W"]), int(tags["H"])
    check_size(path, width, height)
    sampling = next((word[7:] for word in words if word.startswith("XYSCSS=")), "420")
    layout = _read_chroma(path, tags.get("C", sampling))
    layout = replace(layout, full_range="XCOLORRANGE=FULL" in words)
    fps = _read_rate(path, tags.get("F", "0:0"))
    format = VideoFormat(width, height, fps, layout.chroma, full_range=layout.full_range)
    interlaced = tags.get("I") in ("t", "b", "m")
    return format, layout, layout.notes + (INTERLACED_NOTE,) * interlaced


def _read_chroma(path: Path, tag: str) -> Layout:
    match = _CHROMA_TAG.fullmatch(tag.lower())
    if not match:
        raise CodecInputError(
            f"{path}: the Y4M header has the unknown chroma format {tag!r}; "
            "convert the video to 420, 422, 444 or mono"
        )
    return Layout(match[1], int(match[3] or 8), alpha=bool(match[2]))


def _read_rate(path: Path, tag: str) -> Fraction:
    match = re.fullmatch(r"([0-9]{1,10})(?::([0-9]{1,10}))?", tag)
    if not match:
        raise CodecInputError(
            f"{path}: the Y4M header has the frame rate {tag!r}; it must look like F30000:1001"
        )
    seconds = int(match[2] or 1)
    return Fraction(int(match[1]), seconds) if seconds else Fraction(0)


def _count_frames(path: Path, file: BinaryIO, frame_bytes: int, settings: VideoSettings) -> int:
    end = path.stat().st_size
    for whole in range(settings.frames_to_read):
        start, line = file.tell(), file.readline(_LONGEST_LINE)
        if not line.strip() and not file.read(_LONGEST_LINE).strip():
            return whole
        if not (line.startswith(b"FRAME") or b"FRAME".startswith(line)):
            raise broken_off(path, whole, f"there is no FRAME marker at byte {start}", settings)
        if file.seek(frame_bytes, os.SEEK_CUR) > end:
            raise broken_off(path, whole, "the file is cut off inside a frame", settings)
    return settings.frames_to_read
