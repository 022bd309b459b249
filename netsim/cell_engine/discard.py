"""The discard policies in plain Python. Each looks at a newcomer and names a victim, or none.

Whatever a policy says, the multiplexer drops a newcomer that does not fit.
"""

from collections.abc import Callable
from functools import partial

from netsim.cell_engine.buffer import Buffer
from netsim.cell_engine.cell import Cell
from netsim.flows import Fate
from netsim.hops.discard import EarlyPacketDiscard, PartialPacketDiscard, PushOut, Threshold
from netsim.hops.hop import Hop
from netsim.settings import NetworkInputError

Policy = Callable[[Cell, Buffer], Cell | None]
"""A user's policy: it returns the newcomer, a waiting cell, or None."""

Verdict = tuple[Cell, Fate] | None
Judge = Callable[[Cell, Buffer], Verdict]


def make_judge(hop: Hop, policy: Policy | None) -> Judge:
    if policy:
        return partial(_ask, policy)
    match hop.discard:
        case Threshold():
            return partial(_threshold, hop.threshold or 0)
        case PushOut():
            return _push_out
        case EarlyPacketDiscard(cells=cells):
            return _PacketDiscard(hop.threshold, spare_high=cells == "low")
        case PartialPacketDiscard():
            return _PacketDiscard(None, spare_high=False)
    return lambda cell, buffer: None


def _ask(policy: Policy, cell: Cell, buffer: Buffer) -> Verdict:
    victim = policy(cell, buffer)
    if victim is None:
        return None
    if victim is not cell and victim not in buffer.waiting:
        raise NetworkInputError(
            f"a policy returned {victim!r}; return the new cell, one of buffer.waiting, or None"
        )
    return victim, Fate.POLICY


def _threshold(threshold: int, cell: Cell, buffer: Buffer) -> Verdict:
    if cell.clp == 1 and buffer.held >= threshold:
        return cell, Fate.THRESHOLD
    return None


def _push_out(cell: Cell, buffer: Buffer) -> Verdict:
    if cell.clp == 1 or buffer.fits(cell):
        return None
    in_the_way = buffer.queue_of(cell) if buffer.queue_is_full(cell) else buffer.waiting
    return next(((other, Fate.PUSHOUT) for other in reversed(in_the_way) if other.clp == 1), None)


class _PacketDiscard:
    """Partial packet discard and, given a threshold, early packet discard."""

    def __init__(self, threshold: int | None, spare_high: bool) -> None:
        self._threshold, self._spare_high = threshold, spare_high
        self._under_way: dict[tuple[int, int], Fate | None] = {}
        """For each PDU that has begun, what its further cells are in for."""

    def __call__(self, cell: Cell, buffer: Buffer) -> Verdict:
        # Each CLP, as sent, has PDUs of its own: a scheduler upstream may have mixed the two.
        pdu = (cell.channel, cell.clp - cell.tagged)
        if pdu not in self._under_way:
            self._under_way[pdu] = Fate.EARLY_DISCARD if self._refuses(cell, buffer) else None
        fate = self._under_way[pdu]
        if cell.ends_pdu:
            del self._under_way[pdu]
            # The last cell of a cut PDU goes on, or the receiver would spoil the next one too.
            fate = None if fate == Fate.PARTIAL_DISCARD else fate
        elif fate is None and not buffer.fits(cell):
            self._under_way[pdu] = Fate.PARTIAL_DISCARD
        return (cell, fate) if fate else None

    def _refuses(self, cell: Cell, buffer: Buffer) -> bool:
        if self._threshold is None or (self._spare_high and cell.clp == 0):
            return False
        return buffer.held >= self._threshold
