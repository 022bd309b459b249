"""One frame in the encoder, predicted once and then quantised as often as its control likes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import int64, kernel
from codec.settings import CodecInputError
from codec.subband.entropy.framing import Packets, close, for_writing
from codec.subband.layout import GREY, Picture
from codec.subband.loop import Loop
from codec.subband.reconstruction import Reconstruction
from codec.video.clip import Frame

_SCENE_CUT = 0.6
"""The share of intra blocks above which a whole frame goes without prediction."""


class Written(NamedTuple):
    """A frame's payloads."""

    payloads: NDArray[np.uint8]
    layers: NDArray[np.uint8]
    vector_bits: float


class Draft:
    """A frame whose step is still open."""

    def __init__(self, loop: Loop, number: int, source: Frame, usual_step: float) -> None:
        self._loop, self.number, self._luma = loop, number, source[0]
        self._signal = loop.layout.analyse(source)
        period = loop.settings.intra_period
        self.intra = number % period == 0 if period else number == 0
        if not self.intra and loop.predictor.fields:
            loop.predictor.estimate(source, self._signal, usual_step)
            self.intra = bool(np.mean(loop.predictor.fields[0].vectors < 0) > _SCENE_CUT)
        self._sections = loop.start(number, self.intra)
        self._prediction = loop.predict(number, self.intra)
        self._base_error = self._signal - self._prediction.base
        self._full_error = self._base_error - self._prediction.enhancement
        self.rung, self.step = 0, usual_step
        self.frame: Reconstruction = loop.last

    @property
    def steers_itself(self) -> bool:
        return self._loop.coder.steers

    def quantise(self, rung: int, goal_mse: float | None = None) -> None:
        """Quantise with the step of this rung, and rebuild `frame` as the decoder will."""
        self.rung, self.step = rung, self._loop.step_at(rung, self.intra)
        self._loop.coder.quantise(self._base_error, self._full_error, self.step, goal_mse)
        self.frame = self._loop.reconstruct(self._prediction, self.step)

    def mse(self) -> float:
        """The luma error of the picture that will be shown."""
        return _squared_error(self._luma, self.frame.picture(0)) / self._luma.size

    def weighted_mse(self) -> float:
        """The luma error with each band's weight (Katto 1991, eq. 5.2)."""
        size = self._loop.layout.luma_size
        error = self._signal[:size] - self.frame.full[:size]
        return float(np.square(error).sum()) / self._luma.size

    def write(self) -> Written:
        """Fill payloads with the frame as last quantised."""
        size = self._loop.packets.payloads.shape[1]
        room = 8 + self._loop.layout.size // (4 * size)
        while True:
            packets = for_writing(self._loop.packets, self.number, self.intra, self.rung, room)
            vector_bits = self._write_sections(packets)
            if not packets.progress["overrun"][0]:
                break
            if room > sum(section.length for section in self._sections):
                raise CodecInputError(f"payloads of {size} bytes are too short; use longer ones")
            room *= 4
        count = packets.progress["opened"][0]
        layers = np.array([section.layer for section in self._sections], np.uint8)
        sections = packets.headers["section"][:count]
        return Written(packets.payloads[:count], layers[sections], vector_bits)

    def _write_sections(self, packets: Packets) -> float:
        """Return how many bits the vectors took, with their payloads' headers."""
        vector_bits, fields = 0.0, 0 if self.intra else len(self._loop.predictor.fields)
        for index, section in enumerate(self._sections):
            section.code(packets)
            if index == fields - 1:
                vector_bits = float(bits_written(packets))
        close(packets)
        return vector_bits


def bits_written(packets: Packets) -> float:
    coder, earlier = packets.coder, int(packets.progress["opened"][0]) - 1
    return 8.0 * (earlier * coder["size"][0] + coder["used"][0]) - np.log2(
        max(coder["range"][0], 1)
    )


@kernel()
def _squared_error(source: NDArray[np.uint8], picture: Picture) -> int:
    """Of a picture rounded as `to_samples` rounds it."""
    total = int64(0)
    for y in range(source.shape[0]):
        row = np.int32(0)
        for x in range(source.shape[1]):
            shown = min(
                max(picture[y, x] + (GREY + np.float32(0.5)), np.float32(0)), np.float32(255)
            )
            error = np.int32(shown) - np.int32(source[y, x])
            row = np.int32(row + error * error)
        total += int64(row)
    return total
