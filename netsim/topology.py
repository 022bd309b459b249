"""A run made ready: files read, routes laid, the end fixed, and its size found bearable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.files import read_cell_list, read_loss_pattern
from netsim.flows import Flow
from netsim.hops.loss import Losses, Pattern
from netsim.hops.schedulers import Queues
from netsim.limits import MAX_MEASURED_FLOWS
from netsim.network import CrossTraffic, Network
from netsim.randomness import Streams
from netsim.settings import NetworkInputError
from netsim.traffic.contract import Contract
from netsim.traffic.replay import CellFile, as_chunk, play_once
from netsim.traffic.source import Chunk, Emitter, Model, SourceContext
from netsim.units import CELL_BITS, MAX_TIME_PS, PS_PER_SECOND, format_time

DEFAULT_DURATION_PS = 10 * PS_PER_SECOND
MAX_CROSSINGS = {"batch": 10**11, "cell": 10**8}
"""Cells times the hops that each crosses: about an hour's work for each engine."""
MAX_KEPT_CELLS = 2 * 10**7
MAX_WINDOWS = 10**7

_CHUNK_CELLS = (2**8, 2**16)
_ALL_CHUNKS_CELLS = 2**21
"""Chunks are large enough to hide Python's overhead, and together take little memory."""


class Route(NamedTuple):
    """A measured flow or a source of cross traffic, as the engines see either."""

    name: str
    enter: int
    leave: int
    copies: int
    contract: Contract
    emitter: Emitter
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
    measured: Sequence[Flow]
    """These are also the first routes."""
    routes: list[Route]
    end_ps: int
    """No cell is sent from here on. Those under way still finish their journey."""
    streams: Streams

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

    def chunks(self, channel: Channel) -> Iterator[Chunk]:
        """A channel's cells up to the end of the run. No chunk is empty."""
        _, route, copy = channel
        for chunk in route.emitter.chunks(self.streams.generator(route.name, route.enter, copy)):
            if len(chunk.sent_ps) and chunk.sent_ps[-1] >= self.end_ps:
                if cells := chunk.sent_ps.searchsorted(self.end_ps):
                    yield Chunk._make(column[:cells] for column in chunk)
                return
            if len(chunk.sent_ps):
                yield chunk

    def tie_keys(self, hop: int) -> NDArray[np.uint64]:
        """For each channel, its key in the draw among simultaneous arrivals at a hop."""
        keys = [self.streams.key("lot", hop, route.name, copy) for _, route, copy in self.channels]
        return np.array(keys, np.uint64)

    def losses(self, hop: int) -> Losses | None:
        loss = self.network.hops[hop].loss
        return Losses(loss, self.streams.generator("loss", hop)) if loss else None

    def queues(self, hop: int) -> Queues:
        return self.network.hops[hop].scheduler.queues([route.name for route in self.routes])

    def expected_cells(self, route: Route) -> float:
        """How many cells one copy should send."""
        return route.emitter.mean_bps / CELL_BITS * self.end_ps / PS_PER_SECOND


def check(network: Network, flow_names: Sequence[str] = (), *, keep_cells: bool = False) -> None:
    """Refuse unknown flows, bad files and absurd sizes, before the measured flows exist."""
    _check_names(network, flow_names)
    for hop in network.hops:
        if isinstance(hop.loss, Pattern):
            read_loss_pattern(hop.loss)
    # A measured flow's length is not known yet, so only what is sure to run counts.
    end_ps = (network.duration or network.warmup + 1) if flow_names else _end_ps(network, ())
    traffic = [entry for entry in network.cross_traffic() if not entry.source.flow_needed]
    routes = [_cross_route(network, entry, end_ps, ()) for entry in traffic]
    _check_size(Topology(network, (), routes, end_ps, Streams(0, 0)), keep_cells)


def make_topology(
    network: Network, flows: Sequence[Flow], streams: Streams, keep_cells: bool
) -> Topology:
    _check_names(network, [flow.name for flow in flows])
    for flow in flows:
        _check_flow(network, flow)
    end_ps = _end_ps(network, flows)
    routes = [_measured_route(network, flow, end_ps) for flow in flows]
    routes += [_cross_route(network, entry, end_ps, flows) for entry in network.cross_traffic()]
    topology = Topology(network, flows, routes, end_ps, streams)
    _check_size(topology, keep_cells)
    return topology


def _last_hop(network: Network, flow: Flow) -> int:
    return len(network.hops) - 1 if flow.leave is None else flow.leave


def _measured_route(network: Network, flow: Flow, end_ps: int) -> Route:
    context = _context(network, flow.enter, end_ps, ())
    emitter = play_once(as_chunk(flow.cells), context, network.warmup + flow.start_ps)
    contract = network.contracts.get(flow.name, Contract())
    return Route(flow.name, flow.enter, _last_hop(network, flow), 1, contract, emitter)


def _cross_route(
    network: Network, entry: CrossTraffic, end_ps: int, flows: Sequence[Flow]
) -> Route:
    source = entry.source
    emitter = source.prepare(_context(network, entry.enter, end_ps, flows))
    pdu_cells = source.pdu if isinstance(source, Model) else 1
    return Route(entry.name, entry.enter, entry.leave, source.count, source, emitter, pdu_cells)


