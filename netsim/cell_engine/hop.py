"""What happens to a cell at a hop: when it arrives, when its turn comes, and when it leaves."""

from collections import Counter, deque

import numpy as np

from netsim.abr.marks import ABR_DATA, EFCI
from netsim.cell import FIELDS, RECORD
from netsim.cell_engine.buffer import Buffer
from netsim.cell_engine.cell import Cell
from netsim.cell_engine.discard import make_policy
from netsim.cell_engine.discard.codel import CoDelQueue
from netsim.cell_engine.discard.own_policy import Policy
from netsim.flows import NEVER, Fate
from netsim.hops.discard import CoDel
from netsim.hops.link import finish_ps
from netsim.measures.levels import LEVEL
from netsim.measures.meters import Meters
from netsim.randomness import tie_breakers
from netsim.topology import Topology

_LOG_CELLS = 4096


class HopState:
    """A multiplexer and its link."""

    def __init__(self, topology: Topology, index: int, meters: Meters, own: Policy | None) -> None:
        hop, layout = topology.network.hops[index], topology.queues(index)
        self.buffer = Buffer(hop, layout, topology.streams.generator("policy", index))
        self.in_flight: deque[Cell] = deque()
        """The cells on their way to the next hop."""
        self._policy, self._codel = make_policy(hop.discard, own), []
        if isinstance(hop.discard, CoDel) and not own:
            queues = range(len(layout.weights))
            self._codel = [CoDelQueue(hop.discard, self.buffer, queue) for queue in queues]
        self._link, self._losses, self._delay_ps = hop.link(), topology.losses(index), hop.delay
        self._service_ps = hop.service_ps if topology.is_uniform(index) else None
        self._tie_keys = topology.tie_keys(index)
        self._goes_on = [route.leave > index for route in topology.routes]
        self._arrived: Counter[tuple[int, int]] = Counter()
        self._offered_bytes = self._sent_bytes = 0
        self._index, self._meters = index, meters
        self._erica, self._efci_threshold = meters.erica_port(index), hop.efci_threshold
        self._erica_log: list[tuple[int, ...]] = []
        self._occupancy_log: list[tuple[int, ...]] = []
        self._departure_log: list[tuple[int, ...]] = []

    def admit(self, cells: list[Cell]) -> None:
        """Take the cells that arrive in one instant, in the order of their draw."""
        if len(cells) > 1:
            keys = self._tie_keys[[cell.channel for cell in cells]]
            draws = tie_breakers(keys, np.full(len(cells), cells[0].arrived_ps, np.int64))
            cells = [cells[place] for place in np.argsort(draws, kind="stable")]
        for cell in cells:
            self._arrive(cell)
        if len(self._occupancy_log) >= _LOG_CELLS:
            self.show_meters()

    def depart(self) -> None:
        """The last bit of the cell on the line has been sent."""
        cell, self.buffer.sending = self.buffer.sending, None
        assert cell
        now_ps, losses = cell.left_ps, self._losses
        self._sent_bytes += cell.size_bytes
        if losses and cell.clp in losses.clps and losses.among(np.array([now_ps]))[0]:
            self._drop(cell, Fate.LINK)
        else:
            self._departure_log.append(cell.record())
            if self._goes_on[cell.flow_number]:
                cell.arrived_ps = now_ps + self._delay_ps
                self.in_flight.append(cell)
        if self.buffer.waiting:
            self._send_next(now_ps, was_idle=False)
        if not self._service_ps:
            self._log_level(now_ps)

    def show_meters(self) -> None:
        """The meters work on arrays, so they get many cells at once."""
        if (log := self._occupancy_log) and self._service_ps:
            self._meters.see_arrivals(self._index, np.array(log, FIELDS).view(RECORD))
        elif log:
            self._meters.see_levels(self._index, np.array(log, LEVEL))
        if log := self._departure_log:
            self._meters.see_departures(self._index, np.array(log, FIELDS).view(RECORD))
        if self._erica and self._erica_log:
            self._erica.count(np.array(self._erica_log, FIELDS).view(RECORD))
        self._occupancy_log, self._departure_log, self._erica_log = [], [], []

    def _arrive(self, cell: Cell) -> None:
        buffer, held = self.buffer, self.buffer.held
        cell.number = self._arrived[cell.channel, cell.clp]
        self._arrived[cell.channel, cell.clp] += 1
        if self._erica:
            self._erica_log.append(cell.record())
        if self._efci_threshold and held >= self._efci_threshold and cell.marks & ABR_DATA:
            cell.marks |= EFCI
        if cell.fate == Fate.POLICED:
            self._drop(cell, Fate.POLICED)
        else:
            self._offered_bytes += cell.size_bytes
            buffer.follow_link(self._link, cell.arrived_ps)
            self._apply_policy(cell)
        if buffer.waiting and not buffer.sending:
            self._send_next(cell.arrived_ps, was_idle=True)
        cell.joined = buffer.held > held
        if self._service_ps:
            self._occupancy_log.append(cell.record())
        else:
            self._log_level(cell.arrived_ps)

    def _apply_policy(self, cell: Cell) -> None:
        drops = dict(self._policy(cell, self.buffer))
        if cell in drops:
            self._drop(cell, drops[cell])
        elif not self.buffer.fits(cell, instead_of=list(drops)):
            self._drop(cell, Fate.OVERFLOW)
        else:
            for victim, fate in drops.items():
                self.buffer.remove(victim)
                self._drop(victim, fate)
            self.buffer.add(cell)

    def _send_next(self, now_ps: int, was_idle: bool) -> None:
        queue = self.buffer.next_queue()
        if self._codel:
            cell, dropped = self._codel[queue].dequeue(now_ps)
            for victim in dropped:
                self._drop(victim, Fate.CODEL)
        else:
            cell = self.buffer.take_oldest(queue)
        self.buffer.sending = cell
        if self._service_ps:
            cell.left_ps = now_ps + self._service_ps
        else:
            cell.left_ps = finish_ps(self._link, now_ps, cell.size_bytes, was_idle)

    def _drop(self, cell: Cell, fate: Fate) -> None:
        cell.fate, cell.left_ps = fate, NEVER
        self._departure_log.append(cell.record())

    def _log_level(self, now_ps: int) -> None:
        held = (self.buffer.held, self.buffer.held_bytes)
        self._occupancy_log.append((now_ps, *held, self._offered_bytes, self._sent_bytes))
