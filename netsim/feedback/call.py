"""A flow with feedback: a sender and a reporting receiver, as processes on the network's clock."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from netsim.abr.connection import AbrConnection
from netsim.abr.record import AbrRecord
from netsim.adaptation import AdaptedCells, Transport
from netsim.adaptation.sender import frame_time_ps
from netsim.feedback.abr_outlet import AbrOutlet
from netsim.feedback.history import SendHistory, SentCell
from netsim.feedback.lost_messages import LostMessages
from netsim.feedback.outbox import Outbox
from netsim.feedback.pacer import Pacer
from netsim.feedback.rate_control import PathNews, RateController
from netsim.feedback.reports import Acknowledgement, Report, WayBack
from netsim.feedback.settings import Feedback
from netsim.flows import Messages
from netsim.hops.loss import Losses
from netsim.settings import NetworkInputError
from netsim.simulation import Simulation


class SenderNews(NamedTuple):
    """What the sender has learnt since the last frame. Messages count from 0 through the call."""

    lost: list[int]
    """Messages that the decoder is now believed to go without."""
    recovered: list[int]
    """Messages once named as lost, which were in time after all."""
    final_before: int
    """No later news will name a message of a frame before this one."""
    resent_bytes: int
    """What was sent beside the frames' own cells: retransmissions, and RM cells."""
    target_bps: float | None
    """The rate controller's ceiling, if there is one."""


@dataclass(frozen=True)
class CallRecord:
    """What a call sent. Times are on the flow's clock."""

    cells: AdaptedCells
    """In order of sending, with a row for each retransmission."""
    resent: NDArray[np.bool_]
    deadline_ps: int
    """How long after its capture a frame is played: give it to `reassemble`."""
    target_ps: NDArray[np.int64]
    target_bps: NDArray[np.float64]
    """The controller's target from each of those times on. Empty without a controller."""
    abr: AbrRecord | None = None
    """Under ABR the targets are the allowed rates, and this has the RM cells."""


