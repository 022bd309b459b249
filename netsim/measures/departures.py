"""Tally the cells that are done with a hop: by fate, by the length of a burst of losses, by delay.

One kernel does all three, because finding a cell's tallies costs as much as updating them.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Records
from netsim.compiled import kernel
from netsim.flows import Fate
from netsim.measures.delays import Delays
from netsim.measures.intervals import BATCHES
from netsim.topology import Topology

LONGEST_BURST = 1000
"""Longer bursts are tallied under this length."""

# A float's leading bits are a logarithmic scale for free: 128 bins for every doubling of delay.
_BINS_PER_OCTAVE = 128
_DROPPED_BITS = 45
_FIRST_BIN = 1023 * _BINS_PER_OCTAVE

_TALLY = np.dtype(
    [
        *((name, np.int64) for name in ("tagged", "longest", "least_ps", "most_ps")),
        ("squares", np.float64),
        ("batch_sums_ps", np.float64, BATCHES),
        ("fates", np.int64, (BATCHES, len(Fate))),
        ("bursts", np.int64, LONGEST_BURST + 1),
        ("histogram", np.int64, 64 * _BINS_PER_OCTAVE),
    ]
)
"""One flow and CLP. In one record, it takes the kernel a single address to reach it all."""
_CHANNEL = np.dtype([("settled", np.int64), ("offered", np.int64)])
"""Of a channel's cells of one CLP: how many precede the open burst, and how many there were."""


class DepartureMeter:
    """One hop's tallies. A burst is a run of lost cells of one channel and CLP.

    A delay runs from the cell's arrival, or from its source, to the far end of the link.
    """

    def __init__(self, topology: Topology, index: int, from_source: bool = False) -> None:
        hop, start_ps = topology.network.hops[index], topology.network.warmup
        self._tallies = np.zeros((len(topology.routes), 2), _TALLY)
        self._tallies["least_ps"] = END_OF_TIME_PS
        self.fates, self.tagged, self.bursts, self.longest = (
            self._tallies[field] for field in ("fates", "tagged", "bursts", "longest")
        )
        self._channels = np.zeros((len(topology.channels), 2), _CHANNEL)
        self._flow_of = [channel.flow for channel in topology.channels]
        self._fixed_ps = hop.service_ps + hop.delay
        self._rules = (start_ps, topology.end_ps - start_ps, BATCHES, from_source, hop.service_ps)

    def count(self, cells: Records, numbered: bool) -> None:
        """Lost cells may come early, but each channel's delivered cells must be in order."""
        _count(cells, numbered, *self._rules, self._channels.ravel(), self._tallies.ravel())

    def close(self) -> None:
        """Count the bursts that the end of the run cut off."""
        lengths = self._channels["offered"] - self._channels["settled"]
        for channel, clp in zip(*np.nonzero(lengths > 0), strict=True):
            flow, length = self._flow_of[channel], lengths[channel, clp]
            self.bursts[flow, clp, min(length, LONGEST_BURST)] += 1
            self.longest[flow, clp] = max(self.longest[flow, clp], length)

    def delays(self, flow: int, clp: int) -> Delays:
        tally = self._tallies[flow, clp]
        bins = np.flatnonzero(tally["histogram"])
        middles_ps = ((2 * (bins + _FIRST_BIN) + 1) << _DROPPED_BITS - 1).view(np.float64) - 1
        moments = (tally[field].item() for field in ("squares", "least_ps", "most_ps"))
        counts = tally["histogram"][bins]
        return Delays(self._fixed_ps, tally["batch_sums_ps"], middles_ps, counts, *moments)


@kernel
def _count(
    cells: Records,
    numbered: bool,
    start_ps: int,
    length_ps: int,
    batches: int,
    from_source: bool,
    service_ps: int,
    channels: NDArray[np.void],
    tallies: NDArray[np.void],
) -> None:
    """A cell belongs to the batch in which it was sent. Indices are unsigned, which is faster."""
    # A hair short, so that rounding never puts the last picosecond past the last batch.
    batches_per_ps, batch_ps = batches / length_ps * (1 - 1e-12), length_ps // batches
    index, one, count = np.uint64(0), np.uint64(1), np.uint64(len(cells))
    while index < count:
        cell = cells[index]
        index += one
        label, fate = cell["label"], cell["fate"]
        channel = channels[np.uint32(2 * cell["channel"] + cell["clp"])]
        first = cell["number"] if numbered else max(channel["settled"], channel["offered"])
        if cell["sent_ps"] < start_ps:
            channel["settled"] = max(channel["settled"], first + 1)
            continue
        tally = tallies[np.uint32(2 * cell["flow"] + cell["clp"])]
        batch = np.uint32((cell["sent_ps"] - start_ps) * batches_per_ps)
        end, total, squares = first + 1, tally["batch_sums_ps"][batch], tally["squares"]
        timed, batch_end_ps = cell["left_ps"] >= 0, start_ps + (batch + 1) * batch_ps
        # Take along the like cells that follow: most of a burst, or of a lone source.
        while timed:
            since_ps = cell["sent_ps"] if from_source else cell["arrived_ps"]
            excess_ps = cell["left_ps"] - service_ps - since_ps
            excess = np.float64(excess_ps)
            total, squares = total + excess, squares + excess * excess
            bits = np.float64(excess + 1).view(np.int64)
            tally["histogram"][np.uint64((bits >> _DROPPED_BITS) - _FIRST_BIN)] += 1
            if excess_ps < tally["least_ps"]:
                tally["least_ps"] = excess_ps
            if excess_ps > tally["most_ps"]:
                tally["most_ps"] = excess_ps
            if index == count or cells[index]["label"] != label:
                break
            if (numbered and cells[index]["number"] != end) or cells[index][
                "sent_ps"
            ] >= batch_end_ps:
                break
            cell, index, end = cells[index], index + one, end + 1
        tally["batch_sums_ps"][batch], tally["squares"] = total, squares
        tally["fates"][batch, fate] += end - first
        if cell["tagged"]:
            tally["tagged"] += end - first
        if fate:
            channel["offered"] = max(channel["offered"], end)
            continue
        length, channel["settled"] = first - channel["settled"], end
        if length:
            tally["bursts"][min(length, LONGEST_BURST)] += 1
            tally["longest"] = max(tally["longest"], length)
