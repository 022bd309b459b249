"""The effective-bandwidth estimate of the loss of many video sources.

Over a time t, the sources overflow a buffer B on a line of rate C with a chance of about exp(−I):

    I = max over s of  s × (B + C t) − Σ log E[exp(s × cells of a source in t)]

With Bahadur and Rao's factor, the share of the m × t cells that is lost is about
exp(−I) / (s × m t × √(4π I)), and the estimate is the largest of those over t. Cells count as a
fluid, so the collisions of single cells in a small buffer are left out.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netsim.traffic.laws import Frames, Law, ModelFrames, Modulated, TraceFrames

_TILTS = np.geomspace(1e-7, 3, 250)
_FRAME_SPANS = np.geomspace(1 / 16, 256, 25)
_PHASES = (np.arange(4) + 0.5) / 4
_BINS = 512

_Floats = NDArray[np.float64]


def chernoff_loss(sources: Sequence[tuple[Law, int]], service_ps: int, buffer: int) -> float | None:
    """Of evenly paced frame sources, with any Poisson and CBR cells. None if loss is not rare."""
    period_ps = max((law.period_ps for law, _ in sources if isinstance(law, Frames)), default=0)
    if not period_ps:
        return None
    mean_rate = sum(law.mean_rate * copies for law, copies in sources)
    losses = []
    for span_ps in period_ps * _FRAME_SPANS:
        log_mgf = sum(copies * _log_mgf(law, span_ps) for law, copies in sources)
        exponents = _TILTS * (buffer + span_ps / service_ps) - log_mgf
        exponent, tilt = exponents.max(), _TILTS[exponents.argmax()]
        if exponent < 1:
            return None
        factor = tilt * mean_rate * span_ps * math.sqrt(4 * math.pi * exponent)
        if tilt == _TILTS[-1]:  # even the peaks fit
            exponent = math.inf
        losses.append(math.exp(-exponent) / factor)
        if exponents.max() - tilt * buffer > -math.log(max(*losses, 1e-300)):
            break  # no longer span can have a smaller exponent
    return float(max(losses))


def _log_mgf(law: Law, span_ps: float) -> _Floats:
    """At each of the tilts."""
    if isinstance(law, TraceFrames):
        return _of_trace(law.cells, span_ps / law.period_ps)
    if isinstance(law, ModelFrames):
        frames = span_ps / law.period_ps
        edges = np.arange(math.ceil(frames) + 2) - _PHASES[:, None]
        model = _of_dar1 if law.discrete else _of_ar1
        logs = [model(law, shares) for shares in np.diff(np.clip(edges, 0, frames))]
        return np.logaddexp.reduce(logs, axis=0) - math.log(len(logs))
    return law.mean_rate * span_ps * (np.expm1(_TILTS) if isinstance(law, Modulated) else _TILTS)


def _of_trace(cells: _Floats, frames: float) -> _Floats:
    sent = np.cumsum(np.append(0, np.resize(cells, len(cells) + math.ceil(frames) + 1)))
    starts, grid = (np.arange(len(cells))[:, None] + _PHASES).ravel(), np.arange(len(sent))
    sums = np.interp(starts + frames, grid, sent) - np.interp(starts, grid, sent)
    bins = ((sums - sums.min()) * (_BINS / (np.ptp(sums) + 1))).astype(int)
    counts = np.bincount(bins)
    means, counts = np.bincount(bins, sums)[counts > 0] / counts[counts > 0], counts[counts > 0]
    return np.logaddexp.reduce(np.log(counts / len(sums)) + np.outer(_TILTS, means), axis=1)


def _of_ar1(law: ModelFrames, shares: _Floats) -> _Floats:
    """``shares`` says how much of each frame lies in the span."""
    frames = np.arange(len(shares))
    correlations = law.correlation ** np.abs(frames[:, None] - frames)
    variance = (law.variation * law.mean_cells) ** 2 * (shares @ correlations @ shares)
    return _TILTS * law.mean_cells * shares.sum() + _TILTS**2 * variance / 2


def _of_dar1(law: ModelFrames, shares: _Floats) -> _Floats:
    """A sum over the frame at which the first scene ends, from the last frame backwards."""
    scale = max(law.variation**2 * law.mean_cells - 1, 1e-9)
    sums, frames = np.append(0, np.cumsum(shares)), len(shares)
    log_stay = math.log(max(law.correlation, 1e-300))
    rest = np.zeros((frames + 1, len(_TILTS)))
    for first in reversed(range(frames)):
        tilts = np.minimum(np.outer(sums[first + 1 :] - sums[first], _TILTS), 30)
        with np.errstate(divide="ignore"):
            scene = -law.mean_cells / scale * np.log1p(-np.minimum(scale * np.expm1(tilts), 1))
        chance = log_stay * np.arange(frames - first)
        chance[:-1] += math.log1p(-law.correlation)
        rest[first] = np.logaddexp.reduce(chance[:, None] + scene + rest[first + 1 :], axis=0)
    return rest[0]
