"""The CLP threshold, or partial buffer sharing. `FifoMultiplexer` has it as a limit on the stay."""

from netsim.batch_engine.buffer import fill
from netsim.cell import Record
from netsim.compiled import routine


@routine
def above_threshold(state: Record, cell: Record) -> bool:
    """A CLP=1 cell enters only while less than the threshold is held."""
    return (fill(state) >= state["threshold"]) & (cell["clp"] == 1)
