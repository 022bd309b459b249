"""Where an object's mask comes from: a still, a video, or a built-in ellipse."""

from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.video import Clip, VideoFormat, VideoSettings, read_video

MaskSource = Literal["ellipse"] | Path | VideoSettings

LEAST_WHITE = 128
_ELLIPSE_AXES = (0.9, 0.55)
"""Its height and width, as shares of the picture's."""


def read_masks(source: MaskSource, shape: tuple[int, int]) -> Iterator[NDArray[np.bool_]]:
    """One mask a frame, true on the object. Nothing is read until the first is asked for."""
    if isinstance(source, str):
        y, x = (
            (2 * places + 1 - length) / (length * share)
            for places, length, share in zip(np.indices(shape), shape, _ELLIPSE_AXES, strict=True)
        )
        yield from repeat(y**2 + x**2 <= 1)
    else:
        clip, _ = _open(source)
        masks = (frame[0] >= LEAST_WHITE for frame in clip)
        yield from repeat(next(masks)) if len(clip) == 1 else masks


def check_mask(source: MaskSource, format: VideoFormat, frames: int | None) -> None:
    """Refuse a mask that does not fit a clip of this format and, if known, this length."""
    if isinstance(source, str):
        return
    clip, name = _open(source)
    if (clip.format.width, clip.format.height) != (format.width, format.height):
        raise CodecInputError(
            f"{name}: the mask is {clip.format.width}x{clip.format.height}, but the video is "
            f"{format.width}x{format.height}. Draw it at the video's size, or scale it with "
            f"`mask: {{source: …, size: {format.width}x{format.height}}}`"
        )
    if frames is not None and len(clip) not in (1, frames):
        raise CodecInputError(
            f"{name}: the mask has {len(clip)} frames, but the video has {frames}. Give one mask "
            "a frame, or one still for all; `mask: {source: …, frames: …, step: …}` picks frames "
            "as `video` does"
        )
    if not any(frame[0].max() >= LEAST_WHITE for frame in clip):
        raise CodecInputError(
            f"{name}: the mask holds no object: no pixel reaches {LEAST_WHITE} of 255. "
            "Draw the object white on black"
        )


def _open(source: Path | VideoSettings) -> tuple[Clip, str]:
    video = VideoSettings(source=source) if isinstance(source, Path) else source
    return read_video(video.model_copy(update={"luma_only": True})), str(video.source)
