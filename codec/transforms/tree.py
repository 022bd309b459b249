"""Splits applied to the results of splits: the pyramid and the full decomposition."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from codec.transforms.bands import Band, Plane

Shape = tuple[int, int]
Route = tuple[int, ...]
"""Which output of each split leads to a band, from the first split to the last."""


class Split(Protocol):
    """One level, for planes of one shape. Its first output is the lowest band."""

    shapes: list[Shape]

    def forward(self, plane: Plane) -> list[Plane]: ...

    def inverse(self, bands: Sequence[Plane]) -> Plane: ...


class Splitter(Protocol):
    """A way to split planes of any shape."""

    def split(self, shape: Shape) -> Split: ...

    def describe(self, route: Route, shape: Shape) -> Band: ...


class Tree:
    """Splits the lowest band again and again, or with ``full`` every band."""

    def __init__(self, splitter: Splitter, shape: Shape, levels: int, *, full: bool) -> None:
        self._shape, self._full = shape, full
        made: dict[Shape, Split] = {}
        self._splits: list[Split] = []  # each takes the first plane that waits
        nodes: list[tuple[Route, Shape]] = [((), shape)]
        for _ in range(levels):
            parents, nodes = (nodes, []) if full else (nodes[:1], nodes[1:])
            children = []
            for route, size in parents:
                if size not in made:
                    made[size] = splitter.split(size)
                self._splits.append(made[size])
                children += [((*route, i), part) for i, part in enumerate(made[size].shapes)]
            nodes = children + nodes
        bands = [splitter.describe(*node) for node in nodes]
        self._order = list(range(len(bands)))
        if full:
            self._order.sort(key=lambda i: (sum(bands[i].frequency), bands[i].frequency))
        self._places = np.argsort(self._order).tolist()
        self.bands = tuple(bands[i] for i in self._order)

    def forward(self, plane: Plane) -> list[Plane]:
        if plane.shape != self._shape:
            raise ValueError(f"the transform is for planes of {self._shape}, not {plane.shape}")
        if plane.dtype.kind != "f":
            plane = plane.astype(float)
        planes = [plane if self._splits else plane.copy()]
        for split in self._splits:
            bands = split.forward(planes[0])
            planes = planes[1:] + bands if self._full else bands + planes[1:]
        return [planes[i] for i in self._order]

    def inverse(self, bands: Sequence[Plane]) -> Plane:
        planes = [bands[i] for i in self._places]
        for split in reversed(self._splits):
            count = len(split.shapes)
            if self._full:
                planes = [split.inverse(planes[-count:]), *planes[:-count]]
            else:
                planes = [split.inverse(planes[:count]), *planes[count:]]
        return planes[0] if self._splits else planes[0].copy()
