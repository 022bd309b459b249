"""Quantising blocks, with the partition of each chosen by rate and distortion; and the way back."""

from math import inf, log, sqrt
from typing import NamedTuple

import numpy as np

from codec.compiled import inner, int64, routine
from codec.shapes.cost import Marks, Vector
from codec.shapes.padding import PIXELS, pad
from codec.shapes.partitions import GEOMETRY, NO_PIECE, UNSPLIT, WHOLE, Geometry
from codec.shapes.settings import PaddedBlocks
from codec.shapes.syntax import Blocks, Costs, Levels, mean_bits, partition_bits, piece_bits

LAMBDA = 2 * log(2) / 12
"""In squared steps: the slope of a uniform quantiser's error against its rate."""
_LEAST_BLOCK_BITS = 6


class Quantiser(NamedTuple):
    step: float
    dead_zone: float
    shapes: PaddedBlocks


class _Trials(NamedTuple):
    """Each shape of each block, coded alone. A cost is in bits, with the error priced in."""

    levels: Levels
    """By shape, block and coefficient."""
    costs: Vector
    """By shape and block. Infinite where the shape was not tried."""
    cost_unsent: Vector
    """By block."""


def quantise_blocks(
    values: Vector, inside: Marks, bit_costs: Costs, how: Quantiser, blocks: Blocks
) -> None:
    """Fill cleared ``blocks``. One that is only partly ``inside`` is padded, and never split."""
    price = LAMBDA * how.step**2
    unsent = np.where(blocks.smooth, inf, np.sum(values**2, axis=1, where=inside) / price)
    tried = inside.any(axis=1) & (unsent > _LEAST_BLOCK_BITS)
    splittable = tried & inside.all(axis=1) & blocks.may_split
    levels = np.zeros((WHOLE + 1, *values.shape), np.int32)
    trials = _Trials(levels, np.full(levels.shape[:2], inf), unsent)
    for shape, size in enumerate(GEOMETRY.sizes):
        if (own := tried if shape == WHOLE else splittable).any():
            within, basis = inside[own] & GEOMETRY.inside[shape], GEOMETRY.basis[shape, :size]
            levels[shape, own, :size], errors = _quantise_pieces(values[own], within, basis, how)
            trials.costs[shape, own] = errors / price
    _choose(trials, GEOMETRY, bit_costs, blocks)


def _quantise_pieces(
    values: Vector, inside: Marks, basis: Vector, how: Quantiser
) -> tuple[Vector, Vector]:
    """The levels of one shape in each block, and the squared error within it."""
    if (short := inside.sum(axis=1) < len(basis)).any():
        method, beta = how.shapes.padding, how.shapes.beta
        values[short] = pad(values[short], inside[short], method, how.step, beta)
    steps = values @ basis.T / how.step
    levels = np.copysign(np.floor(np.abs(steps) + 1 - how.dead_zone / 2), steps)
    return levels, np.sum((values - how.step * levels @ basis) ** 2, axis=1, where=inside)


@routine()
def _cost_of(
    trials: _Trials, geometry: Geometry, bit_costs: Costs, block: int, partition: int, mean: float
) -> tuple[float, float]:
    """The cost of a partition, and the mean of its last piece."""
    cost = partition_bits(bit_costs, partition)
    for shape in geometry.pieces[partition]:
        if shape != NO_PIECE:
            cost += trials.costs[shape, block]
            if trials.cost_unsent[block] == inf:  # a smooth block, whose means are predicted
                level = int64(trials.levels[shape, block, 0])
                cost += mean_bits(bit_costs, level, geometry.sizes[shape], mean)
                mean = level / sqrt(geometry.sizes[shape])
    return cost, mean


@inner()
def _choose(trials: _Trials, geometry: Geometry, bit_costs: Costs, blocks: Blocks) -> None:
    """Add each trial's bits to its cost, and keep each block's cheapest partition, if any."""
    mean = 0.0
    for block in range(len(blocks.levels)):
        if trials.costs[WHOLE, block] == inf:
            continue
        for shape in range(WHOLE + 1):
            if trials.costs[shape, block] < inf:
                levels, size = trials.levels[shape, block], geometry.sizes[shape]
                trials.costs[shape, block] += piece_bits(
                    bit_costs, levels, size, blocks.smooth[block]
                )
        least, chosen, before = trials.cost_unsent[block], -1, mean
        for partition in range(UNSPLIT + 1):
            cost, after = _cost_of(trials, geometry, bit_costs, block, partition, before)
            if cost < least:
                least, chosen, mean = cost, partition, after
        if chosen >= 0:
            blocks.partitions[block], slot = chosen, 0
            for shape in geometry.pieces[chosen]:
                for index in range(0 if shape == NO_PIECE else geometry.sizes[shape]):
                    blocks.levels[block, slot], slot = trials.levels[shape, block, index], slot + 1


@inner()
def rebuild_blocks(geometry: Geometry, blocks: Blocks, step: float, values: Vector) -> None:
    """Add the blocks to ``values``. How they were padded does not matter here."""
    for block in range(len(values)):
        slot = 0
        for shape in geometry.pieces[blocks.partitions[block]]:
            for index in range(0 if shape == NO_PIECE else geometry.sizes[shape]):
                amplitude, slot = step * blocks.levels[block, slot], slot + 1
                if amplitude:
                    for pixel in range(PIXELS):
                        wave = geometry.basis[shape, index, pixel] * geometry.inside[shape, pixel]
                        values[block, pixel] += amplitude * wave
