"""A filter bank applied down the columns of a plane and along its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, product
from math import prod

import numpy as np

from codec.transforms.bands import Band, Plane
from codec.transforms.edges import Indices, Line
from codec.transforms.filters.bank import FilterBank, cascade
from codec.transforms.runs import Phases, Runs, scratch
from codec.transforms.tree import Route, Shape

STRIP_SAMPLES = 50_000
"""A plane is worked in strips of about this size, which stay in the processor's cache."""

_Copy = tuple[int, slice | Indices, tuple[slice, slice]]
"""A band, some of its rows, and where these lie among a strip's coefficients."""


class SeparableSplit:
    """One level. Its bands come row by row: by vertical channel, then by horizontal channel."""

    def __init__(self, vertical: Line, horizontal: Line) -> None:
        self.shapes: list[Shape] = list(product(vertical.counts, horizontal.counts))
        self._shape = vertical.length, horizontal.length
        self._row_cuts = list(pairwise(accumulate(vertical.counts, initial=0)))
        self._column_cuts = list(pairwise(accumulate(horizontal.counts, initial=0)))
        self._forward: list[tuple[Runs, list[_Copy]]] = []
        self._inverse: list[tuple[list[_Copy], Shape, Runs, slice]] = []
        if 0 not in self._shape:
            self._phases = Phases(horizontal.length, horizontal.bank.channels)
            self._analyse = Runs(horizontal.analysis().reading(self._phases.places).packed())
            self._synthesise = Runs(horizontal.synthesis().rows(self._phases.order).packed())
            self._plan_strips(vertical, sum(horizontal.counts))

    def _plan_strips(self, vertical: Line, coefficients_across: int) -> None:
        analysis, synthesis = vertical.analysis().packed(), vertical.synthesis().packed()
        blocks = np.concatenate([np.arange(count) for count in vertical.counts])
        strips = np.clip(round(prod(self._shape) / STRIP_SAMPLES), 1, vertical.counts[0])
        for first, end in pairwise(np.linspace(0, vertical.counts[0], strips + 1, dtype=int)):
            made = np.flatnonzero((first <= blocks) & (blocks < end))
            self._forward.append((Runs(analysis.rows(made), self._shape[1]), self._copies(made)))

            rows = slice(first * vertical.bank.channels, end * vertical.bank.channels)
            matrix = synthesis.rows(np.arange(vertical.length)[rows])
            read = np.unique(matrix.sources)
            matrix = matrix.reading(np.searchsorted(read, np.arange(len(blocks))))
            runs = Runs(matrix, coefficients_across)
            self._inverse.append((self._copies(read), (len(read), coefficients_across), runs, rows))

    def _copies(self, held: Indices) -> list[_Copy]:
        """How the bands and a strip that holds these rows of coefficients map onto each other."""
        copies: list[_Copy] = []
        for band, (rows, columns) in enumerate(product(self._row_cuts, self._column_cuts)):
            place = slice(*np.searchsorted(held, rows).tolist())
            if len(own := held[place] - rows[0]):
                is_unbroken = own[-1] - own[0] == len(own) - 1
                in_band = slice(int(own[0]), int(own[-1]) + 1) if is_unbroken else own
                copies.append((band, in_band, (place, slice(*columns))))
        return copies

    def forward(self, plane: Plane) -> list[Plane]:
        bands = [np.empty(shape, plane.dtype) for shape in self.shapes]
        # Down the columns, the whole plane is one line whose items are its rows.
        line = np.ascontiguousarray(plane).reshape(1, -1)
        for down, copies in self._forward:
            strip = down(line, into=0).reshape(-1, self._shape[1])
            strip = self._analyse(self._phases.sort(strip, into=1), into=0)
            for band, rows, tile in copies:
                bands[band][rows] = strip[tile]
        return bands

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        plane = np.empty(self._shape, bands[0].dtype)
        for copies, shape, down, plane_rows in self._inverse:
            strip = scratch(0, shape, plane.dtype)
            for band, rows, tile in copies:
                strip[tile] = bands[band][rows]
            strip = down(strip.reshape(1, -1), into=1).reshape(-1, shape[1])
            self._phases.unsort(self._synthesise(strip, into=0), plane[plane_rows])
        return plane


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
