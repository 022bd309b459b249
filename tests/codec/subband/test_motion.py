"""Finding motion, compensating it, and what that saves."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import ndimage

import codec
from codec.subband.decoder import SubbandDecoder, reconstructions
from codec.subband.entropy.model import load_model
from codec.subband.motion.field import Compensator, MotionField, SampleGrid
from codec.subband.motion.settings import Motion
from codec.subband.motion.vectors import STILL
from tests.codec.subband.clips import STRUCTURES, carphone, encode, generated

SHAPE = (96, 128)
INSIDE = np.s_[32:-32, 32:-32]
TEXTURE = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 200, SHAPE), 1.5, mode="wrap")


def vector(down, across):
    """Of so many pixels."""
    return STILL + (round(4 * down) << 12) + round(4 * across)


def seen_from(down, across):
    """The texture, sampled so far away by the Fourier shift theorem."""
    spectrum = ndimage.fourier_shift(np.fft.fft2(TEXTURE), (-down, -across))
    return np.fft.ifft2(spectrum).real.astype(np.float32, order="C")


def new_field(**keys):
    return MotionField(Motion(**keys), load_model("picture"), SampleGrid(SHAPE, (1, 1)), 1.0, SHAPE)


@pytest.mark.parametrize("overlap", [True, False])
@pytest.mark.parametrize("shift", [(0, 0), (3, -5), (0.25, 0), (-1.5, 2.75)])
def test_compensation_is_a_shift(shift, overlap):
    field = new_field(overlap=overlap)
    field.vectors[:] = vector(*shift)
    moved = Compensator(field, field.grid, owner=True).move(seen_from(0, 0))
    assert np.std((moved - seen_from(*shift))[INSIDE]) < 0.02 * TEXTURE.std()


def test_a_smaller_plane_moves_by_eighths_of_a_sample():
    field = new_field()
    field.vectors[:] = vector(0.25, -0.75)
    half = Compensator(field, SampleGrid((48, 64), (2, 2)), owner=False).move(
        seen_from(0, 0)[:48, :64].copy()
    )
    assert np.std((half - seen_from(1 / 8, -3 / 8)[:48, :64])[4:-4, 4:-4]) < 0.02 * TEXTURE.std()


@pytest.mark.parametrize("block", [4, 8, 16])
def test_the_windows_add_up_to_one_even_for_vectors_far_outside(block):
    field, random = new_field(block=block), np.random.default_rng(block)
    for place in np.ndindex(field.vectors.shape):
        field.vectors[place] = vector(*random.integers(-2000, 2000, 2) / 4)
    moved = Compensator(field, field.grid, owner=True).move(np.full(SHAPE, 100, np.float32))
    assert moved == pytest.approx(np.full(SHAPE, 100), abs=1e-3)


@pytest.mark.parametrize("overlap", [True, False])
@pytest.mark.parametrize("block", [4, 8, 16])
@pytest.mark.parametrize("shape", [(1, 1), (3, 70), (45, 5), (50, 37)])
def test_skipping_still_blocks_changes_no_prediction(shape, block, overlap):
    motion, random = Motion(block=block, overlap=overlap), np.random.default_rng(block)
    luma, model = SampleGrid(shape, (1, 1)), load_model("picture")
    fields = [MotionField(motion, model, luma, 1.0, shape, skips_still=s) for s in (False, True)]
    choices = [STILL, STILL, STILL, vector(1.25, -3), vector(-40, 0.5), -7]
    fields[0].vectors[:] = fields[1].vectors[:] = random.choice(choices, fields[0].vectors.shape)
    for spacing in (1, 2, 4):
        grid = SampleGrid(tuple(-(-side // spacing) for side in shape), (spacing, spacing))
        plane = random.normal(0, 50, grid.shape).astype(np.float32)
        moved = (Compensator(field, grid, owner=spacing == 1).move(plane) for field in fields)
        np.testing.assert_allclose(*moved, atol=0.01)


@pytest.mark.parametrize("choice", ["error", "rate", "rd"])
@pytest.mark.parametrize("shift", [(0.25, -0.5), (-6.75, 3), (21, -18.5)])
def test_the_search_finds_a_shift(choice, shift):
    field = new_field(choice=choice)
    field.estimate(seen_from(*shift), seen_from(0, 0), 2.0)
    assert (field.vectors[4:-4, 4:-4] == vector(*shift)).all()


@pytest.mark.parametrize("search", ["fast", "full"])
@pytest.mark.parametrize("precision", [1, 2])
def test_vectors_keep_to_their_precision_and_range(precision, search):
    field = new_field(precision=precision, range=4, intra=False, search=search)
    field.estimate(seen_from(1.25, 7), seen_from(0, 0), 2.0)
    components = np.array(np.divmod(field.vectors, 1 << 12)) - (1 << 11)
    assert not (components % (4 // precision)).any() and np.abs(components).max() == 4 * 4


@pytest.mark.parametrize("prediction", STRUCTURES)
def test_a_scene_cut_makes_an_intra_frame(prediction):
    clip = generated("scene", (176, 144), 8)
    coded = encode(clip, prediction=prediction)
    frames = reconstructions(coded.setup, coded.payloads)
    assert [number for number, frame in enumerate(frames) if frame.intra] == [0, 4]
    assert encode(clip, prediction=prediction, motion={"intra": False}).chosen["intra_frames"] == 1


def test_intra_blocks_cover_just_what_is_new_and_save_cells():
    first = (seen_from(0, 0) + 128).clip(0, 255).astype(np.uint8)
    second = first.copy()
    second[:, :48] = 220
    format = codec.VideoFormat(*SHAPE[::-1], Fraction(30), "mono")
    clip = codec.Clip.from_frames(format, [(first,), (second,)])
    coded, without = (
        encode(clip, prediction="picture", leak=1, step=8, motion={"intra": intra})
        for intra in (True, False)
    )
    decoder = SubbandDecoder(coded.setup)
    assert not list(decoder.steps(coded.payloads, 2))[1].prediction.intra
    is_intra = decoder.loop.predictor.fields[0].vectors < 0
    assert is_intra[:, :5].all() and not is_intra[:, 7:].any()
    assert np.sum(coded.frame == 1) < np.sum(without.frame == 1) / 2


def cells(**keys):
    """For 36 dB on the sample at 10 frames/s."""
    return len(encode(carphone(10, 3, True), leak=1, **keys).payloads)


def test_each_refinement_of_the_prediction_saves_cells():
    assert cells(motion={"bands": "none"}) > cells()
    assert 0.7 * cells() > (best := cells(prediction="picture"))
    for motion in ({"precision": 1}, {"overlap": False}, {"choice": "error"}):
        assert cells(prediction="picture", motion=motion) > 1.04 * best
    assert cells(prediction="picture", rdoq=False) > 1.02 * best
