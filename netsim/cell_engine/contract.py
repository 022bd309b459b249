"""Shaping and policing, a cell at a time."""

from netsim.cell_engine.cell import Cell
from netsim.flows import Fate
from netsim.traffic.contract import Gcra, Policer


class VirtualSchedule:
    """The GCRA's theoretical arrival times for the peak and the sustained rate (ITU-T I.371)."""

    def __init__(self, gcra: Gcra) -> None:
        self._gcra = gcra
        self._peak_ps = self._sustained_ps = 0

    def earliest_ps(self) -> int:
        """The first instant at which a cell conforms."""
        return max(
            self._peak_ps - self._gcra.peak_limit_ps,
            self._sustained_ps - self._gcra.sustained_limit_ps,
        )

    def book(self, time_ps: int) -> None:
        self._peak_ps = max(self._peak_ps, time_ps) + self._gcra.peak_increment_ps
        self._sustained_ps = max(self._sustained_ps, time_ps) + self._gcra.sustained_increment_ps


def shape(cell: Cell, schedule: VirtualSchedule) -> int:
    """When the shaper lets the cell go."""
    time_ps = max(cell.sent_ps, schedule.earliest_ps())
    schedule.book(time_ps)
    return time_ps


def police(cell: Cell, now_ps: int, policer: Policer, schedule: VirtualSchedule) -> None:
    if cell.clp == 1 and policer.cells == "high":
        return
    if now_ps >= schedule.earliest_ps():
        schedule.book(now_ps)
    elif policer.action == "drop":
        cell.fate = Fate.POLICED
    elif cell.clp == 0:
        cell.clp, cell.tagged = 1, True
