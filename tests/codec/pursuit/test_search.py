import numpy as np
import pytest
from scipy.signal import correlate2d

from codec.pursuit.atoms import (
    ACROSS,
    BAND,
    COLUMN,
    DOWN,
    LEVEL,
    NEGATIVE,
    ROW,
    make_space,
    synthesise,
)
from codec.pursuit.dictionary import FULL_BAND, HIGH_ENTRIES, SUBBAND
from codec.pursuit.search import AtomSearch

HIGH = [SUBBAND[place] for place in HIGH_ENTRIES]
FOUR_BANDS = [(SUBBAND, SUBBAND), (SUBBAND, HIGH), (HIGH, SUBBAND), (HIGH, HIGH)]
WAYS = {"subband": (FOUR_BANDS, 1), "full-band": ([(FULL_BAND, FULL_BAND)], 2)}
both_ways = pytest.mark.parametrize(("dictionaries", "stride"), WAYS.values(), ids=WAYS)


def noise_in(shapes):
    random = np.random.default_rng(0)
    return [random.normal(0, 10, shape).astype(np.float32) for shape in shapes]


def all_products(band, dictionary, stride):
    """By vertical entry, horizontal entry, row and column, from matrices of shifted entries."""
    down, across = (
        np.array([correlate2d(np.eye(size), [entry.taps()], "same").T for entry in entries])
        for size, entries in zip(band.shape, dictionary, strict=True)
    )
    return np.einsum(
        "vyi,ij,hxj->vhyx", down[:, ::stride], band, across[:, ::stride], optimize=True
    )


def test_entries_are_unit_gabor_functions():
    assert (len(FULL_BAND), len(SUBBAND), len(HIGH)) == (20, 14, 7)
    assert all(np.linalg.norm(e.taps()) == pytest.approx(1) for e in (*FULL_BAND, *SUBBAND))
    assert FULL_BAND[9].taps() == pytest.approx(np.array([1, 0, -1]) / np.sqrt(2))
    bell = np.exp(-np.pi * np.array([4, 1, 0, 1, 4]) / 9)
    assert FULL_BAND[1].taps() == pytest.approx(bell / np.linalg.norm(bell))


@both_ways
def test_each_atom_is_the_best_by_brute_force_around_the_richest_block(dictionaries, stride):
    """Later atoms rest on kept products, so a stale one that was not renewed would show."""
    shapes = [(23 * stride - index % 2, 38 * stride - 1) for index in range(len(dictionaries))]
    space, bands, side = make_space(shapes, dictionaries, stride), noise_in(shapes), 4 * stride
    atoms = AtomSearch(space, bands).atoms(40)
    for count, atom in enumerate(atoms):
        left = [a - b for a, b in zip(bands, synthesise(space, atoms[:count]), strict=True)]
        _, band, row, column = max(
            (
                np.sum(values[y : y + side, x : x + side] ** 2),
                band,
                y // stride + 2,
                x // stride + 2,
            )
            for band, values in enumerate(left)
            for y in range(0, values.shape[0], side)
            for x in range(0, values.shape[1], side)
        )
        products = all_products(left[band], dictionaries[band], stride)
        window = products[..., max(row - 8, 0) : row + 9, max(column - 8, 0) : column + 9]
        chosen = products[tuple(atom[[DOWN, ACROSS, ROW, COLUMN]])]
        assert atom[BAND] == band and abs(chosen) == pytest.approx(np.abs(window).max(), rel=1e-4)
        assert atom[NEGATIVE] == (chosen < 0)
        assert 0.25 * 2 ** (atom[LEVEL] / 2) == pytest.approx(abs(chosen), rel=0.19)


def test_a_planted_atom_is_found_and_nothing_else():
    space, bands = make_space([(30, 30)] * 4, FOUR_BANDS, 1), np.zeros((4, 30, 30))
    bands[1, 9:20, 4:11] = -64 * np.outer(SUBBAND[8].taps(), HIGH[4].taps())
    (atom,) = AtomSearch(space, bands).atoms(10)
    assert list(atom[[BAND, ROW, COLUMN, DOWN, ACROSS, NEGATIVE]]) == [1, 14, 7, 8, 4, 1]
    assert synthesise(space, atom[np.newaxis]) == pytest.approx(bands, abs=1e-4)


@both_ways
def test_it_stops_at_the_first_atom_that_meets_the_error(dictionaries, stride):
    shapes = [(20, 21)] * len(dictionaries)
    space, bands = make_space(shapes, dictionaries, stride), np.array(noise_in(shapes))
    goal = np.sum(bands**2) / 20
    atoms = AtomSearch(space, bands).atoms(10_000, goal)
    before, after = (np.sum((bands - synthesise(space, some)) ** 2) for some in (atoms[:-1], atoms))
    assert before > goal >= after


def test_products_are_reused_and_asking_again_continues_the_same_search():
    space, bands = make_space([(72, 88)] * 4, FOUR_BANDS, 1), noise_in([(72, 88)] * 4)
    search = AtomSearch(space, bands)
    few, many = search.atoms(50), search.atoms(2000)
    assert np.array_equal(many, AtomSearch(space, bands).atoms(2000)) and np.array_equal(
        few, many[:50]
    )
    assert search.evaluated.sum() < 0.85 * 2000 * 17**2
