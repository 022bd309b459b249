"""The pilot run: over which spans of time can the buffer fill, and what tilt fills it over each?

A cell is lost at time 0 only if, over some span t before it, more cells came than the buffer holds
and the line sends in t. Every t on a geometric grid gets its own tilt, and those that are nearly
as likely as the likeliest make up the mixture.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np
from numpy.random import Generator

from netsim.hops.hop import Hop
from netsim.rare.fitting import Fit, Group, fit_tilt
from netsim.rare.sources import can_sample
from netsim.rare.tilt import Floats, Tilt
from netsim.traffic.laws import Cycle

COMMON_EXPONENT = 2
"""Below this, overflow is common enough to be sampled as it comes."""
_MARGIN = 6
"""A span counts if its exponent is within this of the least."""
_RATIO = 1.1
"""From one span of the grid to the next."""
_COARSE = 6
_SHORTEST = -6
_LONGEST = 190
_FLAT = 0.3
"""Once tilt × buffer is below this, the buffer hardly helps, and longer spans add nothing new."""

_Place = tuple[int, int]
"""The grid's index for each span of a tilt."""


@dataclass(frozen=True)
class Overflow:
    """What has to happen for a cell of one priority to be lost."""

    service_ps: int
    buffer: int
    shared: int
    """The part of the buffer that all cells can fill."""
    pushes_out: bool = False
    """Whether the whole of it must then be taken over by CLP=0 cells."""

    @classmethod
    def of(cls, hop: Hop, clp: int, both_priorities: bool) -> "Overflow":
        buffer = hop.buffer_cells
        threshold = buffer if hop.threshold is None else hop.threshold
        if clp:
            return cls(hop.service_ps, threshold, threshold)
        if not both_priorities:
            return cls(hop.service_ps, buffer, buffer)
        return cls(hop.service_ps, buffer, threshold, hop.discard.kind == "pushout")

    @property
    def has_second_span(self) -> bool:
        return self.pushes_out or self.shared < self.buffer

    def spans(self, place: _Place) -> tuple[Floats, Floats]:
        """The two spans in service times, and the cells that each must bring.

        Under push-out the buffer's cells must all arrive while the oldest of them waits, and that
        is at most as many service times as there were cells before it.
        """
        first, second = _RATIO ** np.array(place, float)
        if self.pushes_out:
            wait = self.buffer * second
            return np.array([first, wait]), np.array([wait + first, self.buffer])
        spans = np.array([first, second * self.has_second_span])
        return spans, spans + np.array([self.shared, self.buffer - self.shared])


