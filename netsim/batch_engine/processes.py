"""Sources, multiplexers and links as SimPy processes that hand on a window of time at a go.

A message that a multiplexer gets says: every cell due before this instant is at your entrance.
"""

from heapq import heapreplace

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netsim.batch_engine.discard import make_server
from netsim.batch_engine.entrance import Entrance
from netsim.batch_engine.feeds import Feed, labels_by_mark
from netsim.batch_engine.lanes import Lanes
from netsim.cell import END_OF_TIME_PS, Records
from netsim.flows import NEVER, Fate
from netsim.hops.loss import Losses
from netsim.measures.meters import Meters
from netsim.topology import Topology
from netsim.units import MAX_TIME_PS

_WINDOW_CELLS = 2**14
"""At the busiest hop: enough to hide Python's overhead, and few enough to stay in the cache."""
_LONE_WINDOW_CELLS = 80_000
"""A lone channel needs no room for merging, and is fastest if a window holds a whole chunk."""
_MOST_WINDOW_CELLS = 2**18


def run(topology: Topology, meters: Meters) -> None:
    clock, window_ps, hops = (
        simpy.Environment(),
        _window_ps(topology),
        range(len(topology.network.hops)),
    )
    feeds, entrances = [], []
    for hop in hops:
        entering = [n for n, channel in enumerate(topology.channels) if channel.route.enter == hop]
        lanes = Lanes(labels_by_mark(topology, entering))
        entrances.append(Entrance(lanes, topology.tie_keys(hop)))
        feeds += [Feed(topology, n, lanes, lane, window_ps) for lane, n in enumerate(entering)]
    start = inbox = simpy.Store(clock)
    for hop, following in zip(hops, [*entrances[1:], None], strict=True):
        line, outbox = simpy.Store(clock), simpy.Store(clock)
        clock.process(_multiplexer(topology, hop, meters, entrances[hop], inbox, line))
        clock.process(_link(topology, hop, meters, following, line, outbox))
        inbox = outbox
    clock.process(_sources(clock, topology, feeds, window_ps, start, finish=inbox))
    clock.run()


def _window_ps(topology: Topology) -> int:
    busiest = max(
        sum(
            r.copies * topology.expected_cells(r)
            for r in topology.routes
            if r.enter <= hop <= r.leave
        )
        for hop in range(len(topology.network.hops))
    )
    ps_per_cell = topology.end_ps / (busiest + 1)
    cells = _WINDOW_CELLS if len(topology.channels) > 1 else _LONE_WINDOW_CELLS
    wanted_ps = topology.network.window or cells * ps_per_cell
    return max(int(min(wanted_ps, _MOST_WINDOW_CELLS * ps_per_cell, topology.end_ps)), 1)


def _sources(
    clock: simpy.Environment,
    topology: Topology,
    feeds: list[Feed],
    window_ps: int,
    start: simpy.Store,
    finish: simpy.Store,
) -> ProcessGenerator:
    """Send a window down the path, and wait for it to finish, since hops reuse their memory."""
    neediest, last_ps = [(0, index) for index in range(len(feeds))], -1
    while neediest and (neediest[0][0] < END_OF_TIME_PS or clock.now <= last_ps):
        now_ps = int(clock.now)
        # After the end only shapers still send, at whatever pace, so the feeds alone set the size.
        span_ps = window_ps if now_ps < topology.end_ps else MAX_TIME_PS
        # Once half a window is known, it may end with a chunk: then few cells have to be moved.
        needed_ps = now_ps + span_ps // 2 + 1
        while neediest[0][0] < needed_ps:
            feed = feeds[index := neediest[0][1]]
            needed_ps = feed.read_ahead(now_ps, needed_ps)
            last_ps = max(last_ps, feed.last_ps)
            heapreplace(neediest, (feed.known_until_ps, index))
        yield clock.timeout(min(neediest[0][0] - now_ps, span_ps))
        start.put(clock.now)
        yield finish.get()
    start.put(END_OF_TIME_PS)


def _multiplexer(
    topology: Topology,
    hop: int,
    meters: Meters,
    entrance: Entrance,
    inbox: simpy.Store,
    line: simpy.Store,
) -> ProcessGenerator:
    server, until_ps = make_server(topology, hop), 0
    while until_ps < END_OF_TIME_PS:
        until_ps = yield inbox.get()
        cells = entrance.take(until_ps)
        settled = server.serve(cells, until_ps)
        meters.see_arrivals(hop, cells)
        line.put((until_ps, settled, server.numbers_cells))


def _link(
    topology: Topology,
    hop: int,
    meters: Meters,
    following: Entrance | None,
    line: simpy.Store,
    outbox: simpy.Store,
) -> ProcessGenerator:
    delay_ps, losses = topology.network.hops[hop].delay, topology.losses(hop)
    goes_on = np.array([route.leave > hop for route in topology.routes], bool)
    until_ps = 0
    while until_ps < END_OF_TIME_PS:
        until_ps, cells, numbered = yield line.get()
        if losses:
            _lose(cells, losses)
        meters.see_departures(hop, cells, numbered)
        if following:
            onward = cells.compress(goes_on[cells["flow"]] & (cells["left_ps"] != NEVER))
            onward["arrived_ps"] = onward["left_ps"] + delay_ps
            if len(onward):
                following.in_flight.append(onward)
        outbox.put(until_ps)


def _lose(cells: Records, losses: Losses) -> None:
    exposed = np.flatnonzero((cells["left_ps"] != NEVER) & np.isin(cells["clp"], losses.clps))
    lost = exposed[losses.among(cells["left_ps"][exposed])]
    cells["fate"][lost], cells["left_ps"][lost] = Fate.LINK, NEVER
