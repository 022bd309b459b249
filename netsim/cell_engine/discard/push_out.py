"""Push-out: a CLP=0 cell that does not fit evicts the newest waiting CLP=1 cells."""

from netsim.cell_engine.buffer import Buffer, Drops
from netsim.cell_engine.cell import Cell
from netsim.flows import Fate


def push_out(cell: Cell, buffer: Buffer) -> Drops:
    """A full queue gives up a cell of its own. If all would not make room, none is evicted."""
    if cell.clp == 1 or buffer.fits(cell):
        return []
    victims = []
    if buffer.queue_is_full(cell):
        victims = [other for other in reversed(buffer.queue_of(cell)) if other.clp == 1][:1]
    others = (
        other for other in reversed(buffer.waiting) if other.clp == 1 and other not in victims
    )
    while not buffer.fits(cell, instead_of=victims):
        if (victim := next(others, None)) is None:
            return []
        victims.append(victim)
    return [(victim, Fate.PUSHOUT) for victim in victims]
