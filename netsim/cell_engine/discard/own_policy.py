"""A discard policy that the user has written."""

from collections.abc import Callable

from netsim.cell_engine.buffer import Buffer, Drops
from netsim.cell_engine.cell import Cell
from netsim.flows import Fate
from netsim.settings import NetworkInputError

Policy = Callable[[Cell, Buffer], Cell | None]
"""It returns the newcomer, a waiting cell, or None."""


def ask(policy: Policy, cell: Cell, buffer: Buffer) -> Drops:
    victim = policy(cell, buffer)
    if victim is None:
        return []
    if victim is not cell and victim not in buffer.waiting:
        raise NetworkInputError(
            f"a policy returned {victim!r}; return the new cell, one of buffer.waiting, or None"
        )
    return [(victim, Fate.POLICY)]
