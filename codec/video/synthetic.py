"""Generated clips of any size and length: textured discs that move over a textured ground."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from codec.video.clip import Clip, Frame, VideoFormat
from codec.video.settings import DEFAULT_FPS, NAMED_SIZES, VideoSettings

DEFAULT_FRAMES = 60
_TILE = 512
"""The side of a texture, which repeats without a seam."""

Picture = NDArray[np.float32]


@dataclass(frozen=True)
class _Shot:
    seed: int
    pan: tuple[float, float]
    """Pixels a frame, down and to the right."""
    discs: int


_SHOTS = {
    "scene": (_Shot(1, (0.25, 0.75), discs=3), _Shot(2, (-0.5, -1.25), discs=2)),
    "pan": (_Shot(3, (0.5, 1.5), discs=0),),
    "still": (_Shot(4, (0, 0), discs=0),),
}


def generate(name: str, settings: VideoSettings) -> Clip:
    """Make a clip whose shots share its length equally."""
    format = VideoFormat(*(settings.size or NAMED_SIZES["qcif"]), settings.fps or DEFAULT_FPS)
    length = (settings.frames or DEFAULT_FRAMES) * settings.step

    def frames() -> Iterator[Frame]:
        for time in range(length):
            if name == "noise":
                random = np.random.default_rng(time)
                yield tuple(random.integers(0, 256, s, np.uint8) for s in format.plane_shapes)
            else:
                yield _draw(_SHOTS[name][time * len(_SHOTS[name]) // length], format, time)

    return Clip(format, length, frames)


def _draw(shot: _Shot, format: VideoFormat, time: int) -> Frame:
    planes = []
    for plane, shape in enumerate(format.plane_shapes):
        scale = 0.5 if plane else 1.0
        top, left = (speed * time * scale for speed in shot.pan)
        picture = _view(_texture(shot.seed, plane), top, left, shape)
        for disc in range(shot.discs):
            _paint_disc(picture, _texture(shot.seed + 100, plane), 3 * shot.seed + disc, time)
        planes.append((picture + 0.5).astype(np.uint8))
    return tuple(planes)


@lru_cache(maxsize=12)
def _texture(seed: int, plane: int) -> Picture:
    """Noise with the falling spectrum of natural pictures, and in luma patches with sharp edges."""
    random = np.random.default_rng([seed, plane])
    frequency = np.hypot(np.fft.fftfreq(_TILE)[:, None], np.fft.rfftfreq(_TILE))

    def field(slope: float) -> NDArray[np.float64]:
        phase = np.exp(2j * np.pi * random.random(frequency.shape))
        values = np.fft.irfft2(phase / (frequency + 0.01) ** slope)
        return (values - values.mean()) / values.std()

    texture = 12 * field(2.5) if plane else 24 * field(1.7) + 28 * np.tanh(12 * field(3.5))
    return np.clip(128 + texture, 16, 235).astype(np.float32)


def _view(texture: Picture, top: float, left: float, shape: tuple[int, ...]) -> Picture:
    """A window on the repeating texture, interpolated between its pixels."""
    (row, down), (column, right) = divmod(top, 1), divmod(left, 1)
    rows = texture[(int(row) + np.arange(shape[0] + 1)) % _TILE]
    window = rows.take((int(column) + np.arange(shape[1] + 1)) % _TILE, axis=1)
    window = window[:-1] + np.float32(down) * (window[1:] - window[:-1])
    return window[:, :-1] + np.float32(right) * (window[:, 1:] - window[:, :-1])


def _paint_disc(picture: Picture, texture: Picture, disc: int, time: int) -> None:
    """Paint a disc that swings about the picture on a Lissajous curve of its own."""
    height, width = picture.shape
    radius = min(height, width) * (0.11 + 0.03 * (disc % 3))
    y = height * (0.5 + 0.3 * np.sin(time * (0.023 + 0.004 * disc) + 2.1 * disc))
    x = width * (0.5 + 0.35 * np.sin(time * (0.041 - 0.003 * disc) + 1.3 * disc))
    top, left = max(int(y - radius), 0), max(int(x - radius), 0)
    patch = picture[top : int(y + radius) + 2, left : int(x + radius) + 2]
    rows, columns = np.ogrid[top : top + patch.shape[0], left : left + patch.shape[1]]
    cover = np.clip(radius - np.hypot(rows - y, columns - x), 0, 1)
    patch += cover * (_view(texture, top - y + 90 * disc, left - x, patch.shape) - patch)
