"""A critically sampled split of a plane into 2, 4 or 8 wedges of frequency.

McClellan's transform puts ½(cos ω·a − cos ω·b) in the place of cos ω. A lifting step of the 9/7
bank adds a multiple of 2 cos ω, so it becomes: add the two neighbours along a, take away the two
along b. Samples stay where they lie in the picture, so no stage needs a shear or a rotation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import atan, degrees, sqrt

import numpy as np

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

    def views(self, padded: Plane, shift: Offset = (0, 0)) -> list[Plane]:
        (y, x), (rows, columns) = np.add(shift, MARGIN), np.subtract(padded.shape, 2 * MARGIN)
        plane = padded[y : y + rows, x : x + columns]
        return [
            plane[top :: self.spacing[0], left :: self.spacing[1]] for top, left in self.origins
        ]


@dataclass(frozen=True)
class _Fan:
    """One two-channel bank. ``low`` keeps the frequencies at which cos ω·a > cos ω·b."""

    low: _Lattice
    high: _Lattice
    a: Offset
    b: Offset

    def analyse(self, padded: Plane) -> None:
        for step, weight in enumerate(LIFTS):
            self._lift(padded, step, weight)
        self._scale(padded, LOW_GAIN)

    def synthesise(self, padded: Plane) -> None:
        self._scale(padded, 1 / LOW_GAIN)
        for step, weight in reversed(list(enumerate(LIFTS))):
            self._lift(padded, step, -weight)

    def _lift(self, padded: Plane, step: int, weight: float) -> None:
        lattice, (ay, ax), (by, bx) = self.low if step % 2 else self.high, self.a, self.b
        shifts = ((0, 0), (ay, ax), (-ay, -ax), (by, bx), (-by, -bx))
        for here, a, minus_a, b, minus_b in zip(
            *(lattice.views(padded, shift) for shift in shifts), strict=True
        ):
            here += weight / 2 * (a + minus_a - b - minus_b)

    def _scale(self, padded: Plane, gain: float) -> None:
        for low, high in zip(self.low.views(padded), self.high.views(padded), strict=True):
            low *= gain
            high /= gain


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
        self._fans = [fan for stage in _STAGES[:stages] for fan in stage]
        channels = [lattice for fan in _STAGES[stages - 1] for lattice in (fan.low, fan.high)]
        wedges = sorted(zip(_ANGLES[stages - 1], channels, strict=True))
        self._lattices = [lattice for _, lattice in wedges]
        self._padded_shape = (shape[0] + 2 * MARGIN, shape[1] + 2 * MARGIN)
        self.angles = [angles for angles, _ in wedges]
        """Each wedge's limits: the degrees from the horizontal frequency axis to the vertical."""
        self.spacings = [(w.spacing[0] // len(w.origins), w.spacing[1]) for w in self._lattices]
        self.shapes = [wedge.shape for wedge in self._pack(np.zeros(self._padded_shape, bool))]

    def forward(self, plane: Plane) -> list[Plane]:
        padded = np.pad(plane, MARGIN)
        for fan in self._fans:
            fan.analyse(padded)
        return self._pack(padded)

    def inverse(self, wedges: Sequence[Plane]) -> Plane:
        padded = np.zeros(self._padded_shape, wedges[0].dtype)
        for lattice, wedge in zip(self._lattices, wedges, strict=True):
            for phase, view in enumerate(lattice.views(padded)):
                view[:] = wedge[phase :: len(lattice.origins), : view.shape[1]]
        for fan in reversed(self._fans):
            fan.synthesise(padded)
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
