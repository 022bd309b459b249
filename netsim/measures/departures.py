"""Tally the cells that are done with a hop: by fate, by bursts of loss, and by delay.

There is a tally for each class, which is a flow and a CLP. Indices are unsigned, since numba tests
a signed one for counting from the end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Records
from netsim.compiled import kernel, routine
from netsim.flows import NEVER, Fate
from netsim.measures.bursts import BURSTS, LONGEST_BURST, OPEN_BURST, end_burst, lost_before
from netsim.measures.delays import DELAYS, Delays, count_delay, read_delays
from netsim.measures.intervals import BATCHES
from netsim.topology import Topology

WARM_UP, RUN_ON = BATCHES, BATCHES + 1
"""In place of a batch, for cells that are not counted."""
_TALLY = np.dtype(
    [("tagged", np.int64), ("fates", np.int64, (len(Fate), BATCHES)), *DELAYS.descr, *BURSTS.descr]
)
"""In one record, it takes a kernel a single address to reach all that is known of a class."""


class Departures(NamedTuple):
    """The meter's state, in the form that kernels take."""

    start_ps: int
    length_ps: int
    batches_per_ps: float
    measured_flows: int
    least_ps: int
    """The part of a stay that is the same for all cells."""
    first_row: NDArray[np.uint32]
    """For each flow, the tally of its CLP=0 class. Flows that pass elsewhere share an empty one."""
    tallies: NDArray[np.void]
    open_bursts: NDArray[np.void]
    """Two for each channel."""


def _new_tallies(rows: int, kind: np.dtype[np.void]) -> NDArray[np.void]:
    tallies = np.zeros(rows, kind)
    tallies["least_ps"] = END_OF_TIME_PS
    return tallies


class DepartureMeter:
    """One hop's tallies. A delay runs from the cell's arrival to the far end of the link."""

    def __init__(self, topology: Topology, index: int) -> None:
        hop, start_ps = topology.network.hops[index], topology.network.warmup
        length_ps = topology.end_ps - start_ps
        # A hair short, so that rounding never puts the last picosecond past the last batch.
        batches_per_ps = BATCHES / length_ps * (1 - 1e-12)
        least_ps = hop.service_ps if topology.is_uniform(index) else 0
        here = np.array([r.enter <= index <= r.leave for r in topology.routes], bool)
        self._tallies = _new_tallies(2 * (here.sum() + 1), _TALLY)
        self.state = Departures(
            *(start_ps, length_ps, batches_per_ps, len(topology.measured), least_ps),
            (2 * np.cumsum(here) * here).astype(np.uint32),
            self._tallies,
            np.zeros(2 * len(topology.channels), OPEN_BURST),
        )
        # The path of an unshaped flow of one hop is that hop, and need not be timed twice.
        ending = [route for route in topology.routes if route.leave == index]
        timed = any(route.enter < index or route.contract.shaper for route in ending)
        self._paths = _new_tallies(len(self._tallies), DELAYS) if timed else None
        self._fixed_ps, self._topology = least_ps + hop.delay, topology

    def count(self, cells: Records, numbered: bool) -> None:
        """Lost cells may come early, but each channel's delivered cells must be in order."""
        _count(cells, numbered, self.state)
        if self._paths is not None:
            _time_paths(cells, self.state, self._paths)

    def close(self) -> None:
        """Count the bursts that the end of the run cut off."""
        tallies, lost = self._tallies, self.state.open_bursts["lost"]
        for place in np.flatnonzero(lost).tolist():
            row = self._row(self._topology.channels[place // 2].flow, place % 2)
            tallies["bursts"][row, min(lost[place], LONGEST_BURST)] += 1
            tallies["longest"][row] = max(tallies["longest"][row], lost[place])

    def fates(self, flow: int, clp: int) -> NDArray[np.int64]:
        """Cells by batch and fate."""
        return self._tallies["fates"][self._row(flow, clp)].T

    def tagged(self, flow: int, clp: int) -> int:
        return int(self._tallies["tagged"][self._row(flow, clp)])

    def bursts(self, flow: int, clp: int) -> NDArray[np.int64]:
        """Bursts by length."""
        return self._tallies["bursts"][self._row(flow, clp)]

    def longest(self, flow: int, clp: int) -> int:
        return int(self._tallies["longest"][self._row(flow, clp)])

    def offered(self) -> int:
        """All cells that got past their policers."""
        fates = self._tallies["fates"]
        return int(fates.sum() - fates[:, Fate.POLICED].sum())

    def delays(self, flow: int, clp: int, from_source: bool = False) -> Delays:
        """``from_source`` is for a flow that ends here."""
        tallies = self._paths if from_source and self._paths is not None else self._tallies
        return read_delays(tallies[self._row(flow, clp)], self._fixed_ps)

    def _row(self, flow: int, clp: int) -> int:
        return int(self.state.first_row[flow] + clp)


@routine
def batch_of(sent_ps: int, flow: int, meter: Departures) -> int:
    """A cell belongs to the batch in which it was sent."""
    since_ps = sent_ps - meter.start_ps
    if np.uint64(since_ps) < np.uint64(meter.length_ps):
        return int(since_ps * meter.batches_per_ps)
    if since_ps < 0:
        return WARM_UP
    return BATCHES - 1 if flow < meter.measured_flows else RUN_ON


@kernel
def _count(cells: Records, numbered: bool, meter: Departures) -> None:
    """One pass for all three tallies, since finding a cell's class and batch costs as much."""
    for index in range(len(cells)):
        cell = cells[index]
        clp, fate, left_ps = cell["clp"], cell["fate"], cell["left_ps"]
        batch = np.uint32(batch_of(cell["sent_ps"], cell["flow"], meter))
        burst = meter.open_bursts[np.uint32(2 * cell["channel"] + clp)]
        if batch >= BATCHES:
            if batch == WARM_UP and numbered:
                burst["first"] = max(burst["first"], cell["number"] + 1)
            continue
        tally = meter.tallies[meter.first_row[cell["flow"]] + clp]
        tally["fates"][fate, batch] += 1
        if cell["tagged"]:
            tally["tagged"] += 1
        if fate:
            burst["lost"] += 1
        else:
            end_burst(tally, burst, lost_before(cell, burst) if numbered else burst["lost"])
        if left_ps != NEVER:
            count_delay(tally, batch, left_ps - meter.least_ps - cell["arrived_ps"])


@kernel
def _time_paths(cells: Records, meter: Departures, paths: NDArray[np.void]) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        batch = np.uint32(batch_of(cell["sent_ps"], cell["flow"], meter))
        if batch < BATCHES and cell["left_ps"] != NEVER:
            tally = paths[meter.first_row[cell["flow"]] + cell["clp"]]
            count_delay(tally, batch, cell["left_ps"] - meter.least_ps - cell["sent_ps"])