def _context(network: Network, hop: int, end_ps: int, flows: Sequence[Flow]) -> SourceContext:
    channels = 1 + sum(source.count for each in network.hops for source in each.traffic)
    chunk_cells = int(np.clip(_ALL_CHUNKS_CELLS // channels, *_CHUNK_CELLS))
    cells = {flow.name: flow.cells for flow in flows}
    return SourceContext(network.hops[hop].rate, end_ps, cells, chunk_cells)


def _end_ps(network: Network, flows: Sequence[Flow]) -> int:
    if flows:
        longest_ps = max(flow.start_ps + _length_ps(network, flow) for flow in flows)
        end_ps = max(network.warmup + longest_ps, network.duration or 0)
    else:
        end_ps = network.duration or _end_of_lists_ps(network)
    if end_ps > MAX_TIME_PS:
        raise NetworkInputError(f"the run would last over {format_time(MAX_TIME_PS)}; shorten it")
    return end_ps


def _length_ps(network: Network, flow: Flow) -> int:
    """Cross traffic goes on until the flow's last cell has had time to reach its last hop."""
    length_ps = max(flow.cells.duration_ps, int(flow.cells.sent_ps.max(initial=0)) + 1)
    upstream_ps = sum(hop.latency_ps for hop in network.hops[flow.enter : _last_hop(network, flow)])
    if network.contracts.get(flow.name, Contract()).shaper:
        upstream_ps += network.playout or length_ps
    return length_ps + min(upstream_ps, max(length_ps, DEFAULT_DURATION_PS))


def _end_of_lists_ps(network: Network) -> int:
    sources = [entry.source for entry in network.cross_traffic()]
    lists = [
        read_cell_list(source.file).sent_ps for source in sources if isinstance(source, CellFile)
    ]
    last_ps = max((int(sent_ps[-1]) for sent_ps in lists if len(sent_ps)), default=-1)
    return last_ps + 1 if last_ps >= network.warmup else network.warmup + DEFAULT_DURATION_PS


def _check_names(network: Network, flow_names: Sequence[str]) -> None:
    traffic = network.cross_traffic()
    if len(flow_names) > MAX_MEASURED_FLOWS:
        raise NetworkInputError(
            f"there are over {MAX_MEASURED_FLOWS} measured flows; use traffic of kind copies"
        )
    names = [*flow_names, *(entry.name for entry in traffic)]
    for name in flow_names:
        if names.count(name) > 1:
            raise NetworkInputError(f"two flows are called {name!r}; rename one")
    for name in network.contracts:
        _require(name, flow_names, "contracts", "measured flow")
    for entry in traffic:
        if entry.source.flow_needed:
            _require(entry.source.flow_needed, flow_names, entry.key, "measured flow")
    for index, hop in enumerate(network.hops):
        for name in hop.scheduler.flows_named:
            _require(name, names, f"hops.{index}.scheduler", "flow")


def _require(name: str, known: Sequence[str], key: str, what: str) -> None:
    if name not in known:
        remedy = f"choose from {', '.join(dict.fromkeys(known))}" if known else "add a video"
        raise NetworkInputError(f"{key}: there is no {what} called {name!r}; {remedy}")


def _check_flow(network: Network, flow: Flow) -> None:
    if not 0 <= flow.enter <= _last_hop(network, flow) < len(network.hops):
        raise NetworkInputError(
            f"flow {flow.name!r} enters at hop {flow.enter} and leaves after hop "
            f"{_last_hop(network, flow)}; keep both in order, from 0 to {len(network.hops) - 1}"
        )
    cells = flow.cells
    if flow.start_ps < 0 or (np.diff(cells.sent_ps, prepend=0) < 0).any():
        raise NetworkInputError(f"flow {flow.name!r}: sending times must rise from 0; sort them")
    if not np.isin(cells.clp, (0, 1)).all() or not (
        len(cells) == len(cells.clp) == len(cells.ends_pdu) == len(cells.ready_ps)
    ):
        raise NetworkInputError(
            f"flow {flow.name!r}: give each cell a clp of 0 or 1, an ends_pdu and a ready_ps"
        )


def _check_size(topology: Topology, keep_cells: bool) -> None:
    network = topology.network
    cells = [route.copies * topology.expected_cells(route) for route in topology.routes]
    crossings = sum(
        n * (r.leave - r.enter + 1) for n, r in zip(cells, topology.routes, strict=True)
    )
    if crossings > MAX_CROSSINGS[network.engine]:
        raise NetworkInputError(
            f"the hops would handle {crossings:.2g} cells, and the {network.engine} "
            f"engine's limit is {MAX_CROSSINGS[network.engine]:.0e}; shorten duration"
        )
    if keep_cells and sum(cells) > MAX_KEPT_CELLS:
        raise NetworkInputError(
            f"a table of all {sum(cells):.2g} cells would pass the limit of "
            f"{MAX_KEPT_CELLS:,} rows; shorten duration, or do without output.cells and pcap"
        )
    if network.window and topology.end_ps > MAX_WINDOWS * network.window:
        raise NetworkInputError(
            f"window: the run would take over {MAX_WINDOWS:,} windows; leave it out"
        )
    for route in topology.routes:
        if shaper := route.contract.shaper:
            gcra = shaper.gcra()
            gap_ps = max(gcra.peak_increment_ps, gcra.sustained_increment_ps)
            if topology.expected_cells(route) * gap_ps > MAX_TIME_PS:
                raise NetworkInputError(
                    f"the shaper of {route.name!r} would take over "
                    f"{format_time(MAX_TIME_PS)} to send its cells; raise its rate"
                )
