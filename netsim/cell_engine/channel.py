"""A channel's way into the network: from its source, through its shaper and its policer."""

from collections import deque

from netsim.cell_engine.cell import Cell
from netsim.cell_engine.contract import VirtualSchedule, police, shape
from netsim.topology import Topology
from netsim.traffic.contract import Descriptor
from netsim.traffic.source import Chunk

_CELLS_AT_ONCE = 64
"""Few of a chunk's cells are made objects at a time, to save memory."""


class ChannelState:
    def __init__(self, topology: Topology, number: int) -> None:
        self._number, self._channel = number, topology.channels[number]
        self.route = route = self._channel.route
        self._emitter, self._serial = topology.emitter(self._channel), 0
        self._chunk: Chunk | None = None
        self._shaping = self._schedules(route.contract.shaper)
        self._policing = self._schedules(route.contract.policer)
        self.due: deque[Cell] = deque()
        """Cells that have yet to reach the first hop, each with the time at which it will."""

    def add(self, cells: Chunk) -> None:
        for sent_ps, clp, ends_pdu, *rest in zip(*(c.tolist() for c in cells), strict=True):
            identity = (self.route.name, self._channel.flow, self._number, self._serial)
            cell = Cell(*identity, sent_ps, clp, bool(ends_pdu), *rest)
            cell.arrived_ps = shape(cell, *self._shaping) if self._shaping else sent_ps
            self.due.append(cell)
            self._serial += 1

    def next_cell(self) -> Cell | None:
        """The first that is due, read from the source if need be."""
        while not self.due and self._emitter:
            if self._chunk and len(self._chunk.sent_ps):
                self.add(self._chunk.part(slice(_CELLS_AT_ONCE)))
                self._chunk = self._chunk.part(slice(_CELLS_AT_ONCE, None))
            elif chunk := self._emitter.next_chunk():
                self._chunk = chunk
            else:
                self._emitter = None
        return self.due[0] if self.due else None

    def send(self) -> Cell:
        """Take the first cell past the policer."""
        cell = self.due.popleft()
        if policer := self.route.contract.policer:
            police(cell, cell.arrived_ps, policer.rules, *self._policing)
        return cell

    def _schedules(self, descriptor: Descriptor | None) -> list[VirtualSchedule]:
        tests = descriptor.tests(self.route.source.size_bytes) if descriptor else ()
        return [VirtualSchedule(test) for test in tests]
