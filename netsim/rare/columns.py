"""The rare-event estimates of a run, as columns of its row."""

from typing import Any

import numpy as np

from netsim.flows import Flow
from netsim.rare.estimator import estimate_priority, mean_rate
from netsim.rare.fitting import Group
from netsim.rare.marks import worst
from netsim.settings import NetworkInputError
from netsim.topology import Topology
from netsim.traffic.replay import Copies, cycle_of

_ENDS = ("", "_lower", "_upper")


def rare_columns(topology: Topology) -> dict[str, Any]:
    """Of the measured flow, which is one more copy at a random phase; without one, of all cells."""
    if not (rare := topology.network.rare):
        return {}
    groups = _groups(topology)
    watched = [group for group in groups if group.watched]
    rates = {clp: rate for clp in (0, 1) if (rate := mean_rate(watched, clp))}
    if not rates:
        return {}
    estimates = {clp: estimate_priority(topology, groups, clp, rare) for clp in rates}
    ends = np.array([estimate[:3] for estimate in estimates.values()])
    figures = {"clr": np.average(ends, axis=0, weights=list(rates.values()))}
    figures |= {("clr_high", "clr_low")[clp]: row for clp, row in zip(rates, ends, strict=True)}
    return {
        **{
            name + end: float(x)
            for name, row in figures.items()
            for end, x in zip(_ENDS, row, strict=True)
        },
        "rare": worst(estimate.mark for estimate in estimates.values()),
        "rare_cells": round(sum(estimate.cells for estimate in estimates.values())),
    }


def _groups(topology: Topology) -> list[Group]:
    measured, routes = topology.measured, topology.routes[len(topology.measured) :]
    groups = [
        Group(route.source.law, route.copies, not measured)
        for route in routes
        if route.copies and route.source.law and not isinstance(route.contract, Copies)
    ]
    for flow in measured:
        if not isinstance(flow, Flow) or topology.routes[0].source.sends_packets:
            raise NetworkInputError(
                "rare: it needs a flow of cells that is given whole; remove rare"
            )
        if len(flow.cells):
            copies = sum(route.copies for route in routes if isinstance(route.contract, Copies))
            groups.append(Group(cycle_of(flow.cells), copies + 1, True))
    return groups
