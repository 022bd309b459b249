"""The post-filter's kernels, in fixed point.

The network works on squares of 2×2 pixels. Its channels come in pairs, two to an int32. A map of
one pair is a flat run of squares with a margin, so a neighbour is always the same distance away.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.post_filter.fixed_point import (
    WORDS,
    broadcast_word,
    load_words,
    multiply_add,
    store_pairs,
)
from codec.subband.simd import lowest_bit, nonzero_bits

Words = NDArray[np.int32]
Marks = NDArray[np.int32]
Runs = tuple[int, int]
"""Where the two runs of `WORDS` squares start that make a batch."""

MARGIN = 2
"""The squares that two 3×3 layers reach beyond each edge."""
PIXEL_UNIT = 16
"""A grey level, in the network's input."""
BATCH, OUTPUTS = 2 * WORDS, 4
"""So many squares and channels are summed at once, which fills the registers."""
_MOST_PIXEL = 200.0


class Layer(NamedTuple):
    """A convolution, and the clipping of its sums."""

    offsets: NDArray[np.int64]
    """Where each pair of inputs lies, from the square's own place."""
    weights: Words
    """By group of `OUTPUTS` channels, pair of inputs, and channel in the group."""
    biases: Words
    shift: int
    limit: int


class Maps(NamedTuple):
    """What the network took and gave for the last picture, and room for its work."""

    squares: Words
    hidden: Words
    """Before the last layer."""
    corrections: Words
    """They lose the margin's offset."""
    scratch: Words
    stale: Marks
    """The squares at which the next layer with a window has to be computed again."""
    half_widened: Marks
    starts: NDArray[np.int64]
    """Of runs of `WORDS` squares that cover those."""


@routine()
def _convolve(
    layer: Layer, source: Words, starts: Runs, target: Words, at: Runs, stride: int
) -> None:
    """One batch of squares. The pairs of the result lie ``stride`` apart."""
    weights, biases, shift, limit = layer.weights, layer.biases, layer.shift, layer.limit
    for group in range(len(weights)):
        a0 = a1 = broadcast_word(biases[group, 0])
        b0 = b1 = broadcast_word(biases[group, 1])
        c0 = c1 = broadcast_word(biases[group, 2])
        d0 = d1 = broadcast_word(biases[group, 3])
        for pair in range(len(layer.offsets)):
            offset = layer.offsets[pair]
            x0, x1 = load_words(source, starts[0] + offset), load_words(source, starts[1] + offset)
            a, b = broadcast_word(weights[group, pair, 0]), broadcast_word(weights[group, pair, 1])
            c, d = broadcast_word(weights[group, pair, 2]), broadcast_word(weights[group, pair, 3])
            a0, a1 = multiply_add(a0, x0, a), multiply_add(a1, x1, a)
            b0, b1 = multiply_add(b0, x0, b), multiply_add(b1, x1, b)
            c0, c1 = multiply_add(c0, x0, c), multiply_add(c1, x1, c)
            d0, d1 = multiply_add(d0, x0, d), multiply_add(d1, x1, d)
        first, second = at[0] + 2 * group * stride, at[1] + 2 * group * stride
        store_pairs(target, first, a0, b0, shift, limit)
        store_pairs(target, second, a1, b1, shift, limit)
        store_pairs(target, first + stride, c0, d0, shift, limit)
        store_pairs(target, second + stride, c1, d1, shift, limit)


@routine()
def _mark_windows(marks: Marks, apart: int, count: int, widened: Marks) -> None:
    """Mark each square from which a window of three, so far ``apart``, reaches a marked one."""
    second, third = marks[apart:], marks[2 * apart :]
    for square in range(count):
        widened[square] = marks[square] | second[square] | third[square]


@routine()
def _stale_batches(maps: Maps, across: int, count: int) -> int:
    """Widen the marks by a layer's window, list the runs that cover them, and count the batches."""
    _mark_windows(maps.stale, int64(1), count, maps.half_widened)
    _mark_windows(maps.half_widened, across, count, maps.stale)
    runs, square = int64(0), int64(0)
    while square < count:
        marked = nonzero_bits(maps.stale, square)
        if marked:
            square = square + lowest_bit(marked)
            maps.starts[runs] = maps.starts[runs + 1] = square
            runs += 1
        square += WORDS
    return (runs + 1) // 2


@inner()
def run_network(
    layers: tuple[Layer, ...], squares: Words, maps: Maps, across: int, count: int, anew: bool
) -> None:
    """Find the corrections of ``count`` squares: ``anew``, or where they differ from the last.

    The middle layers look at no neighbours, so a batch passes through them in the scratch.
    """
    stride, half, last = len(squares) // 2, len(maps.scratch) // 2, len(layers) - 1
    odd, old, old_odd, stale = squares[stride:], maps.squares, maps.squares[stride:], maps.stale
    for square in range(count):
        stale[square] = (squares[square] ^ old[square]) | (odd[square] ^ old_odd[square]) | anew
    halves = (int64(0), int64(WORDS)), (half, half + WORDS)
    for batch in range(_stale_batches(maps, across, count)):
        runs = maps.starts[2 * batch], maps.starts[2 * batch + 1]
        _convolve(layers[0], squares, runs, maps.scratch, halves[0], int64(BATCH))
        for index in range(1, last - 1):
            source, target = halves[(index - 1) % 2], halves[index % 2]
            _convolve(layers[index], maps.scratch, source, maps.scratch, target, int64(BATCH))
        _convolve(layers[last - 1], maps.scratch, halves[last % 2], maps.hidden, runs, stride)
    for batch in range(_stale_batches(maps, across, count)):
        runs = maps.starts[2 * batch], maps.starts[2 * batch + 1]
        _convolve(layers[last], maps.hidden, runs, maps.corrections, runs, stride)


@inner()
def to_squares(picture: NDArray[np.float32], rows: NDArray[np.int16], width: int) -> None:
    """Put a picture's even and odd rows in two maps, ``width`` pixels wide, with edges repeated."""
    (height, columns), border = picture.shape, 2 * MARGIN
    for row in range(height + height % 2 + 2 * border):
        source = picture[min(max(row - border, 0), height - 1)]
        target = rows[row % 2, row // 2 * width :]
        inside = target[border:]
        for x in range(columns):
            pixel = min(max(source[x], np.float32(-_MOST_PIXEL)), np.float32(_MOST_PIXEL))
            inside[x] = np.int32(pixel * np.float32(PIXEL_UNIT))
        for x in range(border):
            target[x] = inside[0]
        for x in range(columns, width - border):
            inside[x] = inside[columns - 1]


@inner()
def add_corrections(
    picture: NDArray[np.float32],
    rows: NDArray[np.int16],
    width: int,
    unit: np.float32,
    result: NDArray[np.float32],
) -> None:
    for row in range(len(picture)):
        corrections, source, target = rows[row % 2, row // 2 * width :], picture[row], result[row]
        for x in range(len(source)):
            target[x] = source[x] + unit * np.float32(corrections[x])
