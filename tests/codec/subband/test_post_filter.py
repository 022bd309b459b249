import json

import numpy as np
import pytest
from scipy.signal import correlate

from codec.subband.post_filter import network
from tests.codec.subband.clips import carphone, decode, encode, errors, psnr


def by_scipy(picture, step):
    """The network in floating point, straight from its file."""
    unit, (rows, columns) = step / network.UNITS_PER_STEP, picture.shape
    padded = np.pad(picture.astype(float) / unit, ((4, 4 + rows % 2), (4, 4 + columns % 2)), "edge")
    maps = np.stack([padded[y::2, x::2] for y in (0, 1) for x in (0, 1)], axis=-1)
    matrices = json.loads(network.WEIGHTS_FILE.read_bytes())
    for matrix, side in zip(matrices, network.WINDOWS, strict=True):
        sums = [
            correlate(maps, row[:-1].reshape(side, side, -1), "valid", "direct") + row[-1]
            for row in np.array(matrix) / network.WEIGHT_UNIT
        ]
        maps = np.dstack(sums).clip(-1, 1)
    squares = np.dstack(sums).reshape(*maps.shape[:2], 2, 2).swapaxes(1, 2)
    return picture + unit * squares.reshape(2 * len(maps), -1)[:rows, :columns]


@pytest.mark.parametrize(("shape", "step"), [((1, 1), 16), ((21, 38), 4), ((40, 33), 64)])
def test_fixed_point_agrees_with_floating_point(shape, step):
    luma = next(iter(carphone(1, 1, True)))[0][50 : 50 + shape[0], 60 : 60 + shape[1]]
    picture = luma.astype(np.float32) - 128
    difference = network.PostFilter(shape)(picture, step) - by_scipy(picture, step)
    assert np.abs(difference).max() < 0.01 * step


@pytest.mark.parametrize("shape", [(1, 1), (9, 70), (64, 47)])
def test_a_result_does_not_depend_on_the_pictures_before_it(shape):
    random, used = np.random.default_rng(0), network.PostFilter(shape)
    picture = random.normal(0, 30, shape).astype(np.float32)
    corners = [(y, x) for y in (0, -1) for x in (0, -1)]
    for number, spot in enumerate([*corners * 2, *random.integers(shape, size=(40, 2))]):
        picture[tuple(spot)] += 25
        step = 16 if number % 12 else 30
        assert np.array_equal(used(picture, step), network.PostFilter(shape)(picture, step))


@pytest.mark.parametrize("step", [8, 20, 50])
def test_it_improves_a_clip_that_it_was_not_trained_on_and_changes_no_payload(step):
    clip = carphone(6, 3, True)
    coded = encode(clip, step=step, preset="efficient")
    without = encode(clip, step=step, preset="efficient", post_filter=False)
    assert np.array_equal(coded.payloads.data, without.payloads.data)
    gains_db = psnr(errors(clip, decode(coded))) - psnr(without.mse)
    assert gains_db.min() > 0.2
