"""Run a network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from netsim import batch_engine, cell_engine
from netsim.cell_engine.discard import Policy
from netsim.flows import Fates, Flow
from netsim.measures.meters import Meters
from netsim.measures.tables import Row, Table, tabulate
from netsim.network import Network
from netsim.randomness import Streams
from netsim.settings import NetworkInputError
from netsim.topology import make_topology


@dataclass(frozen=True)
class Outcome:
    """What a run showed."""

    fates: dict[str, Fates]
    """For each measured flow, what became of its cells."""
    tables: dict[str, Table]
    """Each is a list of rows or a dictionary of columns; `pandas.DataFrame` takes either."""
    totals: Row
    """The chief figures, end to end and over all flows."""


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
    policies = policies or {}
    _check_policies(network, policies)
    topology = make_topology(network, flows, Streams(seed, replication), keep_cells)
    meters = Meters(topology, keep_cells)
    if network.engine == "cell":
        cell_engine.run(topology, meters, policies)
    else:
        batch_engine.run(topology, meters)
    meters.close()
    tables, totals = tabulate(topology, meters)
    return Outcome(meters.receivers.fates, tables, totals)


def _check_policies(network: Network, policies: Mapping[int, Policy]) -> None:
    if policies and network.engine != "cell":
        raise NetworkInputError("a policy in Python needs the cell engine; set engine to 'cell'")
    for hop in policies:
        if hop not in range(len(network.hops)):
            raise NetworkInputError(
                f"policies: there is no hop {hop!r}; number them 0 to {len(network.hops) - 1}"
            )
