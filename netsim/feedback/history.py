"""What a sender knows of the cells that it has sent, and when it takes one for lost.

As in TCP's RACK (RFC 8985), a cell is lost once a later one of its channel has arrived, or the
channel has been silent for too long. Either can be wrong, and a later report then corrects it.
"""

from collections import deque
from dataclasses import dataclass, field

from netsim.adaptation.transport import LAYERS
from netsim.feedback.reports import Report
from netsim.settings import NetworkInputError
from netsim.units import PS_PER_SECOND

MAX_UNSETTLED_CELLS = 32_000
"""In one layer. Past half of the 16-bit numbers, an old cell could be taken for a new one."""

_NUMBERS = 2**16
_LEAST_PATIENCE_PS = 2 * PS_PER_SECOND // 1000
_FIRST_WAIT_PS = 25 * PS_PER_SECOND // 1000
_WAIT_HALF_LIFE_PS = PS_PER_SECOND
_MOST_BACKOFF = 2**10


@dataclass(slots=True, eq=False)
class SentCell:
    """A cell or packet at the sender, from its making on. Times are on the flow's clock."""

    record: bytes
    """All of it, as `CellLog` keeps it."""
    layer: int
    number: int
    size_bytes: int
    message: int
    parity: bool
    sent_ps: int
    """When it last left. Until then, the earliest that it may."""
    deadline_ps: int
    """When its frame is played."""
    block: "Block | None" = None
    copies: int = 0
    """How often it has been sent."""
    turn: int = 0
    """Its last place in the order of sending."""
    arrived_ps: int | None = None
    marks: int = 0
    known_ps: int | None = None
    """When the receiver had its data, by arrival or from the erasure code."""
    given_up: bool = False


@dataclass(slots=True)
class Block:
    """The sender's view of one block of an erasure code."""

    wanted: int
    """How many more cells must arrive for all the data to be known."""
    data: list[SentCell] = field(default_factory=list)


class _Channel:
    """One layer's cells that are not yet acknowledged."""

    def __init__(self, propagation_ps: int) -> None:
        self._propagation_ps = propagation_ps
        self.by_number: dict[int, SentCell] = {}
        self.in_flight: deque[SentCell] = deque()
        self.newest_number = 0
        self._latest_turn = -1
        self._latest_arrival_ps = 0
        self._wait_ps = float(_FIRST_WAIT_PS)
        """The longest that a cell has lately arrived after it was due. It fades."""
        self._backoff = 1

    def _due_ps(self, cell: SentCell) -> int:
        """The soonest that a cell can arrive, behind those that already have."""
        return max(cell.sent_ps + self._propagation_ps, self._latest_arrival_ps)

    def acknowledge(self, cell: SentCell, arrived_ps: int) -> None:
        if cell.copies == 1:  # Karn's rule: of a cell sent twice, either copy may have arrived
            fading = 0.5 ** ((arrived_ps - self._latest_arrival_ps) / _WAIT_HALF_LIFE_PS)
            self._wait_ps = max(self._wait_ps * fading, arrived_ps - self._due_ps(cell))
            self._latest_turn, self._backoff = max(self._latest_turn, cell.turn), 1
        self._latest_arrival_ps = arrived_ps

    def newly_missing(self, made_ps: int) -> list[SentCell]:
        """The cells that a report made at this time should have named."""
        missing, timed_out = [], False
        patience_ps = (_LEAST_PATIENCE_PS + 2 * self._wait_ps) * self._backoff
        while self.in_flight:
            cell = self.in_flight[0]
            if cell.arrived_ps is None:
                overtaken = cell.turn < self._latest_turn
                if not overtaken and made_ps <= self._due_ps(cell) + patience_ps:
                    break
                timed_out |= not overtaken and cell.copies > 1
                missing.append(cell)
            self.in_flight.popleft()
        if timed_out:  # the path may be stalled, and more copies would only fill its queue
            self._backoff = min(2 * self._backoff, _MOST_BACKOFF)
        return missing


class SendHistory:
    """Matches reports with what was sent."""

    def __init__(self, propagation_ps: int) -> None:
        self.way_there_ps = propagation_ps
        """How long the quickest cell of the latest news took to arrive."""
        self._channels = [_Channel(propagation_ps) for _ in LAYERS]
        self._turns = 0

    @property
    def is_waiting(self) -> bool:
        """Whether any cell is neither acknowledged nor taken for lost."""
        return any(channel.in_flight for channel in self._channels)

    def add(self, cells: list[SentCell]) -> None:
        """Note cells that leave, in that order."""
        for turn, cell in enumerate(cells, self._turns):
            channel = self._channels[cell.layer]
            channel.by_number[cell.number] = cell
            channel.in_flight.append(cell)
            if not cell.copies:
                channel.newest_number = cell.number
            age = (channel.newest_number - cell.number) % _NUMBERS
            if max(age, len(channel.in_flight)) > MAX_UNSETTLED_CELLS:
                raise NetworkInputError(
                    f"feedback: over {MAX_UNSETTLED_CELLS:,} cells of one layer are under way or "
                    "awaiting retransmission, which their numbers cannot tell apart; lower the "
                    "rate, the delays or network.playout, or use transport.protocol: rtp"
                )
            cell.copies, cell.turn = cell.copies + 1, turn
        self._turns += len(cells)

    def hear(self, report: Report) -> tuple[list[SentCell], list[SentCell], list[SentCell]]:
        """The cells newly known to have arrived, to have been recovered, and to be missing."""
        arrived, recovered, delays_ps = [], [], []
        for layer, number, arrived_ps, marks in report.arrived:
            channel = self._channels[layer]
            if (cell := channel.by_number.pop(number, None)) is None:
                continue  # a second copy
            channel.acknowledge(cell, arrived_ps)
            cell.arrived_ps, cell.marks = arrived_ps, marks
            if cell.known_ps is None:
                cell.known_ps = arrived_ps
            if cell.copies == 1:
                delays_ps.append(arrived_ps - cell.sent_ps)
            if cell.block:
                recovered += _count_arrival(cell.block, arrived_ps)
            arrived.append(cell)
        if delays_ps:
            self.way_there_ps = min(delays_ps)
        missing = [
            cell
            for channel in self._channels
            if channel.in_flight
            for cell in channel.newly_missing(report.made_ps)
        ]
        return arrived, recovered, missing


def _count_arrival(block: Block, arrived_ps: int) -> list[SentCell]:
    """The data cells that the receiver can rebuild, now that one more of their block is in."""
    block.wanted -= 1
    if block.wanted:
        return []
    recovered, block.data = [cell for cell in block.data if cell.known_ps is None], []
    for cell in recovered:
        cell.known_ps = arrived_ps
    return recovered
