"""The syntax of quantised levels.

    tile  = a flag for whether it holds any nonzero level; if so, its groups
    group = the same flag; if so, its 16 levels
    level = a significance flag; if it is nonzero, its sign and its magnitude

A payload may start and end at any level. Each function both writes and reads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.entropy.arithmetic import Coder, range_after_zero
from codec.subband.entropy.framing import Bitstream, begin, resume
from codec.subband.entropy.model import Model, chance_of_zero, code_flag, code_magnitude
from codec.subband.residual.activity import (
    GROUP_SIZE,
    Scan,
    activity_at,
    add_activity,
    clear_after_run,
    clear_tiles,
)
from codec.subband.residual.contexts import (
    INITIAL_MEAN,
    SIGNIFICANT,
    band_type,
    group_context,
    next_mean,
    sign_context,
    significance_context,
    size_context,
    tile_context,
)
from codec.subband.simd import lowest_bit, nonzero_bits

Levels = NDArray[np.int32]


class _Layer(NamedTuple):
    """The levels of one layer of one frame, and what codes them."""

    model: Model
    scan: Scan
    levels: Levels
    number: int
    intra: int


class _Cursor(NamedTuple):
    """How far a payload has come."""

    position: int
    mean: int
    """The running mean of its magnitudes."""
    in_tile: int
    """The nonzero levels that it has held in this tile."""
    at_level: bool
    """Whether the header has said that the level here is nonzero, which then needs no flags."""


@inner()
def code_levels(
    bitstream: Bitstream, model: Model, scan: Scan, levels: Levels, number: int, gaps: bool
) -> None:
    """Write or read the layer of this ``number``.

    With ``gaps`` a payload starts at its first nonzero level. Without, a decoder knows what is
    lost, and can conceal it.
    """
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    layer = _Layer(model, scan, levels, number, progress.intra)
    start = begin(bitstream)
    while start >= 0:
        stop = _code_run(coder, layer, start, gaps and progress.headed != 0)
        clear_after_run(scan, start // len(scan.places), stop // len(scan.places))
        if gaps and coder.writing:
            stop = _next_nonzero(levels, stop, len(levels))
        start = resume(bitstream, stop)


@routine()
def _code_run(coder: Coder, layer: _Layer, start: int, at_level: bool) -> int:
    """Code tiles from ``start`` until the payload is full. Return the first position left out."""
    scan, size = layer.scan, len(layer.scan.places)
    cursor, first_tile = _Cursor(start, int64(INITIAL_MEAN), int64(0), at_level), start // size
    for tile in range(first_tile, len(scan.tile_counts)):
        end = (tile + 1) * size
        context = tile_context(scan, layer.number, layer.intra, tile, first_tile)
        if not _is_empty(coder, layer, context, cursor, end):
            cursor = _code_tile(coder, layer, cursor, end - size)
        if coder.full:
            break
        scan.tile_counts[tile] = cursor.in_tile
        clear_tiles(scan, tile, tile + 1)
        cursor = _Cursor(end, cursor.mean, int64(0), cursor.at_level)
    return cursor.position


@routine(always_inline=True)
def _is_empty(coder: Coder, layer: _Layer, context: int, cursor: _Cursor, stop: int) -> bool:
    """Code the flag of the tile or group that ends at ``stop``. A void flag passes over nothing."""
    if cursor.at_level:
        return False
    holds_level = coder.writing != 0 and _next_nonzero(layer.levels, cursor.position, stop) < stop
    return not (code_flag(coder, layer.model, context, holds_level) or coder.full != 0)


@routine(always_inline=True)
def _code_tile(coder: Coder, layer: _Layer, cursor: _Cursor, origin: int) -> _Cursor:
    """The groups of the tile that starts at ``origin``."""
    scan = layer.scan
    while cursor.position < origin + len(scan.places) and not coder.full:
        group = cursor.position & -GROUP_SIZE
        band = band_type(scan, layer.intra, group - origin)
        context = group_context(scan, band, group, group - origin, cursor.in_tile)
        has_flag = scan.where[np.uint64(group)] >= 0
        if has_flag and _is_empty(coder, layer, context, cursor, group + GROUP_SIZE):
            cursor = _Cursor(group + GROUP_SIZE, cursor.mean, cursor.in_tile, cursor.at_level)
        else:
            cursor = _code_group(coder, layer, cursor, origin)
    return cursor


@routine(always_inline=True)
def _code_group(coder: Coder, layer: _Layer, cursor: _Cursor, origin: int) -> _Cursor:
    """The levels from the cursor to the end of its group."""
    position, mean, in_tile, at_level = cursor
    zeros, stop = position & (GROUP_SIZE - 1), (position & -GROUP_SIZE) + GROUP_SIZE
    while position < stop:
        if not (coder.writing or at_level):
            position, mean, zeros = _read_zeros(coder, layer, origin, position, mean, zeros)
        if position == stop:
            break
        level = int64(0)
        if layer.scan.where[np.uint64(position)] >= 0:
            level = _code_level(coder, layer, origin, position, mean, zeros, at_level)
            if coder.full:
                break
            mean = next_mean(mean, level)
        if level:
            layer.levels[np.uint64(position)] = level
            add_activity(layer.scan, position, position - origin, level, int64(1))
            zeros, in_tile, at_level = SIGNIFICANT, in_tile + 1, False
        position, zeros = position + 1, zeros + (zeros >= 0)
    return _Cursor(position, mean, in_tile, at_level)


@routine(always_inline=True)
def _code_level(
    coder: Coder, layer: _Layer, origin: int, position: int, mean: int, zeros: int, nonzero: bool
) -> int:
    """One level, which may be known to be ``nonzero``."""
    model, level = layer.model, int64(layer.levels[np.uint64(position)])
    band = band_type(layer.scan, layer.intra, position - origin)
    activity = activity_at(layer.scan, position)
    context = significance_context(band, activity, mean, zeros)
    if not (nonzero or code_flag(coder, model, context, level != 0)):
        return 0
    negative = code_flag(coder, model, sign_context(band, activity), level < 0)
    size = code_magnitude(coder, model, size_context(band, activity, mean), abs(level))
    return size - 2 * size * negative


@routine(always_inline=True)
def _read_zeros(
    coder: Coder, layer: _Layer, origin: int, position: int, mean: int, zeros: int
) -> tuple[int, int, int]:
    """Pass over a group's next zeros in a loop of their own. They are half of all decisions."""
    scan, width, low = layer.scan, coder.range, coder.low
    stop = (position & -GROUP_SIZE) + GROUP_SIZE
    while position < stop and scan.where[np.uint64(position)] >= 0:
        band = band_type(scan, layer.intra, position - origin)
        context = significance_context(band, activity_at(scan, position), mean, zeros)
        narrowed = range_after_zero(width, low, chance_of_zero(layer.model, context))
        if not narrowed:
            break
        width, mean = narrowed, next_mean(mean, int64(0))
        position, zeros = position + 1, zeros + (zeros >= 0)
    coder.range = width
    return position, mean, zeros


@routine()
def _next_nonzero(levels: Levels, position: int, stop: int) -> int:
    """The first position from here on that holds a level, or ``stop``, at which a group ends."""
    skipped = position & (GROUP_SIZE - 1)
    for group in range(position - skipped, stop, GROUP_SIZE):
        held = nonzero_bits(levels, group) >> skipped
        if held:
            return group + skipped + lowest_bit(held)
        skipped = 0
    return stop
