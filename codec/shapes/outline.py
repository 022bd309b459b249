"""An object's shape in payloads: runs in raster order, each ending near one in the row above."""

import numpy as np

from codec.compiled import inner, int64, routine
from codec.shapes.cost import Marks
from codec.stream import BASE
from codec.subband.entropy.arithmetic import HALF, ONE, Coder, code_bit, code_golomb, code_signed
from codec.subband.entropy.framing import Bitstream, begin, resume

_NEAR = 15
_CHANCE_OF_FAR, _RUN_ORDER = ONE // 16, 6


class Outline:
    """The section that holds the mask. Where it is lost, the last frame's stays."""

    layer = BASE

    def __init__(self, shape: tuple[int, int]) -> None:
        self.mask = np.zeros(shape, np.bool_)
        self.unknown = np.ones(shape, np.bool_)
        """Where no frame's mask has arrived yet."""
        self.length = self.mask.size

    def code(self, bitstream: Bitstream) -> None:
        _code_mask(bitstream, self.mask.reshape(-1), self.unknown.reshape(-1), self.mask.shape[1])

    def footprint(self, lost: Marks) -> Marks:
        return lost.reshape(self.mask.shape)


@routine()
def _end_of_run(mask: Marks, start: int, stop: int, colour: bool) -> int:
    """The first place after ``start`` at which a run of this colour ends, or ``stop``."""
    for place in range(start + 1, stop):
        if mask[place - 1] == colour and mask[place] != colour:
            return place
    return stop


@routine()
def _code_end(coder: Coder, mask: Marks, width: int, known: int, start: int, colour: bool) -> int:
    """Where the run from ``start`` ends. This payload has told the mask from ``known`` on."""
    end = _end_of_run(mask, start, len(mask), colour) if coder.writing else 0
    above = _end_of_run(mask, max(start - width, known), start, colour)
    shift = end - above - width
    if above < start and code_bit(coder, int64(_CHANCE_OF_FAR), abs(shift) <= _NEAR):
        end = above + width + code_signed(coder, int64(0), shift)
    else:
        end = start + 1 + code_golomb(coder, int64(_RUN_ORDER), end - start - 1)
    return min(max(end, start + 1), len(mask))


@inner()
def _code_mask(bitstream: Bitstream, mask: Marks, unknown: Marks, width: int) -> None:
    coder = bitstream.coder[0]
    start = begin(bitstream)
    while start >= 0:
        known, colour = start, code_bit(coder, int64(HALF), mask[start])
        while start < len(mask):
            end = _code_end(coder, mask, width, known, start, colour)
            if coder.full:
                break
            for place in range(start, end):
                mask[place], unknown[place] = colour, False
            start, colour = end, not colour
        start = resume(bitstream, start)
