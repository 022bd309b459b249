"""One plane's way into the signal and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, routine
from codec.transforms import Band, Transform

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
    leaks: bool
    """Whether the enhancement has a part in its prediction."""

    def view(self, signal: NDArray) -> NDArray:
        """This band of a signal, in rows and columns."""
        return signal[self.start : self.stop].reshape(self.band.shape)


class PlaneTransform(Protocol):
    """Between a picture and its bands in a signal."""

    def analyse(self, picture: Picture, signal: Signal) -> None: ...

    def synthesise(self, signal: Signal) -> Picture: ...


class BandByBand:
    """The way that works for every transform. `Pyramid` is a faster one for some."""

    def __init__(self, transform: Transform, slots: Sequence[Slot]) -> None:
        self._transform, self._slots = transform, slots

    def analyse(self, picture: Picture, signal: Signal) -> None:
        for band, slot in zip(self._transform.forward(picture), self._slots, strict=True):
            np.multiply(band, np.float32(slot.gain), out=slot.view(signal))

    def synthesise(self, signal: Signal) -> Picture:
        bands = [slot.view(signal) * np.float32(1 / slot.gain) for slot in self._slots]
        return np.ascontiguousarray(self._transform.inverse(bands), np.float32)


def to_picture(samples: NDArray[np.uint8]) -> Picture:
    picture = samples.astype(np.float32, order="C")
    picture -= GREY
    return picture


def to_samples(picture: Picture) -> NDArray[np.uint8]:
    """Round and clip a picture for display."""
    samples = np.empty(picture.shape, np.uint8)
    _round(picture.ravel(), samples.ravel())
    return samples


def mean_squared_error(source: Picture, picture: Picture) -> float:
    """Of a picture as `to_samples` shows it."""
    return _squared_error(source.ravel(), picture.ravel()) / source.size


@routine(always_inline=True)
def _shown(value: np.float32) -> np.int32:
    return np.int32(min(max(value + (GREY + np.float32(0.5)), np.float32(0)), np.float32(255)))


@inner()
def _round(picture: Picture, samples: NDArray[np.uint8]) -> None:
    for index in range(len(picture)):
        samples[index] = _shown(picture[index])


@inner()
def _squared_error(source: Picture, picture: Picture) -> int:
    total = 0
    for index in range(len(source)):
        error = np.int32(_shown(picture[index]) - np.int32(source[index] + GREY))
        total += int(np.int32(error * error))
    return total
