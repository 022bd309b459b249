"""Bursts of loss: runs of lost cells among those of one channel and CLP that reach a hop."""

import numpy as np

from netsim.cell import Record
from netsim.compiled import kernel

LONGEST_BURST = 1000
"""Longer bursts are tallied under this length."""

BURSTS = np.dtype([("longest", np.int64), ("counts", np.int64, LONGEST_BURST + 1)])
"""The bursts of one flow and CLP, by length."""

OPEN_BURST = np.dtype(
    [
        ("lost", np.int64),  # cells that are in no tallied burst yet
        ("first", np.int64),  # the number that follows that of the last cell delivered
    ]
)


@kernel
def length_ended_by(cell: Record, burst: Record, numbered: bool) -> int:
    """The length of the burst that a cell ends, or 0.

    Lost cells that are ``numbered`` may come before their turn. Others come in order of arrival.
    """
    if cell["fate"]:
        burst["lost"] += 1
        return 0
    length = burst["lost"]
    if numbered:
        length, burst["first"] = cell["number"] - burst["first"], cell["number"] + 1
    return length


@kernel
def count_burst(bursts: Record, burst: Record, length: int) -> None:
    burst["lost"] -= length
    bursts["counts"][min(length, LONGEST_BURST)] += 1
    bursts["longest"] = max(bursts["longest"], length)
