import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import convolve2d

from codec.transforms import TransformSettings, make_transform
from codec.transforms.directional_bank import DirectionalBank

DIRECTIONS = (2, 4, 8)
sides, filters = st.integers(1, 40), st.sampled_from(["cdf97", "sskf53", "qmf8", "db4"])


def directional(shape, **keys):
    keys = {"decomposition": "directional", "filter": "cdf97"} | keys
    return make_transform(TransformSettings(**keys), shape)


def noise(shape):
    return np.random.default_rng(0).uniform(0, 255, shape)


def grating(degrees, cycles_per_pixel, side=96):
    """Of this frequency along the nearer axis. A window keeps the edges from adding others."""
    (y, x), angle = np.indices((side, side)), np.radians(degrees)
    down, along = np.sin(angle), np.cos(angle)
    wave = np.cos(2 * np.pi * cycles_per_pixel * (y * down + x * along) / max(down, abs(along)))
    return wave * np.outer(np.hanning(side), np.hanning(side))


@given(sides, sides, st.sampled_from(DIRECTIONS), st.integers(1, 3), filters)
def test_any_size_reconstructs(rows, columns, directions, levels, filter):
    plane = noise((rows, columns))
    transform = directional(plane.shape, directions=directions, levels=levels, filter=filter)
    bands = transform.forward(plane)
    assert [band.shape for band in bands] == [band.shape for band in transform.bands]
    assert np.abs(transform.inverse(bands) - plane).max() < 1e-9


@pytest.mark.parametrize("directions", DIRECTIONS)
def test_the_bank_is_critically_sampled_and_the_pyramid_adds_a_third(directions):
    assert sum(np.prod(DirectionalBank((36, 44), directions).shapes, axis=1)) == 36 * 44
    bands = directional((128, 128), directions=directions, levels=4).bands
    assert sum(np.prod(band.shape) for band in bands) / 128**2 == pytest.approx(4 / 3, abs=0.002)


def test_two_wedges_are_mcclellans_transform_of_the_9_7_filters():
    """Eqs. 3 and 4 by direct convolution, from PyWavelets's taps."""
    plane, cosine = noise((40, 40)), np.array([[0, 1, 0], [-1, 0, -1], [0, 1, 0]]) / 4
    chebyshev = [plane, convolve2d(plane, cosine, "same")]
    for _ in range(3):
        chebyshev.append(2 * convolve2d(chebyshev[-1], cosine, "same") - chebyshev[-2])
    wavelet, wedges = pywt.Wavelet("bior4.4"), DirectionalBank(plane.shape, 2).forward(plane)
    for colour, taps in enumerate((wavelet.dec_lo[5:], -np.array(wavelet.dec_hi[4:8]))):
        filtered = taps[0] * plane + 2 * sum(map(np.multiply, taps[1:], chebyshev[1:]))
        kept = filtered[np.indices(plane.shape).sum(axis=0) % 2 == colour].reshape(40, 20)
        assert wedges[colour][5:-5, 3:-3] == pytest.approx(kept[5:-5, 3:-3], abs=1e-6)


@pytest.mark.parametrize("directions", DIRECTIONS)
@pytest.mark.parametrize("level", [1, 2])
def test_a_gratings_energy_lands_in_the_wedge_of_its_angle(directions, level):
    edges = {2: [-45, 45, 135], 4: range(0, 181, 45), 8: [0, 27, 45, 63, 90, 117, 135, 153, 180]}
    transform = directional((96, 96), directions=directions, levels=2)
    for wedge, degrees in enumerate(np.convolve(edges[directions], [0.5, 0.5], "valid")):
        bands = transform.forward(grating(degrees, 0.4 / level))
        energy = {
            band.name: np.sum((values * band.norm) ** 2)
            for band, values in zip(transform.bands, bands, strict=True)
            if band.name.startswith(f"D{level}")
        }
        assert energy[f"D{level}W{wedge}"] > 0.6 * sum(energy.values())


def test_each_norm_is_that_of_the_bands_impulse():
    transform = directional((128, 128), levels=2)
    for index, band in enumerate(transform.bands):
        bands = [np.zeros(other.shape) for other in transform.bands]
        bands[index][band.shape[0] // 2, band.shape[1] // 2] = 1
        assert np.linalg.norm(transform.inverse(bands)) == pytest.approx(band.norm, rel=1e-6)


def test_oblique_coarsens_just_the_four_wedges_by_the_diagonals():
    plain, weighted = (directional((32, 32), levels=1, oblique=k).bands for k in (1, 3))
    ratios = [a.norm / b.norm for a, b in zip(plain, weighted, strict=True)]
    assert ratios == pytest.approx([1, 1, 3, 3, 1, 1, 3, 3, 1])


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"decomposition": "pyramid", "oblique": 2}, "need `decomposition: directional`"),
        ({"directions": 4, "oblique": 2}, "needs `directions: 8`"),
        ({"directions": 3}, "2, 4 or 8"),
        ({"filter": "dct8"}, "two-channel"),
    ],
)
def test_settings_without_a_meaning_are_refused(keys, remedy):
    with pytest.raises(ValueError, match=remedy):
        directional((8, 8), **keys)
