"""What a multiplexer holds over time, from a log of every change: for packets and varying links."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Record, with_room
from netsim.compiled import kernel, routine
from netsim.hops.hop import Hop
from netsim.measures.occupancy import slice_edges_ps
from netsim.units import PS_PER_SECOND

LEVEL = np.dtype(
    [
        ("time_ps", np.int64),
        ("held", np.int64),
        ("held_bytes", np.int64),
        ("offered_bytes", np.int64),  # so far, after policing
        ("sent_bytes", np.int64),  # so far
    ]
)
"""A multiplexer after an arrival or a departure."""

_SLICE = np.dtype(
    [
        ("end_ps", np.int64),
        ("cell_ps", np.float64),  # the integral of the number held
        ("byte_ps", np.float64),
        ("most", np.int64),
        ("offered_bytes", np.int64),  # up to its end
        ("sent_bytes", np.int64),
    ]
)


class LevelMeter:
    """Follows one multiplexer through the warm-up, then the slices of the measured time."""

    def __init__(self, hop: Hop, start_ps: int, end_ps: int) -> None:
        self._edges_ps = np.array(slice_edges_ps(start_ps, end_ps))
        self._slices, self._slice = np.zeros(len(self._edges_ps), _SLICE), 0
        self._slices["end_ps"] = self._edges_ps
        self._capacity_bytes = hop.link().capacity_bytes(self._edges_ps)
        self._varies = hop.varies
        self._last, self._held = np.zeros(1, LEVEL), 0
        self._time_at_ps = np.zeros(1, np.int64)
        """For how long each number of cells was held."""

    def count(self, log: NDArray[np.void]) -> None:
        self._time_at_ps = with_room(self._time_at_ps, self._held + len(log) + 1)
        state = (self._last, self._slice, self._slices, self._time_at_ps)
        self._slice, self._held = _count(log, *state)

    def close(self) -> None:
        end = self._last.copy()
        end["time_ps"] = END_OF_TIME_PS
        self.count(end)

    def load(self, offered_cells: int) -> float:
        """By the bytes that arrived in the measured time, however many cells they were."""
        return self._share_of_capacity("offered_bytes")

    def utilisation(self) -> float:
        if self._varies:  # such a link is busy all through an outage
            return min(self._share_of_capacity("sent_bytes"), 1.0)
        return float(1 - self.distribution()[0])

    def distribution(self) -> NDArray[np.float64]:
        """The share of the time for which 0, 1, 2 … cells were held, up to the most there were."""
        return np.trim_zeros(self._time_at_ps, "b") / (self._edges_ps[-1] - self._edges_ps[0])

    def series(self) -> dict[str, NDArray[Any]]:
        """For each slice: its middle, what was held, and the link's mean rate."""
        slices, length_ps = self._slices[1:], np.diff(self._edges_ps)
        return {
            "time_s": (slices["end_ps"] - length_ps / 2) / PS_PER_SECOND,
            "cells_mean": slices["cell_ps"] / length_ps,
            "cells_max": slices["most"].copy(),
            "bytes_mean": slices["byte_ps"] / length_ps,
            "capacity_bps": np.round(
                8 * np.diff(self._capacity_bytes) / length_ps * PS_PER_SECOND, 3
            ),
        }

    def _share_of_capacity(self, field: str) -> float:
        """A link that is out all the time counts as able to send one byte."""
        capacity = max(self._capacity_bytes[-1] - self._capacity_bytes[0], 1.0)
        return float((self._slices[field][-1] - self._slices[field][0]) / capacity)


@kernel
def _count(
    log: NDArray[np.void],
    levels: NDArray[np.void],
    current: int,
    slices: NDArray[np.void],
    time_at_ps: NDArray[np.int64],
) -> tuple[int, int]:
    """``levels`` holds the last entry. Returns the slice reached, and the cells held there."""
    last = levels[0]
    for index in range(len(log)):
        now_ps = log[index]["time_ps"]
        while current < len(slices):
            this = slices[current]
            if current:
                _credit(last, min(now_ps, this["end_ps"]) - last["time_ps"], this, time_at_ps)
            if now_ps < this["end_ps"]:
                break
            this["offered_bytes"], this["sent_bytes"] = last["offered_bytes"], last["sent_bytes"]
            last["time_ps"], current = this["end_ps"], current + 1
        levels[0] = log[index]
    return current, last["held"]


@routine
def _credit(level: Record, length_ps: int, this: Record, time_at_ps: NDArray[np.int64]) -> None:
    if length_ps:
        time_at_ps[level["held"]] += length_ps
        this["cell_ps"] += np.float64(length_ps) * level["held"]
        this["byte_ps"] += np.float64(length_ps) * level["held_bytes"]
        this["most"] = max(this["most"], level["held"])
