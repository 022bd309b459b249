"""Bursts of loss: runs of lost cells among those of one channel and CLP that reach a hop."""

import numpy as np

from netsim.cell import Record
from netsim.compiled import routine

LONGEST_BURST = 1000
"""Longer bursts are tallied under this length."""

BURSTS = np.dtype([("longest", np.int64), ("bursts", np.int64, LONGEST_BURST + 1)])
"""The bursts of one flow and CLP, by length."""

OPEN_BURST = np.dtype(
    [
        ("lost", np.int64),  # cells that are in no tallied burst yet
        ("first", np.int64),  # the number that follows that of the last cell delivered
    ]
)


@routine
def lost_before(cell: Record, burst: Record) -> int:
    """The cells lost just before a delivered one, by their numbers: they may have come early."""
    length, burst["first"] = cell["number"] - burst["first"], cell["number"] + 1
    return length


@routine
def end_burst(tally: Record, burst: Record, length: int) -> None:
    """A cell has been delivered after ``length`` lost ones."""
    if length:
        burst["lost"] -= length
        count_burst(tally, length)


@routine
def count_burst(tally: Record, length: int) -> None:
    tally["bursts"][np.uint64(min(length, LONGEST_BURST))] += 1
    tally["longest"] = max(tally["longest"], length)
