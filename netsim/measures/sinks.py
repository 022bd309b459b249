"""The end of each cell's journey: the play-out deadline, and the record of single cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.abr.marks import EFCI, RM
from netsim.cell import END_OF_TIME_PS, RECORD, Records, with_room
from netsim.compiled import kernel
from netsim.flows import NEVER, Arrivals, Fate, Fates, Flow
from netsim.topology import Topology

_FATE_NAMES = np.array([fate.name.lower() for fate in Fate], object)
_JOURNEY = np.dtype(
    [
        ("time_ps", np.int64),  # while under way, when its frame was ready; then, when it arrived
        ("clp", np.uint8),
        ("fate", np.uint8),
    ]
)
_ARRIVAL = np.dtype(
    [("serial", np.int64), ("arrived_ps", np.int64), ("clp", np.uint8), ("marks", np.uint32)]
)
_NOTHING = Arrivals._make(np.empty(0, _ARRIVAL[field]) for field in Arrivals._fields)


class Sink:
    """What became of one measured flow's cells."""

    def __init__(self, topology: Topology, number: int) -> None:
        network, flow = topology.network, topology.measured[number]
        self.offered = self.settled = 0
        self.is_closed = False
        self._number, self._start_ps = number, network.warmup + flow.start_ps
        self._playout_ps = END_OF_TIME_PS if network.playout is None else network.playout
        self._journeys = np.empty(0, _JOURNEY)
        self._arrivals, self._first, self._end = np.empty(0, _ARRIVAL), 0, 0
        """Those from first to end have not been taken. Some may lie in the future."""
        if isinstance(flow, Flow):
            self.expect(np.add(flow.cells.ready_ps, self._start_ps, dtype=np.int64))

    def expect(self, ready_ps: NDArray[np.int64]) -> None:
        first, self.offered = self.offered, self.offered + len(ready_ps)
        self._journeys = with_room(self._journeys, self.offered)
        self._journeys["time_ps"][first : self.offered] = ready_ps

    def receive(self, cells: Records, places: NDArray[np.int64], delay_ps: int) -> None:
        """Note those of the cells at ``places`` that are its own, and mark the late ones."""
        most = min(len(places), self.offered - self.settled)
        if self._end + most > len(self._arrivals):
            waiting = self._arrivals[self._first : self._end].copy()
            self._arrivals = with_room(waiting, len(waiting) + max(most, 1024))
            self._first, self._end = 0, len(waiting)
        rules = (self._number, delay_ps, self._playout_ps)
        settled, arrived = _note(cells, places, *rules, self._journeys, self._arrivals[self._end :])
        self.settled, self._end = self.settled + settled, self._end + arrived

    def take(self, now_ps: int) -> Arrivals:
        """The cells that arrived before an instant and have not been taken; once closed, all."""
        first, until_ps = self._first, END_OF_TIME_PS if self.is_closed else now_ps
        if first == self._end:
            return _NOTHING
        self._first = _first_from(self._arrivals, first, self._end, until_ps)
        if self._first == first:
            return _NOTHING
        taken = self._arrivals[first : self._first]
        return Arrivals._make(taken[field].copy() for field in Arrivals._fields)

    def fates(self) -> Fates:
        journeys = self._journeys[: self.offered]
        time_ps = journeys["time_ps"]
        arrived_ps = np.where(time_ps == NEVER, NEVER, time_ps - self._start_ps)
        return Fates(journeys["fate"].copy(), arrived_ps, journeys["clp"].copy(), self._start_ps)


