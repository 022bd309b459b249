"""The fast path gives what the general transform gives."""

from fractions import Fraction

import numpy as np
import pytest

import codec
from codec.subband.bands import pyramid
from codec.subband.bands.planes import BandByBand
from codec.subband.layout import BandLayout
from codec.transforms import filter_bank, make_transform


@pytest.mark.parametrize("filter", ["sskf53", "sskf35", "sskf13", "cdf97", "katto93"])
@pytest.mark.parametrize(
    ("shape", "levels"), [((5, 5), 1), ((6, 17), 1), ((31, 16), 2), ((21, 47), 3), ((72, 88), 3)]
)
def test_both_ways_agree(filter, shape, levels):
    assert pyramid.fits(filter_bank(filter), shape, levels)
    settings = codec.SubbandCodec(filter=filter, levels=levels, weights="visual")
    layout = BandLayout(settings, codec.VideoFormat(*shape[::-1], Fraction(30), "mono"))
    slots, random = layout.planes[0], np.random.default_rng(0)
    starts, gains = [slot.start for slot in slots], [slot.gain for slot in slots]
    fast = pyramid.Pyramid(filter_bank(filter), shape, starts, gains)
    general = BandByBand(make_transform(settings, shape), slots)

    picture = random.uniform(-128, 127, shape).astype(np.float32)
    signals = np.full((2, layout.size + 8), 7, np.float32)  # what follows must stay as it is
    fast.analyse(picture, signals[0])
    general.analyse(picture, signals[1])
    np.testing.assert_allclose(*signals, atol=1e-3)
    noise = random.uniform(-9, 9, layout.size).astype(np.float32)
    np.testing.assert_allclose(fast.synthesise(noise), general.synthesise(noise), atol=1e-3)


@pytest.mark.parametrize(
    ("filter", "shape"),
    [
        ("haar", (64, 64)),
        ("db2", (64, 64)),
        ("bior6.8", (64, 64)),
        ("dct8", (64, 64)),
        ("cdf97", (8, 64)),
    ],
)
def test_other_filters_and_tiny_planes_go_the_general_way(filter, shape):
    assert not pyramid.fits(filter_bank(filter), shape, 2)
