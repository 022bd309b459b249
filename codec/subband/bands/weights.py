"""How much the eye minds an error in each band (Katto 1991, 5.2.4)."""

from functools import lru_cache

import numpy as np

from codec.transforms import TransformSettings, make_transform
from codec.video.vision import visual_weight

_SIDE = 128
"""Of the plane on which the weights are measured."""


@lru_cache(maxsize=16)
def visual_weights(transform_json: str) -> dict[str, float]:
    """By band name: the eye's curve, averaged over the spectrum of the band's synthesis function.

    Short filters spread an error well beyond their band, so its centre would weigh too little.
    """
    transform = make_transform(
        TransformSettings.model_validate_json(transform_json), (_SIDE, _SIDE)
    )
    frequencies = np.abs(np.fft.fftfreq(_SIDE))
    curve, weights = visual_weight(frequencies[:, np.newaxis], frequencies), {}
    for index, band in enumerate(transform.bands):
        impulse = [np.zeros(other.shape) for other in transform.bands]
        impulse[index][band.shape[0] // 2, band.shape[1] // 2] = 1
        power = np.abs(np.fft.fft2(transform.inverse(impulse))) ** 2
        weights[band.name] = round(float(np.average(curve, weights=power)), 6)
    return weights
