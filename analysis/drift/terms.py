"""The sums over one frame's pixels from which the drift model is made."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.inspection import Exposure

Picture = NDArray[np.float32]

CLIPPING_LOSSES = np.array([0, 0.03, 0.1, 0.3, 0.6, 1], np.float32)
"""The loss ratios at which the effect of clipping is computed."""
_BLACK, _WHITE = np.float32(-128), np.float32(127)
_CROSS, _BIAS, _VARIANCE, _CLIPPED = range(4)


def frame_terms(exposure: Exposure, luma: NDArray[np.uint8]) -> tuple[float, ...]:
    """The fresh share; then, as means over the pixels, the other terms of `Drift` in order."""
    totals = np.zeros((_CLIPPED + len(CLIPPING_LOSSES), luma.shape[1]), np.float32)
    _add_terms(np.add(luma, _BLACK, order="C"), *exposure.pictures(), totals)
    return (exposure.fresh_share, *(totals.sum(axis=1, dtype=np.float64) / luma.size))


@inner()
def _add_terms(
    source: Picture, decoded: Picture, bias: Picture, noise: Picture, totals: Picture
) -> None:
    """One total for each column of pixels: the sums vectorise, yet keep their order."""
    for y in range(source.shape[0]):
        for x in range(source.shape[1]):
            error = min(max(decoded[y, x], _BLACK), _WHITE) - source[y, x]
            totals[_CROSS, x] += np.float32(2) * error * bias[y, x]
        for x in range(source.shape[1]):
            totals[_BIAS, x] += bias[y, x] * bias[y, x]
        for x in range(source.shape[1]):
            totals[_VARIANCE, x] += noise[y, x] * noise[y, x]
        near_limits = np.uint32(0)  # most rows cannot be clipped, as no deviation exceeds 0.5
        for x in range(source.shape[1]):
            furthest = abs(decoded[y, x]) + abs(bias[y, x]) + abs(noise[y, x]) * np.float32(0.5)
            near_limits = np.uint32(near_limits + (furthest >= _WHITE))
        for place in range(1, len(CLIPPING_LOSSES) if near_limits else 0):
            loss = CLIPPING_LOSSES[place]
            deviation, clipped = np.sqrt(loss - loss * loss), totals[_CLIPPED + place]
            for x in range(source.shape[1]):
                damage = loss * bias[y, x] + deviation * noise[y, x]
                linear = min(max(decoded[y, x], _BLACK), _WHITE) + damage - source[y, x]
                shown = min(max(decoded[y, x] + damage, _BLACK), _WHITE) - source[y, x]
                clipped[x] += linear * linear - shown * shown