class Call:
    """Runs on the open flow ``name`` of a simulation, as that is advanced or finished.

    At each frame's capture, ``next_frame`` is told the news and gives that frame's messages.
    """

    def __init__(
        self,
        simulation: Simulation,
        name: str,
        transport: Transport,
        feedback: Feedback,
        next_frame: Callable[[SenderNews], Messages],
        *,
        frames: int,
        fps: Fraction,
        playout_ps: int | None = None,
        controller: RateController | None = None,
    ) -> None:
        if not transport.has_plain_numbers:
            raise NetworkInputError("reports name cells by number; set transport.sequence_numbers")
        self._clock, self._connection = simulation.clock, simulation.connections[name]
        self._feedback, self._next_frame = feedback, next_frame
        self._frames, self._fps = frames, fps
        self._controller = controller or feedback.controller()

        propagation_ps, start_ps = self._connection.propagation_ps, self._connection.start_ps
        losses, rm_losses = (
            Losses(feedback.loss, simulation.streams.generator(lost, name))
            if feedback.loss
            else None
            for lost in ("reports", "rm cells")
        )
        self._way_back = WayBack(feedback.delay_ps(propagation_ps), losses, start_ps)
        self._deadline_ps = feedback.deadline_ps(playout_ps, propagation_ps)
        self._outbox, self._pacer = Outbox(transport, self._deadline_ps), Pacer()
        self._history, self._lost = SendHistory(propagation_ps), LostMessages()
        self._heard_until_ps = self._resent_bytes = 0
        self._target_ps, self._target_bps = array("q"), array("d")
        self._abr: AbrOutlet | None = None
        if isinstance(self._connection, AbrConnection):
            self._abr = AbrOutlet(self._connection, self._pacer, rm_losses)
        elif feedback.abr:
            raise NetworkInputError(f"flow {name!r} has no ABR source; give its OpenFlow `abr`")

        self._sending = self._clock.process(self._send())
        self._clock.process(self._report())

    def record(self) -> CallRecord:
        """Once the simulation has finished."""
        cells, resent = self._outbox.log.cells(frame_time_ps(self._frames, self._fps))
        targets = np.array(self._target_ps, np.int64), np.array(self._target_bps)
        if abr := self._abr.record if self._abr else None:
            targets = (
                np.array(abr.changed_ps) - self._connection.start_ps,
                np.array(abr.allowed_bps),
            )
        return CallRecord(cells, resent, self._deadline_ps, *targets, abr)

    def _report(self) -> ProcessGenerator:
        """The receiver: at each interval, say which numbers have arrived, and when."""
        now_ps, interval_ps = 0, self._feedback.interval
        yield self._clock.timeout(self._connection.start_ps - self._clock.now)
        while self._sending.is_alive:
            yield self._clock.timeout(interval_ps)
            now_ps += interval_ps
            self._way_back.send(now_ps, self._new_arrivals())

    def _new_arrivals(self) -> list[Acknowledgement]:
        arrivals = self._connection.receive()
        if not len(arrivals.serial):
            return []
        cells = self._outbox.log.rows(arrivals.serial)
        numbers = self._outbox.numbering.read(cells["payload"])
        arrived_ps = arrivals.arrived_ps - self._connection.start_ps
        columns = (cells["layer"], numbers, arrived_ps, arrivals.marks)
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _send(self) -> ProcessGenerator:
        """The sender: wake for each frame and each report, and send until the next of either."""
        frame = now_ps = 0
        last_ps = frame_time_ps(self._frames - 1, self._fps) + self._deadline_ps
        self._note_target(now_ps)
        yield self._clock.timeout(self._connection.start_ps - self._clock.now)
        while frame < self._frames or self._has_work(now_ps < last_ps):
            if not self._way_back.delay_ps:
                yield self._clock.timeout(0)  # for the report of this very instant
            for report in self._way_back.receive(now_ps):
                self._hear(report, now_ps)
            if frame < self._frames and now_ps == frame_time_ps(frame, self._fps):
                self._capture(frame)
                frame += 1
            until_ps = self._next_wake_ps(now_ps, frame)
            while now_ps < until_ps:
                reached_ps = self._offer(now_ps, until_ps)
                yield self._clock.timeout(reached_ps - now_ps)
                now_ps = reached_ps

    def _has_work(self, before_last_playout: bool) -> bool:
        may_retransmit = self._feedback.retransmit and before_last_playout
        return bool(self._pacer.queued_bytes) or (may_retransmit and self._history.is_waiting)

    def _next_wake_ps(self, now_ps: int, frame: int) -> int:
        interval_ps, delay_ps = self._feedback.interval, self._way_back.delay_ps
        report_ps = now_ps + interval_ps - (now_ps - delay_ps) % interval_ps
        if frame == self._frames:
            return report_ps
        capture_ps = frame_time_ps(frame, self._fps)
        # News that only the encoder can use may as well wait for the next frame.
        acts_at_once = self._feedback.retransmit or self._controller
        return min(capture_ps, report_ps) if acts_at_once else capture_ps

    def _hear(self, report: Report, now_ps: int) -> None:
        self._heard_until_ps = report.made_ps
        arrived, recovered, missing = self._history.hear(report)
        for cell in (*arrived, *recovered):
            if cell.given_up:
                self._lost.update(cell)
        for cell in missing:
            if self._feedback.retransmit and not cell.parity and cell.known_ps is None:
                self._pacer.retransmit(cell)
            else:
                self._lost.update(cell)
        if self._controller:
            queued_bytes = self._pacer.queued_bytes
            self._controller.update(
                PathNews(now_ps, report.made_ps, arrived, missing, queued_bytes)
            )
            self._note_target(now_ps)

    def _note_target(self, now_ps: int) -> None:
        if self._controller:
            self._target_ps.append(now_ps)
            self._target_bps.append(self._controller.target_bps)

    def _capture(self, frame: int) -> None:
        first_frame = self._outbox.first_frame(frame)
        lost, recovered, final_before = self._lost.news(self._heard_until_ps, first_frame)
        target_bps = self._controller.target_bps if self._controller else None
        if self._abr:
            target_bps = self._abr.target_bps
            self._resent_bytes += self._abr.take_rm_bytes()
        news = SenderNews(lost, recovered, final_before, self._resent_bytes, target_bps)
        self._resent_bytes = 0
        cells = self._outbox.cells(frame, self._next_frame(news), last=frame == self._frames - 1)
        self._lost.add(first_frame, cells)
        self._pacer.add(cells)

    def _offer(self, now_ps: int, until_ps: int) -> int:
        """Send up to a time, or under ABR as far as the source can foresee, and say which."""
        way_there_ps, start_ps = self._history.way_there_ps, self._connection.start_ps
        if self._abr:
            return self._abr.send(until_ps, way_there_ps, self._depart)
        if self._pacer.queued_bytes:
            rate_bps = self._controller.pacing_bps if self._controller else None
            cells, too_late = self._pacer.release(now_ps, until_ps, rate_bps, way_there_ps)
            rows, sizes = self._depart(cells, too_late), [cell.size_bytes for cell in cells]
            sent_ps, ready_ps = rows["sent_ps"] + start_ps, rows["ready_ps"] + start_ps
            self._connection.offer(sent_ps, rows["clp"], rows["ends_pdu"], ready_ps, sizes)
        return until_ps

    def _depart(self, cells: list[SentCell], too_late: list[SentCell]) -> NDArray[np.void]:
        """Note the cells that leave, and give their rows in the log."""
        for cell in too_late:
            self._lost.update(cell)
        self._history.add(cells)
        resent = [cell.copies > 1 for cell in cells]
        self._resent_bytes += sum(cell.size_bytes for cell in cells if cell.copies > 1)
        return self._outbox.log.add([c.record for c in cells], [c.sent_ps for c in cells], resent)
