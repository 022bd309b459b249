"""From each channel's chunks to the records of one window, by way of its shaper and policer."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.contract import PolicerState, ShaperState
from netsim.cell import END_OF_TIME_PS, RECORD, Records
from netsim.compiled import kernel
from netsim.plan import Plan

_HEADROOM = 4
"""A channel may send this many times its mean in a window before the window is cut short."""


class Feed:
    """The cells that a channel has ready."""

    def __init__(self, plan: Plan, number: int, window_ps: int) -> None:
        channel = plan.channels[number]
        contract = channel.route.contract
        self.held = 0
        self._number, self._flow, self._serial = number, channel.flow, 0
        self._chunks = plan.chunks(channel)
        self._shaper = ShaperState(contract.shaper) if contract.shaper else None
        self._policer = PolicerState(contract.policer) if contract.policer else None
        self._ready: deque[tuple[NDArray[np.int64 | np.uint8], ...]] = deque()
        self._taken = 0
        self._known_until_ps = 0
        usual = plan.expected_cells(channel.route) * min(window_ps / plan.end_ps, 1)
        self._most = min(_HEADROOM * usual, 2**20) + 2**19 // len(plan.channels)

    @property
    def exhausted(self) -> bool:
        return not self.held and self._known_until_ps == END_OF_TIME_PS

    def read_ahead(self, now_ps: int, until_ps: int) -> int:
        """Get every cell before ``until_ps`` ready or, if they are too many, before the result."""
        while self._known_until_ps < until_ps:
            if self.held > self._most and self._known_until_ps > now_ps:
                return self._known_until_ps
            chunk = next(self._chunks, None)
            if chunk is None:
                self._known_until_ps = END_OF_TIME_PS
                break
            due_ps = self._shaper.shape(chunk.sent_ps) if self._shaper else chunk.sent_ps
            self._ready.append((due_ps, *chunk))
            self.held += len(due_ps)
            self._known_until_ps = int(due_ps[-1])
        return until_ps

    def take(self, until_ps: int, cells: Records, first: int) -> int:
        """Write the cells due before ``until_ps`` from ``first`` on. Returns where they end."""
        end = first
        while self._ready:
            columns = self._ready[0]
            identity = (self._flow, self._number, self._serial)
            count = _stamp(*columns, self._taken, until_ps, *identity, cells, end)
            end += count
            self._serial += count
            self._taken += count
            if self._taken < len(columns[0]):
                break
            self._ready.popleft()
            self._taken = 0
        self.held -= end - first
        if self._policer:
            self._policer.police(cells[first:end])
        return end


def collect(feeds: list[Feed], until_ps: int) -> Records:
    """The cells due before ``until_ps``, channel after channel."""
    cells, end = np.empty(sum(feed.held for feed in feeds), RECORD), 0
    for feed in feeds:
        end = feed.take(until_ps, cells, end)
    return cells[:end]


@kernel
def _stamp(
    due_ps: NDArray[np.int64],
    sent_ps: NDArray[np.int64],
    clp: NDArray[np.uint8],
    ends_pdu: NDArray[np.uint8],
    skip: int,
    until_ps: int,
    flow: int,
    channel: int,
    serial: int,
    cells: Records,
    first: int,
) -> int:
    count = 0
    for index in range(skip, len(due_ps)):
        if due_ps[index] >= until_ps:
            break
        cell = cells[first + count]
        cell["sent_ps"], cell["arrived_ps"] = sent_ps[index], due_ps[index]
        cell["flow"], cell["channel"], cell["serial"] = flow, channel, serial + count
        cell["clp"], cell["ends_pdu"] = clp[index], ends_pdu[index]
        cell["tagged"], cell["fate"] = 0, 0
        count += 1
    return count
