"""What is refused before a run: unknown names, bad files and flows, and sizes beyond bearing."""

from collections.abc import Sequence

import numpy as np

from netsim.abr.limits import check_flow, check_greedy
from netsim.cell import interval_ps
from netsim.files import read_loss_pattern
from netsim.flows import Flow, OpenFlow
from netsim.hops.loss import Pattern
from netsim.network import TOO_SLOW, Network
from netsim.randomness import Streams
from netsim.rare.scope import check_scope
from netsim.settings import NetworkInputError
from netsim.topology import (
    MeasuredFlow,
    Topology,
    last_hop,
    make_topology,
    with_run_on,
    without_video,
)
from netsim.traffic.contract import check_shaped
from netsim.units import CELL_BYTES, MAX_PACKET_BYTES, MAX_TIME_PS, PS_PER_SECOND

MAX_MEASURED_FLOWS = 50
MAX_CROSSINGS = {"batch": 10**11, "cell": 10**8}
"""Cells times the hops that each crosses: about an hour's work for each engine."""
MAX_KEPT_CELLS = 2 * 10**7
MAX_WINDOWS = 10**7
MAX_MEMORY_BYTES = 2 * 10**9

_HELD_CELL_BYTES = {"batch": 250, "cell": 350}
"""A cell in a buffer or on a link, with its share of spare room and of the meters."""
_TALLY_BYTES = 160_000
"""The meters of one flow at one hop."""
_HIGH_LOAD = 0.9
_LONGEST_USUAL_QUEUE = 10**5
"""Below a high load, a buffer is not expected to hold more cells than this."""


def check(network: Network, flow_names: Sequence[str] = (), *, keep_cells: bool = False) -> float:
    """Refuse unknown flows, bad files and absurd sizes, before the measured flows exist.

    Returns the work that is sure to come: cells, times the hops that each crosses.
    """
    _check_names(network, flow_names)
    _check_hops(network)
    check_scope(network, flow_names)
    topology = without_video(network, bool(flow_names))
    _check_size(topology, keep_cells)
    return _crossings(topology)


def checked_topology(
    network: Network, flows: Sequence[MeasuredFlow], streams: Streams, keep_cells: bool
) -> Topology:
    _check_names(network, [flow.name for flow in flows])
    _check_hops(network)
    check_scope(network, [flow.name for flow in flows])
    for flow in flows:
        _check_flow(network, flow)
    topology = make_topology(network, flows, streams)
    _check_size(topology, keep_cells)
    if (longer := with_run_on(topology)) is not topology:
        _check_size(longer, keep_cells)
    return longer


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


def _check_hops(network: Network) -> None:
    """Read their files."""
    for index, hop in enumerate(network.hops):
        if isinstance(hop.loss, Pattern):
            read_loss_pattern(hop.loss)
        if hop.varies:
            if hop.rate_bps < 1:
                raise NetworkInputError(f"hops.{index}.rate: its mean is under 1 bit/s; raise it")
            try:
                hop.check_against_rate()
            except ValueError as error:
                raise NetworkInputError(f"hops.{index}: {error}") from None


def _check_flow(network: Network, flow: MeasuredFlow) -> None:
    if not 0 <= flow.enter <= last_hop(network, flow) < len(network.hops):
        raise NetworkInputError(
            f"flow {flow.name!r} enters at hop {flow.enter} and leaves after hop "
            f"{last_hop(network, flow)}; keep both in order, from 0 to {len(network.hops) - 1}"
        )
    if network.warmup + flow.start_ps < 0:
        raise NetworkInputError(f"flow {flow.name!r} starts before the network; raise its start_ps")
    if isinstance(flow, OpenFlow):
        _check_open_flow(network, flow)
    else:
        _check_cells(flow)


def _check_open_flow(network: Network, flow: OpenFlow) -> None:
    if flow.duration_ps <= 0 or not 0 < flow.size_bytes <= MAX_PACKET_BYTES:
        raise NetworkInputError(
            f"flow {flow.name!r}: give it a duration_ps above 0, and a "
            f"size_bytes from 1 to {MAX_PACKET_BYTES:,}"
        )
    if flow.abr:
        try:
            check_flow(network, flow.name, flow.enter, flow.abr, flow.size_bytes != CELL_BYTES)
        except ValueError as error:
            raise NetworkInputError(f"flow {flow.name!r}: {error}") from None
    for entry in network.cross_traffic():
        if entry.source.flow_needed == flow.name and flow.like is None:
            raise NetworkInputError(
                f"{entry.key}: the cells of {flow.name!r} are not known before the run; "
                "use another flow or a trace"
            )


