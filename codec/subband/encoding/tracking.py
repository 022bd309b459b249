"""`repair: track`: the encoder rebuilds what the decoder holds, and predicts from that.

The encoder runs a decoder of its own. When a report changes the fate of a payload, that decoder
goes back to the payload's frame and decodes from there again, with the same concealment as the
real one. Payloads not yet reported on count as arrived.
"""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec.steps import EncoderFeedback
from codec.stream import Payloads, Setup
from codec.subband.decoder import SubbandDecoder
from codec.subband.loop import LoopState
from codec.subband.reconstruction import Reconstruction

_KEPT_BYTES, _FEWEST_KEPT = 32 << 20, 4
"""Only the latest frames keep their states. News of an older one costs a longer decoding."""
_BYTES_A_COEFFICIENT, _WITH_UNDERLAY = 12, 20


@dataclass
class _OpenFrame:
    """A frame of which a report may still come."""

    first_payload: int
    payloads: Payloads
    arrived: NDArray[np.bool_]
    state: LoopState | None
    """The decoder's after this frame."""


class DecoderTracker:
    """Follows the state of a decoder at the far end."""

    def __init__(self, setup: Setup) -> None:
        self._decoder = SubbandDecoder(setup)
        self._final_state, self._final_frames = self._decoder.loop.state(), 0
        self._open: list[_OpenFrame] = []
        self._payloads = 0
        each = _WITH_UNDERLAY if setup.settings.predicts_whole_pictures() else _BYTES_A_COEFFICIENT
        state_bytes = each * self._decoder.loop.layout.size
        self._kept = max(_KEPT_BYTES // state_bytes, _FEWEST_KEPT)

    @property
    def open_frames(self) -> int:
        """How many frames still wait for their last report."""
        return len(self._open)

    def add(self, payloads: Payloads, state: LoopState | None) -> None:
        """Take a frame as it is sent, with the encoder's state after it, or None if skipped."""
        before = self._latest()
        if state is None:
            state = before
        elif state.last.intra:  # it has no vectors, whatever the encoder's search has left
            state = state._replace(vectors=before.vectors)
        arrived = np.ones(len(payloads), np.bool_)
        self._open.append(_OpenFrame(self._payloads, payloads, arrived, state))
        self._payloads += len(payloads)
        if len(self._open) > self._kept:
            self._open[-self._kept - 1].state = None

    def update(self, feedback: EncoderFeedback) -> Reconstruction:
        """The decoder's last frame, as far as the reports tell."""
        news = [(payload, False) for payload in feedback.lost]
        news += [(payload, True) for payload in feedback.recovered]
        changed = [self._mark(payload, arrived) for payload, arrived in news]
        stop = len(self._open)
        stale = min(changed, default=stop)
        final = min(feedback.final_before - self._final_frames, stop)
        if final > 0:
            if final > stale or self._open[final - 1].state is None:
                self._decode_again(min(stale, final), final)
            self._final_state = self._state_before(final)
            self._final_frames += final
            del self._open[:final]
            stale, stop = max(stale - final, 0), stop - final
        if stale < stop:
            self._decode_again(stale, stop)
        return self._latest().last

    def _mark(self, payload: int, arrived: bool) -> int:
        """Note a payload's fate. Return the first open frame that this changes, or their count."""
        index = bisect_right(self._open, payload, key=lambda frame: frame.first_payload) - 1
        if index < 0 or payload >= self._payloads:
            raise ValueError(f"feedback names payload {payload}, which is final or not yet coded")
        frame = self._open[index]
        if frame.arrived[payload - frame.first_payload] == arrived:
            return len(self._open)
        frame.arrived[payload - frame.first_payload] = arrived
        return index

    def _decode_again(self, start: int, stop: int) -> None:
        """Renew the states of these open frames, from the nearest state that was kept."""
        while start and self._open[start - 1].state is None:
            start -= 1
        decoder = self._decoder
        decoder.loop.restore(self._state_before(start))
        decoder.number = self._final_frames + start
        for index, frame in enumerate(self._open[start:stop], start):
            decoder.advance(frame.payloads.select(frame.arrived))
            if index >= min(len(self._open) - self._kept, stop - 1):
                frame.state = decoder.loop.state()

    def _state_before(self, index: int) -> LoopState:
        state = self._open[index - 1].state if index else self._final_state
        assert state is not None
        return state

    def _latest(self) -> LoopState:
        return self._state_before(len(self._open))
