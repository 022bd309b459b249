"""`FifoMultiplexer` and the meters in one loop over keys, for a hop whose cells need no records.

That is a queue that is studied alone, as in most long runs, and it is twice as fast.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.keys import PLACE_BITS, PLACE_MASK, TIME_SHIFT, Keys
from netsim.batch_engine.multiplexer.fifo import FifoMultiplexer, admission
from netsim.batch_engine.pending import PendingCells
from netsim.compiled import kernel, routine
from netsim.flows import Fate
from netsim.measures.bursts import end_burst
from netsim.measures.delays import count_delay
from netsim.measures.departures import Departures, batch_of
from netsim.measures.intervals import BATCHES
from netsim.measures.meters import Meters
from netsim.measures.occupancy import (
    Occupancy,
    OccupancyMeter,
    count_level,
    enter_slice,
    levels_per_ps,
)
from netsim.topology import Topology


class Rules(NamedTuple):
    longest_stays_ps: NDArray[np.int64]
    fates: NDArray[np.uint8]
    first_row: NDArray[np.uint16]
    """For each of the hop's channels, the tally of its CLP=0 class."""
    open_bursts: NDArray[np.void]
    """Two for each of them."""


def can_fuse(topology: Topology, index: int, multiplexer: object) -> bool:
    """Whether a simple hop has only plain cross traffic, which goes no further."""
    hop, routes = topology.network.hops[index], topology.routes
    return (
        isinstance(multiplexer, FifoMultiplexer)
        and not hop.loss
        and all(
            flow >= len(topology.measured)
            and route.enter == route.leave
            and route.pdu_cells == 1
            and not (route.contract.shaper or route.contract.policer or route.source.abr)
            for flow, route in enumerate(routes)
            if route.enter <= index <= route.leave
        )
    )


class FusedFifo:
    def __init__(
        self, topology: Topology, index: int, pending: PendingCells, meters: Meters
    ) -> None:
        occupancy, self._departures = meters.occupancy[index], meters.departures[index].state
        assert isinstance(occupancy, OccupancyMeter)
        # Cross traffic that enters at one hop has consecutive channels.
        self._first_channel = min(pending.place_of, default=0)
        flows = [topology.channels[number].flow for number in pending.place_of]
        self._first_row = self._departures.first_row[flows].astype(np.uint16)
        self._occupancy, self._admission = occupancy, admission(topology.network.hops[index])

    def serve(self, keys: Keys, from_ps: int) -> None:
        state = (self._rules(), self._occupancy.state_for(len(keys)), self._departures)
        while len(keys):
            keys = keys[self._serve_span(keys, from_ps, *state) :]

    def close(self) -> None:
        """No more cells come."""

    def _serve_span(self, *arguments: Any) -> int:
        return _serve_span(*arguments)

    def _rules(self) -> Rules:
        open_bursts = self._departures.open_bursts[2 * self._first_channel :]
        return Rules(*self._admission, self._first_row, open_bursts)


@routine
def open_span(
    keys: Keys, from_ps: int, occupancy: Occupancy, departures: Departures
) -> tuple[int, int, bool]:
    """How many keys lie in the first one's slice and batch; that batch; whether it is measured."""
    now_ps, flow = from_ps + (keys[0] >> TIME_SHIFT), departures.measured_flows
    is_measured, batch = enter_slice(occupancy, now_ps), batch_of(now_ps, flow, departures)
    end_ps, low, high = occupancy.slices[occupancy.line[0]["slice"]]["end_ps"], 1, len(keys)
    while low < high:
        middle = (low + high) // 2
        time_ps = from_ps + (keys[middle] >> TIME_SHIFT)
        inside = time_ps < end_ps and batch_of(time_ps, flow, departures) == batch
        low, high = (middle + 1, high) if inside else (low, middle)
    return low, batch, is_measured


@kernel
def _serve_span(
    keys: Keys, from_ps: int, rules: Rules, occupancy: Occupancy, departures: Departures
) -> int:
    """Returns how many keys it took."""
    count, batch, is_measured = open_span(keys, from_ps, occupancy, departures)
    line, levels = occupancy.line[0], occupancy.measured if is_measured else occupancy.ignored
    this, service_ps = occupancy.slices[line["slice"]], line["service_ps"]
    free_ps, cell_ps, most_ps = line["free_ps"] - from_ps, this["cell_ps"], this["most_work_ps"]
    cells_per_ps = levels_per_ps(line)
    for index in range(count):
        now_ps, clp = keys[index] >> TIME_SHIFT, keys[index] >> PLACE_BITS & 1
        place = keys[index] & PLACE_MASK
        tally = departures.tallies[np.uint64(rules.first_row[place] + clp)]
        burst = rules.open_bursts[2 * place + clp]
        start_ps = max(free_ps, now_ps)
        wait_ps, stay_ps = start_ps - now_ps, start_ps - now_ps + service_ps
        if stay_ps <= rules.longest_stays_ps[clp]:
            free_ps = start_ps + service_ps
            count_level(levels, stay_ps, cells_per_ps)
            cell_ps, most_ps = cell_ps + stay_ps, max(most_ps, stay_ps)
            if batch < BATCHES:
                tally["fates"][Fate.DELIVERED.value, np.uint64(batch)] += 1
                end_burst(tally, burst, burst["lost"])
                count_delay(tally, np.uint64(batch), wait_ps)
        elif batch < BATCHES:
            tally["fates"][rules.fates[clp], np.uint64(batch)] += 1
            burst["lost"] += 1
    line["free_ps"], this["cell_ps"], this["most_work_ps"] = from_ps + free_ps, cell_ps, most_ps
    return count
