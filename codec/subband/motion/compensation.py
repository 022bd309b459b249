"""Overlapped motion compensation at quarter-pixel precision."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64
from codec.subband.lanes import LANES, load, spread, store, total
from codec.subband.motion.vectors import MEANS, QUARTERS, WHOLE, Vectors, is_split, pack, unpack

Floats = NDArray[np.float32]

_TAPS = np.array(
    [
        [0, 0, 64, 0, 0, 0],
        [2, -9, 57, 17, -4, 1],
        [2, -9, 39, 39, -9, 2],
        [1, -4, 17, 57, -9, 2],
    ],
    np.float32,
) / np.float32(64)
_BEFORE, _AFTER = 2, 3
"""How far the taps reach."""
_BORDER = 16


class Windows(NamedTuple):
    """How blocks and macroblocks weigh on a plane. The weights at a pixel add up to 1.

    They act on a canvas that exceeds the plane by the overlap on every side.
    """

    down: Floats
    """For blocks and then macroblocks, the weights of the one that starts at each row of blocks."""
    across: Floats
    heights: tuple[int, int]
    widths: tuple[int, int]
    """Of a block's window and a macroblock's, rounded up to whole lanes."""
    block: tuple[int, int]
    overlap: tuple[int, int]


def make_windows(
    shape: tuple[int, ...], grid: tuple[int, ...], block: tuple[int, int], *, overlapped: bool
) -> Windows:
    """The windows of a grid of blocks over a plane. They are zero outside it."""
    overlap = (block[0] // 2, block[1] // 2) if overlapped else (0, 0)
    (down, heights), (across, widths) = map(_weights, shape, grid, block, overlap)
    return Windows(down, across, heights, widths, block, overlap)


def _weights(length: int, count: int, block: int, overlap: int) -> tuple[Floats, tuple[int, int]]:
    sides = [-(-(blocks * block + 2 * overlap) // LANES) * LANES for blocks in (1, 2)]
    start = np.arange(count)[:, np.newaxis] * block
    pixel = start - overlap + np.arange(sides[1])

    def beyond(edge: NDArray[np.int64]) -> NDArray[np.float64]:
        """The share of each pixel that belongs to the blocks past an edge."""
        ramp = np.clip(0.5 + (pixel + 0.5 - edge) / max(2 * overlap, 1), 0, 1)
        return np.where(edge <= 0, 1, np.where(edge >= count * block, 0, ramp))

    weights = np.array([beyond(start) - beyond(start + blocks * block) for blocks in (1, 2)])
    return (weights * ((pixel >= 0) & (pixel < length))).astype(np.float32), (sides[0], sides[1])


def new_canvas(windows: Windows, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """A canvas of zeros, and the part of it that is the plane."""
    (top, left), (height, width) = windows.overlap, windows.block
    rows = max(windows.down.shape[1] * height, shape[0]) + windows.heights[0]
    columns = max(windows.across.shape[1] * width, shape[1]) + windows.widths[0]
    canvas = np.zeros((rows, columns), np.float32)
    return canvas, canvas[top : top + shape[0], left : left + shape[1]]


def new_patch(windows: Windows) -> Floats:
    """Room for the prediction of one window."""
    return np.zeros((windows.heights[1], windows.widths[1]), np.float32)


class Reference(NamedTuple):
    """A plane, ready to be sampled anywhere."""

    phases: Floats
    """The plane with its edges repeated, shifted left by 0, ¼, ½ and ¾ of a pixel."""
    border_rows: int
    mean_unit: float
    """The step between the means of intra blocks. With 0 they keep the mean that they had."""


def make_reference(plane: Floats, windows: Windows, mean_unit: float) -> Reference:
    border_rows = windows.heights[1] + _AFTER
    shape = (QUARTERS, plane.shape[0] + 2 * border_rows, plane.shape[1] + 2 * _BORDER)
    phases = np.empty(shape, np.float32)
    _fill_phases(plane, phases, border_rows)
    return Reference(phases, border_rows, mean_unit)


@inner()
def _fill_phases(plane: Floats, phases: Floats, border_rows: int) -> None:
    (rows, columns), (_, height, stride) = plane.shape, phases.shape
    for row in range(height):
        source, padded = plane[min(max(row - border_rows, 0), rows - 1)], phases[0, row]
        for column in range(columns):
            padded[np.uint64(_BORDER + column)] = source[column]
        for column in range(_BORDER):
            padded[column], padded[stride - 1 - column] = source[0], source[columns - 1]
        for step in range(_BEFORE, stride - _AFTER, LANES):
            start = row * stride + min(step, stride - _AFTER - LANES)
            for phase in range(1, QUARTERS):
                sums = spread(0.0)
                for tap in range(_TAPS.shape[1]):
                    sums += spread(_TAPS[phase, tap]) * load(phases, start + tap - _BEFORE)
                store(phases, phase * height * stride + start, sums)


@inner(always_inline=True)
def _filter_down(
    phases: Floats, start: int, phase: int, height: int, patch: Floats, column: int
) -> None:
    """Interpolate a strip one lane wide, loading each row once."""
    stride, taps = phases.shape[2], _TAPS[phase]
    t0, t1, t2 = spread(taps[0]), spread(taps[1]), spread(taps[2])
    t3, t4, t5 = spread(taps[3]), spread(taps[4]), spread(taps[5])
    a, b, c = load(phases, start - 2 * stride), load(phases, start - stride), load(phases, start)
    d, e = load(phases, start + stride), load(phases, start + 2 * stride)
    for row in range(height):
        f = load(phases, start + (row + _AFTER) * stride)
        sums = (t0 * a + t1 * b) + (t2 * c + t3 * d) + (t4 * e + t5 * f)
        store(patch, row * patch.shape[1] + column, sums)
        a, b, c, d, e = b, c, d, e, f


@inner()
def _displace(
    reference: Reference, vector: int, top: int, left: int, height: int, width: int, patch: Floats
) -> None:
    phases, (down, across) = reference.phases, unpack(vector)
    _, rows, stride = phases.shape
    y = min(max(top + reference.border_rows + (down >> 2), _BEFORE), rows - height - _AFTER)
    for column in range(0, width, LANES):
        x = min(max(left + column + _BORDER + (across >> 2), _BEFORE), stride - LANES - _AFTER)
        start = ((across & 3) * rows + y) * stride + x
        if down & 3:
            _filter_down(phases, start, down & 3, height, patch, column)
        else:
            for row in range(height):
                store(patch, row * patch.shape[1] + column, load(phases, start + row * stride))


@inner(always_inline=True)
def sample(
    reference: Reference,
    windows: Windows,
    row: int,
    column: int,
    whole: int,
    vector: int,
    patch: Floats,
) -> None:
    """Put in ``patch`` what a vector predicts for a block, or for a macroblock if ``whole``."""
    height, width = windows.heights[whole], windows.widths[whole]
    top = row * windows.block[0] - windows.overlap[0]
    left = column * windows.block[1] - windows.overlap[1]
    if vector >= 0:
        _displace(reference, vector, top, left, height, width, patch)
    else:
        _flatten(reference, -1 - vector, top, left, height, width, patch)


@inner()
def _flatten(
    reference: Reference, grey: int, top: int, left: int, height: int, width: int, patch: Floats
) -> None:
    """Predict an intra block."""
    mean = (grey - MEANS // 2) * reference.mean_unit
    if not reference.mean_unit:
        _displace(reference, pack(int64(0), int64(0)), top, left, height, width, patch)
        sums = spread(0.0)
        for row in range(height):
            for column in range(0, width, LANES):
                sums += load(patch, row * patch.shape[1] + column)
        mean = total(sums) / (height * width)
    for row in range(height):
        for column in range(0, width, LANES):
            store(patch, row * patch.shape[1] + column, spread(mean))


@inner(always_inline=True)
def blend(
    canvas: Floats, windows: Windows, row: int, column: int, whole: int, patch: Floats, sign: float
) -> None:
    """Add a patch to the canvas through its window, or take it away."""
    down, across = windows.down[whole, row], windows.across[whole, column]
    corner = row * windows.block[0] * canvas.shape[1] + column * windows.block[1]
    for x in range(0, windows.widths[whole], LANES):
        weights = load(across, x) * spread(sign)
        for y in range(windows.heights[whole]):
            share = weights * spread(down[y]) * load(patch, y * patch.shape[1] + x)
            spot = corner + y * canvas.shape[1] + x
            store(canvas, spot, load(canvas, spot) + share)


@inner()
def paint(
    canvas: Floats,
    reference: Reference,
    windows: Windows,
    row: int,
    column: int,
    place: int,
    vector: int,
    patch: Floats,
    sign: float,
) -> None:
    """Add the prediction of one block or macroblock to the canvas, or take it away."""
    whole = int64(place == WHOLE)
    sample(reference, windows, row, column, whole, vector, patch)
    blend(canvas, windows, row, column, whole, patch, sign)


@inner()
def paint_field(
    canvas: Floats,
    reference: Reference,
    windows: Windows,
    field: Vectors,
    scale: tuple[float, float],
    patch: Floats,
    sign: float,
) -> None:
    """Add a whole field's prediction to the canvas, with its vectors times ``scale``."""
    for top in range(0, field.shape[0], 2):
        for left in range(0, field.shape[1], 2):
            split = is_split(field, top, left)
            for block in range(4 if split else 1):
                row, column, place = top + block // 2, left + block % 2, block if split else WHOLE
                vector = field[row, column]
                if vector >= 0:
                    down, across = unpack(vector)
                    vector = pack(round(down * scale[0]), round(across * scale[1]))
                paint(canvas, reference, windows, row, column, place, vector, patch, sign)
