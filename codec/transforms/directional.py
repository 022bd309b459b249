"""The Laplacian pyramid with each detail band split into wedges (Ishikawa and Watanabe)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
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
"""The side of a plane that holds a whole synthesis function of the directional bank."""


class DirectionalSplit:
    """One level: the half-size picture, then the wedges of the detail."""

    def __init__(self, pyramid: Laplacian, shape: Shape, directions: int) -> None:
        self._pyramid, self._bank = pyramid.split(shape), DirectionalBank(shape, directions)
        self.shapes = [self._pyramid.shapes[0], *self._bank.shapes]

    def forward(self, plane: Plane) -> list[Plane]:
        low, detail = self._pyramid.forward(plane)
        return [low, *self._bank.forward(detail)]

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        return self._pyramid.inverse([bands[0], self._bank.inverse(bands[1:])])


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
        bank = _probe(self.directions)
        degrees = sum(bank.angles[wedge]) / 2
        norm = self._norm(_synthesis_function(self.directions, wedge), level - 1)
        if self.directions == 8 and abs(degrees % 90 - 45) < OBLIQUE_WITHIN_DEGREES:
            norm /= self.oblique
        down, along = abs(sin(radians(degrees))), abs(cos(radians(degrees)))
        radius = 0.375 / scale / max(down, along)
        spacing = (bank.spacings[wedge][0] * scale, bank.spacings[wedge][1] * scale)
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


@cache
def _probe(directions: int) -> DirectionalBank:
    return DirectionalBank((_PROBE, _PROBE), directions)


@cache
def _synthesis_function(directions: int, wedge: int) -> Plane:
    bank = _probe(directions)
    wedges = [np.zeros(shape) for shape in bank.shapes]
    rows, columns = bank.shapes[wedge]
    wedges[wedge][rows // 2, columns // 2] = 1
    return bank.inverse(wedges)
