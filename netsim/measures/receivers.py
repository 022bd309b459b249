"""The end of each cell's journey: the play-out deadline, and the record of single cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.cell import RECORD, Records
from netsim.flows import NEVER, Fate, Fates
from netsim.topology import Topology

_FATE_NAMES = np.array([fate.name.lower() for fate in Fate], object)


class Receivers:
    """Keeps the fates of the measured flows' cells and, if asked, of all others."""

    def __init__(self, topology: Topology, keep_cells: bool) -> None:
        self._clp = [np.zeros(len(flow.cells), np.uint8) for flow in topology.measured]
        warmup = topology.network.warmup
        self.fates = {
            flow.name: Fates(
                np.zeros_like(clp), np.full(len(clp), NEVER), clp, warmup + flow.start_ps
            )
            for flow, clp in zip(topology.measured, self._clp, strict=True)
        }
        self.keep_cells = keep_cells
        self._plan = topology
        self._last_hop = np.array([route.leave for route in topology.routes], np.int64)
        self._kept = [np.empty(0, RECORD)]

    def receive(self, hop: int, cells: Records) -> None:
        """Note the cells whose journey ends at this hop, and mark those that are late."""
        delay_ps = self._plan.network.hops[hop].delay
        if self.fates:
            measured = np.flatnonzero(cells["flow"] < len(self.fates))
            ending = measured[self._ends(hop, cells.take(measured))]
            for flow in range(len(self.fates)):
                self._settle(flow, cells, ending[cells["flow"][ending] == flow], delay_ps)
        if self.keep_cells:
            kept = cells.compress(self._ends(hop, cells))
            kept["arrived_ps"] = np.where(kept["left_ps"] < 0, NEVER, kept["left_ps"] + delay_ps)
            self._kept.append(kept)

    def cell_table(self) -> dict[str, NDArray[Any]]:
        """Every cell, in each flow's sending order, on the network's clock."""
        cells, routes = np.concatenate(self._kept), self._plan.routes
        order = np.lexsort([cells[key] for key in ("serial", "channel", "sent_ps", "flow")])
        flow = cells["flow"][order]
        return {
            "flow": np.array([route.name for route in routes], object)[flow],
            "first_hop": np.array([route.enter for route in routes], np.int64)[flow],
            "copy": cells["channel"][order] - np.array(self._plan.first_channels)[flow],
            **{key: cells[key][order] for key in ("clp", "tagged", "sent_ps", "arrived_ps")},
            "fate": _FATE_NAMES[cells["fate"][order]],
        }

    def _ends(self, hop: int, cells: Records) -> NDArray[np.bool_]:
        return (cells["left_ps"] == NEVER) | (self._last_hop[cells["flow"]] == hop)

    def _settle(self, number: int, cells: Records, own: NDArray[np.intp], delay_ps: int) -> None:
        flow, network = self._plan.measured[number], self._plan.network
        fates, through = self.fates[flow.name], own[cells["left_ps"][own] != NEVER]
        serial = cells["serial"][through]
        arrived_ps = cells["left_ps"][through] + delay_ps - fates.start_ps
        if network.playout is not None:
            late = arrived_ps > flow.cells.ready_ps[serial] + network.playout
            cells["fate"][through[late]] = Fate.LATE
        fates.arrived_ps[serial] = arrived_ps
        fates.fate[cells["serial"][own]] = cells["fate"][own]
        self._clp[number][cells["serial"][own]] = cells["clp"][own]
