"""The multiplexers, which decide what is dropped: a general one, and a short cut for plain FIFO."""

from netsim.batch_engine.discard.fifo import FifoServer
from netsim.batch_engine.discard.queues import QueueServer
from netsim.hops.discard import TailDrop, Threshold
from netsim.hops.schedulers import Fifo
from netsim.plan import Plan


def make_server(plan: Plan, index: int) -> FifoServer | QueueServer:
    hop = plan.network.hops[index]
    if isinstance(hop.scheduler, Fifo) and isinstance(hop.discard, TailDrop | Threshold):
        return FifoServer(plan, index)
    return QueueServer(plan, index)
