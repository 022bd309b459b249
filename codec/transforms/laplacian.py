"""The Laplacian pyramid: a half-size picture, and at full size what that fails to predict."""

from collections.abc import Sequence
from dataclasses import dataclass

from codec.transforms.bands import Band, Plane
from codec.transforms.edges import Line
from codec.transforms.filters.bank import FilterBank
from codec.transforms.separable import SeparableSplit, synthesis_norm
from codec.transforms.tree import Route, Shape


class LaplacianSplit:
    """One level. It reconstructs exactly, whatever the filters."""

    def __init__(self, bank: FilterBank, shape: Shape, mirrored: bool) -> None:
        self._low = SeparableSplit(*(Line(bank, size, mirrored, kept=1) for size in shape))
        self.shapes = [*self._low.shapes, shape]

    def forward(self, plane: Plane) -> list[Plane]:
        low = self._low.forward(plane)
        detail = self._low.inverse(low)
        detail *= -1
        detail += plane
        return [*low, detail]

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        plane = self._low.inverse(bands[:1])
        plane += bands[1]
        return plane


@dataclass(frozen=True)
class Laplacian:
    """Reduces with a two-channel bank's h0 and expands with its g0."""

    bank: FilterBank
    mirrored: bool

    def split(self, shape: Shape) -> LaplacianSplit:
        return LaplacianSplit(self.bank, shape, self.mirrored)

    def describe(self, route: Route, shape: Shape) -> Band:
        is_detail = any(route)
        reductions = len(route) - is_detail
        spacing = 2**reductions
        norm = synthesis_norm(self.bank, [0] * reductions) ** 2
        # A detail band is a ring, for which the place of a pyramid's HL band stands.
        frequency = (0.125 / spacing, 0.375 / spacing) if is_detail else (0.25 / spacing,) * 2
        name = f"{'D' if is_detail else 'LL'}{len(route)}"
        return Band(name, shape, (spacing, spacing), norm, frequency)
