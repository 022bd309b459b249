"""Constant quality at a given mean wire rate: code the clip again until one quality fits."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import numpy as np

from codec.settings import BitRate, CodecInputError, Settings
from codec.steps import CodedFrame
from codec.stream import CodedClip, Packing, Setup

TOLERANCE = 0.02
_SHORT_CLIP_AIM, _LONG_CLIP_AIM = 0.003, 0.01
"""What the first few encodes try for. One per cent of rate is worth about 0.05 dB."""
_SHORT_CLIP_PIXELS = 20_000_000
"""200 CIF frames. The clip's size stands for an encode's cost, since a clock would not repeat."""
_PATIENT_ENCODES, _MOST_ENCODES = 7, 24
_USUAL_SLOPE = -1.1
"""How the logarithm of the rate falls with that of the step, until two encodes show better."""


class MeanRate(Settings):
    """One quality for the whole clip, chosen to give a mean rate on the wire, within 2%."""

    kind: Literal["mean_rate"] = "mean_rate"
    rate: BitRate
    """The mean rate of all cells, 53 bytes each, with padding and FEC."""


def wire_rate_bps(coded: CodedClip, packing: Packing) -> float:
    """The mean rate of a coded clip on the wire."""
    seconds = coded.setup.frames / coded.setup.format.fps
    return 8 * packing.wire_bytes(coded.payloads.sizes, coded.layer) / float(seconds)


class MeanRateBudget:
    """Holds a live call to the mean rate of its rehearsal, which had no loss to repair.

    A call that spends as the rehearsal did is left alone. Whatever it spends beyond that, on
    repairs, key frames and retransmissions, it takes from the frames of the next few seconds.
    """

    _HORIZON_S = 8.0
    _LEAST_SHARE, _MOST_SHARE = 0.2, 1.5

    def __init__(self, rehearsal: CodedClip, packing: Packing) -> None:
        sizes, frames = rehearsal.payloads.sizes, rehearsal.setup.frames
        captured = rehearsal.frame if rehearsal.captured is None else rehearsal.captured
        bounds = np.searchsorted(captured, np.arange(frames + 1))
        planned = (
            packing.wire_bytes(sizes[a:b], rehearsal.layer[a:b]) for a, b in pairwise(bounds)
        )
        self._planned_bytes = np.cumsum([0.0, *planned])
        self._horizon = math.ceil(self._HORIZON_S * rehearsal.setup.format.fps)
        self._packing, self._spent_bytes = packing, 0.0

    def spend(self, frame: CodedFrame, resent_bytes: float) -> None:
        """Count a frame, and the retransmissions reported with it."""
        self._spent_bytes += self._packing.wire_bytes(frame.payloads.sizes, frame.layer)
        self._spent_bytes += resent_bytes

    def share(self, number: int) -> float:
        """How much of its rehearsed size this frame may take."""
        planned = self._planned_bytes
        # The horizon shrinks towards the end, so that little debt is left there.
        ahead = min(self._horizon, max((len(planned) - 1 - number) // 3, 1))
        ahead_bytes = ahead * planned[-1] / (len(planned) - 1)
        share = 1 - (self._spent_bytes - planned[number]) / max(ahead_bytes, 1)
        return float(min(max(share, self._LEAST_SHARE), self._MOST_SHARE))


def reach_mean_rate(
    rate_bps: float,
    encode_at: Callable[[float], CodedClip],
    packing: Packing,
    *,
    first: float,
    finest: float,
    coarsest: float,
) -> CodedClip:
    """Search for the step at which ``encode_at`` gives the rate, and return that coding.

    The step is any positive measure of coarseness, best one in proportion to a quantiser's step.
    """
    limits = math.log(finest), math.log(coarsest)
    tried: list[tuple[float, float]] = []  # logarithms of the step, and of the rate over its target
    log_step, best, least_miss = math.log(min(max(first, finest), coarsest)), None, math.inf
    while len(tried) < _MOST_ENCODES:
        coded = encode_at(math.exp(log_step))
        ratio = max(wire_rate_bps(coded, packing), 1e-9) / rate_bps
        tried.append((log_step, math.log(ratio)))
        if abs(ratio - 1) < least_miss:
            best, least_miss = coded, abs(ratio - 1)
        if least_miss <= (_aim(coded.setup) if len(tried) < _PATIENT_ENCODES else TOLERANCE):
            break
        log_step = min(max(_next_log_step(tried), limits[0]), limits[1])
        if log_step == tried[-1][0]:
            break
    if best is None or least_miss > TOLERANCE:
        raise CodecInputError(_out_of_reach(rate_bps, [excess for _, excess in tried]))
    return best


def _aim(setup: Setup) -> float:
    pixels = setup.frames * setup.format.width * setup.format.height
    return _SHORT_CLIP_AIM if pixels <= _SHORT_CLIP_PIXELS else _LONG_CLIP_AIM


def _next_log_step(tried: list[tuple[float, float]]) -> float:
    """Follow the secant of the last two encodes, but stay between steps that enclose the target."""
    log_step, excess = tried[-1]
    slope = _USUAL_SLOPE
    if len(tried) > 1:
        slope = min((excess - tried[-2][1]) / (log_step - tried[-2][0]), -0.1)
    guess = log_step - excess / slope
    too_fine = max((step for step, excess in tried if excess > 0), default=None)
    too_coarse = min((step for step, excess in tried if excess < 0), default=None)
    if too_fine is None or too_coarse is None:
        return guess
    if too_coarse - too_fine < 0.002:
        # Whole cells make the rate ragged. Where it jumps over the target, look on either side.
        return too_fine + (-1) ** len(tried) * 0.003 * len(tried)
    margin = 0 if len(tried) < _PATIENT_ENCODES else (too_coarse - too_fine) / 10
    return guess if too_fine + margin < guess < too_coarse - margin else (too_fine + too_coarse) / 2


def _out_of_reach(rate_bps: float, excesses: list[float]) -> str:
    nearest_kbps = rate_bps * math.exp(min(excesses, key=abs)) / 1000
    if min(excesses) > 0:
        why = f"its coarsest coding takes {nearest_kbps:.4g} kbit/s; ask for at least that"
    elif max(excesses) < 0:
        why = f"its finest coding takes only {nearest_kbps:.4g} kbit/s; ask for at most that"
    else:
        why = f"the nearest is {nearest_kbps:.4g} kbit/s; ask for that, or code more frames"
    return (
        f"codec.control.rate: this codec cannot bring this clip within {TOLERANCE:.0%} of "
        f"{rate_bps / 1000:g} kbit/s on the wire; {why}"
    )
