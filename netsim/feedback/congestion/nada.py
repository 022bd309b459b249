"""NADA (RFC 8698), with the RFC's names and default values. Times are in milliseconds.

Queueing delay and loss make one congestion signal x. The rate r settles where

    x = XREF · max / r

No hop marks packets, so the signal has no term for ECN.
"""

import math
from collections import deque
from typing import Literal

from netsim.feedback.congestion.path import PS_PER_MS, PathMeter
from netsim.feedback.congestion.rate_range import RateRange
from netsim.feedback.rate_control import PathNews

XREF, KAPPA, ETA, TAU = 10.0, 0.5, 2.0, 500.0
"""The gradual update: the signal at the highest rate, two gains, and the longest round trip."""
DELTA, LOGWIN = 100.0, 500.0
"""The time between updates, and that over which rate and loss are measured."""
QEPS, QBOUND, DFILT, GAMMA_MAX = 10.0, 50.0, 120.0, 0.5
"""The ramp-up: the queue that ends it, the most it may build, the filter's lag, its top step."""
QTH, LAMBDA, MULTILOSS = 50.0, 0.5, 7.0
"""Warping, by which a flow holds its own against those that heed only loss."""
DLOSS, PLRREF, ALPHA = 10.0, 0.01, 0.1
"""The penalty for a reference loss ratio, that ratio, and its smoothing."""
BETA, FPS, MOST_SHAPING = 0.1, 30.0, 0.05
"""How the sender's backlog parts the encoder's rate from the pacer's."""

_MINIMUM_FILTER_SAMPLES = 15
_LOSS_INTERVAL_WEIGHTS = (1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2)
_MOST_SIGNAL = 500.0
"""The limit that the RFC's authors set in their own implementation, ns3-rmcat."""


class Nada(RateRange):
    """NADA (RFC 8698), which steers by queueing delay and loss."""

    kind: Literal["nada"] = "nada"

    def controller(self) -> "NadaController":
        return NadaController(self)


def ramped_up(rate_bps: float, received_bps: float, round_trip_ms: float) -> float:
    """The accelerated ramp-up, for a path that shows no sign of congestion."""
    gamma = min(GAMMA_MAX, QBOUND / (round_trip_ms + DELTA + DFILT))
    return max(rate_bps, (1 + gamma) * received_bps)


def gradually_updated(
    rate_bps: float, most_bps: float, signal_ms: float, before_ms: float, elapsed_ms: float
) -> float:
    """The gradual update: against the signal's distance from equilibrium, and its change."""
    offset_ms = signal_ms - XREF * most_bps / rate_bps
    change_ms = signal_ms - before_ms
    return rate_bps * (1 - KAPPA * (elapsed_ms / TAU * offset_ms + ETA * change_ms) / TAU)


class CongestionSignal:
    """The receiver's half of NADA, worked out by the sender from the reports."""

    def __init__(self) -> None:
        self.path = PathMeter(LOGWIN)
        self._queue_ms = deque([0.0], _MINIMUM_FILTER_SAMPLES)
        self._loss_ratio = 0.0
        self._congested_at_ms = -math.inf
        self._since_loss = 0
        self._loss_intervals = deque[int](maxlen=len(_LOSS_INTERVAL_WEIGHTS))
        """The packets between losses, latest first."""

    def update(self, news: PathNews) -> None:
        arrivals = self.path.update(news)
        for arrived_ms, _, sent_ms, lost_before in arrivals:
            if lost_before:
                self._loss_intervals.appendleft(self._since_loss)
                self._since_loss = 0
            self._since_loss += 1
            if sent_ms is not None:
                self._queue_ms.append(queue_ms := arrived_ms - sent_ms - self.path.least_delay_ms)
                if lost_before or queue_ms >= QEPS:
                    self._congested_at_ms = arrived_ms
        kept = (1 - ALPHA) ** len(arrivals)
        self._loss_ratio = kept * self._loss_ratio + (1 - kept) * self.path.loss_ratio

    def is_calm(self, now_ms: float) -> bool:
        """Whether the last LOGWIN had neither loss nor a queue."""
        return now_ms - self._congested_at_ms > LOGWIN

    def signal_ms(self) -> float:
        loss_penalty_ms = DLOSS * (self._loss_ratio / PLRREF) ** 2
        return min(self._warped(min(self._queue_ms)) + loss_penalty_ms, _MOST_SIGNAL)

    def _warped(self, queue_ms: float) -> float:
        """While losses are recent a long queue counts for less, and afterwards fades back in."""
        if queue_ms < QTH or not self._loss_intervals:
            return queue_ms
        closed = list(self._loss_intervals)
        interval = max(_mean_interval(closed), _mean_interval([self._since_loss, *closed]))
        faded = min(max(self._since_loss / interval - MULTILOSS, 0), 1)
        return faded * queue_ms + (1 - faded) * QTH * math.exp(-LAMBDA * (queue_ms - QTH) / QTH)


def _mean_interval(intervals: list[int]) -> float:
    """TFRC's weighted mean (RFC 5348) of the latest eight."""
    pairs = list(zip(_LOSS_INTERVAL_WEIGHTS, intervals, strict=False))
    return sum(weight * length for weight, length in pairs) / sum(weight for weight, _ in pairs)


class NadaController:
    """The sender's half. It takes every report, and moves its reference rate once in DELTA."""

    def __init__(self, settings: Nada) -> None:
        self.reference_bps = self.target_bps = self.pacing_bps = settings.min
        self.signal_ms = 0.0
        self._settings, self._signal = settings, CongestionSignal()
        self._updated_ps = 0

    def update(self, news: PathNews) -> None:
        self._signal.update(news)
        if (elapsed_ms := (news.now_ps - self._updated_ps) / PS_PER_MS) >= DELTA:
            self._updated_ps = news.now_ps
            self._move_reference(news.made_ps / PS_PER_MS, elapsed_ms)
        shift_bps = min(MOST_SHAPING * self.reference_bps, BETA * 8 * news.queued_bytes * FPS)
        self.target_bps = self._settings.clip(self.reference_bps - shift_bps)
        self.pacing_bps = self._settings.clip(self.reference_bps + shift_bps)

    def _move_reference(self, made_ms: float, elapsed_ms: float) -> None:
        before_ms, self.signal_ms = self.signal_ms, self._signal.signal_ms()
        path, rate_bps = self._signal.path, self.reference_bps
        if self._signal.is_calm(made_ms):
            rate_bps = ramped_up(rate_bps, path.received_bps, path.round_trip_ms)
        else:
            most_bps = self._settings.max
            rate_bps = gradually_updated(rate_bps, most_bps, self.signal_ms, before_ms, elapsed_ms)
        self.reference_bps = self._settings.clip(rate_bps)
