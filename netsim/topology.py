"""A network made ready for one run: its files read, its routes laid and its end fixed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from netsim.abr.settings import LEAST_WAY_BACK_PS, PreparedAbr
from netsim.flows import Cells, Flow, OpenFlow
from netsim.hops.loss import Losses
from netsim.hops.schedulers import Queues
from netsim.network import CrossTraffic, Network
from netsim.randomness import Streams
from netsim.settings import NetworkInputError
from netsim.traffic.contract import Contract
from netsim.traffic.gcra import ShaperState
from netsim.traffic.replay import CellFile, as_chunk, play_once
from netsim.traffic.source import Emitter, Model, PreparedSource, SourceContext
from netsim.units import CELL_BYTES, MAX_TIME_PS, PS_PER_SECOND, format_time

DEFAULT_DURATION_PS = 10 * PS_PER_SECOND

_CHUNK_CELLS = (2**9, 2**16)
_ALL_CHUNKS_CELLS = 2**19
"""Chunks are large enough to hide Python's overhead, and together take little memory."""
_EDGE_SHARE = 0.01
"""Cells that outlast a run by less than this share of it are merely under way at its end."""

MeasuredFlow = Flow | OpenFlow


class Route(NamedTuple):
    """A measured flow or a source of cross traffic, as the engines see either."""

    name: str
    enter: int
    leave: int
    copies: int
    contract: Contract
    source: PreparedSource
    pdu_cells: int = 1


class Channel(NamedTuple):
    """One copy of a route: a virtual channel."""

    flow: int
    route: Route
    copy: int


@dataclass(frozen=True)
class Topology:
    """Everything that an engine needs. Flows are numbered by their place in `routes`."""

    network: Network
    measured: Sequence[MeasuredFlow]
    """These are also the first routes, and the first channels."""
    routes: list[Route]
    end_ps: int
    """The end of the measured time. Cells under way still finish their journey."""
    streams: Streams
    stop_ps: int = 0
    """If this is after the end, cross traffic runs on to it, uncounted, since a shaper does."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @cached_property
    def channels(self) -> list[Channel]:
        return [
            Channel(flow, route, copy)
            for flow, route in enumerate(self.routes)
            for copy in range(route.copies)
        ]

    @cached_property
    def first_channels(self) -> list[int]:
        """For each flow, the number of its first channel."""
        return [0, *accumulate(route.copies for route in self.routes)]

    @cached_property
    def horizon_ps(self) -> int:
        """Up to when cross traffic may be needed. The shaper of an open flow may need any."""
        for flow, route in zip(self.measured, self.routes, strict=False):
            if isinstance(flow, OpenFlow) and route.contract.shaper:
                return MAX_TIME_PS
        return max(self.end_ps, self.stop_ps)

    def emitter(self, channel: Channel) -> Emitter | None:
        """A channel's source at the start of the run, unless it is silent or an open flow."""
        start = channel.route.source.start
        return start(self.random(channel), self.horizon_ps) if start else None

    def random(self, channel: Channel) -> np.random.Generator:
        return self.streams.generator(channel.route.name, channel.route.enter, channel.copy)

    def crossing(self, hop: int) -> list[Route]:
        return [route for route in self.routes if route.enter <= hop <= route.leave]

    def is_uniform(self, index: int) -> bool:
        """Whether a hop takes the same time over every cell, and drops none as it leaves."""
        hop = self.network.hops[index]
        packets = any(route.source.sends_packets for route in self.crossing(index))
        return not (packets or hop.varies or hop.discard.kind == "codel")

    def tie_keys(self, hop: int) -> NDArray[np.uint64]:
        """For each channel, its key in the draw among simultaneous arrivals at a hop."""
        keys = [
            self.streams.key("lot", hop, route.name, copy)
            if route.enter <= hop <= route.leave
            else 0
            for _, route, copy in self.channels
        ]
        return np.array(keys, np.uint64)

    def losses(self, hop: int) -> Losses | None:
        loss = self.network.hops[hop].loss
        return Losses(loss, self.streams.generator("loss", hop)) if loss else None

    def queues(self, hop: int) -> Queues:
        return self.network.hops[hop].scheduler.queues([route.name for route in self.routes])

    def expected_cells(self, route: Route) -> float:
        """How many cells all its copies should send."""
        return route.copies * route.source.cells_per_ps * max(self.end_ps, self.stop_ps)


def make_topology(network: Network, flows: Sequence[MeasuredFlow], streams: Streams) -> Topology:
    end_ps = _end_ps(network, flows)
    routes = [_measured_route(network, flow, end_ps) for flow in flows]
    routes += [_cross_route(network, entry, end_ps, flows) for entry in network.cross_traffic()]
    return Topology(network, flows, routes, end_ps, streams)


def without_video(network: Network, has_flows: bool) -> Topology:
    """What is sure to run, before the measured flows and their lengths are known."""
    end_ps = (network.duration or network.warmup + 1) if has_flows else _end_ps(network, ())
    traffic = [entry for entry in network.cross_traffic() if not entry.source.flow_needed]
    routes = [_cross_route(network, entry, end_ps, ()) for entry in traffic]
    return Topology(network, (), routes, end_ps, Streams(0, 0))


