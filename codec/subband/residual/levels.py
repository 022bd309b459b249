"""The syntax of quantised levels: a flag for each tile, one for each group, then the levels."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.entropy.arithmetic import Coder, range_after_zero
from codec.subband.entropy.framing import Bitstream, begin, resume
from codec.subband.entropy.model import (
    BAND_CLASSES,
    Model,
    chance_of_zero,
    code_flag,
    code_magnitude,
)
from codec.subband.residual.contexts import (
    CALM,
    GROUP_SIZE,
    Scan,
    activity_at,
    band_class,
    forget,
    forget_run,
    group_context,
    influence,
    next_mean,
    sign_context,
    significance_context,
    size_context,
    tile_context,
)
from codec.subband.simd import lowest_bit, nonzero_bits

Levels = NDArray[np.int32]


@routine()
def next_nonzero(levels: Levels, position: int) -> int:
    """The first position from here on that holds a level, or the end."""
    skipped = position % GROUP_SIZE
    for group in range(position - skipped, len(levels), GROUP_SIZE):
        held = nonzero_bits(levels, group) >> skipped
        if held:
            return group + skipped + lowest_bit(held)
        skipped = 0
    return len(levels)


@routine(always_inline=True)
def _code_nonzero(
    coder: Coder, model: Model, kind: int, activity: int, mean: int, level: int
) -> int:
    negative = code_flag(coder, model, sign_context(kind, activity), level < 0)
    size = code_magnitude(coder, model, size_context(kind, activity, mean), abs(level))
    return size - 2 * size * negative


@routine(always_inline=True)
def _read_zeros(
    coder: Coder,
    model: Model,
    scan: Scan,
    kinds: int,
    origin: int,
    position: int,
    mean: int,
    waited: int,
) -> tuple[int, int, int]:
    """Pass over a group's next zeros in a loop of their own. They are half of all decisions."""
    width, low, stop = coder.range, coder.low, (position | (GROUP_SIZE - 1)) + 1
    while position < stop and scan.where[np.uint64(position)] >= 0:
        kind = kinds + band_class(scan, position - origin)
        context = significance_context(kind, activity_at(scan, position), mean, waited)
        narrowed = range_after_zero(width, low, chance_of_zero(model, context))
        if not narrowed:
            break
        width, mean = narrowed, next_mean(mean, int64(0))
        position, waited = position + 1, waited + (waited >= 0)
    coder.range = width
    return position, mean, waited


@routine()
def _code_run(
    coder: Coder, model: Model, scan: Scan, levels: Levels, variant: int, start: int, known: bool
) -> int:
    """Code from ``start`` until the payload is full, and return the first position left out.

    ``known`` says that the level at ``start`` is nonzero. ``variant`` is 2 × layer + intra.
    """
    tile_size, kinds = len(scan.places), variant % 2 * BAND_CLASSES
    position, mean = start, int64(CALM)
    upcoming = next_nonzero(levels, start) if coder.writing else 0
    for tile in range(start // tile_size, len(scan.tile_counts)):
        origin, end, count = tile * tile_size, (tile + 1) * tile_size, int64(0)
        context = tile_context(scan, variant, tile, start // tile_size)
        if not (known or code_flag(coder, model, context, upcoming < end) or coder.full):
            position = end
        while position < end and not coder.full:
            group = position - position % GROUP_SIZE
            stop, waited = group + GROUP_SIZE, position - group
            if not known and scan.where[group] >= 0:
                kind = kinds + band_class(scan, group - origin)
                context = group_context(scan, kind, group, group - origin, count)
                if not (code_flag(coder, model, context, upcoming < stop) or coder.full):
                    position = stop
            while position < stop:
                if not (coder.writing or known):
                    position, mean, waited = _read_zeros(
                        coder, model, scan, kinds, origin, position, mean, waited
                    )
                if position == stop:
                    break
                if scan.where[np.uint64(position)] >= 0:
                    kind = kinds + band_class(scan, position - origin)
                    activity = activity_at(scan, position)
                    context = significance_context(kind, activity, mean, waited)
                    level = int64(levels[np.uint64(position)])
                    if known or code_flag(coder, model, context, level != 0):
                        level = _code_nonzero(coder, model, kind, activity, mean, level)
                    if coder.full:
                        return position
                    if level:
                        levels[position], known, waited, count = level, False, -1, count + 1
                        influence(scan, position, position - origin, level, int64(1))
                    mean = next_mean(mean, level)
                position, waited = position + 1, waited + (waited >= 0)
            if coder.writing and upcoming < stop:
                upcoming = next_nonzero(levels, stop)
        if coder.full:
            break
        scan.tile_counts[tile] = count
        forget(scan, tile, tile + 1)
    return position


@inner()
def code_levels(
    bitstream: Bitstream, model: Model, scan: Scan, levels: Levels, layer: int, gaps: bool
) -> None:
    """Write or read a layer.

    With ``gaps`` a payload starts at its first nonzero level. Without, a decoder knows what is
    lost, and can conceal it.
    """
    coder, progress = bitstream.coder[0], bitstream.progress[0]
    start = begin(bitstream)
    while start >= 0:
        known = gaps and progress.headed != 0
        stop = _code_run(coder, model, scan, levels, 2 * layer + progress.intra, start, known)
        forget_run(scan, start // len(scan.places), stop // len(scan.places))
        start = resume(bitstream, next_nonzero(levels, stop) if gaps and coder.writing else stop)
