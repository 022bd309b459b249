"""The CLP threshold, or partial buffer sharing."""

from netsim.cell_engine.buffer import Buffer, Drops
from netsim.cell_engine.cell import Cell
from netsim.flows import Fate


def clp_threshold(cell: Cell, buffer: Buffer) -> Drops:
    """A CLP=1 cell enters only while less than the threshold is held."""
    return [(cell, Fate.THRESHOLD)] if cell.clp == 1 and buffer.at_threshold else []
