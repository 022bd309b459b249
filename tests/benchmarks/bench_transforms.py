"""Three levels of the 5×3 and 9/7 transforms, forward and back, against PyWavelets.

PyWavelets runs in its fastest mode that keeps the number of samples, on the same array.
"""

import numpy as np
import pywt

from codec.transforms import TransformSettings, make_transform
from tests.benchmarks.timing import best_seconds, report

LEVELS = 3
MODE = "periodization"
SIZES = {"CIF": ((288, 352), 40), "1080p": ((1080, 1920), 2)}
WAVELETS = {"sskf53": "bior2.2", "cdf97": "bior4.4"}


def compare(name, size, dtype):
    shape, repeats = SIZES[size]
    plane = np.random.default_rng(1).uniform(0, 255, shape).astype(dtype)
    transform = make_transform(TransformSettings(filter=name, levels=LEVELS), shape)
    wavelet = pywt.Wavelet(WAVELETS[name])

    def ours():
        for _ in range(repeats):
            transform.inverse(transform.forward(plane))

    def theirs():
        for _ in range(repeats):
            pywt.waverec2(pywt.wavedec2(plane, wavelet, MODE, LEVELS), wavelet, MODE)

    ours_ms, theirs_ms = (1e3 * seconds / repeats for seconds in best_seconds(ours, theirs))
    report(
        f"{name} on {size}, {dtype}: times as fast as PyWavelets",
        theirs_ms / ours_ms,
        at_least=3,
        detail=f"{ours_ms:.2f} ms against {theirs_ms:.2f} ms",
    )


if __name__ == "__main__":
    for dtype in ("float32", "float64"):
        for size in SIZES:
            for name in WAVELETS:
                compare(name, size, dtype)
