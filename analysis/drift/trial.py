"""A trial coding: what each band costs, and how much error it will have at the receiver."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.drift.model import drift_of
from analysis.drift.terms import frame_terms
from codec import Clip, CodedClip, Packing
from codec.inspection import Exposure, exposures

_BITS_PER_DOUBLING = 2
"""What a level costs for being twice as large, in an exponential Golomb code."""


class Trial(NamedTuple):
    """The arrays have an entry for each band of the transform."""

    psnr: float
    """At the receiver."""
    wire_bytes: float
    band_errors: NDArray[np.float64]
    """The expected sum of squared errors in luma."""
    band_costs: NDArray[np.float64]
    """The enhancement's size in luma and chroma together, up to a factor."""


def measure_trial(coded: CodedClip, source: Clip, packing: Packing, loss: float) -> Trial:
    terms, bands = [], len(coded.setup.settings.bands())
    errors, bits = np.zeros((2, bands))
    for exposure, frame in zip(exposures(coded), source, strict=True):
        terms.append(frame_terms(exposure, frame[0]))
        errors += exposure.band_errors(frame, loss)
        bits += _entropies(exposure, bands, coded.chosen["step_mean"])
    wire_bytes = packing.wire_bytes(coded.payloads.sizes, coded.layer)
    return Trial(drift_of(coded, terms).psnr(loss), wire_bytes, errors, bits)


def _entropies(exposure: Exposure, bands: int, step: float) -> NDArray[np.float64]:
    """Roughly the bits of each band: where its levels are, their signs and their sizes.

    Payloads mix the bands, so real bytes cannot tell them apart.
    """
    bits = np.zeros(bands)
    for number, band in exposure.residuals():
        levels = np.abs(band[band != 0]) / step
        # A level that a DCT has spread over a block still counts once, by its energy.
        if count := np.square(np.minimum(levels, 1)).sum():
            places = count * np.log2(math.e * len(band) / count)
            sizes = _BITS_PER_DOUBLING * np.log2(np.maximum(levels, 1)).sum()
            bits[number] += places + count + sizes
    return bits
