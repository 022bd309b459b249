"""The non-separable bank on the quincunx lattice: the 5×3 bank's lifting, over four neighbours.

A stage predicts one colour of a chessboard from the other. A level is two stages, the second
turned by 45°, so that all bands are rectangles: the first stage's high band is two of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from codec.transforms.bands import Band, Plane
from codec.transforms.filters.bank import Taps
from codec.transforms.tree import Route, Shape

COSETS = ((0, 0), (1, 1), (0, 1), (1, 0))
"""The first row and column of each output's samples."""
LOW, DIAGONAL, ACROSS, DOWN = range(4)
_NAMES = ("LL", "QD", "QH", "QV")
_CENTRES = ((0.5, 0.5), (0.25, 1.25), (1.0, 1.75), (1.75, 1.0))  # in quarters of the sampling rate
PREDICT, UPDATE = -1.0, 0.5

Step = tuple[int, float, tuple[int, ...]]
"""A coset gains this multiple of the mean of its neighbours in those cosets."""
_PYRAMID: list[Step] = [
    (ACROSS, PREDICT, (LOW, DIAGONAL)),
    (DOWN, PREDICT, (LOW, DIAGONAL)),
    (LOW, UPDATE, (ACROSS, DOWN)),
    (DIAGONAL, UPDATE, (ACROSS, DOWN)),
    (DIAGONAL, PREDICT, (LOW,)),
    (LOW, UPDATE, (DIAGONAL,)),
]
_FULL: list[Step] = [*_PYRAMID, (DOWN, PREDICT, (ACROSS,)), (ACROSS, UPDATE, (DOWN,))]


class QuincunxSplit:
    """One level. With ``full`` the second stage splits the first stage's high band too."""

    def __init__(self, shape: Shape, mirrored: bool, full: bool) -> None:
        self._shape = shape
        self._edge: Literal["clip", "wrap"] = "clip" if mirrored else "wrap"
        self._steps = _FULL if full else _PYRAMID
        self.shapes = [((shape[0] + 1 - y) // 2, (shape[1] + 1 - x) // 2) for y, x in COSETS]

    def forward(self, plane: Plane) -> list[Plane]:
        parts = [plane[y::2, x::2].copy() for y, x in COSETS]
        for target, weight, sources in self._steps:
            self._lift(parts, target, weight, sources)
        return parts

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        parts = [band.copy() for band in bands]
        for target, weight, sources in reversed(self._steps):
            self._lift(parts, target, -weight, sources)
        plane = np.empty(self._shape, parts[0].dtype)
        for (y, x), part in zip(COSETS, parts, strict=True):
            plane[y::2, x::2] = part
        return plane

    def _lift(self, parts: list[Plane], target: int, weight: float, sources: Sequence[int]) -> None:
        sources = [source for source in sources if parts[source].size]
        for source in sources:
            total, share = parts[source], weight / len(sources)
            for axis in (0, 1):
                if ahead := COSETS[target][axis] - COSETS[source][axis]:
                    places = np.arange(parts[target].shape[axis])
                    near = total.take(places, axis, mode=self._edge)
                    total = near + total.take(places + ahead, axis, mode=self._edge)
                    share /= 2
            parts[target] += share * total


def stage_filters() -> tuple[tuple[Taps, Taps], tuple[Taps, Taps]]:
    """The low and high filters of analysis, then of synthesis, of the stage that lifting makes."""
    y, x = np.mgrid[-2:3, -2:3]
    distance = y**2 + x**2
    h0 = np.select([distance == d for d in (0, 1, 2, 4)], [28, 4, -2, -1]) / 32
    g0 = np.select([distance == 0, distance == 1], [1, 0.25])
    chessboard = (-1.0) ** (y + x)
    return (h0, g0 * chessboard), (g0, h0 * chessboard)


def cascade_stages(filters: Sequence[Taps]) -> Taps:
    """The one filter that equals these stages, each on the lattice that the last one left."""
    result, lattice = np.ones((1, 1)), np.eye(2, dtype=int)
    for taps in filters:
        places = np.argwhere(taps)
        shifts = places @ lattice
        shifts -= shifts.min(axis=0)
        grown = np.zeros(result.shape + shifts.max(axis=0))
        for (y, x), place in zip(shifts, places, strict=True):
            grown[y : y + result.shape[0], x : x + result.shape[1]] += taps[tuple(place)] * result
        result, lattice = grown, lattice @ [[1, 1], [1, -1]]
    return result


@cache
def _synthesis_norm(stages: tuple[int, ...]) -> float:
    synthesis = stage_filters()[1]
    return float(np.linalg.norm(cascade_stages([synthesis[channel] for channel in stages])))


@dataclass(frozen=True)
class Quincunx:
    """Splits a plane into four bands, in two quincunx stages."""

    mirrored: bool
    full: bool

    def split(self, shape: Shape) -> QuincunxSplit:
        return QuincunxSplit(shape, self.mirrored, self.full)

    def describe(self, route: Route, shape: Shape) -> Band:
        first_high = ((1, 0), (1, 1)) if self.full else ((1,), (1,))
        stages_of = ((0, 0), (0, 1), *first_high)
        norm = _synthesis_norm(tuple(stage for output in route for stage in stages_of[output]))
        # Only the first split that takes a band out of the lowest is counted in its frequency.
        depth, output = next(((i, o) for i, o in enumerate(route) if o), (len(route) - 1, LOW))
        down, along = (centre / 2 ** (depth + 2) for centre in _CENTRES[output])
        name = "Q" + "".join(map(str, route)) if self.full else f"{_NAMES[output]}{len(route)}"
        return Band(name, shape, (2 ** len(route),) * 2, norm, (down, along))
