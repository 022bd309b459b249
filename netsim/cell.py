"""A cell inside the network: the record that kernels and meters work on, and its time on a line."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.units import CELL_BITS, PS_PER_SECOND

FIELDS = np.dtype(
    [
        ("sent_ps", np.int64),  # when the source sent it
        ("arrived_ps", np.int64),  # when it reached the present hop
        ("left_ps", np.int64),  # when its last bit left that hop's multiplexer
        ("serial", np.int64),  # its place among the cells of its channel
        ("number", np.int64),  # its place among those of its channel and CLP to reach this hop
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
"""`label` overlays the fields from `channel` on, so that a kernel sets or compares them at once."""

Records = NDArray[np.void]

END_OF_TIME_PS = 2**62
"""Later than any event of a run, with room left to add to it."""


def interval_ps(rate_bps: float) -> int:
    """The time from one cell to the next. Sources, policers and lines all round it here."""
    return round(CELL_BITS * PS_PER_SECOND / Fraction(rate_bps))


def copy(cells: Records, place: Records) -> None:
    """Copy records as plain bytes, which numpy does far faster than field by field."""
    place.view(np.uint8)[:] = cells.view(np.uint8)
