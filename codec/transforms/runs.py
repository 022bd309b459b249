"""Banded matrices as runs of vectorisable multiply-adds: all that a separable transform computes.

With the samples of a line sorted by phase, a filter bank's matrix repeats from one row to the
next, one place further on. Such a stretch of rows is a run; a row at an edge is a run of one.
"""

import threading
from dataclasses import dataclass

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
def _deinterleave(lines: Plane, phases: Plane) -> None:
    width, one, two = uint64(lines.shape[1]), uint64(1), uint64(2)
    odd = width - width // two
    for row in range(uint64(len(lines))):
        for i in range(width // two):
            phases[row, i], phases[row, odd + i] = lines[row, two * i], lines[row, two * i + one]
        if width % two:
            phases[row, odd - one] = lines[row, width - one]


@kernel()
def _interleave(phases: Plane, lines: Plane) -> None:
    width, one, two = uint64(lines.shape[1]), uint64(1), uint64(2)
    odd = width - width // two
    for row in range(uint64(len(lines))):
        for i in range(width // two):
            lines[row, two * i], lines[row, two * i + one] = phases[row, i], phases[row, odd + i]
        if width % two:
            lines[row, width - one] = phases[row, odd - one]


class Phases:
    """Sorts the samples of lines by their place modulo ``period``, and back."""

    def __init__(self, length: int, period: int) -> None:
        self._period = period
        self.order = np.argsort(np.arange(length) % period, kind="stable")
        """The sample that each place gets."""
        self.places = np.argsort(self.order)
        """The place that each sample gets."""

    def sort(self, lines: Plane, into: int) -> Plane:
        phases = scratch(into, (len(lines), len(self.order)), lines.dtype)
        if self._period == 2:
            _deinterleave(lines, phases)
        else:
            lines.take(self.order, 1, phases, "clip")  # the default mode works through a copy
        return phases

    def unsort(self, phases: Plane, lines: Plane) -> None:
        if self._period == 2:
            _interleave(phases, lines)
        else:
            phases.take(self.places, 1, lines, "clip")


@dataclass(frozen=True)
class BandedMatrix:
    """Output i is the sum over k of ``weights[i, k]`` times input ``sources[i, k]``."""

    sources: NDArray[np.int64]
    weights: NDArray[np.float64]

    def rows(self, which: NDArray[np.int64]) -> "BandedMatrix":
        return BandedMatrix(self.sources[which], self.weights[which])

    def reading(self, places: NDArray[np.int64]) -> "BandedMatrix":
        """The same matrix, for inputs that have moved to these places."""
        return BandedMatrix(places[self.sources], self.weights)

    def packed(self) -> "BandedMatrix":
        """With the zero weights last, on the first weight's input, and a whole number of passes."""
        spare = ((0, 0), (0, -self.weights.shape[1] % TAPS_PER_PASS))
        sources, weights = np.pad(self.sources, spare), np.pad(self.weights, spare)
        order = np.argsort(weights == 0, axis=1, kind="stable")
        sources = np.take_along_axis(sources, order, 1)
        weights = np.take_along_axis(weights, order, 1)
        return BandedMatrix(np.where(weights == 0, sources[:, :1], sources), weights)


class Runs:
    """A packed matrix, ready to multiply lines whose items are ``item`` samples long."""

    def __init__(self, matrix: BandedMatrix, item: int = 1) -> None:
        sources, weights = matrix.sources, matrix.weights
        repeats = ((np.diff(sources, axis=0) == 1) & (np.diff(weights, axis=0) == 0)).all(axis=1)
        starts = np.flatnonzero(np.append(True, ~repeats))
        lengths = np.diff(starts, append=len(sources))
        by_pass = len(starts), -1, TAPS_PER_PASS
        sources, weights = sources[starts].reshape(by_pass), weights[starts].reshape(by_pass)
        needed = np.count_nonzero(weights, axis=2) > 0
        needed[:, 0] = True
        run, pass_ = np.nonzero(needed)
        columns = [starts[run] * item, lengths[run] * item, pass_ > 0, sources[needed] * item]
        self._runs = np.column_stack(columns).astype(np.uint64, order="C")
        self._weights = {np.dtype(kind): weights[needed].astype(kind) for kind in ("f4", "f8")}
        self._length = len(matrix.sources) * item

    def __call__(self, lines: Plane, into: int) -> Plane:
        result = scratch(into, (len(lines), self._length), lines.dtype)
        _multiply(lines, self._runs, self._weights[lines.dtype], result)
        return result
