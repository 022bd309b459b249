"""Partial packet discard and, given a threshold, early packet discard."""

import numpy as np
from numpy.typing import NDArray

from netsim.abr.marks import RM
from netsim.batch_engine.buffer import fill
from netsim.cell import Record
from netsim.compiled import routine
from netsim.flows import Fate

_BETWEEN_PDUS, _ACCEPTING, _REFUSING, _CUTTING = range(4)


def make_pdu_states(channels: int) -> NDArray[np.uint8]:
    """Each CLP, as sent, has PDUs of its own: a scheduler upstream may have mixed the two."""
    return np.full((channels, 2), _BETWEEN_PDUS, np.uint8)


@routine
def packet_discard(
    state: Record, pdus: NDArray[np.uint8], spares_high: bool, cell: Record, fits: bool
) -> int:
    """The fate of a newcomer that is dropped for the sake of its PDU, or zero."""
    if cell["marks"] & RM:  # it belongs to no PDU
        return 0
    sent_clp, fate = cell["clp"] - cell["tagged"], 0
    pdu = pdus[cell["channel"], sent_clp]
    if pdu == _BETWEEN_PDUS:
        refused = fill(state) >= state["threshold"] and (cell["clp"] == 1 or not spares_high)
        pdu = _REFUSING if refused else _ACCEPTING
    if pdu == _REFUSING:
        fate = Fate.EARLY_DISCARD.value
    elif pdu == _CUTTING and not cell["ends_pdu"]:
        fate = Fate.PARTIAL_DISCARD.value
    elif not fits:
        pdu = _CUTTING
    pdus[cell["channel"], sent_clp] = _BETWEEN_PDUS if cell["ends_pdu"] else pdu
    return fate
