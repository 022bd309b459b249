"""Which queueing model, if any, describes a network, and the loss ratios that it gives."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from analysis.theory.fluid import fluid_loss
from analysis.theory.md1k import md1k_loss, threshold_loss
from analysis.theory.ndd1 import ndd1_tail
from netsim.hops.hop import Hop
from netsim.network import Network
from netsim.traffic import Cbr, OnOff, Poisson

# Past these, a solution would take more than about a second.
MAX_POISSON_BUFFER = 20_000
MAX_POISSON_LOAD = 10
MAX_FLUID_SOURCES = 400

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
    return _on_off(hop, sources) if kinds == {OnOff} else {}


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


def _room(hop: Hop, sources: Sequence[Cbr | OnOff]) -> int | None:
    """How many cells the buffer holds for these sources, if that is the same for all."""
    low_room = hop.buffer_cells if hop.threshold is None else hop.threshold
    rooms = {low_room if source.clp else hop.buffer_cells for source in sources}
    return rooms.pop() if len(rooms) == 1 else None
