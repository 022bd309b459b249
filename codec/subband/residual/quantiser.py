"""Choosing levels: with a dead zone, or by their cost in rate and distortion."""

import math

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.entropy.model import magnitude_bits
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
from codec.subband.simd import LANES, load, lowest_bit, nonzero_bits, sum_lanes

Floats = NDArray[np.float32]
Levels = NDArray[np.int32]

MOST_LEVEL = 1 << 24
LAMBDA = 2 * math.log(2) / 12
"""λ over the square of the step: the slope of a Gaussian source's distortion (Natsui et al.)."""
RDOQ_LAMBDA = 0.135
"""A little more serves for levels, since a zero also makes its neighbours cheaper."""
MAY_PAY, LIKELY_TO_PAY = 0.6, 0.85
"""In steps: no coefficient under the first pays for opening a group, and few under the second."""


@inner()
def gather(signal: Floats, index: NDArray[np.int32], scanned: Floats) -> None:
    """Put a signal in the order of a scan."""
    for position in range(len(index)):
        scanned[position] = signal[np.uint32(index[position])] if index[position] >= 0 else 0


@inner()
def dequantise(levels: Levels, index: NDArray[np.int32], step: float, signal: Floats) -> None:
    """Put the nonzero levels' values in a signal."""
    for group in range(0, len(levels), GROUP_SIZE):
        held = nonzero_bits(levels, group)
        while held:
            position, held = np.uint64(group + lowest_bit(held)), held & (held - 1)
            signal[np.uint32(index[position])] = levels[position] * step


@inner()
def squared_error(scanned: Floats, levels: Levels, step: float) -> float:
    """Of the levels' values. Only groups that hold a level go one by one."""
    total = 0.0
    for group in range(0, len(levels), GROUP_SIZE):
        first, second = load(scanned, group), load(scanned, group + LANES)
        if nonzero_bits(levels, group):
            for position in range(group, group + GROUP_SIZE):
                total += (scanned[position] - levels[position] * step) ** 2
        else:
            total += sum_lanes(first * first + second * second)
    return total


@inner()
def quantise_dead_zone(scanned: Floats, step: float, threshold: float, levels: Levels) -> None:
    """A uniform quantiser whose first level begins at ``threshold`` steps."""
    scale, rounding = np.float32(1 / step), np.float32(1 - threshold)
    for position in range(len(scanned)):
        size = np.int32(min(abs(scanned[position]) * scale + rounding, np.float32(MOST_LEVEL)))
        levels[position] = size if scanned[position] > 0 else -size


@routine(always_inline=True)
def _any_reaches(scanned: Floats, start: int, stop: int, limit: float) -> bool:
    found = False
    for position in range(start, stop):
        found |= abs(scanned[np.uint64(position)]) >= np.float32(limit)
    return found


@routine()
def _withdraw(scan: Scan, levels: Levels, start: int, stop: int) -> None:
    for position in range(start, stop):
        if levels[position]:
            place = position % len(scan.places)
            add_activity(scan, position, place, int64(levels[position]), int64(-1))
            levels[position] = 0


@routine(always_inline=True)
def _best_size(costs: Floats, context: int, value: float, lambda_: float) -> tuple[int, float]:
    """The better of the two nearest nonzero magnitudes, and its cost less that of no level."""
    size = max(int(min(value + 0.5, MOST_LEVEL)), 1)
    cost = size * (size - 2 * value) + lambda_ * magnitude_bits(costs, context, size)
    if size > 1:
        less = size - 1
        other = less * (less - 2 * value) + lambda_ * magnitude_bits(costs, context, less)
        if other < cost:
            return less, other
    return size, cost


@routine()
def _choose_group(
    scan: Scan,
    costs: Floats,
    scanned: Floats,
    levels: Levels,
    group: int,
    intra: int,
    mean: int,
    step: float,
    lambda_: float,
) -> tuple[float, int, int]:
    """Choose each level in turn. Return the cost over that of none, the count, and the mean."""
    total, count, origin = 0.0, 0, group - group % len(scan.places)
    for position in range(group, group + GROUP_SIZE):
        if scan.where[position] < 0:
            continue
        band, activity = band_type(scan, intra, position - origin), activity_at(scan, position)
        context = significance_context(
            band, activity, mean, SIGNIFICANT if count else position - group
        )
        value, level, cost = scanned[position] / step, 0, lambda_ * costs[context, 0]
        if abs(value) > 0.5:
            size, other = _best_size(costs, size_context(band, activity, mean), abs(value), lambda_)
            other += lambda_ * (
                costs[context, 1] + costs[sign_context(band, activity), int(value < 0)]
            )
            if other < cost:
                level, cost, count = size if value > 0 else -size, other, count + 1
                levels[position] = level
                add_activity(scan, position, position - origin, level, int64(1))
        total, mean = total + cost, next_mean(mean, level)
    return total, count, mean


@inner()
def quantise_by_cost(
    scan: Scan,
    costs: Floats,
    scanned: Floats,
    levels: Levels,
    layer: int,
    intra: int,
    step: float,
    lambda_: float,
    least: float,
) -> None:
    """Minimise distortion + ``lambda_`` × bits, in squared steps, for levels that start as zeros.

    Levels are chosen greedily in the contexts that they will be coded in. A group or a tile that
    does not pay for its flags is then emptied again. One with no coefficient of ``least``
    steps is not tried.
    """
    tile_size, mean = len(scan.places), int64(INITIAL_MEAN)
    for tile in range(len(scan.tile_counts)):
        origin, end = tile * tile_size, (tile + 1) * tile_size
        scan.tile_counts[tile] = count = int64(0)
        clear_tiles(scan, tile - 1, tile)
        if not _any_reaches(scanned, origin, end, least * step):
            continue
        context = tile_context(scan, layer, intra, tile, int64(0))
        tile_cost = lambda_ * (costs[context, 1] - costs[context, 0])
        for group in range(origin, end, GROUP_SIZE):
            band = band_type(scan, intra, group - origin)
            context = group_context(scan, band, group, group - origin, count)
            cost = lambda_ * costs[context, 0] if scan.where[group] >= 0 else 0.0
            if _any_reaches(scanned, group, group + GROUP_SIZE, least * step):
                other, held, after = _choose_group(
                    scan, costs, scanned, levels, group, intra, mean, step, lambda_
                )
                other += lambda_ * costs[context, 1]
                if held and other < cost:
                    cost, count, mean = other, count + held, after
                elif held:
                    _withdraw(scan, levels, group, group + GROUP_SIZE)
            tile_cost += cost
        if tile_cost < 0:
            scan.tile_counts[tile] = count
        elif count:
            _withdraw(scan, levels, origin, end)
    clear_after_run(scan, int64(0), len(scan.tile_counts) - 1)
