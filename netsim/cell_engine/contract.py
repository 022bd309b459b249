"""Shaping and policing, a cell at a time."""

import math

from netsim.cell import interval_ps
from netsim.cell_engine.cell import Cell
from netsim.flows import Fate
from netsim.traffic.contract import Conformance, Gcra


class VirtualSchedule:
    """One test of the GCRA, by its theoretical arrival time (ITU-T I.371)."""

    def __init__(self, gcra: Gcra) -> None:
        self._gcra, self._theoretical_ps = gcra, 0

    def earliest_ps(self) -> int:
        """The first instant at which a cell conforms."""
        return self._theoretical_ps - self._gcra.limit_ps

    def book(self, cell: Cell, time_ps: int) -> None:
        if math.isfinite(self._gcra.rate_bps):
            increment_ps = interval_ps(self._gcra.rate_bps, cell.size_bytes)
            self._theoretical_ps = max(self._theoretical_ps, time_ps) + increment_ps


def shape(cell: Cell, peak: VirtualSchedule, sustained: VirtualSchedule) -> int:
    """When the shaper lets the cell go."""
    time_ps = max(cell.sent_ps, peak.earliest_ps(), sustained.earliest_ps())
    peak.book(cell, time_ps)
    sustained.book(cell, time_ps)
    return time_ps


def police(
    cell: Cell, now_ps: int, rules: Conformance, peak: VirtualSchedule, sustained: VirtualSchedule
) -> None:
    on_peak = cell.clp == 0 or rules.peak_tests_low
    on_sustained = cell.clp == 0 or rules.sustained_tests_low
    if on_peak and now_ps < peak.earliest_ps():
        _fail(cell, rules.peak_drops)
    elif on_sustained and now_ps < sustained.earliest_ps():
        _fail(cell, rules.sustained_drops)
        if rules.tagged_use_peak:
            peak.book(cell, now_ps)
    else:
        if on_peak:
            peak.book(cell, now_ps)
        if on_sustained:
            sustained.book(cell, now_ps)


def _fail(cell: Cell, drop: bool) -> None:
    if drop:
        cell.fate = Fate.POLICED
    elif cell.clp == 0:
        cell.clp, cell.tagged = 1, True
