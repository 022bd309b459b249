"""A call's way out through an ABR source, which takes the place of a rate controller."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from netsim.abr.connection import AbrConnection
from netsim.abr.record import AbrRecord
from netsim.cell import END_OF_TIME_PS
from netsim.feedback.congestion.rate_range import LEAST_RATE_BPS
from netsim.feedback.history import SentCell
from netsim.feedback.pacer import Pacer
from netsim.hops.loss import Losses
from netsim.units import CELL_BYTES

_DRAIN_S = 0.5
"""The encoder is held back enough to clear the sender's queue in this time."""

Depart = Callable[[list[SentCell], list[SentCell]], NDArray[np.void]]
"""Notes the cells that leave and those that are too late to, and gives the first ones' rows."""


@dataclass
class _PacerSupply:
    """Gives one cell at a time, since each has its own earliest time and its own deadline."""

    pacer: Pacer
    start_ps: int
    way_there_ps: int
    leaving: list[SentCell] = field(default_factory=list)
    too_late: list[SentCell] = field(default_factory=list)

    @property
    def ready_ps(self) -> int:
        return self.start_ps + self.pacer.next_ps if self.pacer.queued_bytes else END_OF_TIME_PS

    def take(self, first_ps: int, gap_ps: int, most: int) -> int:
        now_ps = first_ps - self.start_ps
        leaving, too_late = self.pacer.release(now_ps, now_ps + 1, None, self.way_there_ps, most=1)
        self.leaving += leaving
        self.too_late += too_late
        return len(leaving)


class AbrOutlet:
    """Times are on the flow's clock."""

    def __init__(self, connection: AbrConnection, pacer: Pacer, losses: Losses | None) -> None:
        self._connection, self._pacer, self._rm_cells = connection, pacer, 0
        connection.channel.losses = losses

    @property
    def target_bps(self) -> float:
        """The encoder's ceiling: the allowed rate, less what it takes to clear a backlog."""
        backlog_bps = 8 * self._pacer.queued_bytes / _DRAIN_S
        return max(self.record.allowed_bps[-1] - backlog_bps, LEAST_RATE_BPS)

    @property
    def record(self) -> AbrRecord:
        return self._connection.channel.record

    def take_rm_bytes(self) -> int:
        """What RM cells have cost since the last call."""
        cells, self._rm_cells = self._rm_cells, 0
        return cells * CELL_BYTES

    def send(self, until_ps: int, way_there_ps: int, depart: Depart) -> int:
        """Send up to a time, or as far as the source can foresee, and say which it was."""
        start_ps = self._connection.start_ps
        supply = _PacerSupply(self._pacer, start_ps, way_there_ps)
        slots = self._connection.slots(start_ps + until_ps, supply)
        if slots.sent_ps or supply.too_late:
            rows = depart(supply.leaving, supply.too_late)
            self._connection.fill(slots, rows["clp"], rows["ends_pdu"], start_ps + rows["ready_ps"])
            self._rm_cells += len(slots.sent_ps) - len(rows)
        return slots.until_ps - start_ps