def _check_cells(flow: Flow) -> None:
    cells = flow.cells
    if (np.diff(cells.sent_ps, prepend=0) < 0).any():
        raise NetworkInputError(f"flow {flow.name!r}: sending times must rise from 0; sort them")
    if not np.isin(cells.clp, (0, 1)).all() or not (
        len(cells) == len(cells.clp) == len(cells.ends_pdu) == len(cells.ready_ps)
    ):
        raise NetworkInputError(
            f"flow {flow.name!r}: give each cell a clp of 0 or 1, an ends_pdu and a ready_ps"
        )
    if (sizes := cells.size_bytes) is not None and (
        len(sizes) != len(cells) or ((sizes < 1) | (sizes > MAX_PACKET_BYTES)).any()
    ):
        raise NetworkInputError(
            f"flow {flow.name!r}: give each packet a size_bytes from 1 to {MAX_PACKET_BYTES:,}"
        )


def _crossings(topology: Topology) -> float:
    return sum(topology.expected_cells(r) * (r.leave - r.enter + 1) for r in topology.routes)


def _check_size(topology: Topology, keep_cells: bool) -> None:
    network, routes = topology.network, topology.routes
    cells = [topology.expected_cells(route) for route in routes]
    if (crossings := _crossings(topology)) > MAX_CROSSINGS[network.engine]:
        shaping = ", or raise the rate of a shaper" * any(r.contract.shaper for r in routes)
        raise NetworkInputError(
            f"the hops would handle {crossings:.2g} cells, and the {network.engine} "
            f"engine's limit is {MAX_CROSSINGS[network.engine]:.0e}; shorten duration{shaping}"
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
    check_greedy(topology)
    _check_times(topology)
    if (needed := _memory_bytes(topology)) > MAX_MEMORY_BYTES:
        raise NetworkInputError(
            f"the buffers, links and meters would need {needed / 1e9:.1f} GB, and the limit is "
            f"{MAX_MEMORY_BYTES / 1e9:g} GB; shrink the buffers or delays, or use fewer hops"
        )


def _check_times(topology: Topology) -> None:
    largest = max((route.source.size_bytes for route in topology.routes), default=CELL_BYTES)
    if sum(hop.latency_ps(largest) for hop in topology.network.hops) > MAX_TIME_PS:
        raise NetworkInputError(TOO_SLOW)
    for route in topology.routes:
        if shaper := route.contract.shaper:
            rate_bps = min(test.rate_bps for test in shaper.tests())
            gap_ps = interval_ps(rate_bps, route.source.size_bytes)
            check_shaped(route.name, route.source.cells_per_ps * topology.end_ps * gap_ps)


def _memory_bytes(topology: Topology) -> float:
    """An estimate, from the cells that can be under way at once, and from the meters."""
    held = tallies = 0.0
    for index, hop in enumerate(topology.network.hops):
        routes = topology.crossing(index)
        tallies += len(routes)
        if not (cells_per_ps := sum(r.copies * r.source.cells_per_ps for r in routes)):
            continue
        bytes_per_ps = sum(r.copies * r.source.cells_per_ps * r.source.size_bytes for r in routes)
        load = 8 * bytes_per_ps * PS_PER_SECOND / hop.rate_bps
        queued = hop.room_for(bytes_per_ps / cells_per_ps)
        if load < _HIGH_LOAD and not hop.varies:
            queued = min(queued, _LONGEST_USUAL_QUEUE)
        goes_on = any(route.leave > index for route in routes)
        held += queued + goes_on * hop.delay * cells_per_ps / max(load, 1)
    held = min(held, sum(map(topology.expected_cells, topology.routes)))
    return held * _HELD_CELL_BYTES[topology.network.engine] + tallies * _TALLY_BYTES
