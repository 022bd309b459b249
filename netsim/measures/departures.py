"""Tally the cells that are done with a hop: by fate, by bursts of loss, and by delay.

There is a tally for each class, which is a flow and a CLP. Indices are unsigned, since numba tests
a signed one for counting from the end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Record, Records
from netsim.compiled import kernel
from netsim.flows import NEVER, Fate
from netsim.measures.bursts import BURSTS, LONGEST_BURST, OPEN_BURST, count_burst, length_ended_by
from netsim.measures.delays import Delays, count_delay, delay_tallies, read_delays
from netsim.measures.intervals import BATCHES
from netsim.topology import Topology

_WARM_UP, _RUN_ON = BATCHES, BATCHES + 1
"""In place of a batch, for cells that are not counted."""
_COUNTS = np.dtype([("tagged", np.int64), ("fates", np.int64, (BATCHES, len(Fate)))])


class _MeasuredTime(NamedTuple):
    start_ps: int
    length_ps: int
    batches_per_ps: float
    measured_flows: int


class _Tallies(NamedTuple):
    first_row: NDArray[np.uint32]
    """For each flow, the row of its CLP=0 class. Flows that pass elsewhere share an empty one."""
    counts: NDArray[np.void]
    bursts: NDArray[np.void]
    delays: NDArray[np.void]
    open_bursts: NDArray[np.void]
    """Two for each channel."""


class DepartureMeter:
    """One hop's tallies. A delay runs from the cell's arrival to the far end of the link."""

    def __init__(self, topology: Topology, index: int) -> None:
        hop, start_ps = topology.network.hops[index], topology.network.warmup
        length_ps = topology.end_ps - start_ps
        # A hair short, so that rounding never puts the last picosecond past the last batch.
        batches_per_ps = BATCHES / length_ps * (1 - 1e-12)
        self._time = _MeasuredTime(start_ps, length_ps, batches_per_ps, len(topology.measured))
        here = np.array([r.enter <= index <= r.leave for r in topology.routes], bool)
        rows = 2 * (here.sum() + 1)
        self._tallies = _Tallies(
            (2 * np.cumsum(here) * here).astype(np.uint32),
            np.zeros(rows, _COUNTS),
            np.zeros(rows, BURSTS),
            delay_tallies(rows),
            np.zeros(2 * len(topology.channels), OPEN_BURST),
        )
        # The path of an unshaped flow of one hop is that hop, and need not be timed twice.
        ending = [route for route in topology.routes if route.leave == index]
        timed = any(route.enter < index or route.contract.shaper for route in ending)
        self._path_delays = delay_tallies(rows) if timed else None
        self._least_ps = hop.service_ps if topology.is_uniform(index) else 0
        self._fixed_ps, self._topology = self._least_ps + hop.delay, topology

    def count(self, cells: Records, numbered: bool) -> None:
        """Lost cells may come early, but each channel's delivered cells must be in order."""
        _count(cells, numbered, self._time, self._least_ps, self._tallies)
        if self._path_delays is not None:
            first_row = self._tallies.first_row
            _time_paths(cells, self._time, self._least_ps, first_row, self._path_delays)

    def close(self) -> None:
        """Count the bursts that the end of the run cut off."""
        bursts, lost = self._tallies.bursts, self._tallies.open_bursts["lost"]
        for place in np.flatnonzero(lost):
            row = self._row(self._topology.channels[place // 2].flow, place % 2)
            bursts["counts"][row, min(lost[place], LONGEST_BURST)] += 1
            bursts["longest"][row] = max(bursts["longest"][row], lost[place])

    def fates(self, flow: int, clp: int) -> NDArray[np.int64]:
        """Cells by batch and fate."""
        return self._tallies.counts["fates"][self._row(flow, clp)]

    def tagged(self, flow: int, clp: int) -> int:
        return int(self._tallies.counts["tagged"][self._row(flow, clp)])

    def bursts(self, flow: int, clp: int) -> NDArray[np.int64]:
        """Bursts by length."""
        return self._tallies.bursts["counts"][self._row(flow, clp)]

    def longest(self, flow: int, clp: int) -> int:
        return int(self._tallies.bursts["longest"][self._row(flow, clp)])

    def offered(self) -> int:
        """All cells that got past their policers."""
        fates = self._tallies.counts["fates"]
        return int(fates.sum() - fates[..., Fate.POLICED].sum())

    def delays(self, flow: int, clp: int, from_source: bool = False) -> Delays:
        """``from_source`` is for a flow that ends here."""
        paths = self._path_delays
        tallies = paths if from_source and paths is not None else self._tallies.delays
        return read_delays(tallies[self._row(flow, clp)], self._fixed_ps)

    def _row(self, flow: int, clp: int) -> int:
        return int(self._tallies.first_row[flow] + clp)


@kernel
def _batch(cell: Record, time: _MeasuredTime) -> int:
    """A cell belongs to the batch in which it was sent."""
    since_ps = cell["sent_ps"] - time.start_ps
    if np.uint64(since_ps) < np.uint64(time.length_ps):
        return int(since_ps * time.batches_per_ps)
    if since_ps < 0:
        return _WARM_UP
    return BATCHES - 1 if cell["flow"] < time.measured_flows else _RUN_ON


@kernel
def _count(
    cells: Records, numbered: bool, time: _MeasuredTime, least_ps: int, tallies: _Tallies
) -> None:
    """One pass for all three tallies, since finding a cell's class and batch costs as much."""
    for index in range(len(cells)):
        cell = cells[index]
        batch = np.uint32(_batch(cell, time))
        burst = tallies.open_bursts[np.uint32(2 * cell["channel"] + cell["clp"])]
        if batch >= BATCHES:
            if batch == _WARM_UP and numbered:
                burst["first"] = max(burst["first"], cell["number"] + 1)
            continue
        row = tallies.first_row[cell["flow"]] + cell["clp"]
        tallies.counts[row]["fates"][batch, cell["fate"]] += 1
        if cell["tagged"]:
            tallies.counts[row]["tagged"] += 1
        length = length_ended_by(cell, burst, numbered)
        if length:
            count_burst(tallies.bursts[row], burst, length)
        if cell["left_ps"] != NEVER:
            count_delay(tallies.delays[row], batch, cell["left_ps"] - least_ps - cell["arrived_ps"])


@kernel
def _time_paths(
    cells: Records,
    time: _MeasuredTime,
    least_ps: int,
    first_row: NDArray[np.uint32],
    delays: NDArray[np.void],
) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        batch = np.uint32(_batch(cell, time))
        if batch < BATCHES and cell["left_ps"] != NEVER:
            row = first_row[cell["flow"]] + cell["clp"]
            count_delay(delays[row], batch, cell["left_ps"] - least_ps - cell["sent_ps"])
