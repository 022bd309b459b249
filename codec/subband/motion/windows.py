"""The overlapping windows through which blocks are predicted, and the canvas that they act on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.subband.motion.interpolation import AFTER, BEFORE
from codec.subband.simd import LANES

Floats = NDArray[np.float32]


class Windows(NamedTuple):
    """How blocks and macroblocks weigh on a plane. The weights at a pixel add up to 1.

    They act on a canvas that exceeds the plane by the overlap on every side.
    """

    down: Floats
    """For blocks and then macroblocks, the weights of the one that starts at each row of blocks."""
    across: Floats
    heights: tuple[int, int]
    widths: tuple[int, int]
    """Of a block's window and a macroblock's. Widths are rounded up to whole lanes."""
    block: tuple[int, int]
    overlap: tuple[int, int]


@lru_cache(maxsize=64)
def make_windows(
    shape: tuple[int, ...], grid: tuple[int, ...], block: tuple[int, int], *, overlapped: bool
) -> Windows:
    """The windows of a grid of blocks over a plane. They are zero outside it."""
    overlap = (block[0] // 2, block[1] // 2) if overlapped else (0, 0)
    (down, _), (across, widths) = map(_weights, shape, grid, block, overlap)
    heights = (block[0] + 2 * overlap[0], 2 * block[0] + 2 * overlap[0])
    return Windows(down, across, heights, widths, block, overlap)


def _weights(length: int, count: int, block: int, overlap: int) -> tuple[Floats, tuple[int, int]]:
    sides = [-(-(blocks * block + 2 * overlap) // LANES) * LANES for blocks in (1, 2)]
    start = np.arange(count)[:, np.newaxis] * block
    pixel = start - overlap + np.arange(sides[1])

    def beyond(edge: NDArray[np.int64]) -> NDArray[np.float64]:
        """The share of each pixel that belongs to the blocks past an edge."""
        ramp = np.clip(0.5 + (pixel + 0.5 - edge) / max(2 * overlap, 1), 0, 1)
        ramp = np.round(ramp + np.sin(ramp * np.pi / 2) ** 2, 4) / 2
        return np.where(edge <= 0, 1, np.where(edge >= count * block, 0, ramp))

    weights = np.array([beyond(start) - beyond(start + blocks * block) for blocks in (1, 2)])
    return (weights * ((pixel >= 0) & (pixel < length))).astype(np.float32), (sides[0], sides[1])


def _canvas_shape(windows: Windows, shape: tuple[int, ...]) -> tuple[int, int]:
    rows = max(windows.down.shape[1] * windows.block[0], shape[0]) + windows.down.shape[2]
    return rows, max(windows.across.shape[1] * windows.block[1], shape[1]) + windows.widths[0]


def new_canvas(windows: Windows, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """A canvas of zeros, and the part of it that is the plane."""
    canvas, (top, left) = np.zeros(_canvas_shape(windows, shape), np.float32), windows.overlap
    return canvas, canvas[top : top + shape[0], left : left + shape[1]]


def canvas_around(
    windows: Windows, plane: Floats | float, shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """The same without margins at the sides, so that the ``plane`` in it is contiguous.

    It serves for painting only: a window that runs on into another row has no weight there.
    """
    rows, columns = _canvas_shape(windows, shape)
    canvas = np.empty((rows + columns // shape[1], shape[1]), np.float32)
    start = windows.overlap[0] * shape[1] + windows.overlap[1]
    flat, stop = canvas.ravel(), start + shape[0] * shape[1]
    flat[:start] = flat[stop:] = 0
    inside = flat[start:stop].reshape(shape)
    inside[:] = plane
    return canvas, inside


def new_patch(windows: Windows) -> Floats:
    """Room for the prediction of one window, with a spare strip at its right."""
    rows = windows.down.shape[2] + BEFORE + AFTER
    return np.zeros((rows, windows.widths[1] + LANES), np.float32)
