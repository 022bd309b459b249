"""A search of the whole range on decimated planes, for motion that a descent would miss."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64
from codec.subband.motion.vectors import QUARTERS, STILL, WHOLE, Vectors, pack, put
from codec.subband.simd import LANES, broadcast, load, magnitude, sum_lanes

Floats = NDArray[np.float32]
Marks = NDArray[np.bool_]

_DECIMATION = 4


def coarse_vectors(
    source: Floats, previous: Floats, settled: Marks, block: int, longest: int
) -> Vectors:
    """A field of one vector a macroblock, at most ``longest``, or still if that is ``settled``."""
    step, reach = 2 * block // _DECIMATION, longest // _DECIMATION
    border = reach + (LANES - step) // 2
    rows, columns = (
        _DECIMATION * (np.arange(count * step + LANES + 2 * reach) - border)
        for count in settled.shape
    )
    field = np.full([2 * count for count in settled.shape], STILL, np.int64)
    source, previous = _decimate(source, rows, columns), _decimate(previous, rows, columns)
    _match(source, previous, settled, step, reach, field)
    return field


def _decimate(plane: Floats, rows: NDArray[np.int64], columns: NDArray[np.int64]) -> Floats:
    """Sum four samples of each square that starts at these places, with the edges repeated."""
    for axis, starts in enumerate((rows, columns)):
        plane = plane.take(starts, axis, mode="clip") + plane.take(starts + 2, axis, mode="clip")
    return plane


@inner()
def _match(
    source: Floats, previous: Floats, settled: Marks, step: int, reach: int, field: Vectors
) -> None:
    """Try every second shift, then those around the best. A macroblock is ``step`` wide."""
    stride = source.shape[1]
    for top in range(0, field.shape[0], 2):
        for left in range(0, field.shape[1], 2):
            if settled[top // 2, left // 2]:
                continue
            corner = (reach + top // 2 * step) * stride + reach + left // 2 * step
            best_y, best_x, least = 0, 0, np.inf
            for pace, span in ((2, reach // 2 * 2), (1, 1)):
                y0, x0 = best_y, best_x
                for y in range(max(y0 - span, -reach), min(y0 + span, reach) + 1, pace):
                    for x in range(max(x0 - span, -reach), min(x0 + span, reach) + 1, pace):
                        sums = broadcast(abs(y) + abs(x))  # of equal matches, the shortest
                        for row in range(LANES):
                            spot = corner + row * stride
                            moved = load(previous, spot + y * stride + x)
                            sums += magnitude(load(source, spot) - moved)
                        if sum_lanes(sums) < least:
                            best_y, best_x, least = y, x, sum_lanes(sums)
            unit = _DECIMATION * QUARTERS
            put(field, top, left, int64(WHOLE), pack(best_y * unit, best_x * unit))
