import numpy as np
import pytest
import pywt.data
from scipy.fft import dctn
from scipy.optimize import approx_fprime

from codec.shapes.cost import estimate_betas, level_bits, padding_cost
from codec.shapes.padding import BASIS, pad
from tests.codec.shapes.padded import boundary_blocks, mean_cost, pad_by_scipy

BLOCKS, INSIDE = boundary_blocks(pywt.data.aero(), 60)


def test_the_basis_is_the_dct_in_another_order():
    expected = dctn(BLOCKS[0].reshape(8, 8), norm="ortho").ravel()
    assert np.sort(BASIS @ BLOCKS[0]) == pytest.approx(np.sort(expected))


@pytest.mark.parametrize("method", ["zero", "mean", "lowpass", "optimal"])
def test_padding_keeps_the_object_and_ignores_what_lay_outside(method):
    padded = pad(BLOCKS, INSIDE, method, 16, None)
    assert np.array_equal(padded[INSIDE], BLOCKS[INSIDE])
    assert np.array_equal(padded, pad(np.where(INSIDE, BLOCKS, 99), INSIDE, method, 16, None))


def test_the_simple_paddings_by_hand():
    block = np.arange(64.0)[np.newaxis]
    inside, mean = ~np.isin(block, [0, 1, 27]), (63 * 32 - 28) / 61
    corner = (mean + 8) / 2
    smoothed = [corner, (corner + 2 + 9) / 3, (19 + 26 + 28 + 35) / 4]
    for method, expected in {"zero": [0] * 3, "mean": [mean] * 3, "lowpass": smoothed}.items():
        assert pad(block, inside, method, 16, None)[~inside] == pytest.approx(expected)


def test_eq_5_is_smooth_at_one_and_has_the_printed_values():
    assert level_bits(np.array([0, -1, 2.5]), 20) == pytest.approx([0.2, 3, 5])
    below, above = level_bits(np.array([1 - 1e-6, 1 + 1e-6]), 20) - 3
    assert -below == pytest.approx(above, rel=1e-4)


def test_the_cost_is_eq_6_and_its_gradient_matches_finite_differences():
    levels, slopes = np.random.default_rng(0).laplace(0, 2, 64), np.empty(64)
    bits, error = level_bits(levels, 12).sum(), 6**2 * np.sum(np.sin(np.pi * levels) ** 2)
    assert padding_cost(levels, 12.0, 0.05, slopes) == pytest.approx(bits + 0.05 * error)
    differences = approx_fprime(levels, lambda x: padding_cost(x, 12.0, 0.05, np.empty(64)), 1e-7)
    assert slopes == pytest.approx(differences, abs=1e-4)


def test_beta_is_eq_8():
    pixels, step = BLOCKS[1, INSIDE[1]], 10
    large = 63 * np.exp(-np.sqrt(2) * step / pixels.std())
    levels = 8 * np.array([pixels.mean(), pixels.std() / np.sqrt(large)]) / step
    bits = level_bits(levels, step) @ [1, large]
    assert estimate_betas(BLOCKS, INSIDE, step)[1] == pytest.approx(bits / 64 / (step**2 / 12))


@pytest.mark.parametrize("step", [0.05, 4096])
def test_flat_and_wild_blocks_stay_finite_at_the_extreme_steps(step):
    blocks = np.array([np.zeros(64), np.random.default_rng(0).choice([-255, 255], 64)])
    assert np.abs(pad(blocks, INSIDE[:2], "optimal", step, None)).max() < 1e5


def test_the_optimum_is_as_good_as_scipys_and_far_below_its_start():
    ours, start = (pad(BLOCKS, INSIDE, method, 30, None) for method in ("optimal", "lowpass"))
    cost = mean_cost(ours, INSIDE, 30.0)
    assert cost < 1.01 * mean_cost(pad_by_scipy(BLOCKS, INSIDE, 30.0), INSIDE, 30.0)
    assert cost < 0.8 * mean_cost(start, INSIDE, 30.0)
