"""The macroblocks that stand still, and need no search."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.subband.motion.vectors import STILL, Vectors
from codec.subband.simd import LANES, broadcast, load_some, sum_lanes

Floats = NDArray[np.float32]
Marks = NDArray[np.bool_]

_GROWTH = 1.1


class StillBlocks:
    """A macroblock that a search left still stays so, until its squared error has grown.

    Growth counts from the least error since that search, so that slow motion adds up.
    """

    def __init__(self, macroblocks: tuple[int, ...], side: int) -> None:
        self._side, self._least = side, np.zeros(macroblocks, np.float32)

    def settled(self, source: Floats, previous: Floats, field: Vectors) -> Marks:
        """Those that need no search in this frame. ``field`` holds the last frame's vectors."""
        errors = np.empty_like(self._least)
        _squared_errors(source, previous, self._side, errors)
        still = field == STILL
        still = still[::2] & still[1::2]
        settled = still[:, ::2] & still[:, 1::2] & (errors <= _GROWTH * self._least)
        self._least = np.where(settled, np.minimum(self._least, errors), errors)
        return settled


@inner()
def _squared_errors(source: Floats, previous: Floats, side: int, errors: Floats) -> None:
    height, width = source.shape
    for row in range(errors.shape[0]):
        for column in range(errors.shape[1]):
            sums = broadcast(0.0)
            for y in range(row * side, min((row + 1) * side, height)):
                for x in range(column * side, min((column + 1) * side, width), LANES):
                    spot, left = y * width + x, width - x
                    error = load_some(source, spot, left) - load_some(previous, spot, left)
                    sums += error * error
            errors[row, column] = sum_lanes(sums)
