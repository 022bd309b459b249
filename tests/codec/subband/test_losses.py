"""What the decoder makes of any subset of the payloads, and of payloads that were never sent."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codec
from codec import BASE, ENHANCEMENT, Payloads
from codec.subband.decoder import reconstructions
from tests.codec.subband.clips import (
    STRUCTURES,
    are_equal,
    carphone,
    decode,
    encode,
    errors,
    generated,
    psnr,
)

CODERS = [
    {"prediction": "band"},
    {"prediction": "picture"},
    {"prediction": "band", "motion": {"bands": "own_all"}, "dct": "all", "refresh": 2},
    {"prediction": "picture", "layering": "requantisation", "step": 9},
    {"prediction": "picture", "layering": "single", "motion": {"block": 4, "precision": 1}},
]


@cache
def small(number):
    return encode(
        generated(size=(51, 37)), control={"kind": "distortion", "psnr": 42}, **CODERS[number]
    )


ANY_CODED = st.integers(0, len(CODERS) - 1).map(small)


def signals(coded, kept=None):
    payloads = coded.payloads if kept is None else coded.payloads.select(kept)
    return list(reconstructions(coded.setup, payloads))


def assert_whole_clip(coded, payloads):
    frames = list(codec.decode(coded.setup, Payloads.from_bytes(payloads)))
    shapes = [tuple(plane.shape for plane in frame) for frame in frames]
    assert shapes == [coded.setup.format.plane_shapes] * coded.setup.frames
    return frames


@given(ANY_CODED, st.floats(0, 1), st.randoms(use_true_random=True))
def test_order_and_repeats_make_no_difference_to_any_subset(coded, loss, random):
    kept = [payload for payload in coded.payloads if random.random() >= loss]
    muddled = kept + random.choices(kept, k=len(kept) // 2)
    random.shuffle(muddled)
    assert are_equal(assert_whole_clip(coded, kept), assert_whole_clip(coded, muddled))


@pytest.mark.parametrize("number", range(len(CODERS)))
def test_with_everything_lost_every_frame_is_grey(number):
    assert all((p == 128).all() for frame in assert_whole_clip(small(number), []) for p in frame)


def test_a_lost_frame_repeats_the_last_and_shifts_nothing():
    coded = encode(carphone(), intra_period=1)
    whole, shown = decode(coded), decode(coded, coded.frame != 4)
    assert are_equal(shown, [*whole[:4], whole[3], *whole[5:]])


@given(ANY_CODED, st.lists(st.binary(max_size=60), max_size=40), st.booleans())
def test_random_bytes_never_crash_the_decoder(coded, noise, with_real_ones):
    assert_whole_clip(coded, noise + list(coded.payloads) * with_real_ones)


@pytest.mark.parametrize("number", range(len(CODERS)))
def test_damaged_and_constant_payloads_never_crash_the_decoder(number):
    coded, random = small(number), np.random.default_rng(number)
    for filler in (0, 0x55, 0x80, 0xFF):
        assert_whole_clip(coded, [real[:4] + bytes([filler]) * 44 for real in coded.payloads])
    for keep in range(6):
        assert_whole_clip(coded, [real[:keep] + random.bytes(48 - keep) for real in coded.payloads])


@pytest.mark.parametrize("prediction", STRUCTURES)
def test_each_payload_decodes_alone_to_its_own_coefficients(prediction):
    coded = encode(generated(size=(75, 53), frames=2), prediction=prediction, dct="none", step=12)
    whole = signals(coded)
    parts = [signals(coded, alone) for alone in np.eye(len(coded.layer), dtype=bool)]
    for number, frame in enumerate(whole):
        residuals = np.array([part[number].residual for part in parts])
        assert np.count_nonzero(residuals, axis=0).max() == 1
        assert np.array_equal(residuals.sum(axis=0), frame.residual)


@pytest.mark.parametrize("number", range(len(CODERS) - 1))
def test_the_base_is_untouched_by_any_loss_of_the_enhancement(number):
    coded = small(number)
    assert set(coded.layer) == {BASE, ENHANCEMENT}
    for ours, theirs in zip(signals(coded), signals(coded, coded.layer == BASE), strict=True):
        assert np.array_equal(ours.base, theirs.base)
    assert not np.array_equal(ours.full, theirs.full)


def outage_energies(coded, frame):
    """The error's energy from the frame on whose enhancement is lost."""
    kept = (coded.frame != frame) | (coded.layer == BASE)
    pairs = list(zip(signals(coded), signals(coded, kept), strict=True))
    assert all(np.array_equal(ours.full, theirs.full) for ours, theirs in pairs[:frame])
    return np.array([np.square(ours.full - theirs.full).sum() for ours, theirs in pairs[frame:]])


@pytest.mark.parametrize("leak", [0, 0.7, 0.9, 1])
def test_after_an_outage_the_error_energy_falls_by_the_square_of_the_leak(leak):
    energies = outage_energies(encode(carphone(), leak=leak), 3)
    assert energies[0] > 1e4
    assert energies == pytest.approx(energies[0] * leak ** (2.0 * np.arange(9)), rel=1e-3)


