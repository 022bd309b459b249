"""BFGS on the padding cost, over the pixels that are free."""

import numpy as np

from codec.compiled import kernel, routine
from codec.shapes.cost import REORDER, Marks, Vector, padding_cost

MOST_ITERATIONS = 200
MOST_TRIALS = 20
FLAT = 1e-2
"""The search ends when no free pixel has a slope above this, in bits a step."""
DECREASE, CURVATURE = 1e-4, 0.9
"""Wolfe's two conditions on the length of a move."""


@routine()
def _multiply(matrix: Vector, vector: Vector, into: Vector) -> None:
    for row in range(len(into)):
        total = 0.0
        for column in range(len(vector)):
            total += matrix[row, column] * vector[column]
        into[row] = total


@routine()
def _multiply_transposed(matrix: Vector, vector: Vector, into: Vector) -> None:
    for column in range(len(into)):
        into[column] = 0
    for row in range(len(vector)):
        for column in range(len(into)):
            into[column] += matrix[row, column] * vector[row]


@routine()
def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@routine()
def _line_search(
    levels: Vector, way: Vector, cost: float, fall: float, step: float, beta: float, slopes: Vector
) -> tuple[float, float]:
    """Move ``levels`` along ``way`` and renew ``slopes``. Returns the length and the new cost.

    The first length tried would bring the last move's ``fall`` again, if the cost were a parabola.
    """
    descent, short, long, moved, trial = _dot(slopes, way), 0.0, 0.0, 0.0, cost
    length = min(2 * fall / -descent, 1.0) if fall > 0 else 1.0
    for _ in range(MOST_TRIALS):
        for i in range(len(levels)):
            levels[i] += (length - moved) * way[i]
        moved, trial = length, padding_cost(levels, step, beta, slopes)
        slope = _dot(slopes, way)
        if trial > cost + DECREASE * length * descent or slope > -CURVATURE * descent:
            long = length
        elif slope < CURVATURE * descent:
            short = length
        else:
            break
        length = (short + long) / 2 if long else 2 * length
    return moved, trial


@routine()
def _update(inverse: Vector, move: Vector, change: Vector, image: Vector) -> None:
    """The BFGS update of the inverse Hessian, after a ``move`` changed the gradient."""
    curvature = _dot(move, change)
    if curvature < 1e-12:
        return
    _multiply(inverse, change, image)
    stretch = 1 + _dot(change, image) / curvature
    for i in range(len(move)):
        a, b = (stretch * move[i] - image[i]) / curvature, move[i] / curvature
        for j in range(len(move)):
            inverse[i, j] += a * move[j] - b * image[j]


@routine()
def _descend(
    levels: Vector, free: Vector, step: float, beta: float, inverse: Vector, work: Vector
) -> None:
    """Add to ``levels`` the mix of the rows of ``free`` that brings the cost to a local minimum."""
    count, slopes, way = len(free), work[0], work[1]
    gradient, move, change, image = (
        work[2][:count],
        work[3][:count],
        work[4][:count],
        work[5][:count],
    )
    cost = padding_cost(levels, step, beta, slopes)
    _multiply(free, slopes, gradient)
    for i in range(count):
        for j in range(count):
            inverse[i, j] = i == j
    fall = np.sqrt(_dot(gradient, gradient)) / 2  # so that the first move is one step long
    for _ in range(MOST_ITERATIONS):
        _multiply(inverse, gradient, move)
        steepest = 0.0
        for i in range(count):
            move[i], steepest = -move[i], max(steepest, abs(gradient[i]))
        if steepest < FLAT:
            return
        _multiply_transposed(free, move, way)
        length, after = _line_search(levels, way, cost, fall, step, beta, slopes)
        _multiply(free, slopes, change)
        for i in range(count):
            move[i] *= length
            gradient[i], change[i] = change[i], change[i] - gradient[i]
        _update(inverse, move, change, image)
        fall, cost = cost - after, after


def minimise(levels: Vector, inside: Marks, pixels: Vector, step: float, betas: Vector) -> None:
    """Improve each block's ``levels`` by its outer pixels. ``pixels`` holds the DCT of each."""
    _minimise(levels, inside, pixels, step, betas, np.empty((3, *pixels.shape)))


@kernel(_nrt=False, fastmath=REORDER)  # which the routines inherit
def _minimise(
    levels: Vector, inside: Marks, pixels: Vector, step: float, betas: Vector, room: Vector
) -> None:
    free = room[0]
    for block in range(len(levels)):
        count = 0
        for pixel in range(len(pixels)):
            if not inside[block, pixel]:
                for coefficient in range(len(pixels)):
                    free[count, coefficient] = pixels[pixel, coefficient]
                count += 1
        _descend(levels[block], free[:count], step, betas[block], room[1], room[2])
