"""The networks that the rare-event method covers: one multiplexer, with steady random traffic."""

from collections.abc import Iterator, Sequence

from netsim.network import CrossTraffic, Network
from netsim.settings import NetworkInputError

_KINDS = ("poisson", "onoff", "mmpp", "cbr", "ar1", "dar1", "trace", "copies")
_POLICIES = ("tail", "threshold", "pushout")


def check_scope(network: Network, flow_names: Sequence[str]) -> None:
    if network.rare and (cause := obstacle(network, flow_names)):
        raise NetworkInputError(f"rare: {cause}, or remove rare")


def obstacle(network: Network, flow_names: Sequence[str]) -> str | None:
    """Why the method cannot be used, with the remedy; or None if it can."""
    return next(_obstacles(network, flow_names), None)


def _obstacles(network: Network, flow_names: Sequence[str]) -> Iterator[str]:
    hop = network.hops[0]
    if len(network.hops) > 1:
        yield "it covers one multiplexer, and the path has more; keep only the bottleneck"
    if hop.discard.kind not in _POLICIES:
        yield f"it does not cover {hop.discard.kind}; use discard: tail, threshold or pushout"
    if not network.plain_atm:
        yield "it needs cells of 53 bytes and a constant rate; remove size, or fix the rate"
    if hop.scheduler.kind != "fifo":
        yield "it needs one queue in order of arrival; remove the hop's scheduler"
    if hop.loss:
        yield "it estimates overflow, which the link's own loss would hide; remove the hop's loss"
    if len(flow_names) > 1:
        yield "it follows one video flow; replace the further flows with traffic of kind copies"
    if network.contracts:
        yield "it cannot tilt a flow behind a shaper or policer; remove contracts"
    if flow_names and network.playout is not None:
        yield "it counts dropped cells but not late ones; remove playout"
    for entry in network.cross_traffic():
        if entry.source.count:
            yield from _source_obstacles(entry)


def _source_obstacles(entry: CrossTraffic) -> Iterator[str]:
    source, key = entry.source, entry.key
    if (kind := getattr(source, "kind", None)) == "abr":
        yield f"it needs traffic that ignores the queue, and {key} is ABR; use a model"
    if kind not in _KINDS:
        yield f"{key} is of kind {kind}, which has no steady state to sample; use a model"
    if source.shaper or source.policer:
        yield f"it cannot tilt {key} behind a shaper or policer; remove that"
    if getattr(source, "phase", None) is not None:
        yield f"it averages over random phases, and that of {key} is fixed; remove its phase"
    if getattr(source, "periods", None) == "pareto":
        yield f"the Pareto periods of {key} have no exponential tilt; use periods: exponential"
