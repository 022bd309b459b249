"""Frames and their rate from time stamps, which may jitter, jump, restart or come out of order."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]

_USUAL_FPS = (*map(Fraction, range(1, 121)), *(Fraction(n * 1000, 1001) for n in (24, 30, 60)))
_NEAR_USUAL = 0.005
_MOST_REORDERED_FRAMES = 32


def frame_period(times: Times) -> float:
    """The slope of the times against the frame number, within their unbroken stretches."""
    runs = [np.sort(run) for run in _between_restarts(times)]
    longest = _longest_regular_gap(np.concatenate([np.diff(run) for run in runs]))
    covariance = variance = 0.0
    for run in runs:
        for stretch in np.split(run, np.flatnonzero(np.diff(run) > longest) + 1):
            number = np.arange(len(stretch)) - (len(stretch) - 1) / 2
            covariance += float(number @ (stretch - stretch[0]))
            variance += float(number @ number)
    return covariance / variance if variance else 0.0


def usual_fps(period_s: float) -> Fraction:
    """The rate of this period, or a usual rate near it."""
    usual = min(_USUAL_FPS, key=lambda fps: abs(fps * period_s - 1))
    if abs(usual * period_s - 1) < _NEAR_USUAL:
        return usual
    return Fraction(1 / period_s).limit_denominator(1001)


def _between_restarts(times: Times) -> Iterator[Times]:
    """A B frame steps back a little, into a gap. A restart goes far back, or repeats a time."""
    start = 0
    for row in (np.flatnonzero(np.diff(times) < 0) + 1).tolist():
        recent = times[max(start, row - _MOST_REORDERED_FRAMES) : row]
        if times[row] <= recent.min() or times[row] in recent:
            yield times[start:row]
            start = row
    yield times[start:]


def _longest_regular_gap(gaps: Times) -> float:
    """A longer gap is a jump. A sender's trace has wide gaps too, where frames leave together."""
    if not len(gaps):
        return 0.0
    median = np.quantile(gaps, 0.5, method="lower")
    if median > 0 and np.mean(gaps < median / 2) < 0.02 and _is_steady(gaps, median):
        return 1.75 * float(median)
    return 4 * float(np.quantile(gaps, 0.97, method="lower")) or np.inf


def _is_steady(gaps: Times, median: float) -> bool:
    """Whether the gaps near the median make up most rows, and are long enough for frames."""
    near = np.abs(gaps - median) <= median / 4
    wide = np.sum(gaps > 1.75 * median)
    return bool(near.mean() >= 0.5 and (wide <= 2 or wide <= len(gaps) / 4) and median >= 0.002)


def come_in_bursts(times_s: Times) -> bool:
    """Whether the rows are packets, several to a frame."""
    gaps = np.diff(times_s)
    return bool((gaps >= 0).all() and np.mean(gaps < min(gaps.mean() / 5, 0.002)) >= 0.25)


def frames_of_packets(times_s: Times, fps: Fraction | None) -> tuple[NDArray[np.intp], Fraction]:
    """The frame of each packet, and the frame rate.

    Without ``fps``, bursts at even intervals are frames. Otherwise a frame is a period's packets.
    """
    times_s = times_s - times_s.min()
    if fps is None:
        gaps = np.diff(times_s)
        first = np.append(True, gaps > np.quantile(gaps, 0.99, method="lower") / 3)
        periods = np.diff(times_s[first])
        median = float(np.median(periods)) if len(periods) else 0.0
        if 1 / 240 <= median <= 1 and np.mean(np.abs(periods - median) <= median / 4) >= 0.7:
            return np.cumsum(first) - 1, usual_fps(frame_period(times_s[first]))
    fps = fps or Fraction(30)
    return (times_s * float(fps) + 0.25).astype(np.intp), fps
