"""What the enhancement's payloads add to a frame, and so what their loss would take away."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.stream import BASE, ENHANCEMENT, CodedClip
from codec.subband.bands.planes import Signal
from codec.subband.entropy.framing import Bitstream, for_reading
from codec.subband.entropy.slices import sort_slices
from codec.subband.loop import Loop
from codec.subband.residual.contexts import GROUP_SIZE
from codec.subband.residual.uniform import UniformCoder
from codec.subband.simd import lowest_bit, nonzero_bits


class ResidualsAtRisk:
    """Gives what the enhancement's payloads add to a frame: as it is, and with a sign for each."""

    def __init__(self, coded: CodedClip) -> None:
        self._reader = Loop(coded.setup)
        positive = np.random.default_rng(0).random(len(coded.layer)) < 0.5
        half = coded.payloads.select((coded.layer == BASE) | positive)
        frames = range(coded.setup.frames)
        self.halves = sort_slices(coded.setup, self._reader.bitstream, half, frames)
        """Each frame's base, and those of its other slices whose sign is positive."""

    def of(
        self, loop: Loop, number: int, whole: Bitstream, half: Bitstream, step: float
    ) -> tuple[Signal, Signal]:
        """``loop`` has just read the ``whole`` frame."""
        last_section = whole.sections[whole.headers["intra"][0]] - 1
        if loop.coder.sections[-1].layer != ENHANCEMENT:
            return loop.layout.zeros(), loop.layout.zeros()
        if isinstance(loop.coder, UniformCoder):  # its levels can be signed without a new reading
            starts, positive = (
                part.headers["start"][part.headers["section"] == last_section]
                for part in (whole, half)
            )
            signs = np.full(len(starts), -1, np.float32)
            signs[np.searchsorted(starts, positive)] = 1
            levels = loop.coder.sections[ENHANCEMENT]
            lost, signed = loop.layout.zeros(), loop.layout.zeros()
            _dequantise_signed(levels.levels, levels.where, step, starts, signs, lost, signed)
            return levels.undo_dct(lost), levels.undo_dct(signed)
        in_base = half.headers["section"] < last_section
        positives = self._read(number, half, np.ones_like(in_base), step)
        bare, full = self._read(number, half, in_base, step), enhancement_residual(loop, step)
        return full - bare, 2 * positives - full - bare

    def _read(self, number: int, slices: Bitstream, kept: NDArray[np.bool_], step: float) -> Signal:
        part = for_reading(slices, slices.payloads[kept], slices.headers[kept])
        for section in self._reader.start(number, bool(part.headers["intra"][0])):
            section.code(part)
        return enhancement_residual(self._reader, step)


def enhancement_residual(loop: Loop, step: float) -> Signal:
    return loop.coder.residuals(step)[ENHANCEMENT]


@inner()
def _dequantise_signed(
    levels: NDArray[np.int32],
    where: NDArray[np.int32],
    step: float,
    starts: NDArray[np.int64],
    signs: NDArray[np.float32],
    plain: Signal,
    signed: Signal,
) -> None:
    """The levels of the slices that begin at ``starts``. Those before the first are in the base."""
    number = -1
    for group in range(0, len(levels), GROUP_SIZE):
        held = nonzero_bits(levels, group)
        while held:
            position, held = group + lowest_bit(held), held & (held - 1)
            while number + 1 < len(starts) and starts[number + 1] <= position:
                number += 1
            if number >= 0:
                place = np.uint32(where[np.uint64(position)])
                plain[place] = value = np.float32(levels[np.uint64(position)] * step)
                signed[place] = value * signs[np.uint64(number)]
