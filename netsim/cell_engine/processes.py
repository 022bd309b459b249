"""Sources, multiplexers and links as SimPy processes that hand on one cell at a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority, ProcessGenerator

from netsim.cell import FIELDS, RECORD, Records
from netsim.cell_engine.buffer import Buffer
from netsim.cell_engine.cell import Cell
from netsim.cell_engine.contract import VirtualSchedule, police, shape
from netsim.cell_engine.discard import Policy, make_judge
from netsim.flows import NEVER, Fate
from netsim.measures.meters import Meters
from netsim.randomness import tie_breakers
from netsim.topology import Topology

_LOG_CELLS = 4096


def run(topology: Topology, meters: Meters, policies: Mapping[int, Policy]) -> None:
    clock = simpy.Environment()
    hops: list[_Hop] = []
    for index in reversed(range(len(topology.network.hops))):
        following = hops[0] if hops else None
        hops.insert(0, _Hop(clock, topology, index, meters, policies.get(index), following))
    for number, channel in enumerate(topology.channels):
        clock.process(_source(clock, topology, number, hops[channel.route.enter]))
    clock.run()
    for hop in hops:
        hop.arrivals.flush()
        hop.departures.flush()


def _source(
    clock: simpy.Environment, topology: Topology, channel: int, hop: "_Hop"
) -> ProcessGenerator:
    contract = topology.channels[channel].route.contract
    shaper, policer = contract.shaper, contract.policer
    shaping = VirtualSchedule(shaper.gcra()) if shaper else None
    policing = VirtualSchedule(policer.gcra(policer.cdvt)) if policer else None
    for cell in _cells(topology, channel):
        time_ps = shape(cell, shaping) if shaping else cell.sent_ps
        yield clock.timeout(time_ps - clock.now)
        if policer and policing:
            police(cell, time_ps, policer, policing)
        hop.entrance.put(cell)


def _cells(topology: Topology, number: int) -> Iterator[Cell]:
    channel, serial = topology.channels[number], 0
    for chunk in topology.chunks(channel):
        for sent_ps, clp, ends in zip(*(column.tolist() for column in chunk), strict=True):
            yield Cell(channel.route.name, channel.flow, number, serial, sent_ps, clp, bool(ends))
            serial += 1


class _EndOfInstant(simpy.Event):
    """Happens after everything else that is due now, departures included."""

    def __init__(self, clock: simpy.Environment) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, EventPriority(NORMAL + 1))


class _Log:
    """Collects records for a meter, which works on arrays."""

    def __init__(self, meter: Callable[[Records], None]) -> None:
        self._meter = meter
        self._records: list[tuple[int, ...]] = []

    def add(self, cell: Cell) -> None:
        self._records.append(cell.record())
        if len(self._records) == _LOG_CELLS:
            self.flush()

    def flush(self) -> None:
        self._meter(np.array(self._records, FIELDS).view(RECORD))
        self._records.clear()


class _Hop:
    """A multiplexer and its link."""

    def __init__(
        self,
        clock: simpy.Environment,
        topology: Topology,
        index: int,
        meters: Meters,
        policy: Policy | None,
        following: "_Hop | None",
    ) -> None:
        hop = topology.network.hops[index]
        self.entrance = simpy.Store(clock)
        self.arrivals = _Log(lambda cells: meters.see_arrivals(index, cells))
        self.departures = _Log(lambda cells: meters.see_departures(index, cells))
        self._clock, self._following = clock, following
        self._service_ps, self._delay_ps = hop.service_ps, hop.delay
        self._buffer = Buffer(
            hop.buffer, topology.queues(index), topology.streams.generator("policy", index)
        )
        self._judge = make_judge(hop, policy)
        self._losses = topology.losses(index)
        self._tie_keys = topology.tie_keys(index)
        self._goes_on = [route.leave > index for route in topology.routes]
        self._seen: Counter[tuple[int, int]] = Counter()
        clock.process(self._receive())

    def _receive(self) -> ProcessGenerator:
        while True:
            first = yield self.entrance.get()
            yield _EndOfInstant(self._clock)
            cells = [first, *self.entrance.items]
            self.entrance.items.clear()
            for cell in self._in_drawn_order(cells):
                self._arrive(cell)

    def _in_drawn_order(self, cells: list[Cell]) -> list[Cell]:
        if len(cells) == 1:
            return cells
        keys = self._tie_keys[[cell.channel for cell in cells]]
        lots = tie_breakers(keys, np.full(len(cells), self._clock.now, np.int64))
        return [cells[place] for place in np.argsort(lots, kind="stable")]

    def _arrive(self, cell: Cell) -> None:
        cell.arrived_ps, cell.number = int(self._clock.now), self._seen[cell.channel, cell.clp]
        self._seen[cell.channel, cell.clp] += 1
        held = self._buffer.held
        if cell.fate == Fate.POLICED:
            self._drop(cell, Fate.POLICED)
        else:
            self._admit(cell)
        cell.joined = self._buffer.held > held
        self.arrivals.add(cell)

    def _admit(self, cell: Cell) -> None:
        victim, fate = self._judge(cell, self._buffer) or (None, Fate.DELIVERED)
        if victim is cell:
            self._drop(cell, fate)
            return
        if not self._buffer.fits(cell, instead_of=victim):
            self._drop(cell, Fate.OVERFLOW)
            return
        if victim:
            self._buffer.remove(victim)
            self._drop(victim, fate)
        self._buffer.add(cell)
        if not self._buffer.sending:
            self._buffer.send_next()
            self._clock.process(self._serve())

    def _serve(self) -> ProcessGenerator:
        """Send cells until the buffer is empty."""
        while cell := self._buffer.sending:
            yield self._clock.timeout(self._service_ps)
            cell.left_ps = int(self._clock.now)
            self._buffer.send_next()
            self._transmit(cell)

    def _transmit(self, cell: Cell) -> None:
        losses = self._losses
        if losses and cell.clp in losses.clps and losses.among(np.array([cell.left_ps]))[0]:
            self._drop(cell, Fate.LINK)
            return
        self.departures.add(cell)
        if self._following and self._goes_on[cell.flow_number]:
            self._clock.process(self._propagate(cell, self._following))

    def _propagate(self, cell: Cell, following: "_Hop") -> ProcessGenerator:
        yield self._clock.timeout(self._delay_ps)
        following.entrance.put(cell)

    def _drop(self, cell: Cell, fate: Fate) -> None:
        cell.fate, cell.left_ps = fate, NEVER
        self.departures.add(cell)
