"""Inner products of a residual with every atom of a separable dictionary."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import int64, kernel, routine

Floats = NDArray[np.float32]

TAPS_A_PASS = 4
"""Taps summed before a partial result goes back to memory. Entries are zero-padded to suit."""
LANES = 32
"""Runs are rounded up to this many samples, so that the vector loop leaves no remainder."""
SCRATCH_SAMPLES = 5376
"""Room for 67 lines of 67. Not a power of two, or the buffers would fight over cache lines."""


class Entries(NamedTuple):
    """The entries that one band uses along one axis."""

    taps: Floats
    """One entry a row, starting at column 0."""
    lengths: NDArray[np.int64]
    reach: int
    """Half the longest entry."""


@routine()
def _gather(
    source: Floats, start: int, pitch: int, lines: int, width: int, stride: int, into: Floats
) -> None:
    """Transpose ``width`` rows of ``source`` into ``lines`` lines, laid out as `_line` says."""
    for line in range(lines):
        place = np.uint64(_line(line, width, stride))
        for sample in range(width):
            into[place + np.uint64(sample)] = source[np.uint64(start + sample * pitch + line)]


@routine()
def _line(line: int, width: int, stride: int) -> int:
    """Where a line starts. With stride 2 odd lines lie apart, so every tap reads one long run."""
    odd = stride - 1
    return (line & odd) * (SCRATCH_SAMPLES // 2) + (line >> odd) * width


@routine(always_inline=True)
def _filter(
    lines: Floats,
    width: int,
    stride: int,
    count: int,
    entries: Entries,
    entry: int,
    sums: Floats,
    peaks: Floats,
    keep_peaks: np.bool_,
) -> None:
    """Filter across ``lines``. The results go into ``sums``, or their sizes raise ``peaks``."""
    length = entries.lengths[entry]
    first = entries.reach - length // 2
    run = np.uint64((count * width + LANES - 1) // LANES * LANES)
    for tap in range(0, length, TAPS_A_PASS):
        w0, w1 = entries.taps[entry, tap], entries.taps[entry, tap + 1]
        w2, w3 = entries.taps[entry, tap + 2], entries.taps[entry, tap + 3]
        a = np.uint64(_line(first + tap, width, stride))
        b = np.uint64(_line(first + tap + 1, width, stride))
        c = np.uint64(_line(first + tap + 2, width, stride))
        d = np.uint64(_line(first + tap + 3, width, stride))
        left = length - tap
        for i in range(run):  # the compiler makes a loop of its own for each way through
            total = w0 * lines[a + i]
            if left > 1:
                total += w1 * lines[b + i] + w2 * lines[c + i]
            if left > 3:
                total += w3 * lines[d + i]
            if tap:
                total += sums[i]
            if keep_peaks and left < TAPS_A_PASS:
                peaks[i] = max(peaks[i], abs(total))
            else:
                sums[i] = total


@kernel(_nrt=False, fastmath=True)
def largest_products(
    samples: Floats,
    corner: int,
    pitch: int,
    stride: int,
    down: Entries,
    across: Entries,
    scratch: Floats,
    into: Floats,
) -> None:
    """Set ``into[y, x]`` to the largest |inner product| of any atom centred at that position.

    Position (y, x) is ``samples[corner + stride * (y * pitch + x)]``.
    """
    rows, columns = into.shape
    patch, turned, sums, peaks = scratch[0], scratch[1], scratch[2], scratch[3]
    height = (rows - 1) * stride + 2 * down.reach + 1
    width = (columns - 1) * stride + 2 * across.reach + 1
    _gather(
        samples, corner - down.reach * pitch - across.reach, pitch, width, height, stride, patch
    )
    for i in range(rows * columns):
        peaks[i] = 0
    for h in range(len(across.lengths)):
        _filter(patch, height, stride, columns, across, h, sums, peaks, np.False_)
        _gather(sums, int64(0), height, height, columns, stride, turned)
        for v in range(len(down.lengths)):
            _filter(turned, columns, stride, rows, down, v, sums, peaks, np.True_)
    for y in range(rows):
        for x in range(columns):
            into[y, x] = peaks[y * columns + x]


@kernel(_nrt=False, fastmath=True)
def best_atom(
    samples: Floats, centre: int, pitch: int, down: Entries, across: Entries, row: Floats
) -> tuple[int, int, float]:
    """The vertical entry, horizontal entry and inner product of the best atom at one position."""
    best_v, best_h, best = 0, 0, np.float32(0)
    width = np.uint64(2 * across.reach + 1)
    for v in range(len(down.lengths)):
        for x in range(width):
            row[x] = 0
        for tap in range(down.lengths[v]):
            start = np.uint64(centre + (tap - down.lengths[v] // 2) * pitch - across.reach)
            for x in range(width):
                row[x] += down.taps[v, tap] * samples[start + x]
        for h in range(len(across.lengths)):
            first = np.uint64(across.reach - across.lengths[h] // 2)
            product = np.float32(0)
            for x in range(np.uint64(across.lengths[h])):
                product += across.taps[h, x] * row[first + x]
            if abs(product) > abs(best):
                best_v, best_h, best = v, h, product
    return best_v, best_h, float(best)
