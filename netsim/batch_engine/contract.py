"""Shaping and policing, many cells at a time: the GCRA as a virtual schedule (ITU-T I.371)."""

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel
from netsim.traffic.contract import Policer, Shaper

_PEAK, _SUSTAINED = 0, 1
_THEORETICAL, _INCREMENT, _LIMIT = 0, 1, 2
"""The rows and the columns of a schedule."""


def _schedule(descriptor: Shaper | Policer, tolerance_ps: int) -> NDArray[np.int64]:
    gcra = descriptor.gcra(tolerance_ps)
    return np.array([(0, *gcra[:2]), (0, *gcra[2:])], np.int64)


class ShaperState:
    def __init__(self, shaper: Shaper) -> None:
        self._schedule = _schedule(shaper, 0)

    def shape(self, sent_ps: NDArray[np.int64]) -> NDArray[np.int64]:
        """When the shaper lets each cell go."""
        due_ps = sent_ps.copy()
        _shape(due_ps, self._schedule)
        return due_ps


class PolicerState:
    def __init__(self, policer: Policer) -> None:
        self._schedule = _schedule(policer, policer.cdvt)
        self._tests_low = policer.cells == "all"

    def police(self, due_ps: NDArray[np.int64], clp: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """1 for each cell that fails, and 0 for the others."""
        failed = np.zeros_like(clp)
        _police(due_ps, clp, self._schedule, self._tests_low, failed)
        return failed


@kernel
def _earliest_ps(schedule: NDArray[np.int64]) -> int:
    return max(
        schedule[_PEAK, _THEORETICAL] - schedule[_PEAK, _LIMIT],
        schedule[_SUSTAINED, _THEORETICAL] - schedule[_SUSTAINED, _LIMIT],
    )


@kernel
def _book(schedule: NDArray[np.int64], time_ps: int) -> None:
    for test in range(2):
        schedule[test, _THEORETICAL] = (
            max(schedule[test, _THEORETICAL], time_ps) + schedule[test, _INCREMENT]
        )


@kernel
def _shape(times_ps: NDArray[np.int64], schedule: NDArray[np.int64]) -> None:
    for cell in range(len(times_ps)):
        times_ps[cell] = max(times_ps[cell], _earliest_ps(schedule))
        _book(schedule, times_ps[cell])


@kernel
def _police(
    due_ps: NDArray[np.int64],
    clp: NDArray[np.uint8],
    schedule: NDArray[np.int64],
    tests_low: bool,
    failed: NDArray[np.uint8],
) -> None:
    for cell in range(len(due_ps)):
        if clp[cell] and not tests_low:
            continue
        if due_ps[cell] >= _earliest_ps(schedule):
            _book(schedule, due_ps[cell])
        else:
            failed[cell] = 1
