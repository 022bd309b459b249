"""Count the PDUs of cross traffic that arrive whole."""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Records
from netsim.compiled import kernel
from netsim.topology import Topology

_RUN = np.dtype([("next_serial", np.int64), ("length", np.int64)])
"""The cells of a channel that have arrived with no gap between them."""


class PduMeter:
    """A PDU counts if its last cell is sent in the measured time."""

    def __init__(self, topology: Topology) -> None:
        self.sent = np.zeros(len(topology.routes), np.int64)
        self.whole = np.zeros_like(self.sent)
        self._pdu_cells = np.array([route.pdu_cells for route in topology.routes], np.int64)
        self._last_hop = np.array([route.leave for route in topology.routes], np.int64)
        self._runs = np.zeros(len(topology.channels), _RUN)
        self._measured_ps = (topology.network.warmup, topology.end_ps)
        self._needed = bool((self._pdu_cells > 1).any())

    def count(self, hop: int, cells: Records) -> None:
        if self._needed:
            rules = (self._pdu_cells, self._last_hop == hop, *self._measured_ps)
            _count(cells, *rules, self._runs, self.sent, self.whole)


@kernel
def _count(
    cells: Records,
    pdu_cells: NDArray[np.int64],
    leaves_here: NDArray[np.bool_],
    start_ps: int,
    end_ps: int,
    runs: NDArray[np.void],
    sent: NDArray[np.int64],
    whole: NDArray[np.int64],
) -> None:
    for cell in cells:
        flow, run = cell["flow"], runs[cell["channel"]]
        if pdu_cells[flow] == 1 or not (cell["fate"] or leaves_here[flow]):
            continue
        if not cell["fate"]:
            run["length"] = run["length"] + 1 if cell["serial"] == run["next_serial"] else 1
            run["next_serial"] = cell["serial"] + 1
        if cell["ends_pdu"] and start_ps <= cell["sent_ps"] < end_ps:
            sent[flow] += 1
            whole[flow] += not cell["fate"] and run["length"] >= pdu_cells[flow]
