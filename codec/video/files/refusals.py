"""The refusals that every reader of video files shares."""

import re
from pathlib import Path

from codec.settings import CodecInputError
from codec.video.settings import MAX_SIDE, VideoSettings


def check_size(path: Path, width: int, height: int) -> None:
    """Refuse a picture that is empty or past the limit, before any memory is spent on it."""
    if not (1 <= width <= MAX_SIDE and 1 <= height <= MAX_SIDE):
        raise CodecInputError(
            f"{path}: its pictures are {width}x{height}, and each side must be 1 to {MAX_SIDE}; "
            "scale the video first"
        )


def broken_off(path: Path, whole: int, cause: str, settings: VideoSettings) -> CodecInputError:
    """The error for a file that cannot be read past its first ``whole`` frames."""
    remedy = "get a complete copy"
    if whole:
        remedy += f", or set video.frames to {-(-whole // settings.step)} to use those"
    return CodecInputError(f"{path}: {cause}; {count_whole(whole)}; {remedy}")


def undecodable(path: Path, kind: str) -> CodecInputError:
    """FFmpeg does not tell a damaged picture from one that is too large."""
    with path.open("rb") as file:
        if re.match(rb"RIFF.{4}WEBPVP8X.*ANIM", file.read(4096), re.DOTALL):
            return CodecInputError(
                f"{path}: it is an animated WebP, which this version of PyAV cannot decode; "
                "convert it to GIF or APNG, or to a folder of numbered images"
            )
    return CodecInputError(
        f"{path}: no picture of its {kind} can be decoded, so 0 frames are whole; it is damaged, "
        f"of a rare kind, or over {MAX_SIDE} pixels a side; get a complete copy, or convert or "
        "scale it"
    )


def count_whole(whole: int) -> str:
    return "1 frame is whole" if whole == 1 else f"{whole} frames are whole"
