"""A small convolutional network that estimates what quantisation took from the luma.

It sees the decoded picture in units of half the step, so one set of weights serves every quality.
It stands outside the loop: no frame is predicted from its output, and it cannot spread a loss.
"""

import json
import math
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codec.subband.bands.planes import Picture
from codec.subband.post_filter.convolution import (
    BATCH,
    MARGIN,
    OUTPUTS,
    PIXEL_UNIT,
    Layer,
    Maps,
    Words,
    add_corrections,
    run_network,
    to_squares,
)

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
"""For each layer a matrix, in `WEIGHT_UNIT`. A row is a channel: a weight for each channel below
at each place of the window, and then the bias. Sums are clipped to ±1, except the last layer's."""
WEIGHT_UNIT = 1 << 12
WINDOWS = (3, 1, 1, 3)
"""The side of each layer's window, in squares of 2×2 pixels."""
UNITS_PER_STEP = 2
_ACTIVATION_UNIT, _FIRST_WEIGHT_UNIT, _MOST_INT16 = 1 << 10, 1 << 13, 32_767
_FINEST_STEP, _COARSEST_STEP = 3.0, 128.0
"""Below the first, rounding to 8 bits hides what is left. Above the second, weights vanish."""
_STEPS_PER_OCTAVE = 4
"""The step is rounded, so that most frames share their scaled weights with the last."""


class PostFilter:
    """Filters lumas of one shape. Where one is as the last was, so is its correction."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        down, self._across = (-(-side // 2) + 2 * MARGIN for side in shape)
        self._count, self._step = down * self._across, 0.0
        batches = (self._count + 2 * self._across) // BATCH + 3
        self._stride = stride = (batches | 1) * BATCH  # odd: maps share no cache sets
        self._spare = np.zeros(2 * stride, np.int32)
        self._maps = Maps(
            squares=np.zeros(2 * stride, np.int32),
            hidden=np.zeros(len(_weights()[-2]) // 2 * stride, np.int32),
            corrections=np.zeros(2 * stride, np.int32),
            scratch=np.zeros(max(map(len, _weights())) * BATCH, np.int32),
            stale=np.zeros(stride, np.int32),
            half_widened=np.zeros(stride, np.int32),
            starts=np.zeros(2 * batches, np.int64),
        )

    def __call__(self, picture: Picture, step: float) -> Picture:
        """The picture, less an estimate of the error that this step has left in it."""
        if step < _FINEST_STEP:
            return picture
        nearest = round(math.log2(min(step, _COARSEST_STEP)) * _STEPS_PER_OCTAVE)
        step, squares, maps = 2 ** (nearest / _STEPS_PER_OCTAVE), self._spare, self._maps
        to_squares(picture, _as_rows(squares), 2 * self._across)
        layers = _layers(step, self._across, self._stride)
        run_network(layers, squares, maps, self._across, self._count, step != self._step)
        self._step, self._spare, self._maps = step, maps.squares, maps._replace(squares=squares)
        result, unit = np.empty_like(picture), np.float32(step / UNITS_PER_STEP / _ACTIVATION_UNIT)
        add_corrections(picture, _as_rows(maps.corrections), 2 * self._across, unit, result)
        return result


def _as_rows(squares: Words) -> NDArray[np.int16]:
    """The even rows of pixels, and the odd."""
    return squares.view(np.int16).reshape(2, -1)


@cache
def _weights() -> list[NDArray[np.int64]]:
    return [np.array(matrix, np.int64) for matrix in json.loads(WEIGHTS_FILE.read_bytes())]


def _first_weights(step: float) -> NDArray[np.int64]:
    """Scaled to take grey levels. Each row still adds up to zero, so brightness has no effect."""
    matrix = _weights()[0]
    scale = UNITS_PER_STEP / step * _FIRST_WEIGHT_UNIT / WEIGHT_UNIT
    running = np.rint(np.cumsum(matrix[:, :-1], axis=1) * scale)
    running[:, -1] = 0
    return np.column_stack([np.diff(running.astype(np.int64), prepend=0), matrix[:, -1]])


@lru_cache(maxsize=64)
def _layers(step: float, across: int, stride: int) -> tuple[Layer, ...]:
    layers = [_layer(_first_weights(step), PIXEL_UNIT * _FIRST_WEIGHT_UNIT, 0, across, stride)]
    for index, matrix in enumerate(_weights()[1:], 1):
        apart = stride if WINDOWS[index] > 1 else BATCH
        layers.append(_layer(matrix, _ACTIVATION_UNIT * WEIGHT_UNIT, index, across, apart))
    return tuple(layers)


def _layer(matrix: NDArray[np.int64], unit: int, index: int, across: int, stride: int) -> Layer:
    """``unit`` is the sum that stands for 1, and ``stride`` the distance between input maps."""
    side, shift = WINDOWS[index], (unit // _ACTIVATION_UNIT).bit_length() - 1
    pairs = np.ascontiguousarray(matrix[:, :-1], np.int16).view(np.int32)
    y, x, pair = np.indices((side, side, pairs.shape[1] // side**2)).reshape(3, -1)
    weights = pairs.reshape(-1, OUTPUTS, pairs.shape[1]).swapaxes(1, 2).copy()
    biases = matrix[:, -1] * (unit // WEIGHT_UNIT) + (1 << shift - 1)
    return Layer(
        offsets=pair * stride + y * across + x,
        weights=weights,
        biases=biases.astype(np.int32).reshape(-1, OUTPUTS),
        shift=shift,
        limit=_MOST_INT16 if index == len(WINDOWS) - 1 else _ACTIVATION_UNIT,
    )
