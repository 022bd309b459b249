"""Sources of frames under a tilt: what they share, and traces.

The phase within a frame period is tilted by bins. Resampling puts right what that leaves out.
"""

import numpy as np
from numpy.random import Generator

from netsim.rare.sources.trains import Trains, cell_times
from netsim.rare.tilt import Choices, Floats, Integers, Paths, Tilt, log_gain
from netsim.traffic.laws import Frames, TraceFrames

_EVEN_BINS = (2, 2**16, 32)
_BURST_BINS = (16, 2**20, 128)
"""The fewest bins, the size of table to aim for, and the most bins."""


class FrameSampler:
    exact = False

    def __init__(self, law: Frames, tilt: Tilt, window_ps: int) -> None:
        self._law, self._window_ps, self._edges_ps = law, window_ps, tilt.edges_ps
        self._tilts = tilt.tilts * (1, law.clp == 0)
        self._frames = -(-window_ps // law.period_ps) + 1
        self._starts_ps = law.period_ps * np.arange(-self._frames, 0)
        """Of the frames, at phase 0."""
        self.steps = float(self._frames)

    def _middles_ps(self, entries: int) -> Floats:
        """The middle of each bin of phase, for a table with so many entries in each."""
        law = self._law
        fewest, size, most = _BURST_BINS if law.widest_gap_ps < law.period_ps else _EVEN_BINS
        self._bins = int(np.clip(size // entries, fewest, most))
        return (np.arange(self._bins) + 0.5) * law.period_ps / self._bins

    def _paths(
        self, random: Generator, bins: Integers, sizes: Floats, log_weights: Floats
    ) -> Paths:
        """Round the sizes at random and pace the cells, as the source does."""
        law, paths = self._law, len(bins)
        phase_ps = ((bins + random.random(paths)) * law.period_ps / self._bins).astype(np.int64)
        start_ps = phase_ps[:, None] + self._starts_ps
        cells = (sizes + random.random(sizes.shape)).astype(np.int64)
        gap_ps = np.clip(law.period_ps // np.maximum(cells, 1), 1, law.widest_gap_ps)

        def before(time_ps: int) -> Integers:
            """Only two frames can be under way, whatever the phase."""
            whole = max(time_ps // law.period_ps + self._frames - 1, 0)
            sent, open_ = np.zeros_like(cells), np.s_[:, whole : whole + 2]
            sent[:, :whole] = cells[:, :whole]
            sent[open_] = np.clip(-((start_ps[open_] - time_ps) // gap_ps[open_]), 0, cells[open_])
            return sent

        sent = [before(edge_ps) for edge_ps in self._edges_ps]
        counts = np.diff([each.sum(axis=1) for each in sent], axis=0).T * (1.0, law.clp == 0)
        early = before(-self._window_ps)
        columns = (start_ps + early * gap_ps, sent[-1] - early, gap_ps)
        trains = Trains(np.full(paths, self._frames), *(column.ravel() for column in columns))
        return Paths(
            log_weights, counts, lambda *which: (cell_times([trains], None, *which), law.clp)
        )


class TraceSampler(FrameSampler):
    """Draws the first frame and the bin of phase together, by the cells that they would bring."""

    def __init__(self, law: TraceFrames, tilt: Tilt, window_ps: int) -> None:
        super().__init__(law, tilt, window_ps)
        self._sizes, middles_ps = law.cells, self._middles_ps(len(law.cells))
        spans = [span for span in (0, 1) if self._tilts[span]]
        self._log_odds = np.zeros((self._bins, len(law.cells)))
        for row, phase_ps in zip(self._log_odds, middles_ps, strict=True):
            for span in spans:
                begun, ended = (self._sent(ps - phase_ps) for ps in tilt.edges_ps[span : span + 2])
                row += log_gain(np.maximum(ended - begun, 0), self._tilts[span])
        self._places = Choices(self._log_odds.reshape(1, -1))

    def _sent(self, time_ps: float) -> Floats:
        """The cells before a time, for each frame of the trace as the first, at phase 0."""
        law, sizes = self._law, self._sizes
        frames, into_ps = divmod(time_ps - self._starts_ps[0], law.period_ps)
        rounds, frame = divmod(int(frames), len(sizes))
        rate = np.maximum(sizes / law.period_ps, 1 / law.widest_gap_ps)
        ends = np.cumsum(sizes)
        sent = ends - np.maximum(sizes - into_ps * rate, 0)
        return np.concatenate([sent[frame:], sent[:frame] + ends[-1]]) + rounds * ends[-1]

    def draw(self, random: Generator, paths: int) -> Paths:
        bins, first = np.divmod(self._places.at(0, random.random(paths)), len(self._sizes))
        sizes = self._sizes.take(first[:, None] + np.arange(self._frames), mode="wrap")
        log_mean = self._places.log_totals[0] - np.log(self._log_odds.size)
        return self._paths(random, bins, sizes, log_mean - self._log_odds[bins, first])
