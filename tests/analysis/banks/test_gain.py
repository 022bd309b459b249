import numpy as np
import pytest
from scipy.signal import lfilter

from analysis.banks import ar1, coding_gain, gain_limit_db, isotropic, measured, separable
from codec.settings import CodecInputError
from codec.transforms import TransformSettings, make_transform


# These gains were recomputed from the thesis's printed taps by an independent program.
@pytest.mark.parametrize(
    ("name", "levels", "by_product", "exact"),
    [
        ("dpcm", 1, 10.110, 10.110),
        ("dct8", 1, 8.826, 8.826),
        ("dct16", 1, 9.455, 9.455),
        ("sskf53", 1, 6.277, 6.277),
        ("sskf53", 3, 9.423, 9.351),
        ("sskf35", 3, 7.138, 7.075),
        ("katto53", 3, 9.428, 9.364),
        ("katto93", 3, 9.430, 9.386),
        ("katto57", 3, 9.450, 9.404),
        ("katto75", 3, 9.431, 9.388),
        ("katto22", 3, 7.942, 7.942),
        ("katto44", 3, 9.111, 8.941),
        ("katto66", 3, 9.395, 9.326),
        ("katto88", 3, 9.454, 9.407),
        ("cdf97", 3, 9.472, 9.459),
        ("db8", 3, 9.415, 9.415),
        ("cqf16", 3, 9.47, 9.47),  # as printed
    ],
)
def test_gains_of_the_thesis(name, levels, by_product, exact):
    assert coding_gain(name, levels=levels).db == pytest.approx(by_product, abs=0.005)
    assert coding_gain(name, levels=levels, norms="exact").db == pytest.approx(exact, abs=0.005)


@pytest.mark.parametrize(
    ("name", "dct", "norms", "expected"),
    [
        ("sskf53", "all", "product", (11.858, 18.827)),
        ("sskf53", "low", "product", (11.833, 15.690)),
        ("sskf53", "all", "exact", (12.062, 19.031)),
        ("sskf53", "low", "exact", (11.883, 15.741)),
        ("dct8", "none", "product", (11.699, 17.652)),
        ("dct16", "none", "product", (12.117, 18.911)),
        ("cqf16", "low", "product", (12.11, 15.42)),  # as printed
    ],
)
def test_table_3_1(name, dct, norms, expected):
    sources = isotropic(), separable()
    gains = [coding_gain(name, source, levels=1, dct=dct, norms=norms).db for source in sources]
    assert gains == pytest.approx(expected, abs=0.005)


def test_limits_and_white_noise():
    limits = [gain_limit_db(source) for source in (ar1(), isotropic(), separable())]
    assert limits == pytest.approx([10.110, 12.51, 20.220], abs=0.005)
    assert coding_gain("dpcm", separable()).db == pytest.approx(limits[2])
    assert coding_gain("sskf53", ar1(0), levels=1).db == pytest.approx(-0.327, abs=0.005)
    assert coding_gain("sskf53", separable(0), levels=1).db == pytest.approx(-0.65, abs=0.005)


@pytest.mark.parametrize("rho", [-0.5, 0.6, 0.95])
def test_klt_has_its_closed_form_and_beats_the_dct(rho):
    klt = coding_gain("klt8", ar1(rho)).db
    assert klt == pytest.approx(-10 * 7 / 8 * np.log10(1 - rho**2))
    assert coding_gain("klt8", separable(rho)).db == pytest.approx(2 * klt)
    assert coding_gain("dct8", ar1(rho)).db < klt


def test_overlap_gains_over_the_dct():
    dct, lot, mlt = (coding_gain(name).db for name in ("dct8", "lot8", "mlt8"))
    assert dct + 0.3 < lot < mlt < gain_limit_db(ar1())


@pytest.fixture(scope="module")
def field():
    """A separable source of correlation 0.8 and unit variance."""
    noise = np.random.default_rng(1).normal(size=(560, 560))
    for axis in (0, 1):
        noise = lfilter([0.6], [1, -0.8], noise, axis)
    return noise[48:, 48:]


@pytest.mark.parametrize("name", ["sskf53", "katto88", "quincunx", "lot4"])
@pytest.mark.parametrize("decomposition", ["pyramid", "full"])
def test_gain_is_what_the_codecs_transform_achieves(field, name, decomposition):
    scheme = {"levels": 2, "decomposition": decomposition}
    transform = make_transform(TransformSettings(filter=name, **scheme), field.shape)
    achieved = 10 * np.log10(field.var()) - sum(
        10 * values.size / field.size * np.log10(values.var() * band.norm**2)
        for band, values in zip(transform.bands, transform.forward(field), strict=True)
    )
    # The field's edges account for the first margin, and its chance statistics for the second.
    for source, within_db in ((measured([field]), 0.05), (separable(0.8), 0.15)):
        gain = coding_gain(name, source, norms="exact", **scheme)
        assert gain.db == pytest.approx(achieved, abs=within_db)


def test_allocation_meets_the_rate_and_the_error_that_the_gain_promises():
    gain = coding_gain("cdf97")
    bits = gain.allocation(0.5)
    error = np.sum(gain.shares * gain.energies * gain.variances * 4.0**-bits)
    assert gain.shares @ bits == pytest.approx(0.5)
    assert 10 * np.log10(4.0**-0.5 / error) == pytest.approx(gain.db)
    assert bits.min() < 0
    clipped = gain.allocation(0.5, non_negative=True)
    assert clipped.min() == 0 and gain.shares @ clipped == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ar1(1), "below 1"),
        (lambda: ar1(float("nan")), "below 1"),
        (lambda: isotropic(-0.5), "at least 0"),
        (lambda: measured([np.full((8, 8), 7, np.uint8)]), "flat"),
        (lambda: coding_gain("sskf53", levels=99), "1 to 10"),
        (lambda: coding_gain("sskf53", norms="rough"), "product, exact"),
        (lambda: coding_gain("quincunx"), "isotropic"),
        (lambda: coding_gain("klt999"), "2 to 32"),
        (lambda: coding_gain("dpcm", dct="all"), "separable bank"),
        (lambda: coding_gain("haar", isotropic(), levels=10, decomposition="full"), "bands"),
        (lambda: coding_gain("db20", isotropic(), levels=8), "taps long"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(CodecInputError, match=message):
        call()
