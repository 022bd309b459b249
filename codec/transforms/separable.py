"""A filter bank applied down the columns of a plane and along its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, product

import numpy as np

from codec.transforms.bands import Band, Plane
from codec.transforms.edges import Line
from codec.transforms.filters.bank import FilterBank, cascade
from codec.transforms.runs import BandedMatrix, Phases, SeparableMatrix, scratch
from codec.transforms.tree import Route, Shape


class SeparableSplit:
    """One level. Its bands come row by row: by vertical channel, then by horizontal channel."""

    def __init__(self, vertical: Line, horizontal: Line) -> None:
        lines = vertical, horizontal
        self.shapes: list[Shape] = list(product(vertical.counts, horizontal.counts))
        self._shape = vertical.length, horizontal.length
        self._mosaic = sum(vertical.counts), sum(horizontal.counts)
        cuts = [pairwise(accumulate(line.counts, initial=0)) for line in lines]
        self._tiles = [(slice(*rows), slice(*columns)) for rows, columns in product(*cuts)]
        if 0 in self._shape:
            return
        self._phases = Phases(self._shape, vertical.bank.channels)
        analysis, synthesis = [], []
        for line, places in zip(lines, self._phases.places, strict=True):
            there, back, order = line.analysis(), line.synthesis(), np.argsort(places)
            analysis.append(BandedMatrix(places[there.sources], there.weights))
            synthesis.append(BandedMatrix(back.sources[order], back.weights[order]))
        self._analyse = SeparableMatrix(analysis[0], analysis[1], self._shape[1])
        self._synthesise = SeparableMatrix(synthesis[0], synthesis[1], self._mosaic[1])

    def forward(self, plane: Plane) -> list[Plane]:
        if 0 in self._shape:
            return [np.empty(shape, plane.dtype) for shape in self.shapes]
        mosaic = self._analyse(self._phases.sort(plane))
        return [mosaic[tile].copy() for tile in self._tiles]

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        if 0 in self._shape:
            return np.empty(self._shape, bands[0].dtype)
        mosaic = scratch(0, self._mosaic, bands[0].dtype)
        for tile, band in zip(self._tiles, bands, strict=True):
            mosaic[tile] = band
        return self._phases.unsort(self._synthesise(mosaic))


def synthesis_norm(bank: FilterBank, channels: Sequence[int]) -> float:
    """The norm of the cascade of these channels' synthesis filters, away from the edges."""
    taps = np.ones(1)
    for depth, channel in enumerate(channels):
        taps = cascade(taps, bank.synthesis[channel], bank.channels**depth)
    return float(np.linalg.norm(taps))


def frequency_rank(bank: FilterBank, channels: Sequence[int]) -> int:
    """A band's place among bands of its width. Subsampling an odd band mirrors its spectrum."""
    rank = 0
    for channel in channels:
        rank = rank * bank.channels + (bank.channels - 1 - channel if rank % 2 else channel)
    return rank


@dataclass(frozen=True)
class Separable:
    """Splits a plane into M×M bands. With ``numbered`` they are called H0V0, H1V0, …."""

    bank: FilterBank
    mirrored: bool
    numbered: bool

    def split(self, shape: Shape) -> SeparableSplit:
        return SeparableSplit(*(Line(self.bank, size, self.mirrored) for size in shape))

    def describe(self, route: Route, shape: Shape) -> Band:
        bank, level = self.bank, len(route)
        vertical = [output // bank.channels for output in route]
        horizontal = [output % bank.channels for output in route]
        down, along = frequency_rank(bank, vertical), frequency_rank(bank, horizontal)
        name = f"H{along}V{down}" if self.numbered else f"{'LH'[along]}{'LH'[down]}{level}"
        norm = synthesis_norm(bank, vertical) * synthesis_norm(bank, horizontal)
        spacing = bank.channels**level
        frequency = ((down + 0.5) / (2 * spacing), (along + 0.5) / (2 * spacing))
        return Band(name, shape, (spacing, spacing), norm, frequency)
