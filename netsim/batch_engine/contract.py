"""Shaping and policing, many cells at a time: the GCRA as a virtual schedule (ITU-T I.371)."""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Records
from netsim.compiled import kernel
from netsim.flows import Fate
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
        return _shape(sent_ps, self._schedule)


class PolicerState:
    def __init__(self, policer: Policer) -> None:
        self._schedule = _schedule(policer, policer.cdvt)
        self._tests_low = policer.cells == "all"
        self._fate = int(Fate.POLICED if policer.action == "drop" else Fate.DELIVERED)

    def police(self, cells: Records) -> None:
        _police(cells, self._schedule, self._tests_low, self._fate)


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
def _shape(sent_ps: NDArray[np.int64], schedule: NDArray[np.int64]) -> NDArray[np.int64]:
    due_ps = np.empty(len(sent_ps), np.int64)
    for cell in range(len(sent_ps)):
        due_ps[cell] = max(sent_ps[cell], _earliest_ps(schedule))
        _book(schedule, due_ps[cell])
    return due_ps


@kernel
def _police(cells: Records, schedule: NDArray[np.int64], tests_low: bool, fate: int) -> None:
    """A cell that fails meets ``fate`` or, if that is zero, is tagged."""
    for cell in cells:
        if cell["clp"] and not tests_low:
            continue
        if cell["arrived_ps"] >= _earliest_ps(schedule):
            _book(schedule, cell["arrived_ps"])
        elif fate:
            cell["fate"] = fate
        elif not cell["clp"]:
            cell["clp"], cell["tagged"] = 1, 1
