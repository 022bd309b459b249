"""Which queueing model, if any, describes a network, and the loss ratios that it gives."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from analysis.theory.chernoff import chernoff_loss
from analysis.theory.fluid import fluid_loss
from analysis.theory.md1k import md1k_loss, threshold_loss
from analysis.theory.mmpp import Chain, mmpp_loss, superpose
from analysis.theory.ndd1 import ndd1_tail
from netsim.hops.hop import Hop
from netsim.network import Network
from netsim.traffic import Ar1, Cbr, Dar1, Mmpp, OnOff, Poisson, Trace
from netsim.traffic.source import Model, SourceContext
from netsim.units import PS_PER_SECOND

# Past these, a solution would take more than about a second.
MAX_POISSON_BUFFER = 20_000
MAX_POISSON_LOAD = 10
MAX_FLUID_SOURCES = 400
MAX_MMPP_STATES = 130
MAX_MMPP_BUFFER = 5000
MAX_MMPP_ENTRIES = 400_000
"""The buffer times the square of the states."""
MAX_MMPP_EVENTS = 30
"""Cells and jumps in one service time."""

_VIDEO = {Ar1, Dar1, Trace}

Columns = dict[str, float | str]


def predict(network: Network) -> Columns:
    """The columns ``theory`` (the model's name) and ``theory_clr``, for a network without video.

    Where the model tells the priorities apart, also ``theory_clr_high`` and ``theory_clr_low``.
    Where no model applies, nothing.
    """
    return (
        dict(_predict_hop(network.hops[0])) if len(network.hops) == 1 and network.plain_atm else {}
    )


@lru_cache(64)
def _predict_hop(hop: Hop) -> Columns:
    sources: list[Any] = [source for source in hop.traffic if source.count]
    if hop.loss or hop.scheduler.kind != "fifo" or any(s.shaper or s.policer for s in sources):
        return {}
    if hop.discard.kind not in ("tail", "threshold", "pushout"):
        return {}
    kinds = {type(source) for source in sources}
    if kinds == {Poisson}:
        return _poisson(hop, sources)
    if kinds == {Cbr}:
        return _periodic(hop, sources)
    if kinds == {OnOff}:
        return _on_off(hop, sources)
    if kinds and kinds <= {Mmpp, Poisson}:
        return _modulated(hop, sources)
    return _video(hop, sources) if kinds & _VIDEO and kinds <= {*_VIDEO, Poisson, Cbr} else {}


def _poisson(hop: Hop, sources: Sequence[Poisson]) -> Columns:
    high, low = (
        sum(s.count * s.mean_bps(hop.rate_bps) for s in sources if s.clp == clp) / hop.rate_bps
        for clp in (0, 1)
    )
    if hop.buffer_cells > MAX_POISSON_BUFFER or not 0 < high + low <= MAX_POISSON_LOAD:
        return {}
    if hop.discard.kind == "pushout":  # which changes whose cell is lost, but not how many are
        return {"theory": "M/D/1/K", "theory_clr": md1k_loss(high + low, hop.buffer_cells)}
    threshold = hop.buffer_cells if hop.threshold is None else hop.threshold
    clr_high, clr_low = threshold_loss(high, low, hop.buffer_cells, threshold)
    return {
        "theory": "M/D/1/K" if hop.threshold is None else "M/D/1/K with threshold",
        "theory_clr": (high * clr_high + low * clr_low) / (high + low),
        **({"theory_clr_high": clr_high} if high else {}),
        **({"theory_clr_low": clr_low} if low else {}),
    }


def _periodic(hop: Hop, sources: Sequence[Cbr]) -> Columns:
    count, rate_bps = sum(s.count for s in sources), sources[0].mean_bps(hop.rate_bps)
    alike = all(s.phase is None and s.mean_bps(hop.rate_bps) == rate_bps for s in sources)
    if not (alike and 0 < count * rate_bps <= hop.rate_bps and (room := _room(hop, sources))):
        return {}
    # A cell is lost only if the other sources alone would have left that much work before it.
    bound = ndd1_tail(count - 1, hop.rate_bps / rate_bps, room - 1)
    return {"theory": "N·D/D/1 bound", "theory_clr": bound}


def _on_off(hop: Hop, sources: Sequence[OnOff]) -> Columns:
    shapes = {
        (s.periods, s.peak_bps(hop.rate_bps), s.mean_bps(hop.rate_bps), s.on) for s in sources
    }
    periods, peak_bps, mean_bps, on_ps = shapes.pop()
    count, room = sum(s.count for s in sources), _room(hop, sources)
    if shapes or periods != "exponential" or not room or count > MAX_FLUID_SOURCES:
        return {}
    if not 0 < mean_bps < peak_bps or count * peak_bps <= hop.rate_bps:
        return {}
    capacity = hop.rate_bps / peak_bps
    burst_cells = on_ps / (hop.service_ps * capacity)
    loss = fluid_loss(count, mean_bps / peak_bps, capacity, room / burst_cells)
    return {"theory": "Anick-Mitra-Sondhi", "theory_clr": loss}


def _modulated(hop: Hop, sources: Sequence[Mmpp | Poisson]) -> Columns:
    chains = [
        (Chain(law.rates * hop.service_ps, law.generator * hop.service_ps), copies)
        for law, copies in _laws(hop, sources)
    ]
    states = math.prod(math.comb(n + len(chain.rates) - 1, n) for chain, n in chains)
    events = sum(n * (chain.rates - chain.generator.diagonal()).max() for chain, n in chains)
    if not (room := _room(hop, sources)) or not 0 < events <= MAX_MMPP_EVENTS:
        return {}
    if states > MAX_MMPP_STATES or room > min(MAX_MMPP_BUFFER, MAX_MMPP_ENTRIES / states**2):
        return {}
    return {"theory": "MMPP/D/1/K", "theory_clr": mmpp_loss(*superpose(chains), room)}


def _video(hop: Hop, sources: Sequence[Any]) -> Columns:
    if any(source.flow_needed or getattr(source, "pacing", "") == "burst" for source in sources):
        return {}
    if any(getattr(source, "phase", None) is not None for source in sources):
        return {}
    room = _room(hop, sources)
    loss = chernoff_loss(_laws(hop, sources), hop.service_ps, room) if room else None
    return {"theory": "Chernoff estimate", "theory_clr": loss} if loss else {}


def _laws(hop: Hop, sources: Sequence[Model]) -> list[tuple[Any, int]]:
    context = SourceContext(hop.rate_bps, PS_PER_SECOND, {}, chunk_cells=1)
    return [(law, source.count) for source in sources if (law := source.prepare(context).law)]


def _room(hop: Hop, sources: Sequence[Model]) -> int | None:
    """How many cells the buffer holds for these sources, if that is the same for all."""
    low_room = hop.buffer_cells if hop.threshold is None else hop.threshold
    rooms = {low_room if source.clp else hop.buffer_cells for source in sources}
    return rooms.pop() if len(rooms) == 1 else None