def with_run_on(topology: Topology) -> Topology:
    """Let cross traffic go on for as long as a shaper of other cross traffic has a backlog."""
    channels, end_ps = topology.channels, topology.end_ps
    shaped = [c for c in channels[len(topology.measured) :] if c.route.contract.shaper]
    if len(channels) < 2 or not shaped:
        return topology
    last_ps = max(_last_shaped_ps(c.route, topology.emitter(c), end_ps) for c in shaped)
    if last_ps < end_ps + _EDGE_SHARE * (end_ps - topology.network.warmup):
        return topology
    return replace(topology, stop_ps=min(last_ps + 1, MAX_TIME_PS))


def last_hop(network: Network, flow: MeasuredFlow) -> int:
    return len(network.hops) - 1 if flow.leave is None else flow.leave


def _last_shaped_ps(route: Route, emitter: Emitter | None, end_ps: int) -> int:
    """When a shaper lets go the last cell that is sent before the end."""
    assert route.contract.shaper
    shaper, last_ps = ShaperState(route.contract.shaper, route.source.size_bytes), 0
    while emitter and (chunk := emitter.next_chunk()):
        in_time = chunk.part(slice(chunk.sent_ps.searchsorted(end_ps)))
        last_ps = int(shaper.shape(in_time).max(initial=last_ps))
        if len(in_time.sent_ps) < len(chunk.sent_ps):
            break
    return last_ps


def _measured_route(network: Network, flow: MeasuredFlow, end_ps: int) -> Route:
    if isinstance(flow, OpenFlow):
        source = PreparedSource(0.0, None, flow.size_bytes, abr=_prepared_abr(network, flow))
    else:
        context = _context(network, flow.enter, end_ps, ())
        source = play_once(as_chunk(flow.cells), context, network.warmup + flow.start_ps)
    contract = network.contracts.get(flow.name, Contract())
    return Route(flow.name, flow.enter, last_hop(network, flow), 1, contract, source)


def _prepared_abr(network: Network, flow: OpenFlow) -> PreparedAbr | None:
    if not flow.abr:
        return None
    settings = flow.abr.on_line(network.hops[flow.enter].rate_bps)
    back_ps = None if flow.way_back_ps is None else max(flow.way_back_ps, LEAST_WAY_BACK_PS)
    return PreparedAbr(settings, network.warmup + flow.start_ps, back_ps)


def _cross_route(
    network: Network, entry: CrossTraffic, end_ps: int, flows: Sequence[MeasuredFlow]
) -> Route:
    source = entry.source
    prepared = source.prepare(_context(network, entry.enter, end_ps, flows))
    pdu_cells = source.pdu if isinstance(source, Model) else 1
    return Route(entry.name, entry.enter, entry.leave, source.copies, source, prepared, pdu_cells)


def _context(
    network: Network, hop: int, end_ps: int, flows: Sequence[MeasuredFlow]
) -> SourceContext:
    channels = 1 + sum(source.count for each in network.hops for source in each.traffic)
    chunk_cells = int(np.clip(_ALL_CHUNKS_CELLS // channels, *_CHUNK_CELLS))
    cells = {flow.name: known for flow in flows if (known := _known_cells(flow)) is not None}
    return SourceContext(network.hops[hop].rate_bps, end_ps, cells, chunk_cells)


def _known_cells(flow: MeasuredFlow) -> Cells | None:
    return flow.like if isinstance(flow, OpenFlow) else flow.cells


def _end_ps(network: Network, flows: Sequence[MeasuredFlow]) -> int:
    if flows:
        longest_ps = max(flow.start_ps + _length_ps(network, flow) for flow in flows)
        end_ps = max(network.warmup + longest_ps, network.duration or 0)
    else:
        end_ps = network.duration or _end_of_lists_ps(network)
    if end_ps > MAX_TIME_PS:
        raise NetworkInputError(
            f"the run would last over {format_time(MAX_TIME_PS)}; shorten it, or raise the rate "
            "of a video's shaper"
        )
    return end_ps


def _length_ps(network: Network, flow: MeasuredFlow) -> int:
    """Cross traffic goes on until the flow's last cell has had time to reach its last hop."""
    shaper, shaped_ps = network.contracts.get(flow.name, Contract()).shaper, 0
    if isinstance(flow, OpenFlow):
        length_ps, size_bytes = flow.duration_ps, flow.size_bytes
    else:
        cells = as_chunk(flow.cells)
        length_ps = max(flow.cells.duration_ps, int(cells.sent_ps.max(initial=0)) + 1)
        size_bytes = int(cells.size_bytes.max()) if len(flow.cells) else CELL_BYTES
        if shaper:
            shaped_ps = int(ShaperState(shaper, size_bytes).shape(cells).max(initial=0)) + 1
    upstream = network.hops[flow.enter : last_hop(network, flow)]
    upstream_ps = sum(hop.latency_ps(size_bytes) for hop in upstream)
    allowance_ps = (network.playout or length_ps) if shaper else 0
    most_ps = max(length_ps, DEFAULT_DURATION_PS)
    return max(
        length_ps + min(upstream_ps + allowance_ps, most_ps), shaped_ps + min(upstream_ps, most_ps)
    )


def _end_of_lists_ps(network: Network) -> int:
    sources = [entry.source for entry in network.cross_traffic()]
    lists = [source.read().sent_ps for source in sources if isinstance(source, CellFile)]
    last_ps = max((int(sent_ps[-1]) for sent_ps in lists if len(sent_ps)), default=-1)
    return last_ps + 1 if last_ps >= network.warmup else network.warmup + DEFAULT_DURATION_PS
