"""One priority's loss ratio: batches of windows until its interval is narrow."""

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.rare.fitting import Fit, Group
from netsim.rare.marks import BELOW_FLOOR, CONVERGED, HEAVY, UNCONVERGED
from netsim.rare.mixture import Batch, Mixture
from netsim.rare.multiplexer import ages_ps, losses
from netsim.rare.pilot import COMMON_EXPONENT, Overflow, Pilot
from netsim.rare.settings import Rare
from netsim.rare.sources import can_sample
from netsim.rare.tilt import Floats, Tilt
from netsim.topology import Topology

_FEWEST_BATCHES = 40
_ADAPT_EVERY = 16
_HEAVIEST_SHARE = 0.1
"""An estimate rests on heavy weights while one batch makes up more than this share of it."""
_STANDARD_ERRORS = 2.3
"""In half a 95% interval: more than Student's 2.0, since sampling stops when it looks narrow."""
_BOUND_SLACK = 30
"""Room for the many spans that Chernoff's bound adds up, and for the pilot's errors."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_WINDOW_CELLS = 4 * 10**6
_DRAIN = 1.5
"""The log of the factor by which a tilt may come to favour a path less, after its loss."""
_TRIAL_BATCHES = 8
"""A trial ends when it is worth so many batches of equal weight."""
_MOST_CHANGE = 0.02


class Estimate(NamedTuple):
    ratio: float
    lower: float
    upper: float
    mark: str
    cells: float
    """Simulated for it."""


def estimate_priority(
    topology: Topology, groups: Sequence[Group], clp: int, rare: Rare
) -> Estimate:
    random, hop = topology.streams.generator("rare", clp), topology.network.hops[0]
    both = all(mean_rate(groups, each) for each in (0, 1))
    # The bound is on the share of time, and a source may send all its cells in little of that.
    load = min(mean_rate([group for group in groups if group.watched], clp) * hop.service_ps, 1)
    negligible = -math.log(rare.floor * load / _BOUND_SLACK)
    pilot = Pilot(groups, Overflow.of(hop, clp, both), random, negligible)
    if not (fits := pilot.run()):
        if pilot.cut_short:
            return Estimate(0.0, 0.0, 1.0, UNCONVERGED, 0)
        return Estimate(0.0, 0.0, rare.floor, BELOW_FLOOR, 0)
    sampling = _Sampling(topology, groups, clp, fits, random)
    whole = sampling.is_possible and not pilot.cut_short
    open_ended = sampling.is_common or pilot.is_open_ended(fits)
    whole = whole and sampling.fit_lead(rare, open_ended)
    estimate = sampling.estimate(rare) if sampling.is_possible else Estimate(0, 0, 1, "", 0)
    return estimate if whole else estimate._replace(upper=1.0, mark=UNCONVERGED)


def mean_rate(groups: Sequence[Group], clp: int) -> float:
    """Of the cells of one CLP, in cells a picosecond."""
    return sum(copies * law.mean_rate * float(np.mean(law.clp == clp)) for law, copies, _ in groups)


class _Sampling:
    """Windows that start with an empty buffer, long enough before their end to forget that."""

    def __init__(
        self,
        topology: Topology,
        groups: Sequence[Group],
        clp: int,
        fits: Sequence[Fit],
        random: Generator,
    ) -> None:
        self._topology, self._groups, self._clp, self._random = topology, groups, clp, random
        self._hop = topology.network.hops[0]
        self._watched_rate = mean_rate([group for group in groups if group.watched], clp)
        self._cells, self._start = 0.0, random.random()
        self._lead_ps = max(fit.tilt.span_ps for fit in fits)
        self._likeliest = min(fits, key=lambda fit: fit.exponent)
        self.is_common, self._doubt = self._likeliest.exponent < COMMON_EXPONENT, 0.0
        self._fits = fits
        if self.is_common:
            quiet = (0.0,) * len(groups)
            self._fits = [self._likeliest._replace(tilt=Tilt(1, 0, 0, 0), log_mgf=0, noise=quiet)]
            self._lead_ps = max(self._lead_ps, self._hop.buffer_cells * self._hop.service_ps)

    @property
    def _measured_ps(self) -> int:
        """The end of a window, in which losses count.

        A tilt favours a path less as the buffer drains after a loss, so it must not drain much.
        """
        if self.is_common:
            return self._lead_ps
        counted = (0,) if self._likeliest.tilt.second_ps else (0, 1)
        spare = 1 / self._hop.service_ps - sum(mean_rate(self._groups, clp) for clp in counted)
        likely = [fit.tilt for fit in self._fits if fit.exponent < self._likeliest.exponent + 3]
        steepest = max(tilt.second if tilt.second_ps else tilt.first for tilt in likely)
        longest_ps = (self._likeliest.tilt.second_ps or self._likeliest.tilt.first_ps) / 3
        return math.ceil(longest_ps / max(1, longest_ps * steepest * spare / _DRAIN))

    @property
    def is_possible(self) -> bool:
        window_ps = self._lead_ps + self._measured_ps
        cells = window_ps * sum(group.copies * group.law.mean_rate for group in self._groups)
        fits = cells <= _MOST_WINDOW_CELLS and window_ps < 2**59
        return fits and all(can_sample(group.law, window_ps) for group in self._groups)

    def _mixture(self) -> Mixture:
        drain_ps = (self._hop.buffer_cells + 1) * self._hop.service_ps
        return Mixture(self._groups, self._fits, self._lead_ps + self._measured_ps, drain_ps)

    def _draw(self, mixture: Mixture, number: int) -> Batch:
        """The tilts take turns in an even order, which only lowers the variance."""
        batch = mixture.draw((self._start + number * _GOLDEN) % 1, self._random)
        self._cells += batch.cost
        return batch

    def _ratio(self, mixture: Mixture, batch: Batch, measured_ps: int) -> float:
        lost = losses(self._topology, batch, self._clp, measured_ps)
        return mixture.weigh(batch, lost) / (measured_ps * self._watched_rate)

    def fit_lead(self, rare: Rare, open_ended: bool) -> bool:
        """Find by trial the shortest lead of which half would do. False if that is too long.

        The longest span of the pilot is enough, unless a long overload left that ``open_ended``.
        """
        allowed = min(_MOST_CHANGE, rare.within / 5)
        while True:
            self._lead_ps <<= open_ended
            if not self.is_possible:
                self._lead_ps >>= open_ended
                return False
            missed, error = self._missed_by_halves(rare.max_cells)
            if not open_ended or missed[1] - error[1] <= allowed:
                break
        enough = np.append(np.abs(missed) + error <= allowed, False)
        if (halvings := max(int(enough.argmin()) - 1, int(open_ended))) > 0:
            self._lead_ps >>= halvings - 1
            self._doubt = max(missed[halvings] - error[halvings], 0)
            self._fits = [fit for fit in self._fits if fit.tilt.span_ps <= self._lead_ps]
            self._likeliest = min(self._fits, key=lambda fit: fit.exponent)
        return True

    def _missed_by_halves(self, max_cells: int) -> tuple[Floats, Floats]:
        """The share of the loss that the lead, half of it and so on would miss, and its error."""
        mixture, measured_ps = self._mixture(), self._measured_ps
        spans_ps = [self._lead_ps // 2] if self.is_common else [f.tilt.span_ps for f in self._fits]
        halvings = max((self._lead_ps // min(spans_ps)).bit_length(), 2)
        total, squares, squared_changes = np.zeros(halvings), 0.0, np.zeros(halvings)
        for batches in count(1):
            batch, ratios = self._draw(mixture, batches), np.zeros(halvings)
            for halving in range(halvings):
                ratios[halving] = self._ratio(mixture, batch, measured_ps)
                if not ratios[halving]:
                    break
                recent = ages_ps(batch, batch.keys) <= (self._lead_ps >> halving + 1) + measured_ps
                batch = batch._replace(keys=batch.keys[recent])
            total, squares = total + ratios, squares + ratios[0] ** 2
            squared_changes += (ratios[0] - ratios) ** 2
            if total[0] ** 2 > _TRIAL_BATCHES * squares or self._cells > max_cells / 2:
                break
        if not total[0]:
            return np.zeros(2), np.arange(2.0)
        return 1 - total / total[0], np.sqrt(squared_changes) / total[0]

    def estimate(self, rare: Rare) -> Estimate:
        mixture, measured_ps = self._mixture(), self._measured_ps
        total = squares = heaviest = 0.0
        for batches in count(1):
            ratio = self._ratio(mixture, self._draw(mixture, batches), measured_ps)
            total, squares, heaviest = total + ratio, squares + ratio**2, max(heaviest, ratio)
            if batches % _ADAPT_EVERY == 0:
                mixture.adapt()
            spent = self._cells >= rare.max_cells
            if not total or batches < _FEWEST_BATCHES:
                if spent:
                    return Estimate(min(total / batches, 1), 0.0, 1.0, UNCONVERGED, self._cells)
                continue
            error = math.sqrt(max(squares / total**2 * batches - 1, 0) / (batches - 1))
            factor = math.exp(math.hypot(_STANDARD_ERRORS * error, 2 * self._doubt))
            mark = CONVERGED if factor - 1 <= rare.within else UNCONVERGED
            mark = HEAVY if heaviest > _HEAVIEST_SHARE * total else mark
            if mark == CONVERGED or spent:
                break
        mean = total / batches
        return Estimate(
            min(mean, 1), min(mean / factor, 1), min(mean * factor, 1), mark, self._cells
        )
