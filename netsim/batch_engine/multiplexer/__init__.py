"""The multiplexers: a general one, and a short cut for cells that go first in, first out.

`serve(cells, until_ps)` takes cells in order of arrival. It gives, in one or more parts that are
valid until its next call, the settled cells: those whose fate and time of leaving are known.
They include all that leave before ``until_ps``.
"""

from netsim.batch_engine.multiplexer.fifo import FifoMultiplexer
from netsim.batch_engine.multiplexer.general import GeneralMultiplexer
from netsim.topology import Topology

_LARGEST_PUSH_OUT_FIFO = 1000
"""The short cut searches the buffer for a cell to push out, which a long one makes slow."""


def make_multiplexer(topology: Topology, index: int) -> FifoMultiplexer | GeneralMultiplexer:
    hop = topology.network.hops[index]
    policy_suits = hop.discard.kind in ("tail", "threshold") or (
        hop.discard.kind == "pushout" and hop.buffer_cells <= _LARGEST_PUSH_OUT_FIFO
    )
    is_plain = hop.scheduler.kind == "fifo" and not hop.efci_threshold
    if policy_suits and is_plain and topology.is_uniform(index):
        return FifoMultiplexer(hop)
    return GeneralMultiplexer(topology, index)
