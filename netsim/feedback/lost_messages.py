"""Which messages the sender believes that the decoder goes without."""

from collections import Counter, deque
from typing import NamedTuple

from netsim.feedback.history import SentCell


class _Period(NamedTuple):
    first_frame: int
    cells: list[SentCell]
    deadline_ps: int


class LostMessages:
    """A message is lost while the sender has given up any of its cells.

    That is a belief, until a report made after the frame's play-out has come. It is then exactly
    what happened at the receiver.
    """

    def __init__(self) -> None:
        self._open: deque[_Period] = deque()
        self._given_up: Counter[int] = Counter()
        """For each lost message, how many of its cells."""
        self._was_lost: dict[int, bool] = {}
        """For each message that has changed since the last news, what was believed then."""

    def add(self, first_frame: int, cells: list[SentCell]) -> None:
        """Note a period's cells, and the earliest frame that any belongs to."""
        if data := [cell for cell in cells if not cell.parity]:
            self._open.append(_Period(first_frame, data, max(cell.deadline_ps for cell in data)))

    def update(self, cell: SentCell) -> None:
        """Judge a data cell that the receiver now has, or that will not be sent again."""
        lost = cell.known_ps is None or cell.known_ps > cell.deadline_ps
        if lost != cell.given_up and not cell.parity:
            self._was_lost.setdefault(cell.message, self._given_up[cell.message] > 0)
            self._given_up[cell.message] += 1 if lost else -1
            cell.given_up = lost

    def news(self, heard_until_ps: int, next_frame: int) -> tuple[list[int], list[int], int]:
        """Messages newly lost, those lost no longer, and the first frame that is still open."""
        while self._open and self._settle(self._open[0], heard_until_ps):
            self._open.popleft()
        changes = [
            (message, was, self._given_up[message]) for message, was in self._was_lost.items()
        ]
        self._was_lost.clear()
        lost = sorted(message for message, was, cells in changes if cells and not was)
        recovered = sorted(message for message, was, cells in changes if was and not cells)
        return lost, recovered, self._open[0].first_frame if self._open else next_frame

    def _settle(self, period: _Period, heard_until_ps: int) -> bool:
        """Judge a period's cells for good, if that can be done yet."""
        played = heard_until_ps > period.deadline_ps
        if not played and any(cell.known_ps is None for cell in period.cells):
            return False
        for cell in period.cells:
            if cell.known_ps is None or cell.known_ps > cell.deadline_ps:
                self.update(cell)
        return True