@dataclass
class Pilot:
    groups: Sequence[Group]
    overflow: Overflow
    random: Generator
    negligible: float
    """The exponent above which the loss need not be estimated."""
    cut_short: bool = False
    """Whether a span that might matter is too long to sample."""
    _fits: dict[_Place, Fit] = field(default_factory=dict)

    def run(self) -> list[Fit]:
        """The tilts that matter. There are none if the loss is negligible."""
        # Near the most that the sources can send, long strides may miss the few spans that do.
        seeds = self._seeds(_COARSE) or self._seeds(1)
        if self._least() >= COMMON_EXPONENT:
            self._spread(seeds)
        if (least := self._least()) > self.negligible:
            return []
        return [fit for _, fit in sorted(self._fits.items()) if fit.exponent <= least + _MARGIN]

    def is_open_ended(self, fits: Sequence[Fit]) -> bool:
        """Whether a long span was the last only because the traffic overloads the line by then."""
        longest_ps = max(fit.tilt.span_ps for fit in fits)
        return any(
            self._is_flat(fit, span) and 4 * fit.tilt[span] > longest_ps
            for fit in fits
            for span in (0, 1)
        )

    def _is_flat(self, fit: Fit, span: int) -> bool:
        return bool(fit.tilt.tilts[span] * self.overflow.buffer < _FLAT)

    @cached_property
    def _period_ps(self) -> float:
        """Traffic that fits the line and repeats itself brings nothing new after one period."""
        periods = {law.period_ps if isinstance(law, Cycle) else math.inf for law, *_ in self.groups}
        load = sum(law.mean_rate * n for law, n, _ in self.groups) * self.overflow.service_ps
        return periods.pop() if len(periods) == 1 and load < 1 + 1e-9 else math.inf

    def _seeds(self, stride: int) -> list[_Place]:
        starts = [(_SHORTEST, 0)]
        if self.overflow.has_second_span and not self.overflow.pushes_out:
            self._fits.clear()
            starts = self._scan((_SHORTEST, _SHORTEST), 1, stride)
            self._fits.clear()  # they were for the second span alone
        return [place for start in starts for place in self._scan(start, 0, stride)]

    def _scan(self, start: _Place, span: int, stride: int) -> list[_Place]:
        """Lengthen one span in strides, and give the places at which the exponent dips.

        By Hölder's inequality, no longer span has an exponent below exponent − tilt × buffer.
        """
        exponents, guess = [math.inf], np.zeros(2)
        for move in count(0, stride):
            if (fit := self._fit(_moved(start, span, move), guess, alone=span == 1)) is None:
                break
            exponents.append(fit.exponent)
            guess = fit.tilt.tilts * np.where(np.arange(2) == span, 0.94**stride, 1)
            floor = fit.exponent - fit.tilt.tilts[span] * self.overflow.buffer
            if fit.tilt[span] > self._period_ps:
                break
            if self._is_flat(fit, span) or floor > min(*exponents, self.negligible) + _MARGIN:
                break
        dips = zip(exponents, exponents[1:], [*exponents[2:], math.inf], strict=False)
        return [
            _moved(start, span, stride * step)
            for step, (before, exponent, after) in enumerate(dips)
            if before > exponent <= after and exponent < 2 * self.negligible
        ]

    def _spread(self, seeds: list[_Place]) -> None:
        """From each seed go downhill, and then over all the places within the margin."""
        spans = (0, 1) if self.overflow.has_second_span else (0,)
        waiting = sorted((self._fits[place].exponent, place) for place in seeds)
        seen = set(seeds)
        while waiting:
            exponent, place = heapq.heappop(waiting)
            fit, bar = self._fits[place], min(self._least(), self.negligible) + _MARGIN
            # With two tilts the exponent is shared between the spans, so each can be coarser.
            stride = 2 if fit.tilt.tilts.all() else 1
            for span, move in ((span, move) for span in spans for move in (-stride, stride)):
                beside = _moved(place, span, move)
                if beside in seen or not self._can_move(fit, span, move, beside[span]):
                    continue
                seen.add(beside)
                found = self._fit(beside, fit.tilt.tilts)
                if found and found.exponent < max(bar, exponent - 0.1):
                    heapq.heappush(waiting, (found.exponent, beside))

    def _can_move(self, fit: Fit, span: int, move: int, index: int) -> bool:
        if span and self.overflow.pushes_out:
            return index <= 0 and self.overflow.buffer * _RATIO**index >= _RATIO**_SHORTEST
        is_longest = self._is_flat(fit, span) or fit.tilt[span] > self._period_ps
        return index >= _SHORTEST and not (move > 0 and is_longest)

    def _fit(self, place: _Place, guess: Floats, alone: bool = False) -> Fit | None:
        """With ``alone``, only the second span's level has to be reached."""
        if place not in self._fits:
            spans, levels = self.overflow.spans(place)
            first_ps, second_ps = (int(span * self.overflow.service_ps) for span in spans)
            span_ps = first_ps + second_ps
            fits = max(place) <= _LONGEST and span_ps < 2**58
            if not (fits and all(can_sample(group.law, span_ps) for group in self.groups)):
                self.cut_short = True
                return None
            levels[0] *= not alone
            enough = min(2 * self._least() + 4 * _MARGIN, 2 * self.negligible)
            tilt = Tilt(first_ps, second_ps, *guess)
            self._fits[place] = fit_tilt(self.groups, tilt, levels, enough, self.random)
        return self._fits[place]

    def _least(self) -> float:
        return min((fit.exponent for fit in self._fits.values()), default=math.inf)


def _moved(place: _Place, span: int, move: int) -> _Place:
    return (place[0], place[1] + move) if span else (place[0] + move, place[1])