class Sinks:
    """Keeps the fates of the measured flows' cells and, if asked, of all others."""

    def __init__(self, topology: Topology, keep_cells: bool) -> None:
        self.measured = [Sink(topology, number) for number in range(len(topology.measured))]
        self.keep_cells = keep_cells
        self._topology, routes = topology, topology.routes
        self._crossing = [
            [
                sink
                for sink, r in zip(self.measured, routes, strict=False)
                if r.enter <= hop <= r.leave
            ]
            for hop in range(len(topology.network.hops))
        ]
        self._last_hop = np.array([route.leave for route in routes], np.int64)
        self._places = np.empty(0, np.int64)
        self._kept = [np.empty(0, np.uint8)]
        """Records as plain bytes, which numpy joins far faster."""

    def receive(self, hop: int, cells: Records) -> None:
        """Note the cells whose journey ends at this hop."""
        delay_ps = self._topology.network.hops[hop].delay
        if sinks := self._crossing[hop]:
            places = self._ending(hop, cells, len(self.measured))
            for sink in sinks if len(places) else ():
                sink.receive(cells, places, delay_ps)
        if self.keep_cells:
            kept = cells.take(self._ending(hop, cells, len(self._last_hop)))
            kept["arrived_ps"] = np.where(kept["left_ps"] < 0, NEVER, kept["left_ps"] + delay_ps)
            self._kept.append(kept.view(np.uint8))

    def fates(self) -> dict[str, Fates]:
        flows = self._topology.measured
        return {flow.name: sink.fates() for flow, sink in zip(flows, self.measured, strict=True)}

    def cell_table(self) -> dict[str, NDArray[Any]]:
        """Every cell but cross traffic that ran on, in each flow's sending order."""
        cells, routes = np.concatenate(self._kept).view(RECORD), self._topology.routes
        is_measured = cells["flow"] < len(self.measured)
        cells = cells.compress(is_measured | (cells["sent_ps"] < self._topology.end_ps))
        order = np.lexsort([cells[key] for key in ("serial", "channel", "sent_ps", "flow")])
        flow = cells["flow"][order]
        sizes = ["size_bytes"] * any(route.source.sends_packets for route in routes)
        types = {"rm": RM, "efci": EFCI} if any(route.source.abr for route in routes) else {}
        return {
            "flow": np.array([route.name for route in routes], object)[flow],
            "first_hop": np.array([route.enter for route in routes], np.int64)[flow],
            "copy": cells["channel"][order] - np.array(self._topology.first_channels)[flow],
            **{key: cells[key][order] for key in ("clp", "tagged", "sent_ps", "arrived_ps")},
            "fate": _FATE_NAMES[cells["fate"][order]],
            **{key: cells[key][order] for key in sizes},
            **{key: (cells["marks"][order] & bit > 0).view(np.uint8) for key, bit in types.items()},
        }

    def _ending(self, hop: int, cells: Records, flows: int) -> NDArray[np.int64]:
        """The places of the cells of the first ``flows`` that go no further."""
        self._places = with_room(self._places, len(cells), keep=0)
        return self._places[: _find_ending(cells, flows, self._last_hop, hop, self._places)]


@kernel
def _find_ending(
    cells: Records, flows: int, last_hop: NDArray[np.int64], hop: int, places: NDArray[np.int64]
) -> int:
    found = 0
    for place in range(len(cells)):
        cell = cells[place]
        if cell["flow"] < flows and (cell["left_ps"] == NEVER or last_hop[cell["flow"]] == hop):
            places[found] = place
            found += 1
    return found


@kernel
def _note(
    cells: Records,
    places: NDArray[np.int64],
    flow: int,
    delay_ps: int,
    playout_ps: int,
    journeys: NDArray[np.void],
    arrivals: NDArray[np.void],
) -> tuple[int, int]:
    """Returns how many of the cells were the flow's, and how many of those arrived."""
    settled = arrived = 0
    for index in range(len(places)):
        cell = cells[places[index]]
        if cell["flow"] != flow:
            continue
        journey, arrived_ps = journeys[cell["serial"]], NEVER
        if cell["left_ps"] != NEVER:
            arrival, arrived_ps = arrivals[arrived], cell["left_ps"] + delay_ps
            if arrived_ps - journey["time_ps"] > playout_ps:
                cell["fate"] = Fate.LATE.value
            arrival["serial"], arrival["arrived_ps"] = cell["serial"], arrived_ps
            arrival["clp"], arrival["marks"] = cell["clp"], cell["marks"]
            arrived += 1
        journey["time_ps"], journey["clp"], journey["fate"] = arrived_ps, cell["clp"], cell["fate"]
        settled += 1
    return settled, arrived


@kernel
def _first_from(arrivals: NDArray[np.void], first: int, end: int, time_ps: int) -> int:
    while first < end and arrivals[first]["arrived_ps"] < time_ps:
        first += 1
    return first
