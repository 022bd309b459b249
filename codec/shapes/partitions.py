"""The 13 shapes within an 8×8 block, and the 12 partitions that they make (section 4)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.shapes.cost import Vector
from codec.shapes.padding import BASIS, PIXELS, SIDE, dct_basis

TOP_LEFT, TOP_RIGHT, BOTTOM_LEFT, BOTTOM_RIGHT, TOP, LEFT, RIGHT, BOTTOM, FIRST_L = range(9)
"""`FIRST_L` plus a quadrant is the block less that quadrant."""
WHOLE = 12
NO_PIECE = -1

PARTITIONS = (
    (TOP_LEFT, TOP_RIGHT, BOTTOM_LEFT, BOTTOM_RIGHT),
    (TOP, BOTTOM_LEFT, BOTTOM_RIGHT),
    (LEFT, TOP_RIGHT, BOTTOM_RIGHT),
    (TOP_LEFT, BOTTOM_LEFT, RIGHT),
    (TOP_LEFT, TOP_RIGHT, BOTTOM),
    (TOP, BOTTOM),
    (LEFT, RIGHT),
    *((FIRST_L + quadrant, quadrant) for quadrant in range(4)),
    (WHOLE,),
)
"""In the order of table 3. Figure 5 was not at hand, so the order within a kind is a guess."""
UNSPLIT = len(PARTITIONS) - 1

SLOTS = PIXELS + PIXELS // 4
"""The most levels in a block: an L has those of the whole block, and its quadrant has more."""


class Geometry(NamedTuple):
    """The shapes and partitions, as tables for the kernels."""

    inside: NDArray[np.bool_]
    """By shape and pixel."""
    basis: Vector
    """By shape, coefficient and pixel. An L has the DCT of the whole block."""
    sizes: NDArray[np.int64]
    """The coefficients of each shape."""
    pieces: NDArray[np.int64]
    """The shapes of each partition, ended by `NO_PIECE`."""


def _geometry() -> Geometry:
    y, x = np.indices((SIDE, SIDE)).reshape(2, -1) >= SIDE // 2
    quadrants = [~y & ~x, ~y & x, y & ~x, y & x]
    inside = np.array([*quadrants, ~y, ~x, x, y, *np.logical_not(quadrants), y | ~y])
    basis, sizes = np.zeros((len(inside), PIXELS, PIXELS)), np.full(len(inside), PIXELS)
    basis[FIRST_L:] = BASIS
    for shape in range(FIRST_L):
        rows, columns = (inside[shape].reshape(SIDE, SIDE).any(axis=a).sum() for a in (1, 0))
        sizes[shape] = rows * columns
        basis[shape][: rows * columns, inside[shape]] = dct_basis(rows, columns)
    pieces = [(*shapes, *[NO_PIECE] * (5 - len(shapes))) for shapes in PARTITIONS]
    return Geometry(inside, basis, sizes, np.array(pieces))


GEOMETRY = _geometry()
