"""Which context each decision about a coefficient is coded in.

Each function sorts what the payload has held so far into bins, and returns the place of those bins
in one table of `model.SHAPES`.
"""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import int64, routine
from codec.subband.entropy.model import BAND_CLASSES, GROUP, SHAPES, SIGN, SIGNIFICANCE, SIZE, TILE
from codec.subband.residual.activity import (
    GROUP_SIZE,
    Scan,
    group_activity,
    magnitude_sums,
    sign_sum,
)

_, _, _TILE_BINS, _CORNER_BINS = SHAPES["tile"]
_, _GROUP_BINS, _COUNT_BINS = SHAPES["group"]
_, _SPATIAL_BINS, _CROSS_BAND_BINS, _HISTORY_BINS = SHAPES["significance"]
_, _SIGN_PAIRS = SHAPES["sign"]
_, _SIZE_BINS, _PREFIXES = SHAPES["size"]

_MEAN_OF_ONE, _MEAN_WINDOW_BITS, _MEAN_MOST_MAGNITUDE = 1024, 5, 4
"""The running mean of magnitudes is in fixed point, and follows about the last 2⁵ levels."""
INITIAL_MEAN = _MEAN_OF_ONE // 4
_MEAN_TO_32NDS, _MEAN_TO_EIGHTHS = 5, 7
"""Shifts."""
SIGNIFICANT = -1
"""Stands for a group's count of leading zeros, once the group has shown a nonzero level."""
_BEYOND_PAYLOAD = -1
_MOST_BINNED = 511
"""No sum of activities at one position is larger, nor a mean in 32nds."""


def _bins(*limits: int) -> NDArray[np.uint8]:
    """A table of how many of the limits each value reaches."""
    return np.searchsorted(limits, np.arange(_MOST_BINNED + 1), side="right").astype(np.uint8)


_SPATIAL_BIN = _bins(1, 3, 4, 6, 9, 14, 24)
_CROSS_BAND_BIN = _bins(1, 2, 4, 8)
_GROUP_BIN = _bins(1, 4, 8, 14, 22, 36, 64)
_SIZE_BIN = _bins(2, 5, 9, 14, 21, 32, 50, 80, 130)
# A level's history is the running mean if its group has shown a level, and else the zeros so far.
_MEAN_BIN = _bins(5, 11, 24)
_ZEROS_BIN = _bins(6, 12, 15) + _MEAN_BIN.max() + 1
# A tile's count of levels. The first two bins are for none: before its last group, and at it.
_COUNT_BIN = _bins(1, 1, 3, 8, 20)
_BUSY_TILE = 4
"""The count from which a neighbouring tile is in the last bin."""


@routine(always_inline=True)
def _bin(table: NDArray[np.uint8], value: int) -> int:
    return int64(table[np.uint64(value)])  # unsigned: no test for wrap-around


@routine(always_inline=True)
def band_type(scan: Scan, intra: int, place: int) -> int:
    """The first axis of most tables: the class of a place's band, in this type of frame."""
    return intra * BAND_CLASSES + int64(scan.places[np.uint64(place)].band_class)


@routine(always_inline=True)
def next_mean(mean: int, level: int) -> int:
    """The running mean of magnitudes, over the groups that are coded level by level."""
    magnitude = min(abs(level), _MEAN_MOST_MAGNITUDE)
    return mean - (mean >> _MEAN_WINDOW_BITS) + magnitude * (_MEAN_OF_ONE >> _MEAN_WINDOW_BITS)


@routine(always_inline=True)
def _neighbour_bin(scan: Scan, other: int, first_tile: int, tile: int) -> int:
    """Another tile is unknown, empty, sparse or busy."""
    count = scan.tile_counts[other] if first_tile <= other < tile else _BEYOND_PAYLOAD
    return (count >= 0) + (count >= 1) + (count >= _BUSY_TILE)


@routine()
def tile_context(scan: Scan, layer: int, intra: int, tile: int, first_tile: int) -> int:
    """For whether a tile holds any level, from its neighbours since ``first_tile``."""
    left = _neighbour_bin(scan, tile - 1, first_tile, tile)
    above = _neighbour_bin(scan, tile - scan.across, first_tile, tile)
    corner = min(_neighbour_bin(scan, tile - scan.across + 1, first_tile, tile), _CORNER_BINS - 1)
    row = ((2 * layer + intra) * _TILE_BINS + left) * _TILE_BINS + above
    return TILE + row * _CORNER_BINS + corner


@routine(always_inline=True)
def group_context(scan: Scan, band: int, group: int, place: int, count: int) -> int:
    """For whether a group holds any level, when its tile has shown ``count`` so far."""
    spatial, cross_band = magnitude_sums(group_activity(scan, group))
    row = band * _GROUP_BINS + _bin(_GROUP_BIN, min(spatial + cross_band, _MOST_BINNED))
    is_last = place + GROUP_SIZE == len(scan.places)
    so_far = _bin(_COUNT_BIN, min(count, _MOST_BINNED)) if count else int64(is_last)
    return GROUP + row * _COUNT_BINS + so_far


@routine(always_inline=True)
def significance_context(band: int, activity: int, mean: int, zeros: int) -> int:
    """For whether a level is nonzero, after so many leading ``zeros`` of its group."""
    spatial, cross_band = magnitude_sums(activity)
    row = band * _SPATIAL_BINS + _bin(_SPATIAL_BIN, spatial)
    row = row * _CROSS_BAND_BINS + _bin(_CROSS_BAND_BIN, cross_band)
    history = _bin(_ZEROS_BIN, zeros) if zeros >= 0 else _bin(_MEAN_BIN, mean >> _MEAN_TO_32NDS)
    return SIGNIFICANCE + row * _HISTORY_BINS + history


@routine(always_inline=True)
def sign_context(band: int, activity: int) -> int:
    """For a sign, from those to the left and above."""
    return SIGN + band * _SIGN_PAIRS + _SIGN_PAIRS // 2 + sign_sum(activity)


@routine(always_inline=True)
def size_context(band: int, activity: int, mean: int) -> int:
    """The first of those for the prefix of a magnitude."""
    spatial, cross_band = magnitude_sums(activity)
    expected = _bin(_SIZE_BIN, spatial + cross_band + (mean >> _MEAN_TO_EIGHTHS))
    return SIZE + (band * _SIZE_BINS + expected) * _PREFIXES
