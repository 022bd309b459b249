"""The multiplexers, which decide what is dropped: a general one, and a short cut for plain FIFO."""

from netsim.batch_engine.discard.fifo import FifoServer
from netsim.batch_engine.discard.queues import QueueServer
from netsim.hops.discard import TailDrop, Threshold
from netsim.hops.schedulers import Fifo
from netsim.topology import Topology


def make_server(topology: Topology, index: int) -> FifoServer | QueueServer:
    hop = topology.network.hops[index]
    if isinstance(hop.scheduler, Fifo) and isinstance(hop.discard, TailDrop | Threshold):
        return FifoServer(topology, index)
    return QueueServer(topology, index)
