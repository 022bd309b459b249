"""How much an error at each spatial frequency matters to the eye (Katto 1991, 5.2.4)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

PIXELS_PER_DEGREE = 60
"""One minute of arc a pixel: the distance from which a screen's lines just merge."""

_PEAK_CYCLES_PER_DEGREE = 7.89


def _sensitivity(cycles_per_degree: ArrayLike) -> NDArray[np.float64]:
    """The contrast sensitivity of Mannos and Sakrison (1974)."""
    scaled = 0.114 * np.asarray(cycles_per_degree)
    return 2.6 * (0.0192 + scaled) * np.exp(-(scaled**1.1))


def visual_weight(vertical: ArrayLike, horizontal: ArrayLike) -> NDArray[np.float64]:
    """The weight w of error energy at a frequency in cycles per pixel, from 1 down (eq. 5.2).

    The curve is flat below its peak, because a viewer can always step back.
    """
    frequency = np.maximum(
        PIXELS_PER_DEGREE * np.hypot(vertical, horizontal), _PEAK_CYCLES_PER_DEGREE
    )
    return (_sensitivity(frequency) / _sensitivity(_PEAK_CYCLES_PER_DEGREE)) ** 2
