"""What reports say of the path: its delay, its loss and the rate that it delivers."""

from collections import deque
from heapq import heappop, heappush
from typing import NamedTuple

from netsim.feedback.history import SentCell
from netsim.feedback.rate_control import PathNews

PS_PER_MS = 10**9


class Arrival(NamedTuple):
    """A cell or packet that reached the receiver. Times are on the flow's clock."""

    arrived_ms: float
    size_bytes: int
    sent_ms: float | None
    """None if it was sent twice, since either copy may have arrived."""
    lost_before: int
    """How many earlier ones its arrival showed to be lost."""


class PathMeter:
    """Give it every report. Rate and loss are those of the receiver's latest ``window_ms``.

    A missing cell counts as lost only once a later one has arrived, so a stalled link is no loss.
    """

    def __init__(self, window_ms: float = 500.0) -> None:
        self.round_trip_ms = 0.0
        self.queue_ms = 0.0
        """By how much the latest one-way delay exceeded the least of the call."""
        self.least_delay_ms = float("inf")
        self._window_ms, self._window = window_ms, deque[Arrival]()
        self._bytes = self._lost = 0
        self._missing: list[tuple[int, SentCell]] = []
        """A heap, by the turn at which each was sent, which a retransmission will change."""

    @property
    def received_bps(self) -> float:
        return 8000 * self._bytes / self._window_ms

    @property
    def loss_ratio(self) -> float:
        return self._lost / (self._lost + len(self._window)) if self._lost else 0.0

    def update(self, news: PathNews) -> list[Arrival]:
        """Take a report, and give what it newly names, in order of arrival."""
        for cell in news.missing:
            heappush(self._missing, (cell.turn, cell))
        way_back_ms = (news.now_ps - news.made_ps) / PS_PER_MS
        arrivals = [self._arrival(cell, way_back_ms) for cell in news.arrived]
        self._window += arrivals
        start_ms = news.made_ps / PS_PER_MS - self._window_ms
        while self._window and self._window[0].arrived_ms < start_ms:
            old = self._window.popleft()
            self._bytes -= old.size_bytes
            self._lost -= old.lost_before
        return arrivals

    def _arrival(self, cell: SentCell, way_back_ms: float) -> Arrival:
        assert cell.arrived_ps is not None
        arrived_ms = cell.arrived_ps / PS_PER_MS
        self._bytes += cell.size_bytes
        if cell.copies > 1:
            return Arrival(arrived_ms, cell.size_bytes, None, 0)
        sent_ms, lost = cell.sent_ps / PS_PER_MS, 0
        self.least_delay_ms = min(self.least_delay_ms, arrived_ms - sent_ms)
        self.queue_ms = arrived_ms - sent_ms - self.least_delay_ms
        self.round_trip_ms = arrived_ms - sent_ms + way_back_ms
        while self._missing and self._missing[0][0] <= cell.turn:
            lost += heappop(self._missing)[1].arrived_ps is None
        self._lost += lost
        return Arrival(arrived_ms, cell.size_bytes, sent_ms, lost)
