"""From each channel's chunks into its lane, by way of its shaper and its policer."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.contract import PolicerState, ShaperState
from netsim.batch_engine.lanes import Lanes
from netsim.cell import END_OF_TIME_PS, RECORD
from netsim.flows import Fate
from netsim.topology import Topology

_HEADROOM = 4
"""A channel may send this many times its mean in a window before the window is cut short."""
_SPARE_CELLS = 2**17
"""What all channels together may hold beyond that."""

_LOW, _ENDS_PDU, _FAILED = 1, 2, 4
"""The bits of a cell's mark: its CLP, its end of PDU, and whether it failed at the policer."""


def labels_by_mark(topology: Topology, channels: Sequence[int]) -> NDArray[np.int64]:
    """For each channel, the label of a new cell with each mark."""
    marks = np.arange(2 * _FAILED)
    low, ends_pdu, failed = (marks & bit > 0 for bit in (_LOW, _ENDS_PDU, _FAILED))
    policers = [topology.channels[number].route.contract.policer for number in channels]
    drops = np.array([bool(p and p.action == "drop") for p in policers], bool)[:, None]
    cells = np.zeros((len(channels), len(marks)), RECORD)
    cells["channel"].T[:] = channels
    cells["flow"].T[:] = [topology.channels[number].flow for number in channels]
    cells["tagged"] = failed & ~drops & ~low
    cells["clp"], cells["ends_pdu"] = low | cells["tagged"], ends_pdu
    cells["fate"] = np.where(failed & drops, Fate.POLICED, Fate.DELIVERED)
    return cells["label"].copy()


class Feed:
    """Keeps one lane supplied."""

    def __init__(
        self, topology: Topology, number: int, lanes: Lanes, lane: int, window_ps: int
    ) -> None:
        channel = topology.channels[number]
        contract = channel.route.contract
        self.known_until_ps = 0
        """Every cell due before this has been put in the lane."""
        self.last_ps = -1
        self._lanes, self._lane = lanes, lane
        self._chunks = topology.chunks(channel)
        self._shaper = ShaperState(contract.shaper) if contract.shaper else None
        self._policer = PolicerState(contract.policer) if contract.policer else None
        usual = topology.expected_cells(channel.route) * min(window_ps / topology.end_ps, 1)
        self._most = _HEADROOM * usual + _SPARE_CELLS // len(topology.channels)

    def read_ahead(self, now_ps: int, until_ps: int) -> int:
        """Supply every cell due before ``until_ps`` or, if they are too many, before the result."""
        while self.known_until_ps < until_ps:
            if self.known_until_ps > now_ps and self._lanes.held(self._lane) > self._most:
                return self.known_until_ps
            self._read_chunk()
        return until_ps

    def _read_chunk(self) -> None:
        chunk = next(self._chunks, None)
        if chunk is None:
            self.known_until_ps = END_OF_TIME_PS
            return
        due_ps = self._shaper.shape(chunk.sent_ps) if self._shaper else chunk.sent_ps
        marks = chunk.clp | chunk.ends_pdu * _ENDS_PDU
        if self._policer:
            marks |= self._policer.police(due_ps, chunk.clp) * _FAILED
        self._lanes.extend(self._lane, due_ps, marks, *([chunk.sent_ps] if self._shaper else []))
        self.known_until_ps = self.last_ps = due_ps.item(-1)
