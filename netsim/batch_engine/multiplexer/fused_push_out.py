"""`FusedFifo` with push-out.

A cell that enters takes the place of the oldest in a ring, which is longer than the buffer. Only
then is that one tallied, since it can no longer be pushed out.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.keys import PLACE_BITS, PLACE_MASK, TIME_SHIFT, Keys
from netsim.batch_engine.multiplexer.fused import FusedFifo, Rules, open_span
from netsim.batch_engine.pending import PendingCells
from netsim.cell import Record
from netsim.compiled import kernel, routine
from netsim.flows import Fate
from netsim.measures.bursts import count_burst
from netsim.measures.delays import count_delay
from netsim.measures.departures import WARM_UP, Departures
from netsim.measures.intervals import BATCHES
from netsim.measures.meters import Meters
from netsim.measures.occupancy import Occupancy, count_level, levels_per_ps
from netsim.topology import Topology

_ENTRY = np.dtype(
    [
        ("wait_ps", np.int64),
        ("lost_before", np.int64),  # the burst that it ends, if it is delivered
        ("row", np.uint16),  # of its tally, and so odd for CLP=1
        ("burst", np.uint16),
        ("batch", np.uint32),
    ]
)
_COUNTS = np.dtype([("entered", np.int64), ("searched", np.int64)])
"""No CLP=1 cell is to be found among the first `searched` that entered."""


class _Ring(NamedTuple):
    entries: NDArray[np.void]
    """Its length is a power of two."""
    counts: NDArray[np.void]
    buffer: int


class FusedPushOut(FusedFifo):
    def __init__(
        self, topology: Topology, index: int, pending: PendingCells, meters: Meters
    ) -> None:
        super().__init__(topology, index, pending, meters)
        buffer = topology.network.hops[index].buffer_cells
        entries = np.zeros(1 << buffer.bit_length(), _ENTRY)
        entries["batch"] = WARM_UP
        self._ring = _Ring(entries, np.zeros(1, _COUNTS), buffer)

    def close(self) -> None:
        _tally_all(self._ring, self._departures)

    def _serve_span(self, *arguments: Any) -> int:
        return _serve_span(self._ring, *arguments)


@kernel
def _serve_span(
    ring: _Ring,
    keys: Keys,
    from_ps: int,
    rules: Rules,
    occupancy: Occupancy,
    departures: Departures,
) -> int:
    count, batch, is_measured = open_span(keys, from_ps, occupancy, departures)
    line, levels = occupancy.line[0], occupancy.measured if is_measured else occupancy.ignored
    this, service_ps = occupancy.slices[line["slice"]], line["service_ps"]
    free_ps, cell_ps, most_ps = line["free_ps"] - from_ps, this["cell_ps"], this["most_work_ps"]
    cells_per_ps, entered = levels_per_ps(line), ring.counts[0]["entered"]
    for index in range(count):
        now_ps, clp = keys[index] >> TIME_SHIFT, keys[index] >> PLACE_BITS & 1
        place = keys[index] & PLACE_MASK
        row, burst = rules.first_row[place] + clp, rules.open_bursts[2 * place + clp]
        leaves_ps = max(free_ps, now_ps) + service_ps
        if leaves_ps - now_ps <= ring.buffer * service_ps:
            free_ps, entered = leaves_ps, entered + 1
            count_level(levels, free_ps - now_ps, cells_per_ps)
            cell_ps, most_ps = cell_ps + (free_ps - now_ps), max(most_ps, free_ps - now_ps)
            _tally(_entry(ring, entered - 1), departures)
        elif clp or not _push_out(ring, entered, service_ps, rules, departures):
            _count_loss(departures.tallies[row], burst, batch, Fate.OVERFLOW.value, 0)
            continue
        entry = _entry(ring, entered - 1)
        entry["wait_ps"], entry["batch"] = free_ps - service_ps - now_ps, batch
        entry["row"], entry["burst"] = row, 2 * place + clp
        if batch < BATCHES:
            entry["lost_before"], burst["lost"] = burst["lost"], 0
    line["free_ps"], this["cell_ps"], this["most_work_ps"] = from_ps + free_ps, cell_ps, most_ps
    ring.counts[0]["entered"] = entered
    return count


@routine
def _push_out(
    ring: _Ring, entered: int, service_ps: int, rules: Rules, departures: Departures
) -> bool:
    """Free the last place of the full buffer, if a CLP=1 cell waits."""
    counts = ring.counts[0]
    for place in range(entered - 1, max(entered - ring.buffer, counts["searched"] - 1), -1):
        victim = _entry(ring, place)
        if victim["row"] & 1:
            tally, burst = departures.tallies[victim["row"]], rules.open_bursts[victim["burst"]]
            _count_loss(tally, burst, victim["batch"], Fate.PUSHOUT.value, victim["lost_before"])
            for later in range(place + 1, entered):
                ring.entries[later - 1 & len(ring.entries) - 1] = _entry(ring, later)
                _entry(ring, later - 1)["wait_ps"] -= service_ps
            return True
    counts["searched"] = entered
    return False


@routine
def _count_loss(tally: Record, burst: Record, batch: int, fate: int, lost_before: int) -> None:
    if batch < BATCHES:
        tally["fates"][fate, batch] += 1
        burst["lost"] += lost_before + 1


@routine
def _tally(entry: Record, departures: Departures) -> None:
    if entry["batch"] < BATCHES:
        tally = departures.tallies[entry["row"]]
        tally["fates"][Fate.DELIVERED.value, entry["batch"]] += 1
        if entry["lost_before"]:
            count_burst(tally, entry["lost_before"])
        count_delay(tally, entry["batch"], entry["wait_ps"])


@kernel
def _tally_all(ring: _Ring, departures: Departures) -> None:
    for place in range(len(ring.entries)):
        _tally(_entry(ring, ring.counts[0]["entered"] + place), departures)


@routine
def _entry(ring: _Ring, place: int) -> Record:
    return ring.entries[np.uint64(place & len(ring.entries) - 1)]
