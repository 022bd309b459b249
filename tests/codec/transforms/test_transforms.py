import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pywt
from scipy.fft import dctn
from scipy.signal import convolve2d

from codec.transforms import (
    TransformSettings,
    as_matrices,
    filter_bank,
    make_transform,
    modular_forward,
    modular_inverse,
)
from codec.transforms.filters.catalogue import NAMES
from codec.transforms.quincunx import stage_filters

EXACT_NAMES = [name for name in NAMES if not name.startswith("qmf")]


def picture(*shape):
    return np.random.default_rng(0).uniform(0, 255, shape)


def transform_of(shape, **keys):
    return make_transform(TransformSettings(**keys), shape)


def round_trip_error(shape, **keys):
    transform, plane = transform_of(shape, **keys), picture(*shape)
    bands = transform.forward(plane)
    assert [band.shape for band in bands] == [band.shape for band in transform.bands]
    return np.abs(transform.inverse(bands) - plane).max()


@pytest.mark.parametrize("name", ["sskf53", "cdf97", "sskf44", "db2", "quincunx", "lot4"])
def test_reconstructs_at_every_size_from_one_up(name):
    for size in range(1, 21):
        assert round_trip_error((size, 21 - size), filter=name, levels=3) < 1e-9
    assert round_trip_error((1, 1), filter=name) < 1e-9


@pytest.mark.parametrize("name", [*EXACT_NAMES, "db8", "sym7", "coif3", "bior3.5", "dct5", "mlt16"])
def test_every_exact_bank_reconstructs_at_odd_sizes(name):
    for extension in ("auto", "circular"):
        for decomposition in ("pyramid", "full"):
            keys = {"filter": name, "extension": extension, "decomposition": decomposition}
            assert round_trip_error((19, 34), **keys) < 1e-9
    assert round_trip_error((2, 3), filter=name, decomposition="full") < 1e-9


@pytest.mark.parametrize("name", ["cdf97", "sskf44", "db4", "lot8"])
def test_large_planes_reconstruct_across_their_strips(name):
    for shape in [(403, 401), (3, 60_001)]:
        assert round_trip_error(shape, filter=name) < 1e-9


def test_every_wavelet_of_pywavelets_but_meyers_is_exact():
    for name in pywt.wavelist(kind="discrete"):
        assert (filter_bank(name).reconstruction_error() < 1e-12) == (name != "dmey"), name


@pytest.mark.parametrize(("name", "wavelet"), [("sskf53", "bior2.2"), ("cdf97", "bior4.4")])
def test_agrees_with_pywavelets_away_from_the_edges(name, wavelet):
    plane = picture(96, 128)
    ours = transform_of(plane.shape, filter=name, levels=2).forward(plane)
    low, (lh2, hl2, hh2), (lh1, hl1, hh1) = pywt.wavedec2(plane, wavelet, "periodization", 2)
    # PyWavelets scales each filter by √2 the other way, and negates the high-pass one.
    theirs = [low / 4, -hl2 / 2, -lh2 / 2, hh2, -hl1, -lh1, 2 * hh1]
    for mine, other in zip(ours, theirs, strict=True):
        assert mine[4:-4, 4:-4] == pytest.approx(other[4:-4, 4:-4], abs=1e-7)


def test_circular_extension_is_pywaveletss_periodization_up_to_the_edges():
    plane = picture(23, 30)
    ours = transform_of(plane.shape, filter="db4", levels=1).forward(plane)
    low, (lh, hl, hh) = pywt.dwt2(plane, "db4", "periodization")
    for mine, other in zip(ours, [low / 2, hl, lh, 2 * hh], strict=True):
        assert np.abs(mine) == pytest.approx(np.abs(other))


@pytest.mark.parametrize(("name", "mode"), [("cdf97", "reflect"), ("katto66", "symmetric")])
def test_symmetric_extension_is_the_transform_of_the_mirrored_picture(name, mode):
    plane = picture(13, 18)
    mirrored = np.pad(plane, 8, mode)
    small = transform_of(plane.shape, filter=name, levels=1).forward(plane)
    large = transform_of(mirrored.shape, filter=name, levels=1).forward(mirrored)
    for band, whole in zip(small, large, strict=True):
        assert band == pytest.approx(whole[4 : 4 + band.shape[0], 4 : 4 + band.shape[1]])
    assert sum(band.size for band in small) == plane.size


def test_block_dct_bands_are_scipys_coefficients_from_low_to_high():
    plane = picture(16, 24)
    transform = transform_of(plane.shape, filter="dct8")
    blocks = dctn(plane.reshape(2, 8, 3, 8), axes=(1, 3), norm="ortho")
    assert [band.name for band in transform.bands[:4]] == ["H0V0", "H1V0", "H0V1", "H2V0"]
    for band, values in zip(transform.bands, transform.forward(plane), strict=True):
        along, down = int(band.name[1]), int(band.name[3])
        assert values * band.norm == pytest.approx(blocks[:, down, :, along])


def test_quincunx_lifting_is_convolution_with_the_diamond_filter():
    plane = picture(20, 22)
    *_, across, down = transform_of(plane.shape, filter="quincunx", levels=1).forward(plane)
    (_, h1), _ = stage_filters()
    high = convolve2d(np.pad(plane, 2, "reflect"), h1, "valid")
    assert across == pytest.approx(high[0::2, 1::2])
    assert down == pytest.approx(high[1::2, 0::2])


