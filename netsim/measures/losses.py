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

_TALLY = np.dtype(
    [
        ("tagged", np.int64),
        ("longest", np.int64),
        ("fates", np.int64, (BATCHES, len(Fate))),
        ("bursts", np.int64, LONGEST_BURST + 1),
    ]
)
_CHANNEL = np.dtype([("settled", np.int64), ("offered", np.int64)])
"""Of a channel's cells of one CLP: how many precede the open burst, and how many there were."""


class LossMeter:
    """One hop's counts. A burst is a run of lost cells of one channel and CLP."""

    def __init__(self, plan: Plan, span: Span) -> None:
        self._tallies = np.zeros((len(plan.routes), 2), _TALLY)
        self.fates, self.tagged, self.bursts, self.longest = (
            self._tallies[field] for field in ("fates", "tagged", "bursts", "longest")
        )
        self._channels = np.zeros((len(plan.channels), 2), _CHANNEL)
        self._flow_of = [channel.flow for channel in plan.channels]
        self._span = span

    def count(self, cells: Records) -> None:
        """Lost cells may come early, but each channel's delivered cells must be in order."""
        _count(cells, *self._span, self._channels.ravel(), self._tallies.ravel())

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
    tallies: NDArray[np.void],
) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        clp, fate, number = cell["clp"], cell["fate"], cell["number"]
        channel = channels[np.uint32(2 * cell["channel"] + clp)]
        if cell["sent_ps"] < start_ps:
            channel["settled"] = max(channel["settled"], number + 1)
            continue
        tally = tallies[np.uint32(2 * cell["flow"] + clp)]
        tally["fates"][np.uint32((cell["sent_ps"] - start_ps) * batches_per_ps), fate] += 1
        if cell["tagged"]:
            tally["tagged"] += 1
        if fate:
            channel["offered"] = max(channel["offered"], number + 1)
            continue
        length, channel["settled"] = number - channel["settled"], number + 1
        if length:
            tally["bursts"][min(length, LONGEST_BURST)] += 1
            tally["longest"] = max(tally["longest"], length)
