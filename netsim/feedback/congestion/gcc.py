"""Google Congestion Control (draft-ietf-rmcat-gcc-02), with the trendline filter.

One estimate heeds the growth of delay and another heeds loss. The target is the lower.
"""

import math
from typing import Literal

from pydantic import Field

from netsim.feedback.congestion.path import PS_PER_MS, PathMeter
from netsim.feedback.congestion.rate_range import RateRange
from netsim.feedback.congestion.trendline import OveruseDetector, Usage
from netsim.feedback.rate_control import PathNews
from netsim.units import Ratio

_UPDATE_MS, _DETECTION_MS = 100.0, 100.0
_DECREASE, _GROWTH, _MOST_OVER_RECEIVED = 0.85, 0.08, 1.5
_LEAST_INCREASE_BPS, _ASSUMED_FPS, _ASSUMED_PACKET_BITS = 1000.0, 30, 8 * 1200
_CAPACITY_SMOOTHING, _CAPACITY_DEVIATIONS = 0.95, 3
_LEAST_DEVIATION, _MOST_DEVIATION = 0.02, 0.05
"""As shares of the capacity. They are about libwebrtc's limits at 1 Mbit/s."""
_LOW_LOSS, _HIGH_LOSS, _LOSS_FREE_GROWTH, _LEAST_LOSS_SAMPLE = 0.02, 0.1, 1.05, 20
_PACING_FACTOR = 1.1
"""Enough to clear a backlog. Much faster, and each frame's own burst would pass for overuse."""


class Gcc(RateRange):
    """Google Congestion Control, which backs off when delay grows or loss passes 10%."""

    kind: Literal["gcc"] = "gcc"
    startup: Ratio = Field(default=0.5, gt=0, le=10)
    """How much the rate grows in a second until the first congestion. It stands in for
    libwebrtc's probing; the draft has 8% throughout."""

    def controller(self) -> "GccController":
        return GccController(self)


class _Capacity:
    """The received rate at past decreases."""

    def __init__(self, rate_bps: float) -> None:
        self._mean_bps, self._variance = rate_bps, 0.0

    def add(self, rate_bps: float) -> None:
        error_bps = rate_bps - self._mean_bps
        self._mean_bps += (1 - _CAPACITY_SMOOTHING) * error_bps
        self._variance += (1 - _CAPACITY_SMOOTHING) * (error_bps**2 - self._variance)

    def band_bps(self) -> tuple[float, float]:
        least_bps, most_bps = _LEAST_DEVIATION * self._mean_bps, _MOST_DEVIATION * self._mean_bps
        reach_bps = _CAPACITY_DEVIATIONS * min(max(self._variance**0.5, least_bps), most_bps)
        return self._mean_bps - reach_bps, self._mean_bps + reach_bps


class DelayBasedRate:
    """Increases while the queue is steady, decreases while it grows, and holds while it drains."""

    def __init__(self, settings: Gcc) -> None:
        self.rate_bps = settings.min
        self.growth = settings.startup
        """The multiplicative increase in a second."""
        self._settings, self._has_decreased = settings, False
        self._capacity: _Capacity | None = None

    def update(
        self, usage: Usage, received_bps: float, round_trip_ms: float, elapsed_ms: float
    ) -> None:
        if usage is Usage.OVERUSE:
            self._decrease(received_bps)
        elif usage is Usage.NORMAL and not self._has_decreased:
            # As in libwebrtc, this only stops an increase, so a quiet scene costs nothing.
            most_bps = max(_MOST_OVER_RECEIVED * received_bps, self.rate_bps)
            self.rate_bps = min(self._increased(received_bps, round_trip_ms, elapsed_ms), most_bps)
        self.rate_bps = self._settings.clip(self.rate_bps)
        self._has_decreased = usage is Usage.OVERUSE

    def _decrease(self, received_bps: float) -> None:
        self.rate_bps, self.growth = min(self.rate_bps, _DECREASE * received_bps), _GROWTH
        if self._capacity and received_bps >= self._capacity.band_bps()[0]:
            self._capacity.add(received_bps)
        else:
            self._capacity = _Capacity(received_bps)

    def _increased(self, received_bps: float, round_trip_ms: float, elapsed_ms: float) -> float:
        if self._capacity and received_bps > self._capacity.band_bps()[1]:
            self._capacity = None
        if not self._capacity or received_bps < self._capacity.band_bps()[0]:
            return self.rate_bps * (1 + self.growth) ** min(elapsed_ms / 1000, 1)
        frame_bits = self.rate_bps / _ASSUMED_FPS
        packet_bits = frame_bits / math.ceil(frame_bits / _ASSUMED_PACKET_BITS)
        responses = min(elapsed_ms / (round_trip_ms + _DETECTION_MS), 1)
        return self.rate_bps + max(_LEAST_INCREASE_BPS, responses * packet_bits / 2)


def loss_based_rate(rate_bps: float, target_bps: float, loss_ratio: float) -> float:
    """The next loss-based estimate. It holds, or falls, from the rate that was really aimed at."""
    if loss_ratio < _LOW_LOSS:
        return _LOSS_FREE_GROWTH * rate_bps
    return target_bps * (1 - loss_ratio / 2) if loss_ratio > _HIGH_LOSS else target_bps


class GccController:
    """Takes every report, and moves its estimates every 100 ms, or at once on overuse."""

    def __init__(self, settings: Gcc) -> None:
        self._settings, self._path, self._detector = settings, PathMeter(), OveruseDetector()
        self._by_delay, self._by_loss_bps = DelayBasedRate(settings), settings.max
        self._delay_updated_ms = self._loss_updated_ms = 0.0
        self._arrived = self._lost = 0

    @property
    def target_bps(self) -> float:
        return min(self._by_delay.rate_bps, self._by_loss_bps)

    @property
    def pacing_bps(self) -> float:
        return _PACING_FACTOR * self.target_bps

    def update(self, news: PathNews) -> None:
        if not (arrivals := self._path.update(news)):
            return
        usage_before, now_ms = self._detector.usage, news.now_ps / PS_PER_MS
        for arrived_ms, _, sent_ms, lost_before in arrivals:
            self._lost += lost_before
            if sent_ms is not None:
                self._detector.add(sent_ms, arrived_ms)
        self._arrived += len(arrivals)

        usage, path = self._detector.usage, self._path
        elapsed_ms = now_ms - self._delay_updated_ms
        if elapsed_ms >= _UPDATE_MS or usage is Usage.OVERUSE is not usage_before:
            self._by_delay.update(usage, path.received_bps, path.round_trip_ms, elapsed_ms)
            self._delay_updated_ms = now_ms
        has_responded = now_ms - self._loss_updated_ms >= path.round_trip_ms + _DETECTION_MS
        if has_responded and self._arrived + self._lost >= _LEAST_LOSS_SAMPLE:
            self._heed_loss(self._lost / (self._arrived + self._lost))
            self._loss_updated_ms, self._arrived, self._lost = now_ms, 0, 0

    def _heed_loss(self, loss_ratio: float) -> None:
        rate_bps = loss_based_rate(self._by_loss_bps, self.target_bps, loss_ratio)
        self._by_loss_bps = self._settings.clip(rate_bps)
        if loss_ratio > _HIGH_LOSS:
            self._by_delay.growth = _GROWTH
