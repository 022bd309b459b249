"""The two ends of a measured flow whose cells leave through an ABR source."""

from array import array
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from netsim.abr.channel import Slots, Supply
from netsim.abr.control import AbrControl
from netsim.abr.marks import RM
from netsim.connection import Connection, Engine
from netsim.flows import Arrivals, Fates
from netsim.measures.sinks import Sink
from netsim.settings import NetworkInputError
from netsim.topology import Topology
from netsim.units import MAX_TIME_PS


class AbrConnection(Connection):
    """The RM cells stay inside: serials, arrivals and fates are those of the data cells alone."""

    def __init__(
        self, topology: Topology, number: int, engine: Engine, sink: Sink, control: AbrControl
    ) -> None:
        super().__init__(topology, number, engine, sink)
        self._control, self.channel = control, control.channels[number]
        self._rm_serials = array("q")

    def slots(self, until_ps: int, supply: Supply) -> Slots:
        """Let the source take cells from a supply, up to a time or as far as it can foresee."""
        now_ps = int(self._engine.clock.now)
        if self.channel.known_until_ps(0) < until_ps:  # an answer may be due
            self._engine.catch_up()
            self._control.catch_up(now_ps)
        return self.channel.send(min(until_ps, self.channel.known_until_ps(now_ps)), supply)

    def fill(self, slots: Slots, clp: ArrayLike, ends_pdu: ArrayLike, ready_ps: ArrayLike) -> None:
        """Send the cells of those slots, given what `offer` would take for the data cells."""
        marks = np.array(slots.marks, np.uint32)
        is_data, columns = marks & RM == 0, np.zeros((3, len(marks)), np.int64)
        columns[0, slots.out_of_rate], columns[1], columns[2] = 1, True, MAX_TIME_PS  # never late
        for column, values in zip(columns, (clp, ends_pdu, ready_ps), strict=True):
            column[is_data] = values
        first = super().offer(slots.sent_ps, columns[0], columns[1], columns[2], marks=marks)
        self._rm_serials.extend((first + np.flatnonzero(~is_data)).tolist())

    def offer(self, *cells: object, **columns: object) -> int:
        raise NetworkInputError(
            f"flow {self._flow.name!r} sends when its ABR source allows; use slots and fill"
        )

    def receive(self) -> Arrivals:
        arrivals = super().receive()
        if not len(arrivals.serial):
            return arrivals
        data = Arrivals._make(column[arrivals.marks & RM == 0] for column in arrivals)
        rm_before = np.frombuffer(self._rm_serials, np.int64).searchsorted(data.serial)
        return data._replace(serial=data.serial - rm_before)

    def of_data(self, fates: Fates) -> Fates:
        """The fates of all its cells, less those of the RM cells."""
        assert fates.clp is not None
        data = np.delete(np.arange(len(fates.fate)), self._rm_serials)
        return replace(
            fates, fate=fates.fate[data], arrived_ps=fates.arrived_ps[data], clp=fates.clp[data]
        )
