"""Blocks in payloads: a flag, a partition, then runs and levels for each of its pieces."""

from math import log2, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.shapes.partitions import NO_PIECE, SLOTS, UNSPLIT, Geometry
from codec.subband.entropy.arithmetic import HALF, ONE, Coder, code_bit, code_uniform
from codec.subband.entropy.framing import Bitstream, begin, resume
from codec.subband.entropy.model import (
    PREFIXES,
    Model,
    code_flag,
    code_magnitude,
    magnitude_bits,
    new_model,
)

Levels = NDArray[np.int32]
Costs = NDArray[np.float32]

FIRST, AFTER_MEAN, AFTER_GAP, AFTER_ONE, AFTER_MORE = range(5)
STATES = 5
"""What came last in a piece: nothing, its mean, a 1 after zeros, a 1 after none, a larger level."""

CODED, SPLIT, MEAN = 0, 2, 3
MORE = MEAN + PREFIXES
RUN = MORE + 3 * STATES
SIZE = RUN + STATES * PREFIXES

# fmt: off
_PERCENT_OF_ONES = (  # counted by tests/benchmarks/train_paper_coders.py
    10, 78,  # a block is coded, after one that is not and one that is
    45,  # it is split
    79, 74, 66, 55, 43, 23,  # the class of a mean's error goes on
    83, 86, 57, 83, 87,  # another level follows in a piece of 16, by state
    80, 79, 71, 91, 93,  # another level follows in a piece of 32, by state
    98, 64, 78, 86, 94,  # another level follows in a piece of 64, by state
    30, 58, 32, 17, 5, 10,  # the class of a run goes on: a row for each state
    36, 29, 35, 23, 20, 9,
    68, 65, 51, 30, 17, 6,
    52, 57, 41, 24, 15, 8,
    44, 52, 40, 21, 19, 9,
    26, 43, 33, 14, 38, 24,  # the class of a level goes on: likewise
    51, 62, 49, 36, 22, 7,
    10, 26, 23, 18, 7, 4,
    21, 38, 30, 24, 17, 4,
    44, 51, 39, 26, 14, 6,
)
# fmt: on


class Blocks(NamedTuple):
    """The symbols of one layer. Position p is slot ``p % SLOTS`` of block ``p // SLOTS``."""

    levels: Levels
    partitions: NDArray[np.int64]
    smooth: NDArray[np.bool_]
    """Whether a block is part of a picture, so that the last piece's mean predicts the next."""
    may_split: bool


def block_model() -> Model:
    return new_model(ONE - np.array(_PERCENT_OF_ONES) * ONE // 100)


@routine()
def _more_context(size: int, state: int) -> int:
    return MORE + size // 32 * STATES + state


@routine()
def _state_after(run: int, level: int) -> int:
    return AFTER_MORE if abs(level) > 1 else AFTER_GAP if run > 1 else AFTER_ONE


@routine()
def _run_to_next(levels: Levels, slot: int, stop: int) -> int:
    """1 if ``slot`` holds a level, 2 if the next does, and so on; 0 if none does."""
    for other in range(slot, stop):
        if levels[other]:
            return other - slot + 1
    return 0


@routine()
def mean_bits(costs: Costs, level: int, size: int, mean: float) -> float:
    """What the first level of a piece takes when it is predicted."""
    error = abs(level - round(mean * sqrt(size)))
    return magnitude_bits(costs, int64(MEAN), error + 1) + (error > 0)


@routine()
def piece_bits(costs: Costs, levels: Levels, size: int, smooth: bool) -> float:
    """What the levels of a piece take, less a predicted first one."""
    bits, slot, state = 0.0, int64(smooth), int64(AFTER_MEAN if smooth else FIRST)
    while slot < size:
        run = _run_to_next(levels, slot, size)
        bits += costs[_more_context(size, state), min(run, 1)]
        if not run:
            break
        slot += run
        level = int64(levels[slot - 1])
        bits += magnitude_bits(costs, RUN + state * PREFIXES, run) + 1
        bits += magnitude_bits(costs, SIZE + state * PREFIXES, abs(level))
        state = _state_after(run, level)
    return bits


@routine()
def partition_bits(costs: Costs, partition: int) -> float:
    return costs[SPLIT, 0] if partition == UNSPLIT else costs[SPLIT, 1] + log2(UNSPLIT)


@routine()
def _code_mean(coder: Coder, model: Model, level: int, guess: int) -> int:
    error = code_magnitude(coder, model, int64(MEAN), abs(level - guess) + 1) - 1
    return guess - error if error and code_bit(coder, int64(HALF), level < guess) else guess + error


@routine()
def _code_piece(
    coder: Coder, model: Model, levels: Levels, slot: int, stop: int, size: int, state: int
) -> int:
    """Code from ``slot`` to the piece's ``stop``. Returns the first slot that did not fit."""
    while slot < stop:
        run = _run_to_next(levels, slot, stop) if coder.writing else 0
        if not code_flag(coder, model, _more_context(size, state), run > 0):
            return slot if coder.full else stop
        run = min(code_magnitude(coder, model, RUN + state * PREFIXES, run), stop - slot)
        given = int64(levels[slot + run - 1])
        level = code_magnitude(coder, model, SIZE + state * PREFIXES, abs(given))
        if code_bit(coder, int64(HALF), given < 0):
            level = -level
        if coder.full:
            break
        slot, state = slot + run, _state_after(run, level)
        levels[slot - 1] = level
    return slot


@routine()
def _code_block(
    coder: Coder, model: Model, geometry: Geometry, blocks: Blocks, position: int, mean: float
) -> tuple[int, float]:
    """Code the rest of a block. Returns the first position left out, and the last piece's mean."""
    block, slot, stop = position // SLOTS, position % SLOTS, 0
    levels, partition, smooth = blocks.levels[block], blocks.partitions[block], blocks.smooth[block]
    if blocks.may_split and code_flag(coder, model, int64(SPLIT), partition != UNSPLIT):
        partition = code_uniform(coder, int64(UNSPLIT), partition)
    else:
        partition = UNSPLIT
    if coder.full:
        return position, mean
    blocks.partitions[block] = partition
    for shape in geometry.pieces[partition]:
        if shape == NO_PIECE:
            break
        size, state = geometry.sizes[shape], int64(FIRST if slot <= stop else AFTER_ONE)
        if smooth and slot == stop:
            level = _code_mean(coder, model, int64(levels[slot]), round(mean * sqrt(size)))
            if coder.full:
                return block * SLOTS + slot, mean
            levels[slot], mean, state, slot = level, level / sqrt(size), AFTER_MEAN, slot + 1
        stop += size
        slot = _code_piece(coder, model, levels, slot, stop, size, state)
        if coder.full:
            return block * SLOTS + slot, mean
    return (block + 1) * SLOTS, mean


@inner()
def code_blocks(bitstream: Bitstream, model: Model, geometry: Geometry, blocks: Blocks) -> None:
    """Write or read a layer. A payload may begin in the middle of a block."""
    coder = bitstream.coder[0]
    position = begin(bitstream)
    while position >= 0:
        mean, coded = 0.0, True
        while position < blocks.levels.size and not coder.full:
            if position % SLOTS == 0:
                held = _run_to_next(blocks.levels[position // SLOTS], int64(0), int64(SLOTS))
                coded = code_flag(coder, model, CODED + int64(coded), held > 0)
            if coded:
                position, mean = _code_block(coder, model, geometry, blocks, position, mean)
            elif not coder.full:
                position += SLOTS
        position = resume(bitstream, position)
