"""Paths as trains of cells, which are spelt out only for the paths that are chosen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.rare.tilt import Integers, runs


class Trains(NamedTuple):
    """The trains of many paths, one path after another."""

    of_path: Integers
    """How many trains each path has."""
    start_ps: Integers
    cells: Integers
    extent_ps: Integers
    """The gap between cells or, if they fall at random, the length of the whole train."""


def cell_times(
    parts: Sequence[Trains], scatter: Generator | None, chosen: Integers, zero_ps: Integers
) -> Integers:
    """The cells are evenly spaced, unless there is a generator to ``scatter`` them."""
    times = []
    for part in parts:
        counts = part.of_path[chosen]
        trains = runs(np.cumsum(part.of_path)[chosen] - counts, counts)
        cells = part.cells[trains]
        start_ps = part.start_ps[trains] + np.repeat(zero_ps, counts)
        extent_ps = np.repeat(part.extent_ps[trains], cells)
        if scatter:
            after_ps = (scatter.random(len(extent_ps)) * extent_ps).astype(np.int64)
        else:
            after_ps = runs(np.zeros_like(cells), cells) * extent_ps
        times.append(np.repeat(start_ps, cells) + after_ps)
    return np.concatenate(times)