def test_the_shown_pictures_recover_as_the_bands_do():
    coded = encode(carphone(), leak=0.9)
    damage = errors(decode(coded), decode(coded, (coded.frame != 3) | (coded.layer == BASE)))
    assert (damage[7] / damage[3]) ** (1 / 4) == pytest.approx(0.81, abs=0.02)


@pytest.mark.parametrize("leak", [0.7, 1])
def test_with_picture_prediction_the_error_falls_at_least_as_fast(leak):
    energies = outage_energies(encode(carphone(), prediction="picture", leak=leak), 3)
    ratios = energies[1:] / energies[:-1]
    assert (ratios < 1.01 * leak**2).all() and ratios.mean() > 0.7 * leak**2


@pytest.mark.parametrize("prediction", STRUCTURES)
def test_a_leak_in_the_base_lets_it_forget_a_lost_frame(prediction):
    coded = encode(carphone(), prediction=prediction, base_leak=0.8, motion={"bands": "none"})
    pairs = zip(signals(coded), signals(coded, coded.frame != 3), strict=True)
    energies = np.array([np.square(ours.base - theirs.base).sum() for ours, theirs in pairs])
    assert energies[4:] / energies[3:-1] == pytest.approx(0.64, rel=1e-3)


def test_each_band_takes_its_own_leak():
    coded = encode(carphone(), leak={"LH2": 0.5, "default": 1})
    whole, hit = signals(coded), signals(coded, (coded.frame != 3) | (coded.layer == BASE))
    for slot in whole[0].layout.planes[0][1:6]:
        before, after = (slot.view(whole[n].full - hit[n].full) for n in (3, 4))
        assert before.any()
        assert after == pytest.approx(before * (0.5 if slot.band.name == "LH2" else 1), abs=1e-3)


@pytest.mark.parametrize("prediction", STRUCTURES)
@pytest.mark.parametrize("layering", ["split", "requantisation", "single"])
def test_one_clean_sweep_of_the_refresh_heals_the_base_exactly(prediction, layering):
    def is_healed(refresh):
        keys = {"prediction": prediction, "layering": layering, "refresh": refresh}
        coded = encode(carphone(step=3), **keys)
        pairs = zip(signals(coded), signals(coded, coded.frame != 2), strict=True)
        return [np.array_equal(ours.base, theirs.base) for ours, theirs in pairs]

    assert is_healed(4) == [True] * 2 + [False] * 6 + [True] * 4  # frames 5 to 8 are the sweep
    assert not any(is_healed(None)[2:])


@pytest.mark.parametrize("prediction", STRUCTURES)
def test_lost_base_cells_are_concealed(prediction):
    clip = carphone()
    coded = encode(clip, prediction=prediction)
    for frame, least_db in ((0, 18), (5, 27)):
        for lost in np.flatnonzero((coded.frame == frame) & (coded.layer == BASE)):
            shown = decode(coded, np.arange(len(coded.layer)) != lost)
            assert psnr(errors(clip, shown)[frame]) > least_db


def test_a_hole_in_an_intra_frame_is_filled_from_the_last_frame_unless_the_scene_is_new():
    clip = generated("scene", (176, 144), 8, "mono")
    coded = encode(clip, prediction="picture", layering="single", intra_period=2)
    for frame, is_cut in ((2, False), (4, True)):
        own = np.flatnonzero(coded.frame == frame)
        hit = signals(coded, np.arange(len(coded.layer)) != own[len(own) // 2])
        hole = hit[frame].full != signals(coded)[frame].full
        assert np.array_equal(hit[frame].full[hole], hit[frame - 1].full[hole]) != is_cut


def test_lost_vectors_are_guessed_from_the_last_ones():
    clip = generated("pan", (176, 144), chroma="mono")
    coded = encode(clip, prediction="picture", step=8)
    first_of_frame = np.searchsorted(coded.frame, 4)
    shown = decode(coded, np.arange(len(coded.layer)) != first_of_frame)
    frames = list(clip)
    assert errors(frames, shown)[4] < errors(frames[3:4], frames[4:5])[0] / 2


@pytest.mark.parametrize(("layer", "mark"), [(BASE, 2), (ENHANCEMENT, 1)])
def test_the_map_of_losses_covers_the_damage(layer, mark):
    coded = encode(carphone(3), step=8, motion={"bands": "none"})
    own = np.flatnonzero((coded.frame == 2) & (coded.layer == layer))
    kept = np.arange(len(coded.layer)) != own[len(own) // 2]
    marks = list(codec.lost_map(coded.setup, coded.payloads, coded.payloads.select(kept)))
    damage = (decode(coded)[2][0] - decode(coded, kept)[2][0].astype(float)) ** 2
    assert not marks[0].any() and not marks[1].any() and marks[2].max() == mark
    assert damage[marks[2] > 0].sum() > 0.9 * damage.sum() > 0
    assert np.mean(marks[2] > 0) < 0.4


def test_the_map_of_losses_survives_a_payload_of_another_stream():
    coded, other = (encode(generated("pan"), step=6, intra_period=period) for period in (None, 1))
    stray = other.payloads.select(np.arange(len(other.layer)) == np.searchsorted(other.frame, 2))
    assert all(marks.all() for marks in codec.lost_map(coded.setup, coded.payloads, stray))
