"""Folders of numbered images."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av

from codec.settings import CodecInputError
from codec.video.clip import Clip, Frame
from codec.video.ffmpeg import describe, orientation_of, upright
from codec.video.files.opening import open_video
from codec.video.files.refusals import undecodable
from codec.video.settings import VideoSettings

IMAGE_SUFFIXES = (
    ".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff",
    ".pgm", ".ppm", ".pnm", ".webp", ".gif", ".tga",
)  # fmt: skip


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
    format, notes = describe(first, Fraction(0))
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
            yield upright(picture, orientation_of(picture), format)

    return Clip(format, len(paths), frames, (note, *notes))


def _natural_order(path: Path) -> tuple[list[str], str]:
    return [part.zfill(20) for part in re.split(r"([0-9]+)", path.stem.lower())], path.name


def _read_image(path: Path) -> av.VideoFrame:
    with open_video(path) as (container, stream):
        try:
            return next(container.decode(stream))
        except (av.FFmpegError, StopIteration):
            raise undecodable(path, stream.codec_context.codec.long_name) from None
