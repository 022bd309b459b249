"""`leak: adaptive`: a leak for each tile of each frame, which is sent in the base."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.stream import BASE
from codec.subband.entropy.arithmetic import HALF, ONE, Coder, code_bit, code_uniform
from codec.subband.entropy.framing import Bitstream, begin, resume
from codec.subband.layout import BandLayout, Signal, enlarge

LEAKS = np.array([1, 0.96, 0.88, 0.7, 0.4, 0, 0.7, 0.4, 0], np.float32)
"""What a tile chooses from."""
CONCEALMENTS = np.array([1, 1, 1, 1, 1, 1, 0.75, 0.5, 0.2], np.float32)
"""With each, the leak that takes its place where the levels are lost.

A good prediction conceals best without leak, and one that motion has spoilt conceals best with it.
"""
_TILE = 16
"""A tile's side, in luma pixels."""
_NEIGHBOURHOODS = 3
"""A tile's context: how many of those to its left and above differ from the usual."""

Choices = NDArray[np.int64]


class LeakMap:
    """The section that holds each tile's place in `LEAKS`."""

    layer = BASE

    def __init__(self, layout: BandLayout) -> None:
        self._luma_shape = layout.shapes[0]
        rows, columns = (-(-side // _TILE) for side in self._luma_shape)
        self.shape, self.length = (rows, columns), rows * columns
        self.choices: Choices = np.zeros(self.length, np.int64)
        self.tile_of = np.full(layout.size, -1, np.int32)
        """The tile of each coefficient of the enhancement."""
        for slot in layout.slots:
            if slot.leaks:
                y, x = (
                    np.minimum(np.arange(length) * spacing // _TILE, count - 1)
                    for length, spacing, count in zip(
                        slot.band.shape, slot.spacing, self.shape, strict=True
                    )
                )
                slot.view(self.tile_of)[:] = y[:, np.newaxis] * columns + x
        self._counts = np.zeros((_NEIGHBOURHOODS + len(LEAKS), 2), np.int64)

    def apply(self, moved: Signal, leaks: NDArray[np.float32] = LEAKS) -> Signal:
        """The enhancement's prediction after each tile's leak, or after its `CONCEALMENTS`."""
        leaked = np.empty_like(moved)
        scale_tiles(moved, self.tile_of, leaks[self.choices], leaked)
        return leaked

    def code(self, bitstream: Bitstream) -> None:
        if not bitstream.coder["writing"][0]:
            self.choices.fill(0)  # where the map is lost, there is no leak
        tiles = np.bincount(self.choices)
        usual, varies = int(tiles.argmax()), bool(tiles.max() < self.length)
        _code_choices(bitstream, self.choices, usual, varies, self._counts, self.shape[1])

    def coefficients(self, tiles: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The enhancement's coefficients in the marked tiles."""
        return np.append(tiles, False)[self.tile_of]

    def footprint(self, lost: NDArray) -> NDArray:
        """Give each pixel its tile's value."""
        return enlarge(lost.reshape(self.shape), (_TILE, _TILE), self._luma_shape)


@inner()
def scale_tiles(
    signal: Signal, tile_of: NDArray[np.int32], factors: NDArray[np.float32], scaled: Signal
) -> None:
    """Multiply each tile by its factor. What lies in no tile becomes zero."""
    for index in range(len(signal)):
        tile = tile_of[index]
        scaled[index] = signal[index] * factors[np.uint32(tile)] if tile >= 0 else 0


@routine()
def _code_flag(coder: Coder, counts: NDArray[np.int64], context: int, flag: bool) -> bool:
    """With a chance learnt from the slice so far (Krichevsky and Trofimov's estimate)."""
    zeros, ones = counts[context, 0], counts[context, 1]
    flag = code_bit(
        coder, min(max(ONE * (2 * zeros + 1) // (2 * (zeros + ones + 1)), 1), ONE - 1), flag
    )
    counts[context, int64(flag)] += 1
    return flag


@routine()
def _code_other(coder: Coder, counts: NDArray[np.int64], usual: int, choice: int) -> int:
    """One of the choices but the usual, in unary."""
    rank, found = choice - (choice > usual), 0
    while found < len(LEAKS) - 2 and _code_flag(
        coder, counts, _NEIGHBOURHOODS + found, rank > found
    ):
        found += 1
    return found + (found >= usual)


@inner()
def _code_choices(
    bitstream: Bitstream,
    choices: Choices,
    usual: int,
    varies: bool,
    counts: NDArray[np.int64],
    columns: int,
) -> None:
    """A slice names the usual choice, and whether any tile differs; then which do, and how."""
    coder, first = bitstream.coder[0], begin(bitstream)
    while first >= 0:
        counts.fill(0)
        named = code_uniform(coder, int64(len(LEAKS)), usual)
        flagged, tile = code_bit(coder, int64(HALF), varies), first
        while tile < len(choices):
            left = tile > first and choices[tile - 1] != named
            above = tile - columns >= first and choices[tile - columns] != named
            context, choice = int64(left) + int64(above), named
            if flagged and _code_flag(coder, counts, context, choices[tile] != named):
                choice = _code_other(coder, counts, named, choices[tile])
            if coder.full:
                break
            choices[tile] = choice
            tile += 1
        first = resume(bitstream, tile)
