"""The cells on a link, on their way to the next hop."""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, RECORD, Records, with_room
from netsim.compiled import kernel
from netsim.flows import NEVER

_NO_CELLS = np.empty(0, RECORD)


class InFlight:
    def __init__(self) -> None:
        self._cells, self._first, self._end = _NO_CELLS, 0, 0
        self.next_ps = END_OF_TIME_PS
        """When the first of them arrives."""

    def add(self, cells: Records, goes_on: NDArray[np.bool_], delay_ps: int) -> None:
        """Take those of a hop's settled cells that were sent, and whose flow goes on."""
        if self._end + len(cells) > len(self._cells):
            count = self._end - self._first
            waiting = self._cells[self._first : self._end].view(np.uint8)
            self._cells = with_room(self._cells, count + count // 4 + len(cells), keep=0)
            self._cells[:count].view(np.uint8)[:] = waiting  # far faster than field by field
            self._first, self._end = 0, count
        self._end = _add(cells, goes_on, delay_ps, self._cells, self._end)
        self._first, self.next_ps = _first_from(self._cells, self._first, self._end, 0)

    def take(self, until_ps: int) -> Records:
        """Those that arrive before ``until_ps``, valid until the next `add`."""
        if until_ps <= self.next_ps:
            return _NO_CELLS
        first = self._first
        self._first, self.next_ps = _first_from(self._cells, first, self._end, until_ps)
        return self._cells[first : self._first]


@kernel
def _add(cells: Records, goes_on: NDArray[np.bool_], delay_ps: int, link: Records, end: int) -> int:
    for index in range(len(cells)):
        # Copying every cell costs less than a branch that cannot be foreseen.
        cell, place = cells[index], np.uint64(end)
        link[place] = cell
        link[place]["arrived_ps"] = cell["left_ps"] + delay_ps
        end += goes_on[cell["flow"]] & (cell["left_ps"] != NEVER)
    return end


@kernel
def _first_from(cells: Records, first: int, end: int, time_ps: int) -> tuple[int, int]:
    """The place and the time of the first cell that does not arrive before ``time_ps``."""
    last = end
    while first < last:
        middle = (first + last) // 2
        first, last = (
            (middle + 1, last) if cells[middle]["arrived_ps"] < time_ps else (first, middle)
        )
    return first, cells[first]["arrived_ps"] if first < end else END_OF_TIME_PS
