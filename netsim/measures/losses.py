"""Count cells by fate, and losses by the length of their burst."""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Records
from netsim.compiled import kernel
from netsim.flows import Fate
from netsim.measures.intervals import BATCHES, Span
from netsim.plan import Plan

LONGEST_BURST = 1000
"""Longer bursts are tallied under this length."""

_CHANNEL = np.dtype([("settled", np.int64), ("offered", np.int64)])
"""Of a channel's cells of one CLP: how many precede the open burst, and how many there were."""


class LossMeter:
    """One hop's counts. A burst is a run of lost cells of one channel and CLP."""

    def __init__(self, plan: Plan, span: Span) -> None:
        flows = len(plan.routes)
        self.fates = np.zeros((flows, 2, BATCHES, len(Fate)), np.int64)
        self.tagged = np.zeros(flows, np.int64)
        self.bursts = np.zeros((flows, 2, LONGEST_BURST + 1), np.int64)
        self.longest = np.zeros((flows, 2), np.int64)
        self._channels = np.zeros((len(plan.channels), 2), _CHANNEL)
        self._flow_of = [channel.flow for channel in plan.channels]
        self._span = span

    def count(self, cells: Records) -> None:
        """Lost cells may come early, but each channel's delivered cells must be in order."""
        tallies = (self.fates, self.tagged, self.bursts, self.longest)
        _count(cells, *self._span, self._channels, *tallies)

    def close(self) -> None:
        """Count the bursts that the end of the run cut off."""
        lengths = self._channels["offered"] - self._channels["settled"]
        for channel, clp in zip(*np.nonzero(lengths > 0), strict=True):
            flow, length = self._flow_of[channel], lengths[channel, clp]
            self.bursts[flow, clp, min(length, LONGEST_BURST)] += 1
            self.longest[flow, clp] = max(self.longest[flow, clp], length)


@kernel
def _count(
    cells: Records,
    start_ps: int,
    batches_per_ps: float,
    channels: NDArray[np.void],
    fates: NDArray[np.int64],
    tagged: NDArray[np.int64],
    bursts: NDArray[np.int64],
    longest: NDArray[np.int64],
) -> None:
    for cell in cells:
        flow, clp, number = cell["flow"], cell["clp"], cell["number"]
        channel = channels[cell["channel"], clp]
        if cell["sent_ps"] < start_ps:
            channel["settled"] = max(channel["settled"], number + 1)
            continue
        batch = np.uint32((cell["sent_ps"] - start_ps) * batches_per_ps)
        fates[flow, clp, batch, cell["fate"]] += 1
        if cell["tagged"]:
            tagged[flow] += 1
        if cell["fate"]:
            channel["offered"] = max(channel["offered"], number + 1)
            continue
        length, channel["settled"] = number - channel["settled"], number + 1
        if length:
            bursts[flow, clp, min(length, LONGEST_BURST)] += 1
            longest[flow, clp] = max(longest[flow, clp], length)
