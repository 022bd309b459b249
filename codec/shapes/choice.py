"""Quantising blocks, with the partition of each chosen by rate and distortion; and the way back."""

from math import inf, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, kernel
from codec.shapes.bfgs import multiply
from codec.shapes.cost import Vector
from codec.shapes.padding import PIXELS, pad
from codec.shapes.partitions import FIRST_L, NO_PIECE, UNSPLIT, WHOLE, Geometry
from codec.shapes.syntax import Blocks, Costs, Levels, mean_bits, partition_bits, piece_bits

PRICE_OF_BIT = 2 * log(2) / 12
"""In squared steps: the slope of a uniform quantiser's error against its rate."""
_LEAST_BLOCK_BITS = 6
_ERROR, _BITS = 0, 1


class Quantiser(NamedTuple):
    step: float
    threshold: float
    """The least size, in steps, of a coefficient that is not set to zero."""
    padding: int
    beta: float


@inner()
def _add_piece(
    basis: Vector, inside: NDArray[np.bool_], levels: Levels, gain: float, to: Vector
) -> None:
    for coefficient in range(len(levels)):
        if levels[coefficient]:
            for pixel in range(PIXELS):
                to[pixel] += inside[pixel] * gain * levels[coefficient] * basis[coefficient, pixel]


@inner()
def _energy(values: Vector, inside: NDArray[np.bool_]) -> float:
    total = 0.0
    for pixel in range(PIXELS):
        total += inside[pixel] * values[pixel] ** 2
    return total


@kernel()
def _quantise_piece(
    values: Vector,
    inside: NDArray[np.bool_],
    basis: Vector,
    padded: bool,
    how: Quantiser,
    levels: Levels,
) -> float:
    """Set the levels of one shape, and return the squared error within it."""
    block, coefficients = values.copy(), np.empty(len(levels))
    if padded:
        pad(block, inside, how.padding, how.step, how.beta)
    multiply(basis, block, coefficients)
    for index in range(len(levels)):
        size = abs(coefficients[index]) / how.step
        level = int(size + 1 - how.threshold)
        levels[index] = -level if coefficients[index] < 0 else level
    _add_piece(basis, inside, levels, -how.step, block)
    return _energy(block, inside)


@inner()
def _score(
    geometry: Geometry,
    costs: Costs,
    partition: int,
    levels: Levels,
    scores: Vector,
    smooth: bool,
    mean: float,
) -> tuple[float, float, float]:
    """The error and the bits of a partition, and the mean of its last piece."""
    error, bits = 0.0, partition_bits(costs, partition)
    for shape in geometry.pieces[partition]:
        if shape != NO_PIECE:
            error, bits = error + scores[shape, _ERROR], bits + scores[shape, _BITS]
            if smooth:
                bits += mean_bits(costs, int64(levels[shape, 0]), geometry.sizes[shape], mean)
                mean = levels[shape, 0] / sqrt(geometry.sizes[shape])
    return error, bits, mean


@inner()
def _store(geometry: Geometry, partition: int, levels: Levels, into: Levels) -> None:
    slot = 0
    for shape in geometry.pieces[partition]:
        for index in range(0 if shape == NO_PIECE else geometry.sizes[shape]):
            into[slot], slot = levels[shape, index], slot + 1


@kernel()
def quantise_blocks(
    values: Vector,
    inside: NDArray[np.bool_],
    geometry: Geometry,
    costs: Costs,
    how: Quantiser,
    blocks: Blocks,
) -> None:
    """Fill cleared ``blocks``. One that is only partly ``inside`` is padded, and never split."""
    levels, scores = np.zeros((WHOLE + 1, PIXELS), np.int32), np.empty((WHOLE + 1, 2))
    price, mean = PRICE_OF_BIT * how.step**2, 0.0
    for block in range(len(values)):
        smooth, count = blocks.smooth[block], np.count_nonzero(inside[block])
        best = inf if smooth else _energy(values[block], inside[block])  # if it is not sent at all
        if not count or best <= price * _LEAST_BLOCK_BITS:
            continue
        splits = blocks.may_split and count == PIXELS
        for shape in range(0 if splits else WHOLE, WHOLE + 1):
            size, within = (
                geometry.sizes[shape],
                geometry.inside[shape] if splits else inside[block],
            )
            padded = count < PIXELS or FIRST_L <= shape < WHOLE
            scores[shape, _ERROR] = _quantise_piece(
                values[block], within, geometry.basis[shape], padded, how, levels[shape, :size]
            )
            scores[shape, _BITS] = piece_bits(costs, levels[shape], size, smooth)
        chosen, before = -1, mean
        for partition in range(0 if splits else UNSPLIT, UNSPLIT + 1):
            error, bits, after = _score(geometry, costs, partition, levels, scores, smooth, before)
            if error + price * bits < best:
                best, chosen, mean = error + price * bits, partition, after
        if chosen >= 0:
            blocks.partitions[block] = chosen
            _store(geometry, chosen, levels, blocks.levels[block])


@inner()
def rebuild_blocks(geometry: Geometry, blocks: Blocks, step: float, values: Vector) -> None:
    """Add the blocks to ``values``. How they were padded does not matter here."""
    for block in range(len(values)):
        slot = 0
        for shape in geometry.pieces[blocks.partitions[block]]:
            if shape != NO_PIECE:
                levels = blocks.levels[block, slot : slot + geometry.sizes[shape]]
                _add_piece(
                    geometry.basis[shape], geometry.inside[shape], levels, step, values[block]
                )
                slot += geometry.sizes[shape]
