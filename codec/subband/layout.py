"""Where each band of each plane lies in the one flat vector that the loop works on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from codec.stream import BASE, ENHANCEMENT
from codec.transforms import Band
from codec.video.clip import Frame, VideoFormat

if TYPE_CHECKING:
    from codec.subband.settings import SubbandCodec

Signal = NDArray[np.float32]
"""The coefficients of a frame, scaled so that a unit error in any of them weighs the same."""
Picture = NDArray[np.float32]
"""One plane, less `GREY`, neither rounded nor clipped."""

GREY = np.float32(128)


@dataclass(frozen=True)
class Slot:
    """One band of one plane."""

    plane: int
    index: int
    """The band's place in its transform; 0 is the lowest."""
    band: Band
    start: int
    stop: int
    gain: float
    """What the coefficients are multiplied by: the band's norm and the root of its weight."""
    spacing: tuple[int, int]
    """Rows and columns of luma from one coefficient to the next."""
    layers: tuple[int, ...]


class Layout:
    """The transforms of a frame's planes, joined into one."""

    def __init__(self, settings: "SubbandCodec", format: VideoFormat) -> None:
        self.shapes = format.plane_shapes
        made = {shape: settings.residual.transform(settings, shape) for shape in set(self.shapes)}
        self._transforms = [made[shape] for shape in self.shapes]
        chroma = (1 + (format.chroma == "420"), 1 + (format.chroma != "444"))
        self.subsampling = [(1, 1), chroma, chroma][: len(self.shapes)]
        self.planes: list[list[Slot]] = []
        self.size = 0
        for plane in range(len(self.shapes)):
            self.planes.append(self._place_plane(plane, settings))
        self.slots = [slot for slots in self.planes for slot in slots]
        self.luma_size = self.planes[0][-1].stop

    def _place_plane(self, plane: int, settings: "SubbandCodec") -> list[Slot]:
        slots, (down, across) = [], self.subsampling[plane]
        in_base = settings.base_band_count()
        for index, band in enumerate(self._transforms[plane].bands):
            start, self.size = self.size, self.size + math.prod(band.shape)
            gain = band.norm * math.sqrt(settings.weight(band))
            spacing = (band.spacing[0] * down, band.spacing[1] * across)
            layers: tuple[int, ...] = (BASE,) if index < in_base else (ENHANCEMENT,)
            if settings.layering == "requantisation":
                layers = (BASE, ENHANCEMENT)
            slots.append(Slot(plane, index, band, start, self.size, gain, spacing, layers))
        return slots

    def view(self, signal: NDArray, slot: Slot) -> NDArray:
        """One band of a signal, in rows and columns."""
        return signal[slot.start : slot.stop].reshape(slot.band.shape)

    def zeros(self) -> Signal:
        return np.zeros(self.size, np.float32)

    def by_band(self, value_of: Callable[[Slot], float]) -> Signal:
        """A signal that is constant in each band."""
        values = np.array([value_of(slot) for slot in self.slots], np.float32)
        return np.repeat(values, [slot.stop - slot.start for slot in self.slots])

    def analyse(self, frame: Frame) -> Signal:
        """Transform a frame of 8-bit samples."""
        return self.analyse_pictures([plane - GREY for plane in frame])

    def analyse_pictures(self, pictures: list[Picture]) -> Signal:
        signal = np.empty(self.size, np.float32)
        for picture, transform, slots in zip(pictures, self._transforms, self.planes, strict=True):
            for band, slot in zip(transform.forward(picture), slots, strict=True):
                np.multiply(band, np.float32(slot.gain), out=self.view(signal, slot))
        return signal

    def synthesise(self, signal: Signal, plane: int) -> Picture:
        """One plane of the picture that a signal stands for."""
        bands = [self.view(signal, slot) * np.float32(1 / slot.gain) for slot in self.planes[plane]]
        return np.ascontiguousarray(self._transforms[plane].inverse(bands), np.float32)

    def synthesise_all(self, signal: Signal) -> list[Picture]:
        return [self.synthesise(signal, plane) for plane in range(len(self.planes))]

    def footprint(self, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The luma pixels over which the marked coefficients lie."""
        covered = np.zeros(self.shapes[0], np.bool_)
        for slot in self.slots:
            if (band := self.view(marked, slot)).any():
                covered |= enlarge(band, slot.spacing, self.shapes[0])
        return covered


def enlarge(values: NDArray, spacing: tuple[int, int], shape: tuple[int, int]) -> NDArray:
    """Repeat each value over ``spacing`` rows and columns, to fill exactly ``shape``."""
    rows, columns = (
        np.minimum(np.arange(length) // step, last - 1)
        for length, step, last in zip(shape, spacing, values.shape, strict=True)
    )
    return values[rows][:, columns]


def to_samples(picture: Picture) -> NDArray[np.uint8]:
    """Round and clip a picture for display."""
    shifted = picture + (GREY + np.float32(0.5))
    return shifted.clip(0, 255, out=shifted).astype(np.uint8)
