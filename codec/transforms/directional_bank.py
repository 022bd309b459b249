"""A critically sampled split of a plane into 2, 4 or 8 wedges of frequency.

McClellan's transform puts ½(cos ω·a − cos ω·b) in the place of cos ω. A lifting step of the 9/7
bank adds a multiple of 2 cos ω, so it becomes: add the two neighbours along a, take away the two
along b. Samples stay where they lie in the picture, so no stage needs a shear or a rotation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from math import atan, degrees, sqrt

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.transforms.bands import Plane

Offset = tuple[int, int]

LIFTS = (-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971)
LOW_GAIN = sqrt(2) / 1.230174104914001
"""With these, the 9/7 bank (Daubechies and Sweldens 1998), with a gain of √2 in each passband."""

MARGIN = 2
"""Zeros around the plane. Unlike a mirror, they keep the bank as well conditioned as the 9/7."""


@dataclass(frozen=True)
class _Lattice:
    """Samples ``spacing`` apart from each of ``origins``. Two origins make a quincunx."""

    spacing: Offset
    origins: tuple[Offset, ...]

    def views(self, padded: Plane) -> list[Plane]:
        (down, along), plane = self.spacing, padded[MARGIN:-MARGIN, MARGIN:-MARGIN]
        return [plane[top::down, left::along] for top, left in self.origins]


@dataclass(frozen=True)
class _Fan:
    """One two-channel bank. ``low`` keeps the frequencies at which cos ω·a > cos ω·b."""

    low: _Lattice
    high: _Lattice
    a: Offset
    b: Offset

    def steps(self) -> Iterator[tuple[tuple[int, ...], tuple[float, float]]]:
        """The analysis, as the grids and the factors that `_lift` takes."""
        lifts = zip(cycle((self.high, self.low)), ((1.0, weight / 2) for weight in LIFTS))
        scalings = (self.low, (LOW_GAIN, 0.0)), (self.high, (1 / LOW_GAIN, 0.0))
        for lattice, factors in (*lifts, *scalings):
            for origin in lattice.origins:
                yield (*origin, *lattice.spacing, *self.a, *self.b), factors


@inner()
def _lift(padded: Plane, grids: NDArray[np.int64], factors: NDArray[np.float64]) -> None:
    """Step by step, scale each sample of a grid and add those at ±a less those at ±b."""
    for step in range(len(grids)):
        top, left, down, along, ay, ax, by, bx = grids[step]
        gain, weight = factors[step]
        for y in range(MARGIN + top, padded.shape[0] - MARGIN, down):
            for x in range(MARGIN + left, padded.shape[1] - MARGIN, along):
                along_a = padded[y + ay, x + ax] + padded[y - ay, x - ax]
                along_b = padded[y + by, x + bx] + padded[y - by, x - bx]
                padded[y, x] = gain * padded[y, x] + weight * (along_a - along_b)


def _grid(spacing: Offset, *origins: Offset) -> _Lattice:
    return _Lattice(spacing, origins)


_STAGES = (
    (_Fan(_grid((2, 2), (0, 0), (1, 1)), _grid((2, 2), (0, 1), (1, 0)), (1, 0), (0, 1)),),
    (
        _Fan(_grid((2, 2), (0, 0)), _grid((2, 2), (1, 1)), (1, -1), (1, 1)),
        _Fan(_grid((2, 2), (0, 1)), _grid((2, 2), (1, 0)), (1, -1), (1, 1)),
    ),
    (
        _Fan(_grid((4, 2), (0, 0)), _grid((4, 2), (2, 0)), (2, 0), (2, -2)),
        _Fan(_grid((4, 2), (1, 1)), _grid((4, 2), (3, 1)), (2, 0), (2, 2)),
        _Fan(_grid((2, 4), (0, 1)), _grid((2, 4), (0, 3)), (0, 2), (-2, 2)),
        _Fan(_grid((2, 4), (1, 0)), _grid((2, 4), (1, 2)), (0, 2), (2, 2)),
    ),
)
"""The splits at the diagonals, then at the axes, then at the slopes ±½ and ±2."""

_HALF = degrees(atan(0.5))
_ANGLES = (
    ((-45, 45), (45, 135)),
    ((0, 45), (135, 180), (45, 90), (90, 135)),
    (
        *((0, _HALF), (_HALF, 45), (180 - _HALF, 180), (135, 180 - _HALF)),
        *((90 - _HALF, 90), (45, 90 - _HALF), (90, 90 + _HALF), (90 + _HALF, 135)),
    ),
)
"""What the low and the high channel of each fan of each stage hold."""


class DirectionalBank:
    """The wedges of planes of one shape, by rising angle."""

    def __init__(self, shape: tuple[int, int], directions: int) -> None:
        stages = directions.bit_length() - 1
        steps = (step for stage in _STAGES[:stages] for fan in stage for step in fan.steps())
        grids, factors = map(np.array, zip(*steps, strict=True))
        undoing = [(1 / gain, -weight) for gain, weight in factors[::-1]]  # no step has both
        self._analysis, self._synthesis = (grids, factors), (grids[::-1].copy(), np.array(undoing))
        channels = [lattice for fan in _STAGES[stages - 1] for lattice in (fan.low, fan.high)]
        wedges = sorted(zip(_ANGLES[stages - 1], channels, strict=True))
        self._lattices = [lattice for _, lattice in wedges]
        self._padded_shape = (shape[0] + 2 * MARGIN, shape[1] + 2 * MARGIN)
        self.angles = [angles for angles, _ in wedges]
        """Each wedge's limits: the degrees from the horizontal frequency axis to the vertical."""
        self.spacings = [(w.spacing[0] // len(w.origins), w.spacing[1]) for w in self._lattices]
        self.shapes = [
            wedge.shape for wedge in self._pack(np.zeros(self._padded_shape, np.float32))
        ]

    def forward(self, plane: Plane) -> list[Plane]:
        padded = np.zeros(self._padded_shape, plane.dtype)
        padded[MARGIN:-MARGIN, MARGIN:-MARGIN] = plane
        _lift(padded, *self._analysis)
        return self._pack(padded)

    def inverse(self, wedges: Sequence[Plane]) -> Plane:
        padded = np.zeros(self._padded_shape, wedges[0].dtype)
        for lattice, wedge in zip(self._lattices, wedges, strict=True):
            for phase, view in enumerate(lattice.views(padded)):
                view[:] = wedge[phase :: len(lattice.origins), : view.shape[1]]
        _lift(padded, *self._synthesis)
        return padded[MARGIN:-MARGIN, MARGIN:-MARGIN].copy()

    def _pack(self, padded: Plane) -> list[Plane]:
        """A quincunx closes up its rows. At an odd width every other row then ends in a zero."""
        wedges = []
        for lattice in self._lattices:
            views = lattice.views(padded)
            shape = (sum(map(len, views)), max(view.shape[1] for view in views))
            wedges.append(np.zeros(shape, padded.dtype))
            for phase, view in enumerate(views):
                wedges[-1][phase :: len(views), : view.shape[1]] = view
        return wedges
