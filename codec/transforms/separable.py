"""Separable transforms of a plane: one split into M×M bands, and trees of such splits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, product

import numpy as np

from codec.transforms.bands import Band, Plane
from codec.transforms.bank import FilterBank, cascade
from codec.transforms.edges import Line
from codec.transforms.runs import BandedMatrix, Phases, SeparableMatrix

Shape = tuple[int, int]
Route = tuple[int, ...]
"""The channels that lead to a band along one axis, from the first split to the last."""


class Split:
    """One level. Its bands come row by row: by vertical channel, then by horizontal channel."""

    def __init__(self, bank: FilterBank, shape: Shape, mirrored: bool) -> None:
        lines = [Line(bank, size, mirrored) for size in shape]
        self.shapes: list[Shape] = list(product(lines[0].counts, lines[1].counts))
        self._shape, self._mosaic = shape, (sum(lines[0].counts), sum(lines[1].counts))
        cuts = [pairwise(accumulate(line.counts, initial=0)) for line in lines]
        self._tiles = [(slice(*rows), slice(*columns)) for rows, columns in product(*cuts)]
        if 0 in shape:
            return
        self._phases = Phases(shape, bank.channels)
        analysis, synthesis = [], []
        for line, places in zip(lines, self._phases.places, strict=True):
            there, back, order = line.analysis(), line.synthesis(), np.argsort(places)
            analysis.append(BandedMatrix(places[there.sources], there.weights))
            synthesis.append(BandedMatrix(back.sources[order], back.weights[order]))
        self._analyse = SeparableMatrix(analysis[0], analysis[1], shape[1])
        self._synthesise = SeparableMatrix(synthesis[0], synthesis[1], self._mosaic[1])

    def forward(self, plane: Plane) -> list[Plane]:
        if plane.shape != self._shape:
            raise ValueError(f"the transform is for planes of {self._shape}, not {plane.shape}")
        if not plane.size:
            return [np.empty(shape, plane.dtype) for shape in self.shapes]
        mosaic = self._analyse(self._phases.sort(plane))
        return [mosaic[tile].copy() for tile in self._tiles]

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        if 0 in self._shape:
            return np.empty(self._shape, bands[0].dtype)
        mosaic = np.empty(self._mosaic, bands[0].dtype)
        for tile, band in zip(self._tiles, bands, strict=True):
            mosaic[tile] = band
        return self._phases.unsort(self._synthesise(mosaic))


def synthesis_norm(bank: FilterBank, route: Route) -> float:
    """The norm of the cascade of synthesis filters, away from the edges."""
    taps = np.ones(1)
    for depth, channel in enumerate(route):
        taps = cascade(taps, bank.synthesis[channel], bank.channels**depth)
    return float(np.linalg.norm(taps))


def frequency_rank(route: Route, channels: int) -> int:
    """A band's place among bands of its width. Subsampling an odd band mirrors its spectrum."""
    rank = 0
    for channel in route:
        rank = rank * channels + (channels - 1 - channel if rank % 2 else channel)
    return rank


@dataclass(frozen=True)
class _Node:
    shape: Shape
    vertical: Route = ()
    horizontal: Route = ()


class Tree:
    """Splits of the lowest band again and again (a pyramid), or of every band (``full``)."""

    def __init__(
        self, bank: FilterBank, shape: Shape, levels: int, *, mirrored: bool, full: bool = False
    ) -> None:
        self._bank, self._full = bank, full or bank.channels > 2
        splits: dict[Shape, Split] = {}
        self._splits: list[Split] = []  # each takes the first plane that waits
        nodes = [_Node(shape)]
        for _ in range(levels):
            parents, nodes = (nodes, []) if full else (nodes[:1], nodes[1:])
            children = []
            for parent in parents:
                if parent.shape not in splits:
                    splits[parent.shape] = Split(bank, parent.shape, mirrored)
                self._splits.append(splits[parent.shape])
                children += self._children(parent, splits[parent.shape])
            nodes = children + nodes
        bands = [self._describe(node) for node in nodes]
        self._order = list(range(len(bands)))
        if self._full:
            self._order.sort(key=lambda i: (sum(bands[i].frequency), bands[i].frequency))
        self._places = np.argsort(self._order).tolist()
        self.bands = tuple(bands[i] for i in self._order)

    def _children(self, parent: _Node, split: Split) -> list[_Node]:
        channels = product(range(self._bank.channels), repeat=2)
        return [
            _Node(shape, (*parent.vertical, down), (*parent.horizontal, along))
            for shape, (down, along) in zip(split.shapes, channels, strict=True)
        ]

    def _describe(self, node: _Node) -> Band:
        bank, level = self._bank, len(node.vertical)
        spacing = bank.channels**level
        down, along = (frequency_rank(r, bank.channels) for r in (node.vertical, node.horizontal))
        name = f"H{along}V{down}" if self._full else f"{'LH'[along]}{'LH'[down]}{level}"
        norm = synthesis_norm(bank, node.vertical) * synthesis_norm(bank, node.horizontal)
        frequency = ((down + 0.5) / (2 * spacing), (along + 0.5) / (2 * spacing))
        return Band(name, node.shape, (spacing, spacing), norm, frequency)

    def forward(self, plane: Plane) -> list[Plane]:
        planes = [plane]
        for split in self._splits:
            bands = split.forward(planes[0])
            planes = planes[1:] + bands if self._full else bands + planes[1:]
        return [planes[i] for i in self._order]

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        planes = [bands[i] for i in self._places]
        count = self._bank.channels**2
        for split in reversed(self._splits):
            if self._full:
                planes = [split.inverse(planes[-count:]), *planes[:-count]]
            else:
                planes = [split.inverse(planes[:count]), *planes[count:]]
        return planes[0]
