"""GCC's delay-based detector, with libwebrtc's trendline filter and constants.

Packets form groups. The slope of the groups' smoothed one-way delay is compared with a threshold
that follows it. Times are in milliseconds.
"""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

_BURST_MS, _LONGEST_BURST_MS = 5.0, 100.0
_SMOOTHING, _WINDOW_GROUPS = 0.9, 20
_GAIN, _MOST_GAIN_GROUPS = 4.0, 60
_FIRST_THRESHOLD, _LEAST_THRESHOLD, _MOST_THRESHOLD = 12.5, 6.0, 600.0
_THRESHOLD_RISE, _THRESHOLD_FALL = 0.0087, 0.039
_SPIKE, _LONGEST_STEP_MS = 15.0, 100.0
_OVERUSE_MS = 10.0


class Usage(Enum):
    """Whether the path's queue is steady, growing or draining."""

    NORMAL = auto()
    OVERUSE = auto()
    UNDERUSE = auto()


@dataclass(slots=True)
class _Group:
    """The times of its first and last packets."""

    first_sent_ms: float
    first_arrived_ms: float
    sent_ms: float
    arrived_ms: float

    def takes(self, sent_ms: float, arrived_ms: float) -> bool:
        """A packet joins if it was sent in the same burst, or has caught up with it on the way."""
        gap_ms = arrived_ms - self.arrived_ms
        caught_up = gap_ms < min(_BURST_MS, sent_ms - self.sent_ms)
        if caught_up and arrived_ms - self.first_arrived_ms < _LONGEST_BURST_MS:
            return True
        return sent_ms - self.first_sent_ms <= _BURST_MS


class Trendline:
    """The least-squares slope of the smoothed delay against the time of arrival."""

    def __init__(self) -> None:
        self.slope = 0.0
        self._groups = 0
        self._delay_ms = self._smoothed_ms = 0.0
        self._points = deque[tuple[float, float]](maxlen=_WINDOW_GROUPS)

    @property
    def trend(self) -> float:
        """The slope on the scale of the threshold."""
        return _GAIN * min(self._groups, _MOST_GAIN_GROUPS) * self.slope

    def add(self, arrived_ms: float, delay_change_ms: float) -> None:
        self._groups += 1
        self._delay_ms += delay_change_ms
        self._smoothed_ms = _SMOOTHING * self._smoothed_ms + (1 - _SMOOTHING) * self._delay_ms
        self._points.append((arrived_ms, self._smoothed_ms))
        if len(self._points) < _WINDOW_GROUPS:
            return
        sum_t = sum_d = sum_tt = sum_td = 0.0
        for time_ms, delay_ms in self._points:
            time_ms -= arrived_ms
            sum_t += time_ms
            sum_d += delay_ms
            sum_tt += time_ms * time_ms
            sum_td += time_ms * delay_ms
        if spread := _WINDOW_GROUPS * sum_tt - sum_t * sum_t:
            self.slope = (_WINDOW_GROUPS * sum_td - sum_t * sum_d) / spread


def adapted_threshold(threshold: float, trend: float, elapsed_ms: float) -> float:
    """The threshold follows the trend's size, but not a sudden spike."""
    excess = abs(trend) - threshold
    if excess > _SPIKE:
        return threshold
    gain = _THRESHOLD_FALL if excess < 0 else _THRESHOLD_RISE
    threshold += gain * excess * min(elapsed_ms, _LONGEST_STEP_MS)
    return min(max(threshold, _LEAST_THRESHOLD), _MOST_THRESHOLD)


class OveruseDetector:
    """Takes packets in order of arrival."""

    def __init__(self) -> None:
        self.usage, self.threshold, self.trendline = Usage.NORMAL, _FIRST_THRESHOLD, Trendline()
        self._open: _Group | None = None
        self._closed: _Group | None = None
        self._over_ms: float | None = None
        """How long the trend has been above the threshold."""

    def add(self, sent_ms: float, arrived_ms: float) -> None:
        if group := self._open:
            if sent_ms < group.first_sent_ms:  # overtaken on the way
                return
            if group.takes(sent_ms, arrived_ms):
                group.sent_ms, group.arrived_ms = max(sent_ms, group.sent_ms), arrived_ms
                return
            if self._closed:
                self._compare(group, self._closed)
        self._closed, self._open = group, _Group(sent_ms, arrived_ms, sent_ms, arrived_ms)

    def _compare(self, group: _Group, before: _Group) -> None:
        send_gap_ms = group.sent_ms - before.sent_ms
        arrival_gap_ms = group.arrived_ms - before.arrived_ms
        slope_before = self.trendline.slope
        self.trendline.add(group.arrived_ms, arrival_gap_ms - send_gap_ms)
        trend = self.trendline.trend
        if trend <= self.threshold:
            self._over_ms = None
            self.usage = Usage.UNDERUSE if trend < -self.threshold else Usage.NORMAL
        elif self._over_ms is None:
            self._over_ms = send_gap_ms / 2
        else:
            self._over_ms += send_gap_ms
            if self._over_ms > _OVERUSE_MS and self.trendline.slope >= slope_before:
                self.usage = Usage.OVERUSE
        self.threshold = adapted_threshold(self.threshold, trend, arrival_gap_ms)