KINDS = [
    {"filter": "sskf53"},
    {"filter": "cdf97", "decomposition": "full"},
    {"filter": "sskf53", "decomposition": "laplacian"},
    {"filter": "quincunx"},
    {"filter": "quincunx", "decomposition": "full"},
    {"filter": "lot4"},
    {"filter": "mlt4"},
    {"levels": 0},
    {"filter": "quincunx", "levels": 0},
]


@pytest.mark.parametrize("keys", KINDS, ids=str)
def test_norm_is_the_size_of_a_unit_error(keys):
    transform = transform_of((64, 64), **keys)
    for index, band in enumerate(transform.bands):
        bands = [np.zeros(other.shape) for other in transform.bands]
        bands[index][band.shape[0] // 2, band.shape[1] // 2] = 1
        assert np.linalg.norm(transform.inverse(bands)) == pytest.approx(band.norm)


@pytest.mark.parametrize("keys", KINDS, ids=str)
def test_flat_picture_goes_to_the_lowest_band_in_new_float32_arrays(keys):
    plane = np.full((17, 22), 100, np.float32)
    transform = transform_of(plane.shape, **keys)
    low, *others = bands = transform.forward(plane)
    back = transform.inverse(bands)
    transform.inverse(transform.forward(0 * plane))
    plane[:] = 0
    assert low == pytest.approx(100) and back == pytest.approx(100)
    assert all(np.abs(band).max() < 1e-3 for band in others)
    assert all(a.dtype == np.float32 and a.flags.c_contiguous for a in [*bands, back])
    assert len({band.name for band in transform.bands}) == len(bands)


def test_a_tone_lands_in_the_band_of_its_frequency():
    transform = transform_of((64, 64), filter="qmf16", decomposition="full")
    y, x = np.mgrid[:64, :64] + 0.5
    for band in transform.bands:
        tone = np.cos(2 * np.pi * band.frequency[0] * y) * np.cos(2 * np.pi * band.frequency[1] * x)
        parts = zip(transform.forward(tone), transform.bands, strict=True)
        assert max(parts, key=lambda part: np.linalg.norm(part[0]) * part[1].norm)[1] == band


@pytest.mark.parametrize("name", ["sskf53", "qmf8", "db2"])
def test_laplacian_pyramid_is_exact_and_tops_out_in_the_subband_picture(name):
    for shape in [(1, 1), (2, 7), (19, 34)]:
        assert round_trip_error(shape, filter=name, decomposition="laplacian") < 1e-9
    plane = picture(32, 48)
    low, d2, d1 = transform_of((32, 48), filter=name, decomposition="laplacian").forward(plane)
    assert low == pytest.approx(transform_of((32, 48), filter=name).forward(plane)[0])
    assert (d2.shape, d1.shape) == ((16, 24), (32, 48))


def test_threads_may_share_a_transform():
    transform, planes = transform_of((144, 176)), picture(16, 144, 176)
    with ThreadPoolExecutor(2) as pool:
        again = list(pool.map(lambda plane: transform.inverse(transform.forward(plane)), planes))
    assert np.abs(np.array(again) - planes).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "reconstruction", "orthogonality"),
    [
        ("cqf16", (0, 1e-12), (0, 1e-6)),
        ("lot8", (0, 1e-12), (0, 1e-12)),
        ("mlt8", (0, 1e-12), (0, 1e-12)),
        ("qmf16", (1e-5, 1e-2), (1e-5, 1e-2)),
        ("sskf53", (0, 1e-12), (0.1, 1)),
    ],
)
def test_matrix_and_bank_classify_as_the_thesis_does(name, reconstruction, orthogonality):
    bank = filter_bank(name)
    matrices = as_matrices(transform_of((1, 64), filter=name, levels=1, extension="circular"))
    assert matrices.analysis.shape == (64, 64)
    for form in (bank, matrices):
        assert reconstruction[0] <= form.reconstruction_error() <= reconstruction[1]
        assert orthogonality[0] <= form.orthogonality_error() <= orthogonality[1]
    assert bank.reconstruction_error() == pytest.approx(matrices.reconstruction_error(), abs=1e-12)


@pytest.mark.parametrize("length", [1, 2, 3, 7, 256])
def test_number_theoretic_bank_is_lossless(length):
    samples = np.random.default_rng(0).integers(0, 257, (length, 5))
    for axis in (0, 1):
        low, high = modular_forward(samples, axis)
        assert low.size + high.size == samples.size
        assert np.array_equal(modular_inverse(low, high, axis), samples)


def test_number_theoretic_bank_has_the_printed_taps_and_refuses_other_numbers():
    low, high = modular_forward(np.array([1, 0, 0, 0, 0, 0, 0, 0], np.uint8))
    assert (low.tolist(), high.tolist()) == ([1, 1, 0, 0], [16, 161, 16, 0])
    with pytest.raises(ValueError, match="0 to 256"):
        modular_forward([1, 300])


def test_settings_with_taps_survive_a_dump_and_a_pickle():
    settings = TransformSettings(filter={"h0": [-1, 2, 6, 2, -1], "g0": [1, 2, 1]})
    assert TransformSettings(**settings.model_dump(mode="json")) == settings
    assert pickle.loads(pickle.dumps(settings)) == settings
    assert make_transform(settings, (9, 9)).bands == transform_of((9, 9)).bands
