"""A cell inside the network: the record that kernels and meters work on, and its time on a line.

A packet is a cell with another size. The code says "cell" for both.
"""

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel
from netsim.units import CELL_BITS, CELL_BYTES, PS_PER_SECOND

FIELDS = np.dtype(
    [
        ("sent_ps", np.int64),  # when the source sent it
        ("arrived_ps", np.int64),  # when it reached the present hop
        ("left_ps", np.int64),  # when its last bit left that hop's multiplexer
        ("serial", np.int64),  # its place among the cells of its channel
        ("number", np.int64),  # its place among those of its channel and CLP to reach this hop
        ("size_bytes", np.uint32),
        ("marks", np.uint32),  # the sender's, which the network carries to the receiver
        ("channel", np.uint16),  # one copy of a flow
        ("flow", np.uint8),
        ("clp", np.uint8),
        ("ends_pdu", np.uint8),
        ("tagged", np.uint8),  # a policer has changed its CLP from 0 to 1
        ("joined", np.uint8),  # its arrival made the multiplexer hold one cell more
        ("fate", np.uint8),  # a Fate, so zero until it is lost
    ],
    align=True,
)

_LAYOUT: Any = {"label": (np.int64, FIELDS.itemsize - 8)} | dict(FIELDS.fields or {})
RECORD: np.dtype[np.void] = np.dtype(_LAYOUT)
"""`label` overlays the fields from `channel` on, so that a kernel sets them at once."""

Records = NDArray[np.void]
Record = Any
"""One element of a structured array, inside a kernel."""

END_OF_TIME_PS = 2**62
"""Later than any event of a run, with room left to add to it."""


@lru_cache(maxsize=1024)
def interval_ps(rate_bps: float, size_bytes: int = CELL_BYTES) -> int:
    """The time from one cell to the next. Sources, policers and lines all round it here."""
    if size_bytes == CELL_BYTES:
        return round(CELL_BITS * PS_PER_SECOND / Fraction(rate_bps))
    return round(size_bytes * 8.0 * PS_PER_SECOND / rate_bps)


@kernel
def sending_ps(size_bytes: int, rate_bps: float, cell_ps: int) -> int:
    """`interval_ps` for kernels, given its result for a cell."""
    if size_bytes == CELL_BYTES:
        return cell_ps
    return round(size_bytes * 8.0 * PS_PER_SECOND / rate_bps)


def with_room(array: NDArray[Any], length: int, keep: int | None = None) -> NDArray[Any]:
    """The array, or a longer one that begins with its first ``keep`` elements, by default all.

    Memory costs much the first time that it is touched, so arrays are reused and seldom grown.
    """
    if length <= len(array):
        return array
    longer = np.zeros(length + length // 2, array.dtype)
    longer[: len(array[:keep])] = array[:keep]
    return longer
