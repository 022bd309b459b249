import numpy as np
import pytest
import pywt

from analysis.banks import ar1, coding_gain, design_bank, gain_limit_db, isotropic
from codec.settings import CodecInputError
from codec.transforms import TransformSettings, make_transform

ONE_LEVEL = {"levels": 1, "regular": False}


@pytest.mark.parametrize(
    ("taps", "printed_db", "keys"),
    [
        ((1, 3), 5.586, ONE_LEVEL),
        ((5, 3), 6.307, ONE_LEVEL),
        ((9, 3), 6.322, ONE_LEVEL),
        ((5, 3), 9.43, {}),
        ((9, 3), 9.43, {}),
        ((5, 7), 9.45, {}),
        ((7, 5), 9.43, {}),
        (2, 7.94, {}),
        (4, 9.12, {}),
        (6, 9.40, {}),
        (8, 9.45, {}),
    ],
)
def test_reaches_each_printed_optimum_from_random_taps(taps, printed_db, keys):
    bank = design_bank(taps, starts=2, **keys)
    gain = coding_gain(bank, levels=keys.get("levels", 3))
    assert gain.db == pytest.approx(printed_db, abs=0.01)


def test_best_four_orthogonal_taps_are_daubechiess():
    bank = design_bank(4, orthogonal=True, starts=2)
    assert bank.h0 == pytest.approx(pywt.Wavelet("db2").rec_lo, abs=1e-5)
    free = design_bank(4, orthogonal=True, regular=False, starts=2)
    assert coding_gain(free).db > coding_gain(bank).db + 0.01


@pytest.mark.parametrize(
    ("taps", "orthogonal", "rival"),
    [(16, True, "cqf16"), (16, False, "katto88"), ((17, 11), False, "bior6.8")],
)
def test_long_designs_beat_known_banks_and_reconstruct(taps, orthogonal, rival):
    designed = design_bank(taps, orthogonal=orthogonal, norms="exact", starts=2)
    gains = [coding_gain(bank, norms="exact").db for bank in (rival, designed)]
    assert gains[0] < gains[1] < gain_limit_db(ar1())
    bank = designed.bank()
    assert (bank.orthogonality_error() < 1e-9) == orthogonal == (bank.symmetry is None)
    assert abs(bank.analysis[1].sum()) < 1e-8
    plane = np.random.default_rng(0).uniform(0, 255, (21, 35))
    transform = make_transform(TransformSettings(filter=designed, levels=3), plane.shape)
    assert np.abs(transform.inverse(transform.forward(plane)) - plane).max() < 1e-9


def test_a_design_is_best_on_its_own_source():
    sources = ar1(0.5), isotropic(0.98)
    banks = [design_bank((5, 7), source, starts=2) for source in sources]
    for source, own, other in zip(sources, banks, banks[::-1], strict=True):
        assert coding_gain(own, source).db > coding_gain(other, source).db


@pytest.mark.parametrize(
    ("taps", "keys", "message"),
    [
        ((7, 3), {}, "Try 7x1 or 7x5"),
        ((6, 3), {}, "both odd or both even"),
        (7, {"orthogonal": True}, "such as 8"),
        (1000, {}, "1 to 64"),
        ((3, 1), {}, "cannot be regular"),
        (4, {"starts": 0}, "starts"),
    ],
)
def test_impossible_designs_are_refused(taps, keys, message):
    with pytest.raises(CodecInputError, match=message):
        design_bank(taps, **keys)
