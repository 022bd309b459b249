"""All the meters of a run, behind the two calls that an engine makes."""

from netsim.cell import Records
from netsim.measures.delays import DelayMeter, Delays
from netsim.measures.intervals import Span
from netsim.measures.losses import LossMeter
from netsim.measures.occupancy import OccupancyMeter
from netsim.measures.pdus import PduMeter
from netsim.measures.receivers import Receivers
from netsim.plan import Plan


class Observer:
    def __init__(self, plan: Plan, keep_cells: bool) -> None:
        hops, start_ps = plan.network.hops, plan.network.warmup
        span, every_flow = Span.between(start_ps, plan.end_ps), [True] * len(plan.routes)
        self.receivers = Receivers(plan, keep_cells)
        self.pdus = PduMeter(plan)
        self.occupancy = [OccupancyMeter(hop, start_ps, plan.end_ps) for hop in hops]
        self.losses = [LossMeter(plan, span) for _ in hops]
        self.delays = [DelayMeter(hop, span, every_flow, from_source=False) for hop in hops]
        # The path of an unshaped flow of one hop is that hop, and need not be timed twice.
        self._last_hop = [route.leave for route in plan.routes]
        self._timed_at = [
            route.leave if route.leave > route.enter or route.contract.shaper else None
            for route in plan.routes
        ]
        self._path_delays = [
            DelayMeter(hop, span, [at == index for at in self._timed_at], from_source=True)
            for index, hop in enumerate(hops)
        ]

    def see_arrivals(self, hop: int, cells: Records) -> None:
        """Cells in order of arrival, once the multiplexer has judged them."""
        self.occupancy[hop].count(cells)

    def see_departures(self, hop: int, cells: Records) -> None:
        """Cells that were dropped, or that the link has carried; those, in order of leaving."""
        self.receivers.receive(hop, cells)
        self.losses[hop].count(cells)
        self.delays[hop].count(cells)
        self._path_delays[hop].count(cells)
        self.pdus.count(hop, cells)

    def close(self) -> None:
        for losses, occupancy in zip(self.losses, self.occupancy, strict=True):
            losses.close()
            occupancy.close()

    def path_delays(self, flow: int, clp: int) -> Delays:
        meters = self.delays if self._timed_at[flow] is None else self._path_delays
        return meters[self._last_hop[flow]].of(flow, clp)
