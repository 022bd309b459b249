"""The process that sends for all greedy sources, and the table of their rates."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from netsim.abr.channel import AbrChannel, Slots
from netsim.abr.control import AbrControl
from netsim.abr.destination import SLICES
from netsim.connection import Engine
from netsim.measures.steps import step_means
from netsim.topology import Topology
from netsim.traffic.source import Chunk
from netsim.units import CELL_BITS, CELL_BYTES, PS_PER_SECOND

_LONGEST_WINDOW_PS = PS_PER_SECOND // 20
"""Cells are made no further ahead, however long the round trip, to save memory."""


class _Endless:
    """The supply of a source that always has data."""

    ready_ps = 0

    def take(self, first_ps: int, gap_ps: int, most: int) -> int:
        return most


class _Sender(NamedTuple):
    flow: int
    channel: AbrChannel
    stop_ps: int


class GreedySources:
    def __init__(self, topology: Topology, control: AbrControl, engine: Engine) -> None:
        self._topology, self._control, self._engine = topology, control, engine
        end_ps, self._senders = max(topology.end_ps, topology.stop_ps), []
        for number, channel in control.channels.items():
            flow, route, _ = topology.channels[number]
            if route.source.abr and flow >= len(topology.measured):
                self._senders.append(_Sender(flow, channel, min(route.source.abr.stop_ps, end_ps)))

    def send(self) -> ProcessGenerator:
        """Let each send as far ahead as it knows its answers, and wake when the first runs out."""
        clock, supply = self._engine.clock, _Endless()
        while senders := [s for s in self._senders if s.channel.now_ps < s.stop_ps]:
            now_ps = int(clock.now)
            self._engine.catch_up()
            self._control.catch_up(now_ps)
            for _, channel, stop_ps in senders:
                until_ps = min(channel.known_until_ps(now_ps), now_ps + _LONGEST_WINDOW_PS, stop_ps)
                slots = channel.send(until_ps, supply)
                if slots.sent_ps:
                    self._engine.offer(channel.number, _cells(slots))
            yield clock.timeout(min(sender.channel.now_ps for sender in senders) - now_ps)

    def rate_columns(self) -> dict[str, NDArray[Any]] | None:
        """The rows of rates.csv. Each source's copies are added up, and RM cells count."""
        topology, tally = self._topology, self._control.destinations.tally
        edges_ps = np.linspace(topology.network.warmup, topology.end_ps, SLICES + 1)
        allowed_bps = {sender.flow: np.zeros(SLICES) for sender in self._senders}
        if not (flows := list(allowed_bps)):
            return None
        for flow, channel, stop_ps in self._senders:
            times_ps = np.minimum([0, *channel.record.changed_ps, stop_ps], stop_ps)
            allowed_bps[flow] += step_means(times_ps, [0, *channel.record.allowed_bps, 0], edges_ps)
        routes = [topology.routes[flow] for flow in flows]
        shared = Counter(route.name for route in routes)
        names = [r.name + f" (hop {r.enter})" * (shared[r.name] > 1) for r in routes]
        cell_kbps = CELL_BITS * tally.slices_per_ps * PS_PER_SECOND / 1000
        return {
            "flow": np.repeat(np.array(names, object), SLICES),
            "time_s": np.tile((edges_ps[:-1] + edges_ps[1:]) / 2 / PS_PER_SECOND, len(flows)),
            "sent_kbps": tally.sent[flows].ravel() * cell_kbps,
            "received_kbps": tally.received[flows].ravel() * cell_kbps,
            "allowed_kbps": np.concatenate(list(allowed_bps.values())) / 1000,
        }


def _cells(slots: Slots) -> Chunk:
    count = len(slots.sent_ps)
    clp = np.zeros(count, np.uint8)
    for place in slots.out_of_rate:
        clp[place] = 1
    sizes, marks = np.full(count, CELL_BYTES, np.uint32), np.array(slots.marks, np.uint32)
    return Chunk(np.array(slots.sent_ps, np.int64), clp, np.ones(count, np.uint8), sizes, marks)
