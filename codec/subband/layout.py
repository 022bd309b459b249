"""Where each band of each plane lies in the one flat vector that the loop works on."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.stream import BASE, ENHANCEMENT
from codec.subband.bands import pyramid
from codec.subband.bands.planes import (
    GREY,
    BandByBand,
    Picture,
    PlaneTransform,
    Signal,
    Slot,
    to_picture,
)
from codec.subband.residual.settings import planned_transform
from codec.subband.settings import SubbandCodec
from codec.transforms import filter_bank
from codec.transforms.filters.catalogue import QUINCUNX
from codec.video.clip import Frame, VideoFormat

__all__ = ["GREY", "BandLayout", "Picture", "Signal", "Slot", "Spans", "enlarge", "halved"]

_MOST_KEPT_BYTES = 30 << 20

Spans = list[tuple[slice, float]]
"""A number for each band, with neighbours that have the same one joined."""


class BandLayout:
    """The transforms of a frame's planes, joined into one.

    With ``halvings`` a picture has half or a quarter of its size, and only the coarse bands.
    """

    def __init__(self, settings: SubbandCodec, format: VideoFormat) -> None:
        self._settings, self.shapes = settings, format.plane_shapes
        chroma = (1 + (format.chroma == "420"), 1 + (format.chroma != "444"))
        self.subsampling = [(1, 1), chroma, chroma][: len(self.shapes)]
        self.planes: list[list[Slot]] = []
        self.size = 0
        for plane in range(len(self.shapes)):
            self.planes.append(self._place_plane(plane, settings))
        self.slots = [slot for slots in self.planes for slot in slots]
        self.luma_size = self.planes[0][-1].stop
        self.in_base = [span for span, held in self.spans(lambda s: BASE in s.layers) if held]
        self._transforms: dict[tuple[int, int], PlaneTransform] = {}
        # Once it has freed a large block, glibc keeps freed signals instead of returning them to
        # the system after each frame. The page faults took a sixth of a decoder's time.
        np.empty(min(64 * self.size, _MOST_KEPT_BYTES), np.uint8)

    def _place_plane(self, plane: int, settings: SubbandCodec) -> list[Slot]:
        slots, (down, across) = [], self.subsampling[plane]
        in_base, crosses_layers = settings.base_band_count(), settings.crosses_layers()
        bands = settings.residual.transform(settings, self.shapes[plane]).bands
        for index, band in enumerate(bands):
            start, self.size = self.size, self.size + math.prod(band.shape)
            gain = band.norm * math.sqrt(settings.weight(band))
            spacing = (band.spacing[0] * down, band.spacing[1] * across)
            layers: tuple[int, ...] = (BASE,) if index < in_base else (ENHANCEMENT,)
            if settings.layering == "requantisation":
                layers = (BASE, ENHANCEMENT)
            leaks = ENHANCEMENT in layers or crosses_layers
            slots.append(Slot(plane, index, band, start, self.size, gain, spacing, layers, leaks))
        return slots

    def _transform(self, plane: int, halvings: int) -> PlaneTransform:
        if (plane, halvings) not in self._transforms:
            settings = self._settings.with_fewer_levels(halvings)
            shape = halved(self.shapes[plane], halvings)
            self._transforms[plane, halvings] = _fastest(settings, shape, self.planes[plane])
        return self._transforms[plane, halvings]

    def view(self, signal: NDArray, slot: Slot) -> NDArray:
        """One band of a signal, in rows and columns."""
        return slot.view(signal)

    def zeros(self) -> Signal:
        return np.zeros(self.size, np.float32)

    def spans(self, value_of: Callable[[Slot], float]) -> Spans:
        runs = ((value, list(slots)) for value, slots in groupby(self.slots, value_of))
        return [(slice(slots[0].start, slots[-1].stop), value) for value, slots in runs]

    def analyse(self, frame: Frame) -> Signal:
        """Transform a frame of 8-bit samples."""
        return self.analyse_pictures([to_picture(plane) for plane in frame])

    def analyse_pictures(self, pictures: Sequence[Picture], halvings: int = 0) -> Signal:
        signal = self.zeros() if halvings else np.empty(self.size, np.float32)
        for plane, picture in enumerate(pictures):
            self._transform(plane, halvings).analyse(picture, signal)
        return signal

    def synthesise(self, signal: Signal, plane: int, halvings: int = 0) -> Picture:
        """One plane of the picture that a signal stands for."""
        signal = np.ascontiguousarray(signal, np.float32)
        return self._transform(plane, halvings).synthesise(signal)

    def footprint(self, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The luma pixels over which the marked coefficients lie."""
        covered = np.zeros(self.shapes[0], np.bool_)
        for slot in self.slots:
            _cover(slot.view(marked), *slot.spacing, covered)
        return covered


@inner()
def _cover(band: NDArray[np.bool_], down: int, across: int, covered: NDArray[np.bool_]) -> None:
    """Add the marks of a band, as `enlarge` would spread them. Most of its rows have none."""
    (rows, columns), (height, width) = band.shape, covered.shape
    for row in range(rows):
        count = np.uint32(0)
        for column in range(columns):
            count = np.uint32(count + band[row, column])
        for column in range(columns if count else 0):
            if band[row, column]:
                bottom = height if row == rows - 1 else min((row + 1) * down, height)
                right = width if column == columns - 1 else min((column + 1) * across, width)
                for y in range(row * down, bottom):
                    for x in range(column * across, right):
                        covered[np.uint64(y), np.uint64(x)] = True


def _fastest(settings: SubbandCodec, shape: tuple[int, int], slots: list[Slot]) -> PlaneTransform:
    transform = settings.residual.transform(settings, shape)
    slots = slots[: len(transform.bands)]
    plain = settings.decomposition == "pyramid" and transform is planned_transform(settings, shape)
    if plain and settings.filter != QUINCUNX and settings.extension != "circular":
        bank = filter_bank(settings.filter)
        if pyramid.fits(bank, shape, settings.levels):
            starts, gains = [slot.start for slot in slots], [slot.gain for slot in slots]
            return pyramid.Pyramid(bank, shape, starts, gains)
    return BandByBand(transform, slots)


def halved(shape: tuple[int, int], halvings: int) -> tuple[int, int]:
    return -(-shape[0] >> halvings), -(-shape[1] >> halvings)


def enlarge(values: NDArray, spacing: tuple[int, int], shape: tuple[int, int]) -> NDArray:
    """Repeat each value over ``spacing`` rows and columns, to fill exactly ``shape``."""
    rows, columns = (
        np.minimum(np.arange(length) // step, last - 1)
        for length, step, last in zip(shape, spacing, values.shape, strict=True)
    )
    return values.take(columns, axis=1).take(rows, axis=0)
