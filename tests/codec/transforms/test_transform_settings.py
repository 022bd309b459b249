import numpy as np
import pytest
import pywt

from codec.transforms import FilterTaps, TransformSettings, filter_bank, transform_notes

PRINTED_5X7 = {
    "h0": [-0.10938, 0.25, 0.6875, 0.25, -0.10938],
    "g0": [-0.00778, -0.01779, 0.52474, 1.06726, 0.52474, -0.01779, -0.00778],
}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"filter": "sskf54"}, "Did you mean sskf5"),
        ({"filter": "lot7"}, "even size"),
        ({"filter": "dct32"}, "1024 bands"),
        ({"decomposition": "full", "levels": 5}, "1024 bands"),
        ({"filter": "db4", "extension": "symmetric"}, "linear phase"),
        ({"filter": "dct8", "decomposition": "laplacian"}, "two-channel"),
        ({"filter": "quincunx", "decomposition": "laplacian"}, "two-channel"),
        ({"filter": {"h0": [1, -1]}}, "low-pass"),
        ({"filter": {"h0": [0, 0]}}, "low-pass"),
        ({"filter": {"h0": [1, 2, 1]}}, "the error is 0.17"),
        ({"filter": PRINTED_5X7}, r"the error is 0\.000\d"),
    ],
)
def test_nonsense_is_refused_with_the_reason(keys, message):
    with pytest.raises(ValueError, match=message):
        TransformSettings(**keys)


def test_names_may_be_written_as_papers_write_them():
    written = ["SSKF(5×3)", "sskf 5x3", "CDF 9/7", "DCT(8)", "Bior4.4"]
    names = [TransformSettings(filter=name).filter for name in written]
    assert names == ["sskf53", "sskf53", "cdf97", "dct8", "bior4.4"]


def test_near_perfect_banks_state_their_error():
    assert transform_notes(TransformSettings()) == ()
    assert "near-perfect" in transform_notes(TransformSettings(filter="qmf8"))[0]
    tolerated = TransformSettings(filter={**PRINTED_5X7, "tolerance": 1e-3})
    assert "0.000" in transform_notes(tolerated)[0]


def test_rounded_taps_are_restored():
    rounded = np.round(pywt.Wavelet("db4").dec_lo, 7)
    bank = FilterTaps(h0=rounded.tolist()).bank()
    assert bank.reconstruction_error() < 1e-12
    assert bank.lowpass[0] == pytest.approx(rounded / rounded.sum(), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("katto53", [1.06067, 0.53034]),
        ("katto93", [1.06667, 0.53333]),
        ("katto75", [1.07146, 0.51974, -0.01599]),
        ("katto44", [0.51772, 0.09578]),
        ("katto66", [0.50715, 0.10163, -0.04140]),
        ("katto88", [0.50289, 0.09403, -0.03849, 0.01137]),
    ],
)
def test_solved_synthesis_filters_are_the_printed_ones(name, printed):
    half = filter_bank(name).lowpass[1][-len(printed) :]
    assert half / half[0] == pytest.approx(np.divide(printed, printed[0]), abs=1e-4)
