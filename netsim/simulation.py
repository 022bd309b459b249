"""Run a network, at one go or a step at a time."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Self

import simpy

from netsim.abr.connection import AbrConnection
from netsim.abr.greedy import GreedySources
from netsim.abr.record import AbrRecord, ChannelName
from netsim.batch_engine.engine import BatchEngine
from netsim.cell_engine.discard.own_policy import Policy
from netsim.cell_engine.engine import CellEngine
from netsim.connection import Connection, Engine
from netsim.flows import Fates, Flow, OpenFlow
from netsim.limits import checked_topology
from netsim.measures.meters import Meters
from netsim.measures.tables import Row, Table, tabulate
from netsim.network import Network
from netsim.randomness import Streams
from netsim.rare.columns import rare_columns
from netsim.settings import NetworkInputError


@dataclass(frozen=True)
class Outcome:
    """What a run showed."""

    fates: dict[str, Fates]
    """For each measured flow, what became of its cells."""
    tables: dict[str, Table]
    """Each is a list of rows or a dictionary of columns; `pandas.DataFrame` takes either."""
    totals: Row
    """The chief figures, end to end and over all flows."""
    rare: Row = field(default_factory=dict)
    """The estimates of `network.rare`: the measured flow's, or without one those of `totals`."""
    abr: dict[ChannelName, AbrRecord] = field(default_factory=dict)
    """Each ABR channel's allowed rates and RM cells, by its name, first hop and copy."""


class Simulation:
    """A network under way. It takes the arguments of `simulate`, and open flows too.

    Senders and receivers are SimPy processes on its `clock`, which counts picoseconds. They offer
    and receive cells through its `connections`, one for each measured flow.
    """

    def __init__(
        self,
        network: Network,
        flows: Sequence[Flow | OpenFlow] = (),
        *,
        seed: int = 1,
        replication: int = 0,
        keep_cells: bool = False,
        policies: Mapping[int, Policy] | None = None,
    ) -> None:
        _check_policies(network, policies or {})
        self.clock = simpy.Environment()
        self.streams = Streams(seed, replication)
        self._topology = topology = checked_topology(network, flows, self.streams, keep_cells)
        self._meters = meters = Meters(topology, keep_cells)
        self._engine: Engine = (
            CellEngine(self.clock, topology, meters, policies or {})
            if network.engine == "cell"
            else BatchEngine(self.clock, topology, meters)
        )
        self.connections = {flow.name: self._connect(number) for number, flow in enumerate(flows)}
        self._greedy = GreedySources(topology, meters.abr, self._engine) if meters.abr else None
        self._outcome: Outcome | None = None
        self._start()

    def advance(self, until_ps: int) -> None:
        """Run the clock, and all processes on it, up to an instant."""
        if until_ps > self.clock.now:
            self.clock.run(int(until_ps))
        self._engine.catch_up()

    def copy(self) -> Self:
        """The network as it is now, on a new clock that has none of the caller's processes."""
        twin = deepcopy(self, {id(self.clock): simpy.Environment(self.clock.now)})
        twin._start()
        return twin

    def finish(self) -> Outcome:
        """Run until the caller's processes have ended, and every cell has ended its journey."""
        if self._outcome is None:
            self._engine.finish()
            self._meters.close()
            tables, totals = tabulate(self._topology, self._meters)
            rare = rare_columns(self._topology)
            totals |= {} if self._topology.measured else rare
            if self._greedy and (rates := self._greedy.rate_columns()):
                tables["rates"] = rates
            fates, abr = self._meters.sinks.fates(), self._meters.abr
            for name, connection in self.connections.items():
                if isinstance(connection, AbrConnection):
                    fates[name] = connection.of_data(fates[name])
            self._outcome = Outcome(fates, tables, totals, rare, abr.close() if abr else {})
        return self._outcome

    def _connect(self, number: int) -> Connection:
        ends = (self._topology, number, self._engine, self._meters.sinks.measured[number])
        if self._meters.abr and number in self._meters.abr.channels:
            return AbrConnection(*ends, self._meters.abr)
        return Connection(*ends)

    def _start(self) -> None:
        self._engine.start()
        if self._greedy:
            self.clock.process(self._greedy.send())


def simulate(
    network: Network,
    flows: Sequence[Flow] = (),
    *,
    seed: int = 1,
    replication: int = 0,
    keep_cells: bool = False,
    policies: Mapping[int, Policy] | None = None,
) -> Outcome:
    """Send the measured ``flows`` and the cross traffic through the network.

    ``keep_cells`` adds a table of every cell. ``policies`` replaces the discard policy of the
    hops that it numbers with functions of your own, and needs the cell engine.
    """
    return Simulation(
        network, flows, seed=seed, replication=replication, keep_cells=keep_cells, policies=policies
    ).finish()


def _check_policies(network: Network, policies: Mapping[int, Policy]) -> None:
    if policies and network.engine != "cell":
        raise NetworkInputError("a policy in Python needs the cell engine; set engine to 'cell'")
    for hop in policies:
        if hop not in range(len(network.hops)):
            raise NetworkInputError(
                f"policies: there is no hop {hop!r}; number them 0 to {len(network.hops) - 1}"
            )
