"""From each channel's chunks into its lane, by way of its shaper and its policer."""

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.contract import PolicerState, ShaperState
from netsim.batch_engine.lanes import Lanes
from netsim.cell import END_OF_TIME_PS, Records
from netsim.compiled import kernel
from netsim.plan import Plan

_HEADROOM = 4
"""A channel may send this many times its mean in a window before the window is cut short."""
_SPARE_CELLS = 2**17
"""What all channels together may hold beyond that."""


class Feed:
    """Keeps one lane supplied."""

    def __init__(self, plan: Plan, number: int, lanes: Lanes, lane: int, window_ps: int) -> None:
        channel = plan.channels[number]
        contract = channel.route.contract
        self.known_until_ps = 0
        """Every cell due before this has been put in the lane."""
        self.last_ps = -1
        self._lanes, self._lane = lanes, lane
        self._number, self._flow, self._serial = number, channel.flow, 0
        self._chunks = plan.chunks(channel)
        self._shaper = ShaperState(contract.shaper) if contract.shaper else None
        self._policer = PolicerState(contract.policer) if contract.policer else None
        usual = plan.expected_cells(channel.route) * min(window_ps / plan.end_ps, 1)
        self._most = _HEADROOM * usual + _SPARE_CELLS // len(plan.channels)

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
        cells = self._lanes.extend(self._lane, len(due_ps))
        _stamp(due_ps, *chunk, self._flow, self._number, self._serial, cells)
        if self._policer:
            self._policer.police(cells)
        self._serial += len(cells)
        self.known_until_ps = self.last_ps = due_ps.item(-1)


@kernel
def _stamp(
    due_ps: NDArray[np.int64],
    sent_ps: NDArray[np.int64],
    clp: NDArray[np.uint8],
    ends_pdu: NDArray[np.uint8],
    flow: int,
    channel: int,
    serial: int,
    cells: Records,
) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        cell["sent_ps"], cell["arrived_ps"] = sent_ps[index], due_ps[index]
        cell["flow"], cell["channel"], cell["serial"] = flow, channel, serial + index
        cell["clp"], cell["ends_pdu"] = clp[index], ends_pdu[index]
        cell["tagged"], cell["fate"] = 0, 0
