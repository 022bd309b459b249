"""A periodic source under a tilt. Its phase is all there is to draw, and that is done exactly."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from netsim.rare.tilt import Choices, Floats, Integers, Paths, Tilt, runs
from netsim.traffic.laws import Cycle


class CycleSampler:
    exact = True
    steps = 1.0

    def __init__(self, law: Cycle, tilt: Tilt, window_ps: int) -> None:
        self._law, self._window_ps, self._tilts = law, window_ps, tilt.tilts
        self._from_ps, self._lengths_ps, self._counts = phase_table(law, tilt.edges_ps)
        log_shares = np.log(self._lengths_ps / law.period_ps)
        self._stretches = Choices((log_shares + self._counts @ self._tilts)[None])

    def draw(self, random: Generator, paths: int) -> Paths:
        law, stretch = self._law, self._stretches.at(0, random.random(paths))
        within_ps = (random.random(paths) * self._lengths_ps[stretch]).astype(np.int64)
        phase_ps, counts = self._from_ps[stretch] + within_ps, self._counts[stretch]

        def cells(chosen: Integers, zero_ps: Integers) -> tuple[Integers, NDArray[np.uint8]]:
            now_ps = phase_ps[chosen]
            first = _sent_before(law, now_ps - self._window_ps)
            sent = _sent_before(law, now_ps) - first
            cycle, cell = np.divmod(runs(first, sent), len(law.sent_ps))
            shift_ps = np.repeat(zero_ps - now_ps, sent) + cycle * law.period_ps
            return law.sent_ps[cell] + shift_ps, law.clp[cell]

        return Paths(self._stretches.log_totals[0] - counts @ self._tilts, counts, cells)


@lru_cache(4)
def phase_table(law: Cycle, edges_ps: tuple[int, int, int]) -> tuple[Integers, Integers, Floats]:
    """The stretches of phase in which both counts stay the same: starts, lengths and counts."""
    changes_ps = (law.sent_ps + 1 - np.unique(edges_ps)[:, None]) % law.period_ps
    from_ps = np.sort(changes_ps, axis=None, kind="stable")
    lengths_ps = np.diff(from_ps, append=from_ps[0] + law.period_ps)
    from_ps, lengths_ps = from_ps[lengths_ps > 0], lengths_ps[lengths_ps > 0]
    sent = _sent_before(law, from_ps + np.array(edges_ps)[:, None])
    cycles, cell = np.divmod(sent[1:], len(law.sent_ps))
    high_before = np.cumsum(np.append(0, law.clp == 0))
    high = cycles * high_before[-1] + high_before[cell]
    return (
        from_ps,
        lengths_ps,
        np.column_stack([sent[1] - sent[0], high[1] - high[0]]).astype(float),
    )


def _sent_before(law: Cycle, time_ps: Integers) -> Integers:
    """Counted from the first cell of the cycle, so that it may be negative."""
    cycles, within_ps = np.divmod(time_ps - law.sent_ps[0], law.period_ps)
    return cycles * len(law.sent_ps) + law.sent_ps.searchsorted(within_ps + law.sent_ps[0])
