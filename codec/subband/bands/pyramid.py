"""The fast path for pyramids of short symmetric filters, such as SSKF(5×3) and CDF 9/7.

The loop transforms each frame up to five times. With the bands interleaved, analysis and synthesis
are the same thing: a symmetric filter whose taps depend on the parity of the place. So one kernel
does a level in a single sweep, straight between a picture and the signal.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.simd import (
    LANES,
    aligned_zeros,
    broadcast,
    deinterleave,
    interleave,
    load,
    load_some,
    store,
    store_some,
)
from codec.transforms import FilterBank

Floats = NDArray[np.float32]

REACH = 4
"""How far the taps may reach to each side."""
_ALTERNATING = 2
_RING_ROWS = 16
_LINE = _RING_ROWS
"""The row of the work area that follows the ring."""


def fits(bank: FilterBank, shape: tuple[int, int], levels: int) -> bool:
    """Whether the filters are short and of odd length, and every level is longer than they are."""
    if bank.channels != 2 or not bank.symmetry or bank.symmetry[0].tolist() != [0, 2]:
        return False
    short = max(map(len, bank.lowpass)) <= 2 * REACH + 1
    return short and levels > 0 and min(shape) >> (levels - 1) > REACH


def _taps(bank: FilterBank, *, inverse: bool) -> Floats:
    """By distance and lane: the taps of even places, of odd ones, and of both in turn."""
    filters = np.pad(bank.synthesis if inverse else bank.analysis, ((0, 0), (0, REACH + 2)))
    parity, distance = np.indices((2, REACH + 1))
    channel = (parity + distance) % 2 if inverse else parity
    taps = filters[channel, channel + distance - bank.start]
    rows = taps[np.array([[0] * LANES, [1] * LANES, [0, 1] * (LANES // 2)])]
    return np.ascontiguousarray(rows.swapaxes(1, 2), np.float32)


class Pyramid:
    """Splits planes of one shape into the bands at ``starts`` of a signal, times ``gains``."""

    def __init__(
        self,
        bank: FilterBank,
        shape: tuple[int, int],
        starts: Sequence[int],
        gains: Sequence[float],
    ) -> None:
        self._analysis, self._synthesis = (_taps(bank, inverse=way) for way in (False, True))
        self._work = aligned_zeros(
            (_LINE + 1, (shape[1] // (2 * LANES) + 3) * 2 * LANES), np.float32
        )
        self._levels: list[tuple[tuple[int, int], NDArray[np.int64], Floats]] = []
        for first in range(len(starts) - 3, 0, -3):
            start, gain = (starts[0], gains[0]) if first == 1 else (0, 1.0)
            own_starts = np.array([start, *starts[first : first + 3]])
            own_gains = np.array([gain, *gains[first : first + 3]], np.float32)
            self._levels.append((shape, own_starts, own_gains))
            shape = (-(-shape[0] // 2), -(-shape[1] // 2))

    def analyse(self, picture: Floats, signal: Floats) -> None:
        lows = [np.empty(shape, np.float32) for shape, _, _ in self._levels[1:]]
        for (_, starts, gains), low in zip(self._levels, [*lows, signal], strict=True):
            _sweep(picture, low.ravel(), signal, starts, gains, self._analysis, False, self._work)
            picture = low

    def synthesise(self, signal: Floats) -> Floats:
        low = signal
        for shape, starts, gains in reversed(self._levels):
            picture = np.empty(shape, np.float32)
            _sweep(picture, low.ravel(), signal, starts, gains, self._synthesis, True, self._work)
            low = picture
        return low


@routine(always_inline=True)
def _weights(taps: Floats, kind: int) -> Any:
    at = kind * (REACH + 1) * LANES
    near = load(taps, at), load(taps, at + LANES), load(taps, at + 2 * LANES)
    return (*near, load(taps, at + 3 * LANES), load(taps, at + 4 * LANES))


@routine(always_inline=True)
def _filtered(work: Floats, at: tuple[int, ...], x: int, weights: Any, long: bool) -> Any:
    """Eight outputs. ``at`` says where the nine taps find their inputs."""
    sums = weights[0] * load(work, at[4] + x)
    sums += weights[1] * (load(work, at[3] + x) + load(work, at[5] + x))
    sums += weights[2] * (load(work, at[2] + x) + load(work, at[6] + x))
    if long:
        sums += weights[3] * (load(work, at[1] + x) + load(work, at[7] + x))
        sums += weights[4] * (load(work, at[0] + x) + load(work, at[8] + x))
    return sums


@routine(always_inline=True)
def _in_ring(row: int, height: int, stride: int) -> int:
    """Where the ring holds a row, which is mirrored if it lies outside the picture."""
    return (min(abs(row), 2 * (height - 1) - row) & (_RING_ROWS - 1)) * stride


@routine(always_inline=True)
def _band_rows(starts: NDArray[np.int64], row: int, width: int) -> tuple[int, int, int]:
    """For an interleaved row: the band of its even places, where those lie, and where the odd."""
    band = 2 * (row & 1)
    evens_at = starts[band] + (row >> 1) * ((width + 1) >> 1)
    return band, evens_at, starts[band + 1] + (row >> 1) * (width >> 1)


@inner()
def _sweep(
    picture: Floats,
    low: Floats,
    signal: Floats,
    starts: NDArray[np.int64],
    gains: Floats,
    taps: Floats,
    inverse: bool,
    work: Floats,
) -> None:
    """One level. Each row is filtered into a ring of rows, and the ring down its columns.

    The lowest of the four bands lies in ``low``, the others in ``signal``.
    """
    (height, width), stride = picture.shape, work.shape[1]
    line, long = _LINE * stride + LANES, taps[0, 3, 0] != 0 or taps[1, 3, 0] != 0
    long |= taps[0, 4, 0] != 0 or taps[1, 4, 0] != 0
    along = (line - 4, line - 3, line - 2, line - 1, line, line + 1, line + 2, line + 3, line + 4)
    for row in range(height + REACH):
        if row < height:
            if inverse:
                band, evens_at, odds_at = _band_rows(starts, row, width)
                even_gain, odd_gain = broadcast(1 / gains[band]), broadcast(1 / gains[band + 1])
                for x in range(0, (width + 1) >> 1, LANES):
                    evens = load_some(signal if band else low, evens_at + x, (width + 1) // 2 - x)
                    odds = load_some(signal, odds_at + x, width // 2 - x)
                    first, second = interleave(evens * even_gain, odds * odd_gain)
                    store(work, line + 2 * x, first)
                    store(work, line + 2 * x + LANES, second)
            else:
                for x in range(0, width, LANES):
                    store(work, line + x, load_some(picture, row * width + x, width - x))
            for tap in range(1, REACH + 1):
                work[_LINE, LANES - tap] = work[_LINE, LANES + tap]
                work[_LINE, LANES + width - 1 + tap] = work[_LINE, LANES + width - 1 - tap]
            weights, slot = _weights(taps, int64(_ALTERNATING)), _in_ring(row, height, stride)
            for x in range(0, width, LANES):
                store(work, slot + x, _filtered(work, along, x, weights, long))
        if row >= REACH:
            done = row - REACH
            down, weights = _around(done, height, stride), _weights(taps, done & 1)
            band, evens_at, odds_at = _band_rows(starts, done, width)
            even_gain, odd_gain = broadcast(gains[band]), broadcast(gains[band + 1])
            for x in range(0, width, 2 * LANES):
                first = _filtered(work, down, x, weights, long)
                second = _filtered(work, down, x + LANES, weights, long)
                if inverse:
                    store_some(picture, done * width + x, first, width - x)
                    store_some(picture, done * width + x + LANES, second, width - x - LANES)
                else:
                    evens, odds = deinterleave(first, second)
                    half, target = x >> 1, signal if band else low
                    store_some(target, evens_at + half, evens * even_gain, (width + 1) // 2 - half)
                    store_some(signal, odds_at + half, odds * odd_gain, width // 2 - half)


@routine(always_inline=True)
def _around(row: int, height: int, stride: int) -> tuple[int, ...]:
    return (
        _in_ring(row - 4, height, stride),
        _in_ring(row - 3, height, stride),
        _in_ring(row - 2, height, stride),
        _in_ring(row - 1, height, stride),
        _in_ring(row, height, stride),
        _in_ring(row + 1, height, stride),
        _in_ring(row + 2, height, stride),
        _in_ring(row + 3, height, stride),
        _in_ring(row + 4, height, stride),
    )
