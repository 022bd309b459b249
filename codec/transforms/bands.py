"""What the coding loop asks of a transform."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.floating]


@dataclass(frozen=True)
class Band:
    """One band of a transform of one plane."""

    name: str
    """``LL2``, ``HL1``, …: horizontal filter, vertical filter, level. Level 1 is the finest."""
    shape: tuple[int, int]
    """Rows and columns. Either may be 0 in a tiny picture."""
    spacing: tuple[int, int]
    """Rows and columns of the plane from one coefficient to the next."""
    norm: float
    """The exact norm of the synthesis function: a unit error here has energy ``norm**2``."""
    frequency: tuple[float, float]
    """The vertical and horizontal centre of the band, in cycles per pixel."""


class Transform(Protocol):
    """A linear, invertible split of planes of one shape. It keeps float32 or float64 as given."""

    @property
    def bands(self) -> tuple[Band, ...]:
        """From the lowest band to the finest."""

    def forward(self, plane: Plane) -> list[Plane]:
        """One new C-contiguous array for each of `bands`."""

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        """The plane again. The arguments are left as they are."""
