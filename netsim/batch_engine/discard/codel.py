"""CoDel (RFC 8289, section 5), with a state for each queue."""

import math

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Record
from netsim.compiled import routine
from netsim.hops.discard import CODEL_MEMORY, CoDel, Discard

_PASSING, _AFTER_FIRST_DROP, _DROPPING, _AFTER_DROP = range(4)
"""The RFC's loops over the cells of one dequeue, as states between one cell and the next."""

_SETTINGS = ("target_ps", "interval_ps", "mtu_bytes")
_STATE = np.dtype(
    [(n, np.int64) for n in (*_SETTINGS, "deadline_ps", "phase", "next_ps", "count", "last_count")]
)


def make_codel(discard: Discard, queues: int) -> NDArray[np.void]:
    if not isinstance(discard, CoDel):
        return np.empty(0, _STATE)
    settings = (discard.target, discard.interval, discard.mtu)
    return np.array([(*settings, END_OF_TIME_PS, _PASSING, 0, 0, 0)] * queues, _STATE)


@routine
def codel_drops(codel: Record, cell: Record, behind_bytes: int, now_ps: int) -> bool:
    """Whether to drop the cell that has reached the head of the queue. If so, another waits."""
    if now_ps - cell["arrived_ps"] < codel["target_ps"] or behind_bytes <= codel["mtu_bytes"]:
        codel["deadline_ps"] = END_OF_TIME_PS
    else:
        codel["deadline_ps"] = min(codel["deadline_ps"], now_ps + codel["interval_ps"])
    if codel["phase"] == _AFTER_FIRST_DROP:
        codel["phase"] = _DROPPING
        return False
    if now_ps < codel["deadline_ps"]:
        codel["phase"] = _PASSING
        return False
    if codel["phase"] == _PASSING:
        drops = codel["count"] - codel["last_count"]
        recent = now_ps - codel["next_ps"] < CODEL_MEMORY * codel["interval_ps"]
        codel["count"] = codel["last_count"] = drops if drops > 1 and recent else 1
        codel["phase"], codel["next_ps"] = _AFTER_FIRST_DROP, now_ps + _gap_ps(codel)
        return True
    if codel["phase"] == _AFTER_DROP:
        codel["next_ps"] += _gap_ps(codel)
    is_due = now_ps >= codel["next_ps"]
    codel["phase"], codel["count"] = _AFTER_DROP if is_due else _DROPPING, codel["count"] + is_due
    return is_due


@routine
def _gap_ps(codel: Record) -> int:
    return int(codel["interval_ps"] / math.sqrt(codel["count"]))
