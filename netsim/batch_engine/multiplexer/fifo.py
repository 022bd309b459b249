"""Tail drop, the CLP threshold and push-out, first in and first out, at one time for every cell.

A cell's time of leaving is known when it arrives, so no queue is kept: the instant at which the
line falls free says how many cells are held. Push-out swaps one cell for another, which leaves
that instant as it is, so it is tail drop, amended afterwards.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.discard.push_out import FifoPushOut
from netsim.cell import Records, with_room
from netsim.compiled import kernel
from netsim.flows import NEVER, Fate
from netsim.hops.hop import Hop


def admission(hop: Hop) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    """For each CLP: the longest stay with which a cell enters, and its fate otherwise."""
    low_limit = hop.buffer_cells if hop.threshold is None else hop.threshold
    low_fate = Fate.OVERFLOW if hop.threshold is None else Fate.THRESHOLD
    stays_ps = np.array([hop.buffer_cells, low_limit]) * hop.service_ps
    return stays_ps, np.array([Fate.OVERFLOW, low_fate], np.uint8)


class FifoMultiplexer:
    numbers_cells = False
    """It settles them in their order of arrival, which spares it that."""
    levels = None

    def __init__(self, hop: Hop) -> None:
        self._service_ps, self._free_ps = hop.service_ps, 0
        self._longest_stays_ps, self._fates = admission(hop)
        self._push_out = FifoPushOut(hop.service_ps) if hop.discard.kind == "pushout" else None
        self._dropped = np.empty(0, np.int64)

    @property
    def has_unsettled(self) -> bool:
        return bool(self._push_out and len(self._push_out.unsettled))

    def serve(self, cells: Records, until_ps: int) -> tuple[Records, ...]:
        self._dropped = with_room(self._dropped, len(cells), keep=0)
        rules = (self._service_ps, self._longest_stays_ps, self._fates)
        self._free_ps, drops = _serve(cells, self._free_ps, *rules, self._dropped)
        if self._push_out:
            return self._push_out.amend(cells, self._dropped[:drops], until_ps)
        return (cells,)


@kernel
def _serve(
    cells: Records,
    free_ps: int,
    service_ps: int,
    longest_stays_ps: NDArray[np.int64],
    fates: NDArray[np.uint8],
    dropped: NDArray[np.int64],
) -> tuple[int, int]:
    """A cell enters while fewer than the limit of its CLP are held, or else meets its fate.

    Lists the places of those dropped. Returns when the line falls free, and their count.
    """
    drops = 0
    for index in range(len(cells)):
        cell = cells[index]
        clp, now_ps = cell["clp"], cell["arrived_ps"]
        leaves_ps = max(free_ps, now_ps) + service_ps
        if not cell["fate"] and leaves_ps - now_ps <= longest_stays_ps[clp]:
            free_ps = leaves_ps
            cell["left_ps"], cell["joined"] = leaves_ps, 1
        else:
            cell["fate"] = cell["fate"] or fates[clp]
            cell["left_ps"], cell["joined"] = NEVER, 0
            dropped[drops], drops = index, drops + 1
    return free_ps, drops
