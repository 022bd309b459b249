"""How samples are laid out in a source, and how they become 8-bit planes of a given size."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from codec.video.clip import Chroma, Frame, VideoFormat

NEUTRAL = 128
"""The chroma of grey, and the luma of a picture of which nothing is known."""

_SUBSAMPLING = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "411": (1, 4), "440": (2, 1)}
_CARRIED_AS: dict[str, Chroma] = {"mono": "mono", "422": "422", "444": "444"}


@dataclass(frozen=True)
class Layout:
    """Planar YUV or grey. Samples of more than 8 bits take two bytes, the low one first."""

    sampling: str = "420"
    bits: int = 8
    alpha: bool = False
    full_range: bool = False

    @classmethod
    @cache  # it is asked for every picture
    def named(cls, name: str, full_range: bool = False) -> "Layout | None":
        """The layout of one of FFmpeg's pixel formats, if it is planar YUV or grey."""
        match = re.fullmatch(r"(?:gray|yuv([ja]?)(42[02]|44[04]|411)p)(?:(9|1[0246])le)?", name)
        if not match:
            return None
        return cls(match[2] or "mono", int(match[3] or 8), match[1] == "a", full_range)

    @property
    def chroma(self) -> Chroma:
        """The sampling of the clip that is made from it."""
        return _CARRIED_AS.get(self.sampling, "420")

    @property
    def dtype(self) -> np.dtype:
        return np.dtype("u1" if self.bits == 8 else "<u2")

    def shapes(self, width: int, height: int) -> list[tuple[int, int]]:
        """Rows and columns of each plane but alpha. Chroma rounds up."""
        if self.sampling == "mono":
            return [(height, width)]
        down, across = _SUBSAMPLING[self.sampling]
        return [(height, width), *[(-(-height // down), -(-width // across))] * 2]

    def frame_bytes(self, width: int, height: int) -> int:
        samples = sum(rows * columns for rows, columns in self.shapes(width, height))
        return (samples + self.alpha * width * height) * self.dtype.itemsize

    def unpack(self, data: bytes, width: int, height: int) -> Frame:
        """The 8-bit planes of one stored frame."""
        samples, planes = np.frombuffer(data, self.dtype), []
        for rows, columns in self.shapes(width, height):
            planes.append(self.to_8_bits(samples[: rows * columns].reshape(rows, columns)))
            samples = samples[rows * columns :]
        return tuple(planes)

    def to_8_bits(self, plane: NDArray) -> NDArray[np.uint8]:
        """A new array. Studio levels scale by a power of two; full range maps peak to peak."""
        if self.bits == 8:
            return np.array(plane, order="C")
        scale = 255 / (2**self.bits - 1) if self.full_range else 2.0 ** (8 - self.bits)
        return np.minimum(plane * np.float32(scale) + np.float32(0.5), 255).astype(np.uint8)

    @property
    def notes(self) -> tuple[str, ...]:
        """What is lost on the way to a clip."""
        notes = []
        if self.bits > 8:
            notes.append(f"Samples were rounded from {self.bits} to 8 bits.")
        if self.sampling != self.chroma:
            notes.append(resampling_note(self.sampling, self.chroma))
        if self.alpha:
            notes.append(ALPHA_NOTE)
        return tuple(notes)


ALPHA_NOTE = "The alpha channel was dropped."
INTERLACED_NOTE = "The video is interlaced; each pair of fields is coded as one woven frame."


def rgb_note(pixel_format: str) -> str:
    return f"RGB was converted from {pixel_format} to 8-bit yuv420p (BT.601, studio levels)."


def resampling_note(before: str, after: str) -> str:
    """State a change of chroma sampling."""
    if after == "mono":
        return "Chroma was dropped; only luma is coded."
    if before == "mono":
        return f"The grey video was given neutral {':'.join(after)} chroma."
    return f"Chroma was resampled from {':'.join(before)} to {':'.join(after)}."


def conform(frame: Frame, format: VideoFormat) -> Frame:
    """Scale, drop or add planes until the frame has the format's size and sampling."""
    return tuple(
        _scale(frame[index], shape) if index < len(frame) else np.full(shape, NEUTRAL, np.uint8)
        for index, shape in enumerate(format.plane_shapes)
    )


def change_range(frame: Frame, to_full: bool) -> Frame:
    """Studio levels (luma 16 to 235, chroma 16 to 240) to the full range of 0 to 255, or back."""
    levels = np.arange(256)
    if to_full:
        luma, chroma = (levels - 16) * 255 / 219, (levels - NEUTRAL) * 255 / 224 + NEUTRAL
    else:
        luma, chroma = levels * 219 / 255 + 16, (levels - NEUTRAL) * 224 / 255 + NEUTRAL
    tables = np.clip(np.rint([luma, chroma, chroma]), 0, 255).astype(np.uint8)
    return tuple(table[plane] for table, plane in zip(tables, frame, strict=False))


def _scale(plane: NDArray[np.uint8], shape: tuple[int, int]) -> NDArray[np.uint8]:
    if plane.shape == shape:
        return plane
    from PIL import Image

    return np.array(Image.fromarray(plane).resize(shape[::-1], Image.Resampling.LANCZOS))
