"""One ABR channel: its source, its RM cells under way, and the answers on their way back.

An answer takes a known time to come back, so a source can send that far ahead of the clock and
still hear each answer at its instant. That lets the engines work on many cells at a go.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from netsim.abr.erica import EricaPort
from netsim.abr.marks import ABR_DATA, CCR_MASK, EFCI, RM
from netsim.abr.record import AbrRecord, RmJourney
from netsim.abr.rm_cell import RmCell
from netsim.abr.settings import Abr
from netsim.abr.source import AbrSource
from netsim.cell import END_OF_TIME_PS
from netsim.flows import NEVER
from netsim.hops.loss import Losses


class Supply(Protocol):
    """The data that waits for a source. Times are on the network's clock."""

    @property
    def ready_ps(self) -> int:
        """When its next cell is ready, or the end of time."""

    def take(self, first_ps: int, gap_ps: int, most: int) -> int:
        """Let cells leave in evenly spaced slots, and say how many did."""


class Slots(NamedTuple):
    """The cells that a source sends before ``until_ps``."""

    until_ps: int
    sent_ps: list[int]
    marks: list[int]
    out_of_rate: list[int]
    """The places of the RM cells that have CLP=1."""


class Path(NamedTuple):
    """What lies between a source and its destination."""

    ports: Sequence[EricaPort]
    there_ps: int
    """The least time that a cell takes."""
    back_ps: int


class AbrChannel:
    def __init__(self, number: int, settings: Abr, path: Path, start_ps: int, keep: bool) -> None:
        self.number, self.source = number, AbrSource(settings, start_ps)
        self.losses: Losses | None = None
        """Of backward RM cells."""
        self.record = AbrRecord(self.source.changed_ps, self.source.allowed_bps)
        self._path, self._keeps_cells = path, keep
        self.now_ps, self._serial = start_ps, 0
        self._forward: dict[int, int] = {}
        """When each RM cell that may yet be answered was sent, by its serial."""
        self._arriving: deque[tuple[int, int, int, int]] = deque()
        self._answers: deque[tuple[int, RmCell]] = deque()

    @property
    def last_arrival_ps(self) -> int:
        """Of the RM cells that have yet to be turned round; 0 without any."""
        return self._arriving[-1][1] if self._arriving else 0

    def known_until_ps(self, now_ps: int) -> int:
        """No further answer reaches the source before this, once those up to now are made."""
        for sent_ps in self._forward.values():
            return max(now_ps, sent_ps + self._path.there_ps) + self._path.back_ps
        return END_OF_TIME_PS

    def send(self, until_ps: int, supply: Supply) -> Slots:
        """Go on to a time that is known, or to the soonest answer to a cell sent meanwhile."""
        source, answers, now_ps = self.source, self._answers, self.now_ps
        times_ps: list[int] = []
        marks: list[int] = []
        out_of_rate: list[int] = []
        while True:
            ready_ps = max(supply.ready_ps, now_ps)
            slot_ps, extra_ps = max(source.slot_ps, ready_ps), max(source.out_of_rate_ps, ready_ps)
            answer_ps = answers[0][0] if answers else END_OF_TIME_PS
            if (now_ps := min(answer_ps, slot_ps, extra_ps)) >= until_ps:
                break
            if now_ps == answer_ps:
                source.hear(answers.popleft()[1], now_ps)
            elif now_ps == slot_ps and (most := source.data_slots(now_ps)):
                gap_ps, end_ps = source.gap_ps, min(until_ps, answer_ps, extra_ps + 1)
                most = min(most, -((now_ps - end_ps) // gap_ps))
                if count := supply.take(now_ps, gap_ps, most):
                    source.send_data(now_ps, count)
                    times_ps += range(now_ps, now_ps + count * gap_ps, gap_ps)
                    marks += [ABR_DATA] * count
            else:
                if now_ps != slot_ps:
                    out_of_rate.append(len(marks))
                self._forward[self._serial + len(marks)] = now_ps
                times_ps.append(now_ps)
                marks.append(RM | source.send_rm(now_ps, in_rate=now_ps == slot_ps))
                until_ps = min(until_ps, now_ps + self._path.there_ps + self._path.back_ps)
        self.now_ps, self._serial = max(until_ps, self.now_ps), self._serial + len(marks)
        return Slots(until_ps, times_ps, marks, out_of_rate)

    def note(self, serial: int, arrived_ps: int, marks: int, clp: int) -> None:
        """Take a cell that `Destinations` lists. Its arrival may still lie ahead."""
        if not marks & RM:
            self.record.efci_serials.append(serial)
        elif arrived_ps != NEVER:
            self._arriving.append((serial, arrived_ps, marks, clp))
        else:
            self._keep(serial, self._forward.pop(serial), NEVER, marks, clp, None)

    def turn_round(self, now_ps: int) -> None:
        """Answer the RM cells that have arrived, with the rates that the hops gave at the time."""
        er, _, mcr, *_ = self.source.rm_cell
        while self._arriving and self._arriving[0][1] < now_ps:
            serial, arrived_ps, marks, clp = self._arriving.popleft()
            answer = RmCell(er, marks & CCR_MASK, mcr, True, bool(marks & EFCI))
            for port in self._path.ports:
                answer = port.stamp(answer, self.number, arrived_ps)
            is_lost = self.losses and self.losses.among(np.array([arrived_ps]))[0]
            if not is_lost:
                self._answers.append((arrived_ps + self._path.back_ps, answer))
            sent_ps = self._forward.pop(serial)
            self._keep(serial, sent_ps, arrived_ps, marks, clp, None if is_lost else answer)

    def _keep(
        self, serial: int, sent_ps: int, there_ps: int, marks: int, clp: int, answer: RmCell | None
    ) -> None:
        if self._keeps_cells:
            cell = self.source.rm_cell._replace(ccr=marks & CCR_MASK)
            back_ps = there_ps + self._path.back_ps if answer else NEVER
            journey = RmJourney(serial, sent_ps, there_ps, back_ps, clp, cell, answer)
            self.record.rm_cells.append(journey)
