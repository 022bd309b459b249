"""ERICA (Jain et al. 1996): a hop's load in each interval, and the rates that follow from it."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from netsim.abr.marks import CCR_MASK, RM
from netsim.abr.rm_cell import RATE_PRECISION, RmCell, rate_word, word_rate
from netsim.abr.settings import Erica
from netsim.cell import Records
from netsim.compiled import kernel
from netsim.hops.hop import Hop
from netsim.units import CELL_BYTES, PS_PER_SECOND

_ACTIVITY_DECAY = 0.9
"""A channel that is silent for an interval still counts for this much of what it did."""
_OTHER = 0
"""The place of all traffic that is not ABR."""

Rates = NDArray[np.float64]


def allocate(
    capacity: float, load: float, active: float, ccr: Rates, most_before: float, delta: float
) -> tuple[Rates, Rates]:
    """Each channel's explicit rate, and the same before newcomers are held to the fair share.

    ``capacity`` and ``load`` are what is left for ABR and what ABR sent. ``most_before``, the
    highest rate of the last interval, is what makes unequal rates equal, and so max-min fair.
    """
    if capacity <= 0:
        return np.zeros_like(ccr), np.zeros_like(ccr)
    fair, overload = capacity / max(active, 1), max(load / capacity, 1e-9)
    least = fair if overload > 1 + delta else max(fair, most_before)
    rates = np.minimum(np.maximum(ccr / overload, least), capacity)
    return np.where(ccr < fair * (1 - RATE_PRECISION), fair, rates), rates


class EricaPort:
    """Gives each ABR channel one rate for an interval, from what arrived in the interval before."""

    def __init__(self, settings: Erica, hop: Hop, abr_channels: list[int], channels: int) -> None:
        self._settings, self._link = settings, hop.link()
        self._interval_ps = self._end_ps = settings.interval_ps(hop.rate_bps, len(abr_channels))
        self._place_of = {channel: place for place, channel in enumerate(abr_channels)}
        self._places = np.full(channels, _OTHER, np.int64)
        self._places[abr_channels] = 1 + np.arange(len(abr_channels))
        self._bytes, self._ccr_words = np.zeros((2, 1 + len(abr_channels)), np.int64)
        self._activity, self._most = np.zeros(len(abr_channels)), 0.0
        self._weight = 1 - math.exp(-self._interval_ps / max(settings.smoothing, 1))
        self._other_bytes = 0.0
        """The running mean, for an interval, of all that is not ABR."""
        self._rates: deque[tuple[int, list[int]]] = deque()
        """When each recent interval ended, and the rate words that it gave."""

    def count(self, cells: Records) -> None:
        """Take the cells that reach the hop, in order."""
        rules = (self._places, self._bytes, self._ccr_words)
        while (counted := _count(cells, self._end_ps, *rules)) < len(cells):
            cells = cells[counted:]
            self._end_interval()

    def catch_up(self, now_ps: int) -> None:
        """All that arrived before this instant has been counted."""
        while self._end_ps <= now_ps:
            self._end_interval()

    def forget_the_past(self) -> None:
        while len(self._rates) > 1:
            self._rates.popleft()

    def stamp(self, cell: RmCell, channel: int, now_ps: int) -> RmCell:
        """A backward RM cell as the hop passes it on."""
        for end_ps, words in reversed(self._rates):
            if end_ps <= now_ps:
                word = words[self._place_of[channel]]
                return RmCell(word, *cell[1:]) if word < cell.er else cell
        return cell._replace(ni=True)  # nothing has been measured yet

    def _end_interval(self) -> None:
        start, end = self._link.capacity_bytes(np.array([-self._interval_ps, 0]) + self._end_ps)
        cells_per_s = PS_PER_SECOND / (CELL_BYTES * self._interval_ps)
        weight = self._weight if self._rates else 1
        self._other_bytes += weight * (self._bytes[_OTHER] - self._other_bytes)
        capacity = (self._settings.utilisation * (end - start) - self._other_bytes) * cells_per_s
        load, seen = self._bytes[1:].sum() * cells_per_s, self._bytes[1:] > 0
        self._activity = np.maximum(seen, _ACTIVITY_DECAY * self._activity)
        ccr = np.array([word_rate(word) for word in self._ccr_words[1:].tolist()])
        rates, unheld = allocate(
            capacity, load, self._activity.sum(), ccr, self._most, self._settings.delta
        )
        self._most = unheld.max(initial=0, where=seen)
        self._rates.append((self._end_ps, [rate_word(rate) for rate in rates.tolist()]))
        self._bytes[:] = 0
        self._end_ps += self._interval_ps


@kernel
def _count(
    cells: Records,
    end_ps: int,
    places: NDArray[np.int64],
    sizes_bytes: NDArray[np.int64],
    ccr_words: NDArray[np.int64],
) -> int:
    """Returns how many of the cells arrived before the end. Those policed away do not load."""
    for index in range(len(cells)):
        cell = cells[index]
        if cell["arrived_ps"] >= end_ps:
            return index
        if not cell["fate"]:
            place = places[cell["channel"]]
            sizes_bytes[place] += cell["size_bytes"]
            if cell["marks"] & RM:
                ccr_words[place] = cell["marks"] & CCR_MASK
    return len(cells)
