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

Words = NDArray[np.int32]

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


@routine()
def _convolve(layer: Layer, source: Words, start: int, target: Words, at: int, stride: int) -> None:
    """One batch of squares. The pairs of the result lie ``stride`` apart."""
    weights, biases, shift, limit = layer.weights, layer.biases, layer.shift, layer.limit
    for group in range(len(weights)):
        a0 = a1 = broadcast_word(biases[group, 0])
        b0 = b1 = broadcast_word(biases[group, 1])
        c0 = c1 = broadcast_word(biases[group, 2])
        d0 = d1 = broadcast_word(biases[group, 3])
        for pair in range(len(layer.offsets)):
            spot = start + layer.offsets[pair]
            x0, x1 = load_words(source, spot), load_words(source, spot + WORDS)
            a, b = broadcast_word(weights[group, pair, 0]), broadcast_word(weights[group, pair, 1])
            c, d = broadcast_word(weights[group, pair, 2]), broadcast_word(weights[group, pair, 3])
            a0, a1 = multiply_add(a0, x0, a), multiply_add(a1, x1, a)
            b0, b1 = multiply_add(b0, x0, b), multiply_add(b1, x1, b)
            c0, c1 = multiply_add(c0, x0, c), multiply_add(c1, x1, c)
            d0, d1 = multiply_add(d0, x0, d), multiply_add(d1, x1, d)
        spot = at + 2 * group * stride
        store_pairs(target, spot, a0, b0, shift, limit)
        store_pairs(target, spot + WORDS, a1, b1, shift, limit)
        store_pairs(target, spot + stride, c0, d0, shift, limit)
        store_pairs(target, spot + stride + WORDS, c1, d1, shift, limit)


@inner()
def run_network(
    layers: tuple[Layer, ...], squares: Words, hidden: Words, scratch: Words, count: int
) -> None:
    """Replace the first ``count`` squares by their corrections, which lose the margin's offset.

    The middle layers look at no neighbours, so a batch passes through them in ``scratch``.
    """
    stride, half, last = len(squares) // 2, len(scratch) // 2, len(layers) - 1
    for start in range(0, count, BATCH):
        _convolve(layers[0], squares, start, scratch, int64(0), int64(BATCH))
        for index in range(1, last - 1):
            source, target = (index - 1) % 2 * half, index % 2 * half
            _convolve(layers[index], scratch, source, scratch, target, int64(BATCH))
        _convolve(layers[last - 1], scratch, last % 2 * half, hidden, start, stride)
    for start in range(0, count, BATCH):
        _convolve(layers[last], hidden, start, squares, start, stride)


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
