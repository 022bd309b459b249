"""What a viewer notices of time: how long frames take to come, and when the picture freezes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from codec.video.clip import Clip, Frame

DELAY_PERCENTILES = (50, 95, 99)

# A freeze, as the W3C's WebRTC statistics define it, is a gap between shown frames of at least
# max(3a, a + 150 ms), where a is the mean of the last 30 gaps.
_FREEZE_RATIO, _FREEZE_EXCESS_S, _RECENT_GAPS = 3, 0.150, 30
_ROUNDING_S = 1e-7


@dataclass(frozen=True)
class Playback:
    """One value for each frame, in screen order."""

    delay_s: NDArray[np.float64]
    """From its capture until the last of it came. If none did, until a later frame came."""
    on_screen: NDArray[np.int64]
    """The frame that is seen when this one is due: itself, or in a freeze an earlier one."""
    start_s: NDArray[np.float64]
    """When its turn on the screen begins. One more value ends the last."""
    freezes_s: NDArray[np.float64]
    """The start and end of each freeze."""
    held_back: bool
    """Whether a freeze kept any frame off the screen that the decoder did get."""

    @property
    def frozen(self) -> NDArray[np.bool_]:
        return self.on_screen != np.arange(len(self.on_screen))

    def summary(self, first: int = 0) -> dict[str, float]:
        """The columns of a run, over the frames from ``first`` on."""
        start_s, end_s = self.start_s[first], self.start_s[-1]
        frozen_s = np.diff(self.freezes_s.clip(min=start_s))[:, 0]
        delays_s = np.percentile(self.delay_s[first:], DELAY_PERCENTILES).tolist()
        return {
            **{f"frame_delay_p{p}_s": s for p, s in zip(DELAY_PERCENTILES, delays_s, strict=True)},
            "freezes": int(np.sum(frozen_s > 0)),
            "frozen_share": min(float(frozen_s.sum() / (end_s - start_s)), 1.0),
        }

    def as_seen(self, decoded: Clip) -> Clip:
        """The clip with each frozen frame replaced by the picture that stayed on the screen."""
        on_screen = self.on_screen.tolist()
        last_seen = {frame: number for number, frame in enumerate(on_screen)}

        def frames() -> Iterator[Frame]:
            kept: dict[int, Frame] = {}
            for number, frame in enumerate(decoded):
                kept[number] = frame
                kept = {n: picture for n, picture in kept.items() if last_seen.get(n, -1) >= number}
                yield kept.get(on_screen[number], frame)

        return replace(decoded, frames=frames)


def play(
    delay_s: NDArray[np.float64], in_time: NDArray[np.bool_], fps: Fraction, playout_s: float | None
) -> Playback:
    """Show the frames of which anything came ``in_time``, damaged or not.

    ``delay_s`` is NaN for a frame of which nothing ever came. With a play-out delay a frame is
    shown that long after its capture, and without one as soon as it and those before it have come.
    """
    count, period_s = len(delay_s), float(1 / fps)
    capture_s = np.arange(count) * period_s
    came_s = capture_s + delay_s
    shown = np.flatnonzero(in_time)
    shown_s = capture_s[shown] + (delay_s[shown] if playout_s is None else playout_s)
    shown_s = np.maximum.accumulate(shown_s)
    # Frames are imagined just before and after the clip, so that a freeze at either end counts.
    lags_s = (shown_s - capture_s[shown])[[0, -1]] if len(shown) else np.zeros(2)
    shown = np.concatenate(([-1], shown, [count]))
    shown_s = np.concatenate(([lags_s[0] - period_s], shown_s, [lags_s[1] + count * period_s]))

    gaps_s = np.diff(shown_s)
    freezes = np.flatnonzero(_are_freezes(gaps_s, period_s))
    on_screen = np.arange(count)
    for frame, gap_s in zip(shown[freezes].tolist(), gaps_s[freezes].tolist(), strict=True):
        on_screen[frame + 1 : frame + round(gap_s / period_s)] = frame
    wait_s = _next_come_s(came_s, count * period_s) - capture_s
    return Playback(
        delay_s=np.where(np.isnan(delay_s), wait_s, delay_s),
        on_screen=on_screen,
        start_s=np.interp(np.arange(count + 1), shown, shown_s),
        freezes_s=np.column_stack((shown_s[freezes], shown_s[freezes + 1])),
        held_back=bool(in_time[on_screen != np.arange(count)].any()),
    )


def _are_freezes(gaps_s: NDArray[np.float64], period_s: float) -> NDArray[np.bool_]:
    """The gaps before the first count as one frame period each."""
    total_s = np.cumsum(np.concatenate(([0], np.full(_RECENT_GAPS, period_s), gaps_s[:-1])))
    usual_s = (total_s[_RECENT_GAPS:] - total_s[:-_RECENT_GAPS]) / _RECENT_GAPS
    return gaps_s + _ROUNDING_S >= np.maximum(_FREEZE_RATIO * usual_s, usual_s + _FREEZE_EXCESS_S)


def _next_come_s(came_s: NDArray[np.float64], end_s: float) -> NDArray[np.float64]:
    """For each frame, when it or a later one first came; or else the end of the clip."""
    soonest_s = np.fmin.accumulate(came_s[::-1])[::-1]
    return np.where(np.isnan(soonest_s), end_s, soonest_s)
