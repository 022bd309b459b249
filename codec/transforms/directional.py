"""The Laplacian pyramid with each detail band split into wedges (Ishikawa and Watanabe)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import cos, radians, sin, sqrt

import numpy as np

from codec.transforms.bands import Band, Plane
from codec.transforms.directional_bank import DirectionalBank
from codec.transforms.filters.bank import cascade
from codec.transforms.laplacian import Laplacian
from codec.transforms.tree import Route, Shape

OBLIQUE_WITHIN_DEGREES = 15
"""A wedge is oblique if its middle lies this near a diagonal: four of the eight do."""
_PROBE = 64
"""The side of a plane that holds a whole synthesis function of one level."""


class DirectionalSplit:
    """One level: the half-size picture, then the wedges of the detail.

    The half-size picture also takes in the reduced detail. With biorthogonal filters that is
    nothing, but taking it out again rids the detail of the part of its noise that is low-pass.
    """

    def __init__(self, pyramid: Laplacian, shape: Shape, directions: int) -> None:
        self._pyramid, self.bank = pyramid.split(shape), DirectionalBank(shape, directions)
        self.shapes = [self._pyramid.shapes[0], *self.bank.shapes]

    def forward(self, plane: Plane) -> list[Plane]:
        low, detail = self._pyramid.forward(plane)
        return [low + self._reduced(detail), *self.bank.forward(detail)]

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        detail = self.bank.inverse(bands[1:])
        return self._pyramid.inverse([bands[0] - self._reduced(detail), detail])

    def _reduced(self, detail: Plane) -> Plane:
        return self._pyramid.forward(detail)[0]


@dataclass(frozen=True)
class Directional:
    """An oblique wedge declares a norm ``oblique`` times too small, which coarsens its step."""

    pyramid: Laplacian
    directions: int
    oblique: float

    def split(self, shape: Shape) -> DirectionalSplit:
        return DirectionalSplit(self.pyramid, shape, self.directions)

    def describe(self, route: Route, shape: Shape) -> Band:
        if not any(route):
            return self.pyramid.describe(route, shape)
        wedge, level, scale = route[-1] - 1, len(route), 2 ** (len(route) - 1)
        probe = _probe(self.pyramid, self.directions)
        degrees = sum(probe.bank.angles[wedge]) / 2
        norm = self._norm(_synthesis_function(probe, route[-1]), level - 1)
        if self.directions == 8 and abs(degrees % 90 - 45) < OBLIQUE_WITHIN_DEGREES:
            norm /= self.oblique
        down, along = abs(sin(radians(degrees))), abs(cos(radians(degrees)))
        radius = 0.375 / scale / max(down, along)
        rows, columns = probe.bank.spacings[wedge]
        spacing = (rows * scale, columns * scale)
        return Band(f"D{level}W{wedge}", shape, spacing, norm, (radius * down, radius * along))

    def _norm(self, function: Plane, expansions: int) -> float:
        """The norm of a function after the pyramid has expanded it so many times."""
        taps = np.ones(1)
        for depth in range(expansions):
            taps = cascade(taps, self.pyramid.bank.synthesis[0], 2**depth)
        overlaps = np.pad(
            np.correlate(taps, taps, "full")[len(taps) - 1 :: 2**expansions], (0, _PROBE)
        )
        gram = overlaps[np.abs(np.subtract.outer(np.arange(_PROBE), np.arange(_PROBE)))]
        return sqrt(np.sum(function * (gram @ function @ gram)))


@lru_cache(maxsize=8)
def _probe(pyramid: Laplacian, directions: int) -> DirectionalSplit:
    return DirectionalSplit(pyramid, (_PROBE, _PROBE), directions)


def _synthesis_function(split: DirectionalSplit, output: int) -> Plane:
    bands = [np.zeros(shape) for shape in split.shapes]
    rows, columns = split.shapes[output]
    bands[output][rows // 2, columns // 2] = 1
    return split.inverse(bands)
