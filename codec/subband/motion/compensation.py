"""Overlapped motion compensation, to an eighth of a sample."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.motion.interpolation import AFTER, BEFORE, EIGHTHS, TAPS
from codec.subband.motion.vectors import MEANS, QUARTERS, STILL, WHOLE, Vectors, is_split, unpack
from codec.subband.motion.windows import Windows
from codec.subband.simd import LANES, broadcast, load, load_some, store, sum_lanes

Floats = NDArray[np.float32]

_BORDER = 16


class Reference(NamedTuple):
    """A plane, ready to be sampled anywhere."""

    phases: Floats
    """The plane with its edges repeated. For a search, copies shifted by ¼, ½ and ¾ follow."""
    rows: int
    """Of one copy."""
    border_rows: int
    scale: tuple[float, float]
    """The eighths of a sample that one unit of a vector stands for, down and across."""
    mean_unit: float
    """The step between the means of intra blocks. With 0 they keep the mean that they had."""
    eight_taps: bool


def new_reference(
    shape: tuple[int, int],
    windows: Windows,
    scale: tuple[float, float],
    mean_unit: float,
    *,
    searched: bool,
    eight_taps: bool,
) -> Reference:
    """Room for a plane of which ``scale`` samples span one of the plane that vectors count in."""
    border_rows = windows.down.shape[2] + BEFORE + AFTER
    rows = shape[0] + 2 * border_rows
    size = (rows * QUARTERS if searched else rows, shape[1] + 2 * _BORDER)
    down, across = (share * EIGHTHS / QUARTERS for share in scale)
    phases = np.zeros(size, np.float32)
    return Reference(phases, rows, border_rows, (down, across), mean_unit, eight_taps)


@routine(always_inline=True)
def _filter_across(reference: Reference, start: int, phase: int) -> Any:
    phases, taps = reference.phases, TAPS[int(reference.eight_taps), phase]
    sums = broadcast(taps[1]) * load(phases, start + 1 - BEFORE)
    for tap in range(2, BEFORE + AFTER):
        sums += broadcast(taps[tap]) * load(phases, start + tap - BEFORE)
    if reference.eight_taps:
        sums += broadcast(taps[0]) * load(phases, start - BEFORE)
        sums += broadcast(taps[7]) * load(phases, start + AFTER)
    return sums


@inner()
def fill_reference(reference: Reference, plane: Floats) -> None:
    """Put a plane in a reference."""
    phases, (rows, columns) = reference.phases, plane.shape
    height, stride = reference.rows, phases.shape[1]
    for row in range(height):
        source, start = min(max(row - reference.border_rows, 0), rows - 1), row * stride
        for x in range(0, columns, LANES):
            store(phases, start + _BORDER + x, load_some(plane, source * columns + x, columns - x))
        for x in range(0, _BORDER, LANES):
            store(phases, start + x, broadcast(plane[source, 0]))
            store(phases, start + _BORDER + columns + x, broadcast(plane[source, columns - 1]))
    for row in range(height if len(phases) > height else 0):
        for step in range(BEFORE, stride - AFTER, LANES):
            start = row * stride + min(step, stride - AFTER - LANES)
            for phase in range(1, QUARTERS):
                shifted = _filter_across(reference, start, phase * EIGHTHS // QUARTERS)
                store(phases, phase * height * stride + start, shifted)


@routine(always_inline=True)
def _filter_down(
    source: Floats, start: int, stride: int, taps: Floats, height: int, patch: Floats, column: int
) -> None:
    """Interpolate a strip one lane wide. The six inner taps load each row once."""
    t1, t2, t3 = broadcast(taps[1]), broadcast(taps[2]), broadcast(taps[3])
    t4, t5, t6 = broadcast(taps[4]), broadcast(taps[5]), broadcast(taps[6])
    t0, t7, has_outer_taps = broadcast(taps[0]), broadcast(taps[7]), taps[0] != 0
    a, b, c = load(source, start - 2 * stride), load(source, start - stride), load(source, start)
    d, e = load(source, start + stride), load(source, start + 2 * stride)
    for row in range(height):
        spot = start + row * stride
        f = load(source, spot + 3 * stride)
        sums = (t1 * a + t2 * b) + (t3 * c + t4 * d) + (t5 * e + t6 * f)
        if has_outer_taps:
            first, last = load(source, spot - BEFORE * stride), load(source, spot + AFTER * stride)
            sums += t0 * first + t7 * last
        store(patch, row * patch.shape[1] + column, sums)
        a, b, c, d, e = b, c, d, e, f


@routine(always_inline=True)
def _displace(
    reference: Reference, vector: int, top: int, left: int, height: int, width: int, patch: Floats
) -> None:
    phases, rows, stride = reference.phases, reference.rows, reference.phases.shape[1]
    down, across = unpack(vector)
    down, across = round(down * reference.scale[0]), round(across * reference.scale[1])
    y = min(max(top + reference.border_rows + (down >> 3), BEFORE), rows - height - AFTER)
    phase_down, phase_across = down & (EIGHTHS - 1), across & (EIGHTHS - 1)
    for column in range(0, width, LANES):
        x = min(max(left + column + _BORDER + (across >> 3), BEFORE), stride - LANES - AFTER)
        source, start, step = phases, y * stride + x, stride
        if len(phases) > rows:
            start += (phase_across >> 1) * rows * stride
        elif phase_across:
            spare = BEFORE * patch.shape[1] + patch.shape[1] - LANES
            for row in range(-BEFORE, height + AFTER):
                shifted = _filter_across(reference, start + row * stride, phase_across)
                store(patch, spare + row * patch.shape[1], shifted)
            source, start, step = patch, spare, patch.shape[1]
        if phase_down:
            taps = TAPS[int(reference.eight_taps), phase_down]
            _filter_down(source, start, step, taps, height, patch, column)
        else:
            for row in range(height):
                store(patch, row * patch.shape[1] + column, load(source, start + row * step))


@routine()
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
    if vector >= 0 or not reference.mean_unit:
        _displace(reference, vector if vector >= 0 else STILL, top, left, height, width, patch)
    if vector < 0:
        _flatten(reference.mean_unit, -1 - vector, height, width, patch)


@routine()
def _flatten(mean_unit: float, grey: int, height: int, width: int, patch: Floats) -> None:
    """Predict an intra block."""
    mean = (grey - MEANS // 2) * mean_unit
    if not mean_unit:
        sums = broadcast(0.0)
        for row in range(height):
            for column in range(0, width, LANES):
                sums += load(patch, row * patch.shape[1] + column)
        mean = sum_lanes(sums) / (height * width)
    for row in range(height):
        for column in range(0, width, LANES):
            store(patch, row * patch.shape[1] + column, broadcast(mean))


@routine(always_inline=True)
def blend(
    canvas: Floats, windows: Windows, row: int, column: int, whole: int, patch: Floats, sign: float
) -> None:
    """Add a patch to the canvas through its window, or take it away."""
    down, across = windows.down[whole, row], windows.across[whole, column]
    corner = row * windows.block[0] * canvas.shape[1] + column * windows.block[1]
    for x in range(0, windows.widths[whole], LANES):
        weights = load(across, x) * broadcast(sign)
        for y in range(windows.heights[whole]):
            share = weights * broadcast(down[y]) * load(patch, y * patch.shape[1] + x)
            spot = corner + y * canvas.shape[1] + x
            store(canvas, spot, load(canvas, spot) + share)


@routine()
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


@routine(always_inline=True)
def _take_still(
    reference: Reference, windows: Windows, row: int, column: int, whole: int, patch: Floats
) -> None:
    """Take from a patch what lies in the reference at the same place."""
    phases, stride = reference.phases, reference.phases.shape[1]
    top = row * windows.block[0] - windows.overlap[0] + reference.border_rows
    left = column * windows.block[1] - windows.overlap[1] + _BORDER
    height = min(windows.heights[whole], reference.rows - top)
    for x in range(0, min(windows.widths[whole], stride - LANES + 1 - left), LANES):
        for y in range(height):
            spot = y * patch.shape[1] + x
            store(patch, spot, load(patch, spot) - load(phases, (top + y) * stride + left + x))


@inner()
def paint_field(
    canvas: Floats,
    reference: Reference,
    windows: Windows,
    field: Vectors,
    patch: Floats,
    sign: float,
    changes_only: bool,
) -> None:
    """Add a whole field's prediction to the canvas, or take it away.

    With ``changes_only`` that is the prediction less the reference, and still blocks cost nothing.
    """
    for top in range(0, field.shape[0], 2):
        for left in range(0, field.shape[1], 2):
            whole = int64(not is_split(field, top, left))
            for block in range(1 if whole else 4):
                row, column = top + block // 2, left + block % 2
                if changes_only and field[row, column] == STILL:
                    continue
                sample(reference, windows, row, column, whole, field[row, column], patch)
                if changes_only:
                    _take_still(reference, windows, row, column, whole, patch)
                blend(canvas, windows, row, column, whole, patch, sign)
