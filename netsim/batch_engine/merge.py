"""Put the cells that reach a hop in order: those of its own channels, and those from upstream."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.in_flight import InFlight
from netsim.batch_engine.keys import (
    PLACE_BITS,
    PLACE_MASK,
    TIME_SHIFT,
    Keys,
    order_exactly,
    own_keys,
    upstream_keys,
)
from netsim.batch_engine.pending import FLAG_BITS, PendingCells, make_record
from netsim.batch_engine.radix_sort import RadixSort
from netsim.cell import END_OF_TIME_PS, RECORD, Records, with_room
from netsim.compiled import kernel
from netsim.randomness import tie_breakers
from netsim.topology import Topology

_MOST_RECORDS = 20_000
"""So many stay in the cache while the multiplexer and the meters go over them."""


class Merger:
    def __init__(
        self, topology: Topology, hop: int, pending: PendingCells, upstream: InFlight
    ) -> None:
        self._pending, self._upstream = pending, upstream
        self._channel_keys = topology.tie_keys(hop)
        self._tie_keys = np.append(self._channel_keys[list(pending.place_of)], self._channel_keys)
        self._land_together = hop > 0 and topology.network.hops[hop - 1].varies
        self._keys, self._sort = np.empty(0, np.int64), RadixSort()
        self._cells = self._landed = np.empty(0, RECORD)

    @property
    def next_ps(self) -> int:
        """When the next cell arrives, as far as is known. Keys count their times from here."""
        return min(self._pending.next_ps, self._upstream.next_ps)

    def take(self, until_ps: int) -> Keys:
        """The keys of the cells that arrive before ``until_ps``, in order."""
        pending, from_ps = self._pending, self.next_ps
        self._landed = landed = self._upstream.take(until_ps)
        count, streams = self._take_own(from_ps, until_ps) if pending.next_ps < until_ps else (0, 0)
        if len(landed):
            if self._land_together:
                draws = tie_breakers(self._channel_keys[landed["channel"]], landed["arrived_ps"])
                self._landed = landed = landed.take(np.lexsort((draws, landed["arrived_ps"])))
            self._keys = with_room(self._keys, count + len(landed))
            upstream_keys(landed, from_ps, len(pending.channels), self._keys[count:])
            count, streams = count + len(landed), streams + 1
        keys = self._keys[:count]
        if streams > 1:
            self._sort.coarsely(keys, (until_ps - from_ps).bit_length() + TIME_SHIFT, TIME_SHIFT)
            order_exactly(keys, from_ps, self._tie_keys)
        return keys

    def records(self, keys: Keys, from_ps: int, until_ps: int) -> Iterator[tuple[Records, int]]:
        """The cells of the keys last taken, some at a time, each with when the next arrives."""
        pending, landed, parts = self._pending, self._landed, len(keys) // _MOST_RECORDS + 1
        size = -(-len(keys) // parts) or 1
        self._cells = with_room(self._cells, size, keep=0)
        for end in range(size, len(keys) + size, size):
            part = keys[end - size : end]
            cells = self._cells[: len(part)]
            taken = _make_records(part, from_ps, pending.channels, pending.details, landed, cells)
            landed = landed[taken:]
            yield cells, from_ps + (keys.item(end) >> TIME_SHIFT) if end < len(keys) else until_ps

    def _take_own(self, from_ps: int, until_ps: int) -> tuple[int, int]:
        """Returns how many keys there are, and of how many channels."""
        pending, progress = self._pending, (0, 0, 0, END_OF_TIME_PS)
        while True:
            window_ps = (from_ps, until_ps)
            progress = own_keys(pending.channels, pending.words, window_ps, progress, self._keys)
            place, count, busy, pending.next_ps = progress
            if place == len(pending.channels):
                return count, busy
            self._keys = with_room(self._keys, len(self._keys) + pending.count(place) + 1024)


@kernel
def _make_records(
    keys: Keys,
    from_ps: int,
    channels: NDArray[np.void],
    details: NDArray[np.void],
    landed: Records,
    cells: Records,
) -> int:
    """Returns how many were among those that landed."""
    taken = 0
    for index in range(len(keys)):
        key = keys[index]
        place, flags = key & PLACE_MASK, key >> PLACE_BITS & (1 << FLAG_BITS) - 1
        if place < len(channels):
            make_record(
                channels[place], details, from_ps + (key >> TIME_SHIFT), flags, cells[index]
            )
        else:
            cells[index], taken = landed[np.uint64(taken)], taken + 1
    return taken
