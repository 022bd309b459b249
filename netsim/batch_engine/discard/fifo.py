"""Tail drop and the CLP threshold, first in and first out.

Here a cell's fate and its time of leaving are known when it arrives, so no queue is kept: the
instant at which the line falls free says how many cells are held.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Records
from netsim.compiled import kernel
from netsim.flows import NEVER, Fate
from netsim.topology import Topology


class FifoServer:
    numbers_cells = False
    """It settles them in their order of arrival, which spares it that."""

    def __init__(self, topology: Topology, index: int) -> None:
        hop = topology.network.hops[index]
        self._service_ps, self._free_ps = hop.service_ps, 0
        low_limit = hop.buffer if hop.threshold is None else hop.threshold
        low_fate = Fate.OVERFLOW if hop.threshold is None else Fate.THRESHOLD
        self._longest_stays_ps = np.array([hop.buffer, low_limit]) * hop.service_ps
        self._fates = np.array([Fate.OVERFLOW, low_fate], np.uint8)

    def serve(self, cells: Records, until_ps: int) -> Records:
        """Settle every one of the cells, even those that leave after ``until_ps``."""
        rules = (self._service_ps, self._longest_stays_ps, self._fates, NEVER)
        self._free_ps = _serve(cells, self._free_ps, *rules)
        return cells


@kernel
def _serve(
    cells: Records,
    free_ps: int,
    service_ps: int,
    longest_stays_ps: NDArray[np.int64],
    fates: NDArray[np.uint8],
    never: int,
) -> int:
    """A cell enters while fewer than the limit of its CLP are held, or else meets its fate."""
    for index in range(len(cells)):
        cell = cells[index]
        clp, now_ps = cell["clp"], cell["arrived_ps"]
        leaves_ps = max(free_ps, now_ps) + service_ps
        if not cell["fate"] and leaves_ps - now_ps <= longest_stays_ps[clp]:
            free_ps = leaves_ps
            cell["left_ps"], cell["joined"] = leaves_ps, 1
        else:
            cell["fate"] = cell["fate"] or fates[clp]
            cell["left_ps"], cell["joined"] = never, 0
    return free_ps
