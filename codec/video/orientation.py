"""The eight ways in which a file can ask for its pictures to be turned and mirrored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Orientation:
    """Rows and columns change places first, and then each may be reversed."""

    transposed: bool = False
    left_right: bool = False
    top_bottom: bool = False

    @classmethod
    def of_matrix(cls, matrix: Sequence[int]) -> "Orientation":
        """The nearest to a display matrix, which takes (x, y) to (ax + cy, bx + dy)."""
        a, b, _, c, d, *_ = matrix
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def size(self, width: int, height: int) -> tuple[int, int]:
        """The size on the screen from the coded size, or the other way round."""
        return (height, width) if self.transposed else (width, height)

    def apply(self, plane: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if not (self.transposed or self.left_right or self.top_bottom):
            return plane
        plane = plane.T if self.transposed else plane
        down, across = -1 if self.top_bottom else 1, -1 if self.left_right else 1
        return np.ascontiguousarray(plane[::down, ::across])

    @property
    def notes(self) -> tuple[str, ...]:
        change = _CHANGES.get((self.transposed, self.left_right, self.top_bottom))
        return (f"Pictures were {change}, as the file asks.",) if change else ()


_CHANGES = {
    (True, False, True): "turned by 90° anticlockwise",
    (False, True, True): "turned by 180° anticlockwise",
    (True, True, False): "turned by 270° anticlockwise",
    (False, True, False): "mirrored from left to right",
    (False, False, True): "mirrored from top to bottom",
    (True, False, False): "mirrored in their falling diagonal",
    (True, True, True): "mirrored in their rising diagonal",
}
