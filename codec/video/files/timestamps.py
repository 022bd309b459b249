"""From the time stamps of a file's pictures to a steady frame rate."""

from dataclasses import dataclass, field
from fractions import Fraction

import av
import numpy as np
from numpy.typing import NDArray

from codec.video.settings import MAX_FPS

_LONGEST_PAUSE_S = 10.0
"""In a format whose clock may jump, FFmpeg takes any longer gap for a jump. So do we, unless
all gaps are as long."""
_OTHER_RATE = 0.15
"""How far the usual gap must be from the stated period for the statement to be wrong."""
_JITTER_PERIODS = 0.4


@dataclass
class Timestamps:
    """The times of a file's pictures, in the order in which they are shown."""

    time_base: Fraction
    stated_fps: Fraction
    may_jump: bool = False
    """Transport and program streams can be joined end to end, each with a clock of its own."""
    is_decoding_time: bool = False
    """AVI and elementary streams store no presentation times, and FFmpeg's guesses go wrong."""
    joins: set[int] = field(default_factory=set)
    """The stamps of the pictures at which a new clock is known to start."""
    _presented: list[int | None] = field(default_factory=list)
    _decoded: list[int | None] = field(default_factory=list)

    def add(self, picture: av.VideoFrame) -> None:
        self._presented.append(picture.pts)
        self._decoded.append(picture.dts)

    def __len__(self) -> int:
        return len(self._presented)

    def cover(self, frames: int) -> bool:
        """Where pictures come faster than the stated rate some are dropped, so count time too."""
        first, last = self._presented[0], self._presented[-1]
        if first is None or last is None or len(self) >= 4 * frames:
            return len(self) >= frames
        periods = (last - first) * self.time_base * self.stated_fps
        return len(self) >= frames and periods >= frames - 1.5

    def fps(self) -> Fraction:
        """The stated rate, unless most frames follow one another at another."""
        gaps_s = self._gaps_s() if None not in self._presented else self._sparse_gaps_s()
        if not len(gaps_s) or np.mean(gaps_s < 0) > 0.1:
            return self.stated_fps
        usual_s = float(np.median(gaps_s))
        if usual_s * MAX_FPS >= 1 and abs(usual_s * self.stated_fps - 1) > _OTHER_RATE:
            return Fraction(1 / usual_s).limit_denominator(1001)
        return self.stated_fps

    def showings(self) -> NDArray[np.int64]:
        """For how many frame periods each picture stays on the screen."""
        gaps = self._gaps_s() * float(self.fps())
        is_usable = len(gaps) and np.all(gaps > 0) and np.median(gaps) > 1 - _JITTER_PERIODS
        if not is_usable or np.all(np.abs(gaps - 1) < _JITTER_PERIODS):
            return np.ones(len(self), np.int64)
        periods = self._times_s() * float(self.fps())
        return np.append(np.diff(np.round(periods)), 1).astype(np.int64)

    def _gaps_s(self) -> NDArray[np.float64]:
        return np.diff(self._times_s())

    def _sparse_gaps_s(self) -> NDArray[np.float64]:
        """A program stream stamps only some pictures: the mean gap from each to the next."""
        stamps = np.array(self._presented, float)
        known = np.flatnonzero(~np.isnan(stamps))
        return np.diff(stamps[known]) / np.diff(known) * float(self.time_base)

    def _times_s(self) -> NDArray[np.float64]:
        """The time since the first picture, without jumps. NaN if the file does not say."""
        stamps = np.array(self._presented, float)
        decoded = np.array(self._decoded, float)
        if np.isnan(stamps).any():
            return np.full(len(self), np.nan)
        is_better = self.is_decoding_time or _steps_back(decoded) < _steps_back(stamps)
        if is_better and not np.isnan(decoded[:2]).any():
            stamps = decoded
        times_s = stamps * self.time_base.numerator / self.time_base.denominator
        gaps_s = np.diff(times_s)
        unknown = np.isnan(gaps_s)
        if self.may_jump and not unknown.all():
            longest_s = max(
                _LONGEST_PAUSE_S, 1.5 * np.min(gaps_s, initial=np.inf, where=gaps_s > 0)
            )
            unknown |= (gaps_s <= 0) | (gaps_s > longest_s)
            unknown |= np.isin(np.array(self._presented[1:]), list(self.joins))
        if not unknown.any():
            return times_s - times_s[0]
        gaps_s[unknown] = np.nan if unknown.all() else np.median(gaps_s[~unknown])
        return np.cumsum(np.append(0, gaps_s))


def _steps_back(stamps: NDArray[np.float64]) -> int:
    return int(np.sum(np.diff(stamps) <= 0))
