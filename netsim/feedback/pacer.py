"""The sender's queue: retransmissions first, base before enhancement, then new cells."""

from collections import deque

from netsim.adaptation.transport import LAYERS
from netsim.feedback.history import SentCell
from netsim.units import PS_PER_SECOND


class Pacer:
    """Gives each cell the time at which it leaves."""

    def __init__(self) -> None:
        self.queued_bytes = 0
        self._again: list[deque[SentCell]] = [deque() for _ in LAYERS]
        self._new: deque[SentCell] = deque()
        self._free_ps = 0

    def add(self, cells: list[SentCell]) -> None:
        self._new += cells
        self.queued_bytes += sum(cell.size_bytes for cell in cells)

    def retransmit(self, cell: SentCell) -> None:
        self._again[cell.layer].append(cell)
        self.queued_bytes += cell.size_bytes

    @property
    def next_ps(self) -> int:
        """The earliest that a cell may leave. One must be waiting."""
        return 0 if any(self._again) else self._new[0].sent_ps

    def release(
        self, now_ps: int, until_ps: int, rate_bps: float | None, way_there_ps: int, most: int = -1
    ) -> tuple[list[SentCell], list[SentCell]]:
        """The cells that leave before ``until_ps``, and retransmissions that would come too late.

        Without a rate, cells leave as soon as they may. ``most`` limits their number.
        """
        leaving: list[SentCell] = []
        too_late = []
        free_ps = max(self._free_ps, now_ps)
        for queue in (*self._again, self._new):
            while queue and (sent_ps := max(free_ps, queue[0].sent_ps)) < until_ps:
                if len(leaving) == most:
                    break
                cell = queue.popleft()
                self.queued_bytes -= cell.size_bytes
                if cell.copies and cell.known_ps is not None:
                    continue
                if cell.copies and sent_ps + way_there_ps > cell.deadline_ps:
                    too_late.append(cell)
                    continue
                cell.sent_ps = free_ps = sent_ps
                if rate_bps:
                    free_ps += round(8 * cell.size_bytes * PS_PER_SECOND / rate_bps)
                leaving.append(cell)
        self._free_ps = free_ps
        return leaving, too_late
