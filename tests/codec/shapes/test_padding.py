import numpy as np
import pytest
import pywt.data
from scipy.fft import dctn
from scipy.optimize import approx_fprime

from codec.shapes.cost import estimate_beta, level_bits, padding_cost
from codec.shapes.padding import BASIS, LOWPASS, MEAN, OPTIMAL, ZERO
from tests.codec.shapes.padded import boundary_blocks, cost_of, padded, padded_by_scipy

BLOCKS = boundary_blocks(pywt.data.aero(), 30)


def test_the_basis_is_the_dct_in_another_order():
    block = BLOCKS[0][0]
    expected = dctn(block.reshape(8, 8), norm="ortho").ravel()
    assert np.sort(BASIS @ block) == pytest.approx(np.sort(expected))


@pytest.mark.parametrize("method", [ZERO, MEAN, LOWPASS, OPTIMAL])
def test_padding_keeps_the_object_and_ignores_what_lay_outside(method):
    for block, inside in BLOCKS:
        result = padded(block, inside, method)
        assert result[inside] == pytest.approx(block[inside], abs=1e-9)
        assert np.array_equal(result, padded(np.where(inside, block, 99.0), inside, method))


def test_the_simple_paddings_by_hand():
    block, inside = np.arange(64.0), ~np.isin(np.arange(64), [0, 1, 27])
    mean = (63 * 32 - 28) / 61
    assert list(padded(block, inside, ZERO)[~inside]) == [0, 0, 0]
    assert padded(block, inside, MEAN)[~inside] == pytest.approx([mean] * 3)
    corner = (mean + 8) / 2
    expected = [corner, (corner + 2 + 9) / 3, (19 + 26 + 28 + 35) / 4]
    assert padded(block, inside, LOWPASS)[~inside] == pytest.approx(expected)


def test_eq_5_is_smooth_at_one_and_has_the_printed_values():
    assert [level_bits(level, 20.0) for level in (0.0, -1.0, 2.5)] == pytest.approx([0.2, 3, 5])
    below, above = (level_bits(1 + shift, 20.0) - 3 for shift in (-1e-6, 1e-6))
    assert -below == pytest.approx(above, rel=1e-4)


def test_the_cost_is_eq_6_and_its_gradient_matches_finite_differences():
    levels, slopes = np.random.default_rng(0).laplace(0, 2, 64), np.empty(64)
    bits = sum(level_bits(level, 12.0) for level in levels)
    error = 6**2 * np.sum(np.sin(np.pi * levels) ** 2)
    assert padding_cost(levels, 12.0, 0.05, slopes) == pytest.approx(bits + 0.05 * error)
    differences = approx_fprime(levels, lambda x: padding_cost(x, 12.0, 0.05, np.empty(64)), 1e-7)
    assert slopes == pytest.approx(differences, abs=1e-4)


def test_beta_is_eq_8():
    (block, inside), step = BLOCKS[1], 10.0
    mean, deviation = block[inside].mean(), block[inside].std()
    large = 63 * np.exp(-np.sqrt(2) * step / deviation)
    bits = level_bits(8 * mean / step, step)
    bits += large * level_bits(8 * deviation / np.sqrt(large) / step, step)
    assert estimate_beta(block, inside, step) == pytest.approx(bits / 64 / (step**2 / 12))
    assert np.isfinite(padded(np.zeros(64), inside, OPTIMAL)).all()  # no variance at all


def test_the_optimum_is_as_good_as_scipys_and_far_below_its_start():
    costs = [
        [
            cost_of(result, inside, 30.0)
            for result in (
                padded(block, inside, OPTIMAL, 30.0),
                padded_by_scipy(block, inside, 30.0),
                padded(block, inside, LOWPASS),
            )
        ]
        for block, inside in BLOCKS
    ]
    ours, scipys, start = np.mean(costs, axis=0)
    assert ours < 1.01 * scipys and ours < 0.8 * start
