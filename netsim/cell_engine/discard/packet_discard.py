"""Partial packet discard and, given a threshold, early packet discard."""

from netsim.abr.marks import RM
from netsim.cell_engine.buffer import Buffer, Drops
from netsim.cell_engine.cell import Cell
from netsim.flows import Fate


class PacketDiscard:
    def __init__(self, spare_high: bool) -> None:
        self._spare_high = spare_high
        self._under_way: dict[tuple[int, int], Fate | None] = {}
        """For each PDU that has begun, what its further cells are in for."""

    def __call__(self, cell: Cell, buffer: Buffer) -> Drops:
        if cell.marks & RM:  # it belongs to no PDU
            return []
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
        return [(cell, fate)] if fate else []

    def _refuses(self, cell: Cell, buffer: Buffer) -> bool:
        return buffer.at_threshold and not (self._spare_high and cell.clp == 0)
