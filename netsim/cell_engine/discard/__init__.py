"""The discard policies in plain Python. Each looks at a newcomer, and names the cells to drop.

Whatever a policy says, the multiplexer drops a newcomer that does not fit. CoDel alone acts when
cells leave.
"""

from collections.abc import Callable
from functools import partial

from netsim.cell_engine.buffer import Buffer, Drops
from netsim.cell_engine.cell import Cell
from netsim.cell_engine.discard.clp_threshold import clp_threshold
from netsim.cell_engine.discard.own_policy import Policy, ask
from netsim.cell_engine.discard.packet_discard import PacketDiscard
from netsim.cell_engine.discard.push_out import push_out
from netsim.hops.discard import (
    Discard,
    EarlyPacketDiscard,
    PartialPacketDiscard,
    PushOut,
    Threshold,
)


def make_policy(discard: Discard, own: Policy | None) -> Callable[[Cell, Buffer], Drops]:
    if own:
        return partial(ask, own)
    match discard:
        case Threshold():
            return clp_threshold
        case PushOut():
            return push_out
        case EarlyPacketDiscard(cells=cells):
            return PacketDiscard(spare_high=cells == "low")
        case PartialPacketDiscard():
            return PacketDiscard(spare_high=False)
    return lambda cell, buffer: []
