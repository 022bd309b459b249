"""One frame in the encoder, predicted once and then quantised as often as its control likes."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.settings import CodecInputError
from codec.subband.bands.planes import mean_squared_error, to_picture, to_samples
from codec.subband.encoding.adaptive_leak import LeakChooser
from codec.subband.entropy.framing import Bitstream, close, for_reading, for_writing, read_headers
from codec.subband.entropy.slices import Packed, Packer
from codec.subband.loop import Loop
from codec.subband.prediction.concealment import fill_enhancement
from codec.subband.reconstruction import Reconstruction
from codec.video.clip import Frame
from codec.video.vision import weighted_squared_error

_SCENE_CUT = 0.6
"""The share of intra blocks above which a whole frame goes without prediction."""


class FrameSlices(NamedTuple):
    """A frame as it is written: its slices, one a row, and the payloads that they make."""

    slices: NDArray[np.uint8]
    layers: NDArray[np.uint8]
    packed: Packed
    vector_bits: float
    bits: float
    """All but the padding of the last slice."""

    @property
    def wire_bytes(self) -> float:
        return float(self.packed.wire_bytes.sum())


class FrameEncoder:
    """A frame whose step is still open."""

    def __init__(
        self,
        loop: Loop,
        packer: Packer,
        number: int,
        source: Frame,
        usual_step: float,
        key_frame: bool,
        leaks: LeakChooser | None,
    ) -> None:
        self._packer, self._leaks = packer, leaks
        pictures = [to_picture(plane) for plane in source]
        self._loop, self.number, self._source, self.luma = loop, number, source, pictures[0]
        signal = cache(partial(loop.layout.analyse_pictures, pictures))
        period = loop.settings.intra_period
        self.intra = key_frame or (number % period == 0 if period else number == 0)
        if not self.intra and loop.predictor.fields:
            loop.predictor.estimate(loop.last, self.luma, signal, usual_step)
            self.intra = bool(np.mean(loop.predictor.fields[0].vectors < 0) > _SCENE_CUT)
        self._sections = loop.start(number, self.intra)
        self._prediction = loop.predict(number, self.intra)
        if underlay := self._prediction.underlay:
            self._signal = loop.layout.analyse_pictures(list(map(np.subtract, pictures, underlay)))
        else:
            self._signal = signal()
        if leaks and not self.intra:
            leaks.choose(number, self._signal, self._prediction, usual_step)
        self._prediction = loop.leaked(self._prediction)
        self._errors = loop.errors(self._signal, self._prediction)
        self.quantiser_offset, self.step = 0, usual_step
        self.reconstruction: Reconstruction = loop.last

    @property
    def type(self) -> str:
        return "I" if self.intra else "P"

    @property
    def meets_goal_itself(self) -> bool:
        return self._loop.coder.meets_goal_itself

    def quantise(self, offset: int, goal_mse: float | None = None) -> None:
        """Quantise with the step of this offset, and rebuild the frame as the decoder will."""
        self.choose_symbols(offset, goal_mse)
        self.rebuild()

    def choose_symbols(self, offset: int, goal_mse: float | None = None) -> None:
        """The first half of `quantise`, which is all that `write` needs."""
        self.quantiser_offset = offset
        self.step = self._loop.step_at(offset, self.intra)
        self._loop.coder.quantise(*self._errors, self.step, goal_mse)

    def rebuild(self) -> None:
        self.reconstruction = self._loop.reconstruct(self._prediction, self.step)

    def mse(self) -> float:
        """The luma error of the picture that will be shown."""
        return mean_squared_error(self.luma, self.reconstruction.shown(0))

    def weighted_mse(self) -> float:
        """The luma error with each band's weight, or as the eye sees it (Katto 1991, eq. 5.2)."""
        if self._loop.settings.weights == "visual":
            return weighted_squared_error(self._source[0], to_samples(self.reconstruction.shown(0)))
        size = self._loop.layout.luma_size
        error = self._signal[:size] - self.reconstruction.full[:size]
        return float(np.square(error).sum()) / self.luma.size

    def squared_error(self) -> float:
        """Over the bands of all planes."""
        return float(np.square(self._signal - self.reconstruction.full).sum())

    def write(self) -> FrameSlices:
        """Fill slices with the frame as last quantised."""
        size = self._loop.bitstream.payloads.shape[1]
        room = 8 + self._loop.layout.size // (4 * size)
        while True:
            bitstream = for_writing(
                self._loop.bitstream, self.number, self.intra, self.quantiser_offset, room
            )
            vector_bits, bits = self._write_sections(bitstream)
            if not bitstream.progress["overrun"][0]:
                break
            if room > sum(section.length for section in self._sections):
                raise CodecInputError(f"payloads of {size} bytes are too short; use longer ones")
            room *= 4
        count = bitstream.progress["opened"][0]
        layers = np.array([section.layer for section in self._sections], np.uint8)
        slices, layers = bitstream.payloads[:count], layers[bitstream.headers["section"][:count]]
        return FrameSlices(slices, layers, self._packer.pack(slices, layers), vector_bits, bits)

    def keep(self, written: FrameSlices) -> None:
        """Make the frame, as last quantised, the one that the next is predicted from."""
        if self._leaks:
            self._conceal_gaps(written)
            squared_error = self.mse() * self.luma.size
            self._leaks.follow(self.reconstruction, self._prediction, written.bits, squared_error)
        self._loop.keep(self.reconstruction)

    def _conceal_gaps(self, written: FrameSlices) -> None:
        """Read the slices back, to conceal the gaps between them as a decoder will."""
        loop = self._loop
        if self.intra or not (loop.leak_map and loop.leak_map.choices.any()):
            return
        headers = read_headers(loop.bitstream, written.slices)
        bitstream = for_reading(loop.bitstream, written.slices, headers)
        for section in loop.start(self.number, self.intra):
            section.code(bitstream)
        if (gaps := loop.uncovered(bitstream)) is not None:
            guess = loop.concealment(self._prediction)
            self.reconstruction = fill_enhancement(self.reconstruction, gaps, guess)

    def _write_sections(self, bitstream: Bitstream) -> tuple[float, float]:
        """Return how many bits the vectors took, with their headers, and how many all took."""
        vector_bits, fields = 0.0, 0 if self.intra else len(self._loop.predictor.fields)
        for index, section in enumerate(self._sections):
            section.code(bitstream)
            if index == fields - 1:
                vector_bits = _bits_written(bitstream)
        bits = _bits_written(bitstream)
        close(bitstream)
        return vector_bits, bits


def _bits_written(bitstream: Bitstream) -> float:
    coder, opened = bitstream.coder[0], int(bitstream.progress["opened"][0])
    used_bytes = (opened - 1) * int(coder["size"]) + int(coder["used"])
    return 8 * used_bytes - math.log2(max(coder["range"], 1)) if opened else 0.0
