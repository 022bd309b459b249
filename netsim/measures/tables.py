"""From the meters' tallies to flat tables. A figure that does not exist is None."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.flows import Fate
from netsim.measures.delays import Delays, percentiles_ps
from netsim.measures.events import event_cells, repeats_itself
from netsim.measures.intervals import BATCHES, loss_interval, ratio_half_width
from netsim.measures.meters import Meters
from netsim.topology import Topology
from netsim.units import PS_PER_SECOND

Row = dict[str, Any]
Columns = dict[str, NDArray[Any]]
Table = list[Row] | Columns

_Counts = NDArray[np.int64]
"""Cells by batch and fate."""

_PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p999": 0.999}
_DELAY_FIGURES = (
    *("mean", "mean_lower", "mean_upper", "std", "min"),
    *_PERCENTILES,
    *("max", "variation"),
)


def tabulate(topology: Topology, meters: Meters) -> tuple[dict[str, Table], Row]:
    """The tables, and the totals."""
    hops = [_hop_row(topology, meters, hop) for hop in range(len(topology.network.hops))]
    columns = dict.fromkeys(column for row in hops for column in row)
    hops = [columns | row for row in hops]
    sent = [
        int(sum(meters.departures[route.enter].fates(flow, clp).sum() for clp in (0, 1)))
        for flow, route in enumerate(topology.routes)
    ]
    events = event_cells(topology, sent)
    tables: dict[str, Table] = {
        "network": list(_network_rows(topology, meters, events)),
        "paths": list(_path_rows(topology, meters, events)),
        "hops": hops,
        "bursts": list(_burst_rows(topology, meters)),
        "occupancy": _by_hop([_occupancy_columns(meters, row["hop"]) for row in hops]),
        "queue": _queue_table(topology, meters),
    }
    if pdus := list(_pdu_rows(topology, meters)):
        tables["pdus"] = pdus
    if meters.sinks.keep_cells:
        tables["cells"] = meters.sinks.cell_table()
    return tables, _totals(topology, meters, hops, pdus, max(events, default=1.0))


def _classes(topology: Topology) -> Iterator[tuple[int, int]]:
    return ((flow, clp) for flow in range(len(topology.routes)) for clp in (0, 1))


def _network_rows(topology: Topology, meters: Meters, events: list[float]) -> Iterator[Row]:
    for hop, meter in enumerate(meters.departures):
        for flow, clp in _classes(topology):
            if (counts := meter.fates(flow, clp)).any():
                losses = _loss_figures(topology, counts, events[flow])
                bursts = int(meter.bursts(flow, clp).sum())
                yield {
                    **{"hop": hop, "flow": topology.routes[flow].name, "clp": clp},
                    **losses,
                    "tagged": meter.tagged(flow, clp),
                    "burst_mean": losses["lost"] / bursts if bursts else None,
                    "burst_max": meter.longest(flow, clp),
                    **_delay_figures(meter.delays(flow, clp), counts),
                }


def _path_rows(topology: Topology, meters: Meters, events: list[float]) -> Iterator[Row]:
    for flow, clp in _classes(topology):
        route = topology.routes[flow]
        if (counts := _path_counts(topology, meters, flow, clp)).any():
            yield {
                **{"flow": route.name, "clp": clp},
                **{"first_hop": route.enter, "last_hop": route.leave},
                **_loss_figures(topology, counts, events[flow]),
                "tagged": meters.departures[route.enter].tagged(flow, clp),
                **_delay_figures(meters.path_delays(flow, clp), counts),
                "event_cells": events[flow],
            }


def _path_counts(topology: Topology, meters: Meters, flow: int, clp: int) -> _Counts:
    route = topology.routes[flow]
    by_hop = [meter.fates(flow, clp) for meter in meters.departures[route.enter : route.leave + 1]]
    counts = np.sum(by_hop, axis=0)
    counts[:, Fate.DELIVERED] = by_hop[-1][:, Fate.DELIVERED]
    return counts


def _loss_figures(topology: Topology, counts: _Counts, event: float) -> Row:
    offered = counts.sum(axis=1)
    lost = offered - counts[:, Fate.DELIVERED]
    by_fate, cells = counts.sum(axis=0).tolist(), int(offered.sum())
    repeats = repeats_itself(topology.network)
    lower, upper = loss_interval(lost, offered, event, repeats) if cells else (None, None)
    return {
        "offered": cells,
        "delivered": by_fate[Fate.DELIVERED],
        "lost": int(lost.sum()),
        **{f"lost_{fate.name.lower()}": by_fate[fate] for fate in Fate if fate},
        "clr": int(lost.sum()) / cells if cells else None,
        "clr_lower": lower,
        "clr_upper": upper,
    }


def _delay_figures(delays: Delays, counts: _Counts) -> Row:
    """Late cells count: leaving them out would hide the tail that made them late."""
    arrived = counts[:, Fate.DELIVERED] + counts[:, Fate.LATE]
    if not (cells := int(arrived.sum())):
        return {f"delay_{figure}_s": None for figure in _DELAY_FIGURES}
    excess_ps = float(delays.batch_sums_ps.sum()) / cells
    mean_ps, half_ps = delays.fixed_ps + excess_ps, ratio_half_width(delays.batch_sums_ps, arrived)
    least_ps, most_ps = delays.fixed_ps + delays.least_ps, delays.fixed_ps + delays.most_ps
    std_ps = math.sqrt(max(delays.squares / cells - excess_ps**2, 0)) * (least_ps < most_ps)
    figures_ps = (
        *(mean_ps, max(mean_ps - half_ps, least_ps), min(mean_ps + half_ps, most_ps)),
        *(std_ps, least_ps),
        *percentiles_ps([delays], tuple(_PERCENTILES.values())),
        *(most_ps, most_ps - least_ps),
    )
    return {
        f"delay_{figure}_s": time_ps / PS_PER_SECOND
        for figure, time_ps in zip(_DELAY_FIGURES, figures_ps, strict=True)
    }


def _hop_row(topology: Topology, meters: Meters, index: int) -> Row:
    hop, occupancy = topology.network.hops[index], meters.occupancy[index]
    shares, rate_bps = occupancy.distribution(), hop.rate_bps
    if hop.varies:
        rate_bps = float(occupancy.series()["capacity_bps"].mean())
    unit, size, threshold = hop.limits
    sizes: Row = {"buffer": size, "threshold": threshold}
    if unit != "cells":
        scale, suffix = (1, "bytes") if unit == "bytes" else (PS_PER_SECOND, "s")
        sizes = dict.fromkeys(sizes) | {
            f"{key}_{suffix}": None if value is None else value / scale
            for key, value in sizes.items()
        }
    return {
        **{"hop": index, "rate_bps": rate_bps, **sizes},
        "load": occupancy.load(meters.departures[index].offered()),
        "utilisation": occupancy.utilisation(),
        "cells_mean": math.fsum(shares * np.arange(len(shares))),
        "cells_max": len(shares) - 1,
    }


def _burst_rows(topology: Topology, meters: Meters) -> Iterator[Row]:
    for hop, meter in enumerate(meters.departures):
        for flow, clp in _classes(topology):
            name, counts = topology.routes[flow].name, meter.bursts(flow, clp)
            for length in np.flatnonzero(counts).tolist():
                count = int(counts[length])
                yield {"hop": hop, "flow": name, "clp": clp, "length": length, "count": count}


def _pdu_rows(topology: Topology, meters: Meters) -> Iterator[Row]:
    meter = meters.pdus
    for route, sent, whole in zip(topology.routes, meter.sent, meter.whole, strict=True):
        if sent:
            yield {
                **{"flow": route.name, "first_hop": route.enter},
                **{"sent": int(sent), "whole": int(whole), "pdu_loss": float(1 - whole / sent)},
            }


def _occupancy_columns(meters: Meters, hop: int) -> Columns:
    shares = meters.occupancy[hop].distribution()
    return {"cells": np.arange(len(shares)), "probability": shares}


def _queue_table(topology: Topology, meters: Meters) -> Columns:
    """Bytes and capacity say nothing new where all is cells at a constant rate."""
    table = _by_hop([meter.series() for meter in meters.occupancy])
    if all(map(topology.is_uniform, range(len(meters.occupancy)))):
        del table["bytes_mean"], table["capacity_bps"]
    return table


def _by_hop(parts: Sequence[Columns]) -> Columns:
    lengths = [len(next(iter(part.values()))) for part in parts]
    return {
        "hop": np.repeat(np.arange(len(parts)), lengths),
        **{column: np.concatenate([part[column] for part in parts]) for column in parts[0]},
    }


def _totals(
    topology: Topology, meters: Meters, hops: list[Row], pdus: list[Row], event: float
) -> Row:
    counts = np.zeros((2, BATCHES, len(Fate)), np.int64)
    for flow, clp in _classes(topology):
        counts[clp] += _path_counts(topology, meters, flow, clp)
    both, high, low = (_loss_figures(topology, c, event) for c in (counts.sum(axis=0), *counts))
    busiest = max(hops, key=lambda row: row["load"])
    totals = {
        **{"cells_sent": both["offered"], "cells_lost": both["lost"]},
        **{key: both[key] for key in ("clr", "clr_lower", "clr_upper")},
        **{"cells_high": high["offered"], "cells_low": low["offered"]},
        **{"clr_high": high["clr"], "clr_low": low["clr"]},
        **{"load": busiest["load"], "utilisation": busiest["utilisation"]},
        **_total_delays([meters.path_delays(flow, clp) for flow, clp in _classes(topology)]),
        "event_cells": event,
    }
    if pdus:
        whole, sent = (sum(row[key] for row in pdus) for key in ("whole", "sent"))
        totals["pdu_loss"] = 1 - whole / sent
    return totals


def _total_delays(classes: list[Delays]) -> Row:
    keys = ("delay_mean_s", "delay_p99_s", "delay_max_s")
    if not (parts := [part for part in classes if part.least_ps <= part.most_ps]):
        return dict.fromkeys(keys)
    cells = [int(part.counts.sum()) for part in parts]
    sum_ps = math.fsum(
        count * part.fixed_ps + part.batch_sums_ps.sum()
        for count, part in zip(cells, parts, strict=True)
    )
    most_ps = max(part.fixed_ps + part.most_ps for part in parts)
    figures_ps = (sum_ps / sum(cells), *percentiles_ps(parts, [0.99]), most_ps)
    return {key: time_ps / PS_PER_SECOND for key, time_ps in zip(keys, figures_ps, strict=True)}
