"""The general multiplexer: every discard policy, under every scheduler, on every link."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.abr.marks import ABR_DATA, EFCI
from netsim.batch_engine.buffer import (
    NO_SLOT,
    UNLIMITED,
    Buffer,
    dequeue,
    enqueue,
    has_room,
    make_buffer,
    oldest,
    release,
    settle,
)
from netsim.batch_engine.discard.clp_threshold import above_threshold
from netsim.batch_engine.discard.codel import codel_drops, make_codel
from netsim.batch_engine.discard.packet_discard import make_pdu_states, packet_discard
from netsim.batch_engine.discard.push_out import push_out
from netsim.batch_engine.multiplexer.scheduler import make_scheduler, next_queue
from netsim.cell import Record, Records, with_room
from netsim.compiled import kernel, routine
from netsim.flows import Fate
from netsim.hops.discard import EarlyPacketDiscard
from netsim.hops.link import Link, bytes_in, finish_ps
from netsim.measures.levels import LEVEL
from netsim.topology import Topology

_TAIL, _THRESHOLD, _PUSH_OUT, _PACKET_DISCARD, _CODEL = range(5)
_POLICIES = {
    "tail": _TAIL,
    "threshold": _THRESHOLD,
    "pushout": _PUSH_OUT,
    "ppd": _PACKET_DISCARD,
    "epd": _PACKET_DISCARD,
    "codel": _CODEL,
}
_LINE = np.dtype([(name, np.int64) for name in ("sending", "offered_bytes", "sent_bytes")])


class _Discard(NamedTuple):
    """The policy, and the state of those that have any."""

    policy: int
    spares_high: bool
    size_ps: int
    """The buffer and the threshold, if they are times; otherwise −1."""
    threshold_ps: int
    pdus: NDArray[np.uint8]
    codel: NDArray[np.void]


class _Multiplexer(NamedTuple):
    line: NDArray[np.void]
    scheduler: NDArray[np.void]
    arrived: NDArray[np.int64]
    """How many cells have, by channel and CLP."""
    discard: _Discard
    link: Link
    efci_threshold: int


class GeneralMultiplexer:
    numbers_cells = True

    def __init__(self, topology: Topology, index: int) -> None:
        hop, layout = topology.network.hops[index], topology.queues(index)
        unit, size, threshold = hop.limits
        discard = _Discard(
            _POLICIES[hop.discard.kind],
            isinstance(hop.discard, EarlyPacketDiscard) and hop.discard.cells == "low",
            size if unit == "ps" else -1,
            threshold if unit == "ps" and threshold is not None else -1,
            make_pdu_states(len(topology.channels)),
            make_codel(hop.discard, len(layout.weights)),
        )
        line, arrived = np.array([(NO_SLOT, 0, 0)], _LINE), np.zeros_like(discard.pdus, np.int64)
        scheduler, efci_threshold = make_scheduler(layout), hop.efci_threshold or UNLIMITED
        self._state = _Multiplexer(line, scheduler, arrived, discard, hop.link(), efci_threshold)
        self._buffer = make_buffer(layout, unit != "cells", size, threshold)
        self._held, self._most_held = 0, hop.room_for(1) if not hop.varies else 2**31
        self._log = np.empty(0, LEVEL)
        self.levels = None if topology.is_uniform(index) else self._log
        """Where the meters need it, the log of the last call."""

    @property
    def has_unsettled(self) -> bool:
        return self._held > 0

    def serve(self, cells: Records, until_ps: int) -> tuple[Records, ...]:
        most = self._held + len(cells)
        if most > len(self._buffer.settled):
            self._make_room(most)
        settled, self._held, logged = _serve(cells, until_ps, self._state, self._buffer, self._log)
        if self.levels is not None:
            self.levels = self._log[:logged]
        return (self._buffer.settled[:settled],)

    def _make_room(self, cells: int) -> None:
        buffer = self._buffer
        settled = with_room(buffer.settled, cells, keep=0)
        slots = min(len(settled), self._most_held)
        self._buffer = buffer._replace(
            slots=with_room(buffer.slots, slots),
            cells=with_room(buffer.cells, slots),
            settled=settled,
        )
        if self.levels is not None:
            self._log = np.empty(2 * len(settled), LEVEL)


@kernel
def _serve(
    cells: Records, until_ps: int, multiplexer: _Multiplexer, buffer: Buffer, log: NDArray[np.void]
) -> tuple[int, int, int]:
    """Take arrivals and departures in order; of one instant, departures first.

    Returns how many cells it settled, how many it holds, and how many levels it logged.
    """
    line, state = multiplexer.line[0], buffer.state[0]
    state["settled"] = index = logged = 0
    while True:
        next_ps = cells[index]["arrived_ps"] if index < len(cells) else until_ps - 1
        was_idle = line["sending"] == NO_SLOT
        if not was_idle and buffer.cells[line["sending"]]["left_ps"] <= next_ps:
            now_ps = buffer.cells[line["sending"]]["left_ps"]
            line["sent_bytes"] += buffer.cells[line["sending"]]["size_bytes"]
            release(buffer, line["sending"], 0)
            line["sending"] = NO_SLOT
        elif index < len(cells):
            _arrive(cells[index], multiplexer, buffer)
            now_ps, index = next_ps, index + 1
        else:
            return state["settled"], state["held"], logged
        if line["sending"] == NO_SLOT and state["held"]:
            line["sending"] = _send_next(multiplexer, buffer, now_ps, was_idle)
        if len(log):
            _log_level(log[logged], now_ps, state, line)
            logged += 1


@routine
def _arrive(cell: Record, multiplexer: _Multiplexer, buffer: Buffer) -> None:
    state, discard, held = buffer.state[0], multiplexer.discard, buffer.state[0]["held"]
    cell["number"] = multiplexer.arrived[cell["channel"], cell["clp"]]
    multiplexer.arrived[cell["channel"], cell["clp"]] += 1
    if held >= multiplexer.efci_threshold and cell["marks"] & ABR_DATA:
        cell["marks"] |= EFCI
    if discard.size_ps >= 0:
        state["size"] = bytes_in(multiplexer.link, discard.size_ps, cell["arrived_ps"])
    if discard.threshold_ps >= 0:
        state["threshold"] = bytes_in(multiplexer.link, discard.threshold_ps, cell["arrived_ps"])
    queue, fate = buffer.queue_of[cell["flow"], cell["clp"]], cell["fate"]
    if not fate:
        multiplexer.line[0]["offered_bytes"] += cell["size_bytes"]
        fate = _admit(cell, queue, discard, buffer)
    if fate:
        settle(state, buffer.settled, cell, fate)
    else:
        enqueue(buffer, queue, cell)
    cell["joined"] = state["held"] > held


@routine
def _admit(cell: Record, queue: int, discard: _Discard, buffer: Buffer) -> int:
    """The fate of a newcomer: zero if it may enter."""
    state = buffer.state[0]
    queue_is_full = buffer.queues[queue]["length"] >= state["queue_limit"]
    fits = has_room(state, cell, 0) and not queue_is_full
    if discard.policy == _THRESHOLD and above_threshold(state, cell):
        return Fate.THRESHOLD.value
    if discard.policy == _PUSH_OUT and not fits:
        fits = push_out(buffer, cell, queue, queue_is_full)
    if discard.policy == _PACKET_DISCARD:
        fate = packet_discard(state, discard.pdus, discard.spares_high, cell, fits)
        if fate:
            return fate
    return 0 if fits else Fate.OVERFLOW.value


@routine
def _send_next(multiplexer: _Multiplexer, buffer: Buffer, now_ps: int, was_idle: bool) -> int:
    """Put a waiting cell on the line, and give its slot."""
    discard, queue = multiplexer.discard, next_queue(multiplexer.scheduler[0], buffer.queues)
    while True:
        slot = oldest(buffer, queue)
        dequeue(buffer, queue, slot)
        cell, behind_bytes = buffer.cells[slot], buffer.queues[queue]["waiting_bytes"]
        if discard.policy != _CODEL or not codel_drops(
            discard.codel[queue], cell, behind_bytes, now_ps
        ):
            cell["left_ps"] = finish_ps(multiplexer.link, now_ps, cell["size_bytes"], was_idle)
            return slot
        release(buffer, slot, Fate.CODEL.value)


@routine
def _log_level(level: Record, now_ps: int, state: Record, line: Record) -> None:
    level["time_ps"], level["held"], level["held_bytes"] = (
        now_ps,
        state["held"],
        state["held_bytes"],
    )
    level["offered_bytes"], level["sent_bytes"] = line["offered_bytes"], line["sent_bytes"]
