"""Banded matrices as runs of vectorisable multiply-adds: all that a separable transform computes.

With the samples of a line sorted by phase, a filter bank's matrix repeats from one row to the
next, one place further on. Such a stretch of rows is a run; a row at an edge is a run of one.
"""

import threading
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from codec.compiled import kernel
from codec.transforms.bands import Plane

TAPS_PER_PASS = 5
TARGET, LENGTH, ADDS, SOURCES = range(4)

_thread = threading.local()


def scratch(which: int, shape: tuple[int, int], dtype: np.dtype) -> Plane:
    """One of this thread's reusable planes. New memory would cost more than the filtering."""
    buffers, size = vars(_thread), shape[0] * shape[1] * dtype.itemsize
    if len(buffers.get(str(which), ())) < size:
        buffers[str(which)] = np.empty(size, np.uint8)
    return np.ndarray(shape, dtype, buffers[str(which)])


@kernel(fastmath={"contract"})
def _multiply(source: Plane, runs: NDArray[np.uint64], weights: Plane, target: Plane) -> None:
    # Unsigned indices spare the test for negative ones, which would stop the vectoriser.
    for run in range(len(runs)):
        start, length = runs[run, TARGET], runs[run, LENGTH]
        s0, s1, s2 = runs[run, SOURCES], runs[run, SOURCES + 1], runs[run, SOURCES + 2]
        s3, s4 = runs[run, SOURCES + 3], runs[run, SOURCES + 4]
        w0, w1, w2 = weights[run, 0], weights[run, 1], weights[run, 2]
        w3, w4 = weights[run, 3], weights[run, 4]
        adds = runs[run, ADDS] != 0
        for line in range(uint64(len(source))):
            for i in range(length):
                total = w0 * source[line, s0 + i] + w1 * source[line, s1 + i]
                total += w2 * source[line, s2 + i]
                total += w3 * source[line, s3 + i]
                total += w4 * source[line, s4 + i]
                if adds:
                    total += target[line, start + i]
                target[line, start + i] = total


@kernel()
def _deinterleave(plane: Plane, rows: NDArray[np.uint64], phases: Plane) -> None:
    width = uint64(plane.shape[1])
    one, two = uint64(1), uint64(2)
    odd = width - width // two
    for row in range(uint64(len(plane))):
        to = rows[row]
        for i in range(width // two):
            phases[to, i], phases[to, odd + i] = plane[row, two * i], plane[row, two * i + one]
        if width % two:
            phases[to, odd - one] = plane[row, width - one]


@kernel()
def _interleave(phases: Plane, rows: NDArray[np.uint64], plane: Plane) -> None:
    width = uint64(plane.shape[1])
    one, two = uint64(1), uint64(2)
    odd = width - width // two
    for row in range(uint64(len(plane))):
        at = rows[row]
        for i in range(width // two):
            plane[row, two * i], plane[row, two * i + one] = phases[at, i], phases[at, odd + i]
        if width % two:
            plane[row, width - one] = phases[at, odd - one]


class Phases:
    """Sorts the rows and the columns of a plane by their remainder modulo ``period``, and back."""

    def __init__(self, shape: tuple[int, int], period: int) -> None:
        self._period = period
        self._orders = [np.argsort(np.arange(size) % period, kind="stable") for size in shape]
        self.places = [np.argsort(order) for order in self._orders]
        """Where each row goes, and where each column goes."""
        self._rows = self.places[0].astype(np.uint64)

    def sort(self, plane: Plane) -> Plane:
        if self._period != 2:
            return plane.take(self._orders[0], 0).take(self._orders[1], 1)
        phases = scratch(0, plane.shape, plane.dtype)
        _deinterleave(np.ascontiguousarray(plane), self._rows, phases)
        return phases

    def unsort(self, phases: Plane) -> Plane:
        if self._period != 2:
            return phases.take(self.places[0], 0).take(self.places[1], 1)
        plane = np.empty_like(phases)
        _interleave(phases, self._rows, plane)
        return plane


@dataclass(frozen=True)
class BandedMatrix:
    """Output i is the sum over k of ``weights[i, k]`` times input ``sources[i, k]``."""

    sources: NDArray[np.int64]
    weights: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.sources)


class Runs:
    """A banded matrix, ready to multiply lines whose items are ``item`` samples long."""

    def __init__(self, matrix: BandedMatrix, item: int = 1) -> None:
        used = matrix.weights != 0
        repeats = ((np.diff(matrix.sources, axis=0) == 1) | ~used[1:]).all(axis=1)
        repeats &= (np.diff(matrix.weights, axis=0) == 0).all(axis=1)
        runs, weights = [], []
        for start, end in pairwise([0, *(np.flatnonzero(~repeats) + 1), len(matrix)]):
            sources, where = np.unique(matrix.sources[start, used[start]], return_inverse=True)
            taps = np.bincount(where, matrix.weights[start, used[start]]).tolist()
            offsets = (sources * item).tolist()
            for first in range(0, max(len(taps), 1), TAPS_PER_PASS):
                part = slice(first, first + TAPS_PER_PASS)
                spare = TAPS_PER_PASS - len(taps[part])
                head = [start * item, (end - start) * item, first > 0]
                runs.append(head + offsets[part] + (offsets[:1] or [0]) * spare)
                weights.append(taps[part] + [0.0] * spare)
        self._length = len(matrix) * item
        self._runs = np.array(runs, np.uint64)
        self._weights = {np.dtype(kind): np.array(weights, kind) for kind in ("f4", "f8")}

    def __call__(self, lines: Plane, into: int) -> Plane:
        result = scratch(into, (len(lines), self._length), lines.dtype)
        _multiply(lines, self._runs, self._weights[lines.dtype], result)
        return result


class SeparableMatrix:
    """One banded matrix down the columns of a plane of this width, then one along its rows."""

    def __init__(self, vertical: BandedMatrix, horizontal: BandedMatrix, width: int) -> None:
        self._vertical, self._horizontal = Runs(vertical, width), Runs(horizontal)

    def __call__(self, plane: Plane) -> Plane:
        """The result is scratch plane 0, where ``plane`` may be too."""
        # Down the columns, the whole plane is one line whose items are its rows.
        columns_done = self._vertical(plane.reshape(1, -1), into=1)
        return self._horizontal(columns_done.reshape(-1, plane.shape[1]), into=0)
