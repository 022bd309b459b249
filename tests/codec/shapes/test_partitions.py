import numpy as np
import pytest
import pywt.data

from codec.shapes.choice import LAMBDA
from codec.shapes.partitions import GEOMETRY, PARTITIONS, UNSPLIT
from codec.shapes.settings import Shapes
from codec.shapes.survey import survey

PICTURE = pywt.data.camera()[100:196, 180:308]


def test_13_shapes_make_12_different_partitions_of_the_block():
    assert len(np.unique(GEOMETRY.inside, axis=0)) == 13
    assert len(set(map(frozenset, PARTITIONS))) == 12
    assert [len(shapes) for shapes in PARTITIONS] == [4, 3, 3, 3, 3, 2, 2, 2, 2, 2, 2, 1]
    assert all((GEOMETRY.inside[list(shapes)].sum(axis=0) == 1).all() for shapes in PARTITIONS)


@pytest.mark.parametrize("partition", range(len(PARTITIONS)))
def test_a_block_of_flat_pieces_is_split_along_them(partition):
    pieces = GEOMETRY.inside[list(PARTITIONS[partition])]
    block = (np.array([40, 200, 120, 250])[: len(pieces)] @ pieces).astype(np.uint8)
    coded = survey(block.reshape(8, 8), Shapes(), 8)
    assert coded.partitions.argmax() == partition and coded.mse < 1


def test_the_choice_of_partitions_lowers_the_cost_in_real_bits_and_error():
    whole, split = (survey(PICTURE, Shapes(partitions=choose), 20) for choose in (False, True))
    costs = [one.mse * PICTURE.size + LAMBDA * 20**2 * one.bits for one in (whole, split)]
    assert costs[1] < 0.97 * costs[0]
    assert whole.partitions[UNSPLIT] == PICTURE.size // 64 > split.partitions[UNSPLIT]


def test_each_padding_takes_fewer_bits_than_the_one_before():
    inside = np.tile(np.tri(8, dtype=bool), (12, 16))
    methods = [{"padding": name} for name in ("zero", "mean", "lowpass")] + [{"beta": 0}]
    bits = [survey(PICTURE, Shapes(**method), 20, inside).bits for method in methods]
    assert bits == sorted(bits, reverse=True) and bits[-1] < 0.9 * bits[-2]
