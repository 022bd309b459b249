"""Sources, multiplexers and links as SimPy processes that hand on a window of cells at a time."""

from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netsim.batch_engine.feeds import Feed, collect
from netsim.batch_engine.fifo import FifoServer
from netsim.batch_engine.merge import Merger
from netsim.batch_engine.queues import QueueServer
from netsim.cell import END_OF_TIME_PS, RECORD, Records, join
from netsim.flows import NEVER, Fate
from netsim.hops.loss import Losses
from netsim.measures.observer import Observer
from netsim.plan import Plan
from netsim.units import MAX_TIME_PS

_WINDOW_CELLS = (2**14, 2**18)
"""Few enough to stay in the processor's cache, or as many as hide Python's work per channel."""
_CELLS_PER_CHANNEL = 512
_NO_CELLS = np.empty(0, RECORD)


class _Window(NamedTuple):
    """All cells that arrive since the last window and before ``until_ps``."""

    until_ps: int
    cells: Records


def run(plan: Plan, observer: Observer) -> None:
    clock = simpy.Environment()
    hops = range(len(plan.network.hops))
    entrances = [simpy.Store(clock) for _ in hops]
    wires = [simpy.Store(clock) for _ in hops]
    for hop in hops:
        exit_ = simpy.Store(clock)
        upstream = wires[hop - 1] if hop else None
        clock.process(_multiplexer(plan, hop, observer, entrances[hop], upstream, exit_))
        clock.process(_link(plan, hop, observer, exit_, wires[hop] if hop < hops[-1] else None))
    clock.process(_sources(clock, plan, entrances))
    clock.run()


def _sources(
    clock: simpy.Environment, plan: Plan, entrances: list[simpy.Store]
) -> ProcessGenerator:
    """All sources keep to the same windows, which a burst may cut short to bound their size."""
    usual_ps = span_ps = plan.network.window or _window_ps(plan)
    feeds: list[list[Feed]] = [[] for _ in entrances]
    for number, channel in enumerate(plan.channels):
        feeds[channel.route.enter].append(Feed(plan, number, usual_ps))
    while any(feeds):
        now_ps = int(clock.now)
        until_ps = now_ps + span_ps
        for feed in (feed for group in feeds for feed in group):
            until_ps = feed.read_ahead(now_ps, until_ps)
        yield clock.timeout(until_ps - now_ps)
        span_ps = min(2 * span_ps, MAX_TIME_PS)  # hurry through silence
        for group, entrance in zip(feeds, entrances, strict=True):
            cells = collect(group, until_ps)
            span_ps = usual_ps if len(cells) else span_ps
            entrance.put(_Window(until_ps, cells))
        feeds = [[feed for feed in group if not feed.exhausted] for group in feeds]
    for entrance in entrances:
        entrance.put(_Window(END_OF_TIME_PS, _NO_CELLS))


def _window_ps(plan: Plan) -> int:
    cells = np.clip(_CELLS_PER_CHANNEL * len(plan.channels), *_WINDOW_CELLS)
    expected = sum(route.copies * plan.expected_cells(route) for route in plan.routes)
    hops = len(plan.network.hops)
    return max(int(plan.end_ps * min(min(cells * hops, _WINDOW_CELLS[1]) / (expected + 1), 1)), 1)


def _multiplexer(
    plan: Plan,
    hop: int,
    observer: Observer,
    entrance: simpy.Store,
    upstream: simpy.Store | None,
    exit_: simpy.Store,
) -> ProcessGenerator:
    settings = plan.network.hops[hop]
    merger = Merger(plan, hop)
    server = FifoServer(settings) if FifoServer.suits(settings) else QueueServer(plan, hop)
    while True:
        until_ps, entering = yield entrance.get()
        passing = (yield upstream.get()).cells if upstream else _NO_CELLS
        cells = merger.merge(entering, passing)
        settled = server.serve(cells, until_ps)
        observer.see_arrivals(hop, cells)
        exit_.put(_Window(until_ps, settled))


def _link(
    plan: Plan, hop: int, observer: Observer, exit_: simpy.Store, wire: simpy.Store | None
) -> ProcessGenerator:
    delay_ps, losses = plan.network.hops[hop].delay, plan.losses(hop)
    goes_on = np.array([route.leave > hop for route in plan.routes], bool)
    in_flight = _NO_CELLS
    while True:
        until_ps, cells = yield exit_.get()
        if losses:
            _lose(cells, losses)
        observer.see_departures(hop, cells)
        if wire:
            onward = cells.compress(goes_on[cells["flow"]] & (cells["left_ps"] != NEVER))
            onward["arrived_ps"] = onward["left_ps"] + delay_ps
            in_flight = join(in_flight, onward)
            due = in_flight["arrived_ps"].searchsorted(until_ps)
            wire.put(_Window(until_ps, in_flight[:due]))
            in_flight = in_flight[due:]


def _lose(cells: Records, losses: Losses) -> None:
    exposed = np.flatnonzero((cells["left_ps"] != NEVER) & np.isin(cells["clp"], losses.clps))
    lost = exposed[losses.among(cells["left_ps"][exposed])]
    cells["fate"][lost], cells["left_ps"][lost] = Fate.LINK, NEVER
