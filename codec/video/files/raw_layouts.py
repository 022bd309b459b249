"""The layouts of raw files, and which of them a file's bytes look like."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codec.video.clip import Chroma, Frame
from codec.video.samples import Layout, rgb_note
from codec.video.settings import NAMED_SIZES

_PLANAR = ("yuv420p", "yuv422p", "yuv444p", "gray")
_INTERLEAVED = ("nv12", "uyvy422", "yuyv422", "rgb24")
_DEPTHS = (10, 12, 16)
_SMOOTHER_SHARE, _SMOOTHER_LEVELS = 0.7, 1.5
"""Another layout is likelier if it leaves under this share of the roughness, and this much less."""
_LINES, _STRIPES, _FRAMES = 24, 4, 3
"""How many rows or columns and stripes of a plane, and pairs of frames of a file, are looked at."""
_SEAM_WEIGHT = 0.1
_UNUSUAL = 1.08
"""Of two formats that look about as good, that of a common size and sampling is the likelier."""
_LONGEST_ROW = 8192


@dataclass(frozen=True)
class Interleaved:
    """A raw layout that mixes its components. FFmpeg takes it apart."""

    name: str

    @property
    def chroma(self) -> Chroma:
        """The sampling of the clip that is made from it."""
        return "422" if self.name.endswith("422") else "420"

    def frame_bytes(self, width: int, height: int) -> int:
        if self.name.endswith("24"):
            return 3 * width * height
        whole_pairs = width + width % 2 if self.chroma == "422" else width
        return Layout(self.chroma).frame_bytes(whole_pairs, height)

    def unpack(self, data: bytes, width: int, height: int) -> Frame:
        """The 8-bit planes of one stored frame."""
        from codec.video.ffmpeg import planes_of_raw

        return planes_of_raw(data, self.name, width, height)

    @property
    def notes(self) -> tuple[str, ...]:
        """What is lost on the way to a clip."""
        return (rgb_note(self.name),) if self.name.endswith("24") else ()


def raw_layout(pixel_format: str) -> Layout | Interleaved:
    """The layout of any value of ``video.pixel_format``."""
    return Layout.named(pixel_format) or Interleaved(pixel_format)


@dataclass(frozen=True)
class RawFormat:
    """All that it takes to cut a raw file into pictures."""

    width: int
    height: int
    pixel_format: str

    @property
    def frame_bytes(self) -> int:
        return raw_layout(self.pixel_format).frame_bytes(self.width, self.height)

    def __str__(self) -> str:
        return f"{self.width}x{self.height} {self.pixel_format}"


def likelier_format(path: Path, stated: RawFormat | None) -> RawFormat | None:
    """The format in which the file looks most like video, if that is clearly not the stated one.

    Neighbouring samples, rows and frames are alike in video, and a wrong format parts them.
    """
    data = np.memmap(path, np.uint8, "r").view(np.ndarray)
    bits = _depth(data)
    stated_bits = getattr(raw_layout(stated.pixel_format), "bits", 8) if stated else 8
    if stated and stated_bits > bits > 8:  # as smooth as the right depth, but nearly black
        return RawFormat(stated.width, stated.height, stated.pixel_format[:-4] + f"{bits}le")
    own = _roughness(data, stated) if stated else None
    if own and own[0] + (own[1] or 0) < _SMOOTHER_LEVELS:
        return None
    fitting = (f for f in _candidates(data, bits, stated) if len(data) % f.frame_bytes == 0)
    found = {format: _roughness(data, format) for format in fitting}
    if not found:
        return None
    # A file of one frame shows no change, so it is given the least that any format shows.
    least = min((change for _, change in found.values() if change is not None), default=0.0)

    def score(spatial: float, change: float | None) -> float:
        return spatial + (least if change is None else change)

    scores = {format: score(*roughness) for format, roughness in found.items()}
    best = min(scores, key=lambda f: scores[f] * _UNUSUAL ** _oddities(f))
    to_beat = score(*own) if own else float(np.median(list(scores.values())))
    is_clear = scores[best] < min(_SMOOTHER_SHARE * to_beat, to_beat - _SMOOTHER_LEVELS)
    return best if is_clear else None


def _oddities(format: RawFormat) -> int:
    odd_size = (format.width, format.height) not in NAMED_SIZES.values()
    return odd_size + (raw_layout(format.pixel_format).chroma != "420")


def _depth(data: NDArray[np.uint8]) -> int:
    """8, or the fewest bits that hold the samples where every second byte is a high one."""
    words = data[: len(data) // 2 * 2].view("<u2")
    starts = np.linspace(0, max(len(words) - 512, 0), 64).astype(int)
    runs = np.array([words[start : start + 512] for start in starts], np.int32)
    low, high = runs & 0xFF, runs >> 8
    if np.abs(low - high).mean() < 8 + 2 * np.abs(np.diff(high, append=high[:, -1:])).mean():
        return 8
    return next(bits for bits in _DEPTHS if runs.max() < 2**bits)


def _candidates(
    data: NDArray[np.uint8], bits: int, stated: RawFormat | None
) -> Iterator[RawFormat]:
    formats = [f"{name}{bits}le" for name in _PLANAR if bits > 8]
    if bits in (8, 16):  # luma and chroma side by side look like the two bytes of one sample
        formats += [*_PLANAR, *_INTERLEAVED]
    sizes = [*([(stated.width, stated.height)] if stated else []), *NAMED_SIZES.values()]
    yield from (RawFormat(*size, name) for size, name in product(sizes, formats))
    row_bytes = _row_bytes(data)
    for name in formats:
        width = row_bytes // {"rgb24": 3}.get(name, 2 if name.endswith(("422", "le")) else 1)
        heights = np.arange(max(width // 6 * 2, 8), 2 * width + 1, 2)
        two_rows = raw_layout(name).frame_bytes(max(width, 1), 2)
        for height in heights[len(data) % (two_rows * heights // 2) == 0]:
            yield RawFormat(width, int(height), name)


def _row_bytes(data: NDArray[np.uint8]) -> int:
    """The distance at which the first bytes are most like themselves, against others near it."""
    start = data[: 32 * _LONGEST_ROW].astype(float)
    edges = start[12:] - start[:-12]  # a whole number of pixels in every layout
    if len(edges) < 64:
        return 0
    likeness = np.fft.irfft(np.abs(np.fft.rfft(edges, 2 * len(edges))) ** 2)
    return 16 + int(np.argmax(likeness[16 : min(_LONGEST_ROW, len(edges) // 8 + 17)]))


def _roughness(data: NDArray[np.uint8], format: RawFormat) -> tuple[float, float | None]:
    """The mean step between neighbours in a frame, and between frames, in 8-bit levels."""
    size = format.frame_bytes
    frames = data[: len(data) // size * size].reshape(-1, size)
    scale = 2.0 ** (8 - getattr(raw_layout(format.pixel_format), "bits", 8))
    spatial = seam = change = samples = 0.0
    for number in np.unique(np.linspace(0, max(len(frames) - 2, 0), _FRAMES).astype(int)):
        following = _planes(frames[min(number + 1, len(frames) - 1)], format)
        for plane, later in zip(_planes(frames[number], format), following, strict=True):
            spatial += plane.size * _mean_step(plane)
            seam = max(seam, _worst_seam(plane))
            change += plane.size * np.abs(_brightness(plane) - _brightness(later)).mean()
            samples += plane.size
    spatial = spatial / samples + _SEAM_WEIGHT * seam
    return scale * spatial, scale * change / samples if len(frames) > 1 else None


def _mean_step(plane: NDArray) -> float:
    rows = np.arange(0, max(len(plane) - 1, 1), max(len(plane) // _LINES, 1) | 1)
    here = plane[rows].astype(np.int32)
    down = np.abs(here - plane[rows + (len(plane) > 1)]).mean()
    return float(down + np.abs(np.diff(here, axis=1)).sum() / here.size)


def _worst_seam(plane: NDArray) -> float:
    """The largest step from one row to the next, as where one plane ends and another starts."""
    columns = plane[:, :: max(plane.shape[1] // _LINES, 1) | 1].astype(np.int32)
    return float(np.abs(np.diff(columns, axis=0)).mean(axis=1).max(initial=0))


def _brightness(plane: NDArray) -> NDArray[np.float64]:
    """The mean of a few stripes, which motion changes little."""
    rows = plane[:, :: max(plane.shape[1] // _LINES, 1) | 1].mean(axis=1)
    return np.array([stripe.mean() for stripe in np.array_split(rows, min(len(rows), _STRIPES))])


def _planes(frame: NDArray[np.uint8], format: RawFormat) -> list[NDArray]:
    """Views of a stored frame's components."""
    name, width, height = format.pixel_format, format.width, format.height
    if layout := Layout.named(name):
        shapes = layout.shapes(width, height)
        ends = np.cumsum([rows * columns for rows, columns in shapes])
        parts = np.split(frame.view(layout.dtype), ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
    if name.startswith("nv"):
        chroma = frame[width * height :].reshape((height + 1) // 2, -1)
        return [frame[: width * height].reshape(height, width), chroma[:, ::2], chroma[:, 1::2]]
    rows = frame.reshape(height, -1)
    if name.endswith("24"):
        return [rows[:, start::3] for start in range(3)]
    luma = int(name.startswith("u"))
    return [rows[:, luma::2], rows[:, 1 - luma :: 4], rows[:, 3 - luma :: 4]]
