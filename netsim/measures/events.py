"""How many cells are lost together. Confidence rests on loss events, and a run may see none.

The size of an event is weighted by its cells, as E[size²] / E[size]: it is the factor by which
bursts raise the variance of a count of losses. It comes from the model, and errs on the high side.
"""

import math
from collections.abc import Sequence

import numpy as np

from netsim.files import read_loss_pattern
from netsim.hops.hop import Hop
from netsim.hops.loss import Bernoulli, Gilbert, Pattern
from netsim.network import Network
from netsim.topology import Route, Topology
from netsim.traffic.laws import Frames, Law, Modulated

_GIVEN_CELLS = ("cbr", "trace", "copies", "cells")
"""The sources that leave nothing to chance but their phase."""
_TILTS = (1e-12, 2.0)
_HALVINGS = 12
_POLICED_LOAD = 0.8
"""A policer is taken for a queue of its own, at this load."""


def is_random(network: Network) -> bool:
    """Whether the replications of a network can differ."""
    sources = [source for hop in network.hops for source in hop.traffic if source.count]
    return any(map(loses_at_random, network.hops)) or any(
        source.kind not in _GIVEN_CELLS or getattr(source, "phase", 0) is None for source in sources
    )


def loses_at_random(hop: Hop) -> bool:
    """Whether its link does, whatever the load."""
    if isinstance(hop.loss, Pattern):
        return hop.loss.offset == "random"
    return isinstance(hop.loss, Bernoulli | Gilbert) and 0 < hop.loss.rate < 1


def repeats_itself(network: Network) -> bool:
    """Whether chance only draws the phases, so that a longer run shows nothing new."""
    kinds = {source.kind for hop in network.hops for source in hop.traffic if source.count}
    return bool(kinds) and kinds <= {"cbr", "copies"} and not any(h.loss for h in network.hops)


def event_cells(topology: Topology, offered: Sequence[int]) -> list[float]:
    """The size of each flow's loss events, given the cells that each flow sent."""
    sizes = [1.0] * len(topology.routes)
    for index, hop in enumerate(topology.network.hops):
        here = {n: r for n, r in enumerate(topology.routes) if r.enter <= index <= r.leave}
        cells = max(sum(offered[flow] for flow in here), 1)
        traffic = [route for flow, route in here.items() if flow >= len(topology.measured)]
        size = min(max(_congestion(topology, hop, traffic), _link_burst(hop)), cells)
        for flow, route in here.items():
            share = offered[flow] / cells if flow < len(topology.measured) else 1
            sizes[flow] = max(sizes[flow], size * share, _policing(route))
    return [min(size, max(cells, 1)) for size, cells in zip(sizes, offered, strict=True)]


def _link_burst(hop: Hop) -> float:
    if isinstance(hop.loss, Gilbert):
        return 2 * hop.loss.burst - 1
    if isinstance(hop.loss, Pattern):
        edges = np.flatnonzero(np.diff(read_loss_pattern(hop.loss), prepend=False, append=False))
        runs = (edges[1::2] - edges[::2]).astype(float)
        return float(runs @ runs / runs.sum()) if len(runs) else 1
    return 1


def _policing(route: Route) -> float:
    law = route.source.law
    if not (law and route.contract.policer):
        return 1
    return _overshoot([(law, 1)], law.mean_rate / _POLICED_LOAD)


def _congestion(topology: Topology, hop: Hop, traffic: Sequence[Route]) -> float:
    """The cells lost in one overload, with its recurrences if the traffic is periodic."""
    if any(getattr(route.contract, "periods", "") == "pareto" for route in traffic):
        return math.inf
    laws = [(law, route.copies) for route in traffic if route.copies and (law := route.source.law)]
    mean = sum(law.mean_rate * copies for law, copies in laws)
    if not mean:
        return 1
    room = max(hop.threshold or hop.buffer_cells, 1)
    # Near full load, it is the buffer that limits how long an overload is remembered.
    size = _overshoot(laws, mean + max(abs(1 / hop.service_ps - mean), mean / room))
    sources = sum(copies for _, copies in laws)
    for law, _ in laws:
        if isinstance(law, Frames) and law.widest_gap_ps < law.period_ps:
            size = max(size, law.mean_cells)
        if isinstance(law, Modulated) and law.evenly and sources > room and law.generator.any():
            # Clocks that collide go on doing so until one of them stops.
            size = max(size, float(np.max(law.rates / -law.generator.diagonal())) / room)
    if repeats_itself(topology.network) and (size > 1 or sources > room):
        size *= max(topology.end_ps / max(getattr(law, "period_ps", 1) for law, _ in laws), 1)
    return size * max(route.pdu_cells for route in traffic) ** (hop.discard.kind in ("epd", "ppd"))


def _overshoot(laws: Sequence[tuple[Law, int]], capacity: float) -> float:
    """A queue passes a high level by an exponential amount, with a mean of 1 / tilt.

    That tilt is the one at which the effective bandwidths add up to the capacity.
    """
    low, high = _TILTS
    for _ in range(_HALVINGS):
        tilt = math.sqrt(low * high)
        fits = sum(law.log_growth(tilt) * copies for law, copies in laws) < tilt * capacity
        low, high = (tilt, high) if fits else (low, tilt)
    return 2 / high
