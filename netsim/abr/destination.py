"""The destination rule: the latest data cell's EFCI is passed on in the next RM cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.abr.marks import EFCI, RM
from netsim.cell import Records, with_room
from netsim.compiled import kernel
from netsim.flows import NEVER
from netsim.topology import Topology

SLICES = 200
"""Of the measured time, as for the queue."""

_DESTINATION = np.dtype(
    [
        ("hop", np.int64),  # the channel's last, or -1 if it is not ABR
        ("efci", np.int64),
        ("lists_efci", np.int64),  # whether its marked data cells are listed too
    ]
)
_ENDED = np.dtype(
    [(name, np.int64) for name in ("channel", "serial", "arrived_ps", "marks", "clp")]
)


class _Tally(NamedTuple):
    start_ps: int
    slices_per_ps: float
    sent: NDArray[np.int64]
    """Cells by flow and slice."""
    received: NDArray[np.int64]


class Destinations:
    """The far ends of all ABR channels."""

    def __init__(self, topology: Topology) -> None:
        rows = [
            (route.leave if route.source.abr else -1, 0, flow < len(topology.measured))
            for flow, route, _ in topology.channels
        ]
        self._destinations, self._ended = np.array(rows, _DESTINATION), np.empty(0, _ENDED)
        self._delays_ps = [hop.delay for hop in topology.network.hops]
        start_ps, counts = topology.network.warmup, np.zeros((len(topology.routes), SLICES), int)
        self.tally = _Tally(start_ps, SLICES / (topology.end_ps - start_ps), counts, counts.copy())

    def receive(self, hop: int, cells: Records) -> list[tuple[int, int, int, int, int]]:
        """Of the cells that are done with a hop, the RM cells whose journey has ended.

        Each has its channel, serial, time of arrival, marks and CLP. EFCI among an RM cell's marks
        is the destination's congestion indication. Measured flows' marked data cells come too.
        """
        self._ended = with_room(self._ended, len(cells), keep=0)
        state = (self._destinations, self.tally, self._ended)
        return self._ended[: _receive(cells, hop, self._delays_ps[hop], *state)].tolist()


@kernel
def _receive(
    cells: Records,
    hop: int,
    delay_ps: int,
    destinations: NDArray[np.void],
    tally: _Tally,
    ended: NDArray[np.void],
) -> int:
    count = 0
    for index in range(len(cells)):
        cell = cells[index]
        destination, is_lost = destinations[cell["channel"]], cell["left_ps"] == NEVER
        if destination["hop"] < 0 or not (is_lost or destination["hop"] == hop):
            continue
        marks, arrived_ps = np.int64(cell["marks"]), NEVER
        _count_in_slice(tally, tally.sent, cell["flow"], cell["sent_ps"])
        if not is_lost:
            arrived_ps = cell["left_ps"] + delay_ps
            _count_in_slice(tally, tally.received, cell["flow"], arrived_ps)
            if marks & RM:
                marks, destination["efci"] = marks | destination["efci"], 0
            else:
                destination["efci"] = marks & EFCI
        if marks & RM or (marks & EFCI and destination["lists_efci"]):
            row, count = ended[count], count + 1
            row["channel"], row["serial"], row["clp"] = cell["channel"], cell["serial"], cell["clp"]
            row["arrived_ps"], row["marks"] = arrived_ps, marks
    return count


@kernel
def _count_in_slice(tally: _Tally, counts: NDArray[np.int64], flow: int, time_ps: int) -> None:
    place = (time_ps - tally.start_ps) * tally.slices_per_ps
    if 0 <= place < SLICES:
        counts[flow, int(place)] += 1
